"""The report: one HTML file that needs nothing else."""

import base64
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import xarray as xr

from stopray.errors import InputError, ReportNote
from stopray.files import write_atomically
from stopray.report.details import details, listed_cells
from stopray.report.figure import render
from stopray.report.formats import are_numbers, show
from stopray.report.plots import plot
from stopray.report.plots.line import usual_x
from stopray.report.selection import By, Selection, Where, select
from stopray.report.summary import EVALUATED_COLUMNS, summary_of
from stopray.results.audit import audit
from stopray.results.carried import plugins_of
from stopray.results.cells import FINISHED
from stopray.results.doubts import doubt
from stopray.results.fairness import timing_warnings
from stopray.results.stops import stop_warnings

_CAPTIONS = {
    "cactus": "Cells solved to optimality by a given time.",
    "profile": "Performance profile: how often each is within a factor of the fastest.",
    "scatter": "One configuration against the other, a point for each instance.",
    "gap": "The distribution of the final gap.",
    "alpha": "The price of reliability.",
    "line": "Expected profit against a swept setting.",
    "convergence": "Convergence over time.",
    "loss": "How far the routes are from the best known, over time.",
    "routes": "The solution that serves most customers.",
}
_PROVENANCE = ["host", "cpu_model", "stopray_version", "code_fingerprint", "python_version"]
_PROVENANCE += ["solver_used", "solver_version"]


def write_report(
    dataset: xr.Dataset, path: str | os.PathLike[str], by: By = None, where: Where = None
) -> None:
    """Write the summary, the plots, every cell, the failures, the audit and the provenance."""
    selection = select(dataset, by, where).once()
    (cells, long), findings = listed_cells(selection), audit(dataset)
    with _noting() as said:
        summary = summary_of(selection)
    machines = (
        cells[cells.status.isin(FINISHED)].groupby(_PROVENANCE).size().reset_index(name="cells")
    )
    failures = cells[cells.status == "failed"][["instance", *selection.varying, "host", "error"]]
    alerts = [doubt(len(findings.doubtful))] * bool(findings.doubtful) + timing_warnings(dataset)
    alerts += stop_warnings(selection.cells)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    page = environment.get_template("report.html.jinja").render(
        attributes=dataset.attrs,
        counts=cells.status.value_counts().to_dict(),
        notes=[text for text in said if text not in alerts],
        doubts=alerts,
        audit=findings,
        figures=_figures(selection, by, where, [*said, *alerts]),
        summaries=[_rows(part) for part in _parts(summary, selection.by)],
        cells=_rows(long),
        details=details(selection, cells),
        plugins=plugins_of(dataset).values(),
        failures=_rows(failures),
        machines=_rows(machines),
    )
    write_atomically(Path(path), page.encode())


@contextmanager
def _noting() -> Iterator[list[str]]:
    """A list that afterwards holds the notes given, each once."""
    said: list[str] = []
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always", ReportNote)
        yield said
    said += dict.fromkeys(str(n.message) for n in notes if n.category is ReportNote)


def _parts(summary: pd.DataFrame, by: list[str]) -> list[pd.DataFrame]:
    """The paper's columns, ours, and an evaluation's: together they are wider than a screen."""
    cut = list(summary.columns).index("SGM")
    evaluated = [name for name in EVALUATED_COLUMNS if name in summary]
    ours = [name for name in summary.columns[cut:] if name not in ("Known", *evaluated)]
    parts = (summary[[*by, *names]] for names in (ours, evaluated) if names)
    return [summary.drop(columns=[*ours, *evaluated]), *parts]


def _figures(
    selection: Selection, by: By, where: Where, told: list[str]
) -> list[tuple[str, str, list[str]]]:
    """The caption, the image and any further notes of each plot that this dataset allows."""
    figures = []
    is_wanted = {"profile": bool(selection.by), "line": usual_x(selection) not in (None, "alpha")}
    for kind, caption in _CAPTIONS.items():
        chosen = dict(where or {})
        if kind == "routes" and selection.cells.customers_served.notna().any():
            fullest = selection.cells.loc[selection.cells.customers_served.idxmax()]
            chosen = {name: fullest[name] for name in ("instance", *selection.varying)}
        if is_wanted.get(kind, True):
            with suppress(InputError):
                with _noting() as said:
                    image = render(plot(selection.dataset, kind, by, chosen), "svg")
                notes = [text for text in said if text not in told]
                figures.append((caption, base64.b64encode(image).decode(), notes))
    return figures


def _rows(table: pd.DataFrame) -> dict[str, Any]:
    columns = [
        [show(name, value) for value in table[name].astype(object)] for name in table.columns
    ]
    return {
        "heading": list(table.columns),
        "is_number": are_numbers(table),
        "rows": list(zip(*columns, strict=True)),
    }
