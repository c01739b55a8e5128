"""The paper's table, averaged as the paper averages, and what those averages hide."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from stopray.errors import InputError
from stopray.report.coverage import is_shared
from stopray.report.loss import losses, optima
from stopray.report.paper import paper_row
from stopray.report.selection import By, Selection, Where, as_names, label, note, select
from stopray.results.cells import FINISHED
from stopray.results.stops import other_stops
from stopray.results.variables import EVALUATED, EVALUATION

SHIFT = 1.0
"""Seconds added to each time before a geometric mean, so that trivial cells do not rule it."""

_EXACT = ["2ilm", "3ilm", "bp"]
_COUNTS = ("#", "Opt", "Common", "Failed", "Pending", "Best", "Stopped", "Known", "Under")
_COLUMNS = ["#", "Opt", "Cpu", "Gap", "Nodes", "Cuts", "P%", "C%", "BoundsCpu", "SGM", "Common"]
_COLUMNS += ["CommonCpu", "Failed", "Pending", "Loss", "Best", "Integral"]
EVALUATED_COLUMNS = ("Planned", "Earned", "Reliability", "Under")
_COUNTED = ("Cpu", "CommonCpu")  # by Opt and Common
_MOST_TOLD = 6  # rows, in a note


def summary_table(
    dataset: xr.Dataset, by: By = None, where: Where = None, *, paper: bool = False, show: By = None
) -> pd.DataFrame:
    """One row for each value of `by`; with `paper`, the published row follows each of ours.
    `show` chooses the columns: any of these, or a variable, for its mean over the finished cells.

    Cpu is the mean time of the solved cells, Gap the mean over the unsolved, and Nodes, Cuts and
    BoundsCpu over all that finished. P% and C% are the bounds' excess over the best proven optimum
    in the dataset or the known optima, over the Known cells that have a positive one. SGM is the
    shifted geometric mean time, an unsolved cell counting as its limit. CommonCpu is the mean time
    of the Common cells, whose instance every row of an exact method solved. Loss is the mean
    percent below the best known routes, Best the cells that reach them, and Integral the mean
    primal integral. Stopped counts the cells that something other than time stopped.

    An evaluated dataset also has the mean objective as Planned and as Earned under the evaluation,
    the mean of each cell's least Reliability there, and the cells with a route Under alpha.
    """
    return summary_of(select(dataset, by, where), paper=paper, show=as_names(show))


def summary_of(
    selection: Selection, *, paper: bool = False, show: Sequence[str] = ()
) -> pd.DataFrame:
    selection.announce()
    terms, own = _terms(selection), (*_COLUMNS, *_COUNTS, *EVALUATED_COLUMNS)
    names = [name if name in own else selection.variable(name) for name in show]
    terms = terms.assign(**{name: selection.measured(name) for name in names if name not in own})
    columns = list(dict.fromkeys(["#", *names] if show else _COLUMNS))
    if lacking := [name for name in columns if name not in terms]:
        raise InputError(f"{lacking[0]} needs a dataset that `stopray evaluate` wrote")
    columns += [name for name in EVALUATED_COLUMNS if name in terms and not show]
    if "Gap" in columns and (endless := int(np.isinf(selection.cells.gap).sum())):
        note(f"{endless} cells have no route yet, so an infinite gap, and are left out of Gap")
    rows, gaps = [], dict[str, list[str]]()
    for values, group in selection.groups():
        part = terms.loc[group.index]
        ours = {name: _pooled(name, part[name]) for name in terms}
        rows.append(values | ({"source": "stopray"} if paper else {}) | ours)
        if paper and (theirs := paper_row(group)):
            rows.append(values | {"source": "paper"} | theirs)
        for name, count in part.count().items():
            if name in columns and name not in (*_COUNTED, "Gap") and 0 < count < len(group):
                told = f"{count} of {len(group)} cells" + f" in {label(values)}" * bool(values)
                gaps.setdefault(str(name), []).append(told)
    _tell_coverage(gaps)
    if "Cpu" in columns and (terms.Opt & ~terms.Common).any():
        note("Cpu and Gap cover other cells in each row; SGM and CommonCpu can be compared")
    columns += ["Known"] * bool({"P%", "C%"} & gaps.keys())
    columns += ["Stopped"] * bool(terms.Stopped.any())
    table = pd.DataFrame(rows)
    for name in (name for name in selection.by if selection.is_once and table[name].isna().any()):
        table[name] = pd.Series([row[name] for row in rows], dtype=object)  # 1 must not become 1.0
    table = table[list(dict.fromkeys([*selection.by, *["source"] * paper, *columns]))]
    return table.astype({name: "Int64" for name in _COUNTS if name in table})


def _terms(selection: Selection) -> pd.DataFrame:
    """What each cell adds to each column; NaN where the column leaves it out."""
    cells = selection.cells
    is_finished, is_solved = cells.status.isin(FINISHED), cells.status == "optimal"
    judged, best = losses(selection.dataset, cells), optima(selection.dataset, cells)
    best, is_common = best[is_finished & (best.objective > 0)], _is_common(selection)
    excess = 100 * (cells.profit_bound / best.objective - 1).reindex(cells.index)
    return pd.DataFrame(
        _evaluated_terms(selection)
        | {
            "#": 1,
            "Opt": is_solved,
            "Cpu": cells.runtime.where(is_solved),
            "Gap": cells.gap.where((cells.status == "time_limit") & np.isfinite(cells.gap)),
            "Nodes": cells.nodes.where(is_finished),
            "Cuts": cells.cuts.where(is_finished),
            "P%": excess,
            "C%": 100 * (cells.customer_bound / best.customers_served - 1).reindex(cells.index),
            "BoundsCpu": cells.bounds_time.where(is_finished),
            "SGM": np.log(penalised_time(cells) + SHIFT),
            "Common": is_common,
            "CommonCpu": cells.runtime.where(is_common),
            "Failed": cells.status == "failed",
            "Pending": cells.status == "pending",
            "Loss": judged.loss,
            "Best": judged.is_best,
            "Integral": judged.integral,
            "Known": excess.notna(),
            "Stopped": other_stops(cells).notna(),
        }
    )


def _evaluated_terms(selection: Selection) -> dict[str, Any]:
    if EVALUATION not in selection.dataset.attrs or not set(EVALUATED) <= set(selection.cells):
        return {}
    earned, least, is_feasible, _ = map(selection.measured, EVALUATED)
    planned = selection.cells.objective.where(earned.notna())
    return dict(zip(EVALUATED_COLUMNS, (planned, earned, least, is_feasible == 0), strict=True))


def _pooled(name: str, terms: pd.Series) -> Any:
    if name in _COUNTS:
        return terms.sum()
    return np.exp(terms.mean()) - SHIFT if name == "SGM" else pooled_value(terms)


def pooled_value(values: pd.Series) -> Any:
    """The mean of numbers; of text, each value with its count, unless all are alike."""
    if pd.api.types.is_numeric_dtype(values):
        return values.mean()
    counts = values.dropna().value_counts()
    if len(counts) == 1:
        return counts.index[0] or None
    return ", ".join(f"{count} {text or '-'}" for text, count in counts.items()) or None


def _tell_coverage(gaps: dict[str, list[str]]) -> None:
    alike: dict[tuple[str, ...], list[str]] = {}
    for name, told in gaps.items():
        alike.setdefault(tuple(told), []).append(name)
    for rows, names in alike.items():
        more = f"; and not all in {len(rows) - _MOST_TOLD} more rows" * (len(rows) > _MOST_TOLD)
        verb = "covers" if len(names) == 1 else "cover"
        note(f"{', '.join(names)} {verb} {'; '.join(rows[:_MOST_TOLD])}{more}")


def _is_common(selection: Selection) -> pd.Series:
    """A method that gives no bounds proves nothing, and has no say."""
    cells = selection.cells
    method = cells.get("method", pd.Series("", cells.index))
    is_exact = method.isin(_EXACT) | cells.gap.notna().groupby(method).transform("any")
    unit = [cells[name] for name in selection.unit]
    is_solved = (cells.status == "optimal") | (~is_exact & cells.status.isin(FINISHED))
    is_everywhere = is_shared(cells[is_exact], selection.by, selection.unit)
    assents = (is_solved & is_everywhere.reindex(cells.index, fill_value=True)) | ~is_exact
    return (
        is_solved & assents.groupby(unit).transform("all") & is_exact.groupby(unit).transform("any")
    )


def penalised_time(cells: pd.DataFrame) -> pd.Series:
    """The run time, or the time limit for a cell that ran out or failed; NaN if pending."""
    time = cells.runtime.where(cells.status.isin(["optimal", "feasible"]), cells.time_limit)
    return time.where(cells.status != "pending")
