"""The short table that ends a sweep."""

import warnings
from itertools import islice

import xarray as xr

from stopray.errors import ReportNote
from stopray.report.formats import as_text
from stopray.report.selection import select
from stopray.report.summary import summary_of
from stopray.results.cells import swept

_MOST_ROWS = 60
_UNSHOWN = ("P%", "C%", "Known", "BoundsCpu", "Common", "CommonCpu")


def overview(dataset: xr.Dataset) -> str:
    """A row for each configuration, or a single one where they would not fit on a screen."""
    selection = select(dataset).once()
    is_short = len(list(islice(selection.groups(), _MOST_ROWS + 1))) <= _MOST_ROWS
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ReportNote)
        table = summary_of(selection if is_short else select(dataset, []))
    text = as_text(table[[name for name in table if name not in _UNSHOWN]])
    return text if is_short else f"pooled over {', '.join(swept(dataset))}:\n{text}"
