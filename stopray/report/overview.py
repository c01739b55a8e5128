"""The short table that ends a sweep."""

import warnings

import xarray as xr

from stopray.errors import ReportNote
from stopray.report.formats import as_text
from stopray.report.summary import summary_table
from stopray.results.cells import swept

_MOST_ROWS = 60


def overview(dataset: xr.Dataset) -> str:
    """A row for each configuration, or a single one where they would not fit on a screen."""
    is_short = dataset["status"].size <= _MOST_ROWS * dataset.sizes["instance"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ReportNote)
        table = summary_table(dataset, None if is_short else [])
    text = as_text(table.drop(columns=["P%", "C%", "BoundsCpu", "Common", "CommonCpu"]))
    return text if is_short else f"pooled over {', '.join(swept(dataset))}:\n{text}"
