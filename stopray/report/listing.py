"""Tables by instance: a row a cell, or a paper's appendix with a row an instance."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from stopray.errors import InputError
from stopray.report.coverage import numbered
from stopray.report.formats import show as shown
from stopray.report.loss import problem_columns
from stopray.report.selection import By, Where, as_names, label, note, select
from stopray.report.summary import pooled_value
from stopray.results.stops import other_stops

_PER_INSTANCE = ["status", "objective", "bound", "gap", "runtime", "nodes", "cuts", "solver_used"]
_WIDE = ["objective", "gap", "runtime"]
_EVALUATED = ["evaluated_objective", "evaluated_reliability"]
_MOST_COLUMNS = 2000

_HIGHER_IS_BETTER = {"objective", "heuristic_objective", "evaluated_objective"}
_LOWER_IS_BETTER = {"bound", "root_bound", "profit_bound", "customer_bound", "gap", "loss"}
_EFFORTS = {"runtime", "cpu_time", "work", "nodes", "cuts"}
"""Less is better only where it bought a proof."""


def usual_columns(cells: pd.DataFrame) -> list[str]:
    is_stopped = "stopped_by" in cells and other_stops(cells).notna().any()
    evaluated = [name for name in _EVALUATED if name in cells]
    return [_PER_INSTANCE[0], *["stopped_by"] * int(is_stopped), *_PER_INSTANCE[1:], *evaluated]


def instance_table(
    dataset: xr.Dataset, by: By = None, where: Where = None, *, show: By = None
) -> pd.DataFrame:
    """The long table: one row for each cell, with the variables that `show` names."""
    selection = select(dataset, by, where)
    selection.announce(besides=selection.pooled)
    names = [selection.variable(name) for name in as_names(show)] or usual_columns(selection.cells)
    cells = selection.cells.assign(**{n: selection.measured(n) for n in names if n == "loss"})
    columns = dict.fromkeys(["instance", *selection.by, *selection.varying, *names])
    order = np.argsort(pd.factorize(cells.instance)[0], kind="stable")
    table = cells.iloc[order][list(columns)].reset_index(drop=True)
    return table.astype({name: "Int64" for name in ("nodes", "cuts") if name in table})


def wide_table(
    dataset: xr.Dataset, by: By = None, where: Where = None, *, show: By = None
) -> pd.DataFrame:
    """A row for each instance, and a group of columns for each value of `by`, in which seeds and
    repeats are averaged unless it names them.

    The columns have two levels. `attrs["best"]` holds the row and the column, by position, of each
    entry that no other configuration beats on the same problem.
    """
    selection = select(dataset, by, where, pool_runs=True).once()
    selection.announce()
    usual = _EVALUATED if set(_EVALUATED) <= set(selection.cells) else _WIDE
    names = list(dict.fromkeys(selection.variable(name) for name in as_names(show) or usual))
    cells, leading = selection.cells, selection.of_instances(selection.by)
    selection = selection.without(*leading)
    rows = cells.drop_duplicates("instance").set_index("instance", drop=False)
    columns = {("", name): rows[name] for name in dict.fromkeys(["instance", *leading])}
    measured = cells[["instance"]].assign(**{name: selection.measured(name) for name in names})
    problems = pd.Series(numbered(cells, problem_columns(cells)), cells.index)
    groups, rivals, short = list(selection.groups()), [], 0
    if len(groups) * len(names) > _MOST_COLUMNS:
        raise InputError(f"{len(groups)} configurations are too many for one table; filter them")
    for values, group in groups:
        each = measured.loc[group.index].groupby("instance")
        problem = problems[group.index].groupby(group.instance).agg(frozenset)
        is_proven = (group.status == "optimal").groupby(group.instance).all()
        for name in names:
            is_number = pd.api.types.is_numeric_dtype(measured[name])
            column = each[name].mean() if is_number else each[name].agg(pooled_value)
            short += int(each[name].count().between(1, each.size() - 1).sum())
            counts = is_proven if name in _EFFORTS else column.notna()
            rivals.append((name, len(columns), problem, column[counts]))
            columns[label(values) or "all", name] = column.reindex(rows.index)
    if short:
        note(f"{short} entries are means over only some of their cells")
    table = pd.DataFrame(columns).reset_index(drop=True)
    table.attrs["best"] = _best(rivals, {name: k for k, name in enumerate(rows.index)})
    return table


def _best(
    rivals: Sequence[tuple[str, int, pd.Series, pd.Series]], rows: dict[Any, int]
) -> frozenset[tuple[int, int]]:
    """Each rival is a variable, its column, and by instance its problem and any value that counts.
    Entries that print alike tie."""
    contests: dict[tuple[str, Any, Any], dict[int, float | None]] = {}
    for name, column, problems, values in rivals:
        if name in _HIGHER_IS_BETTER | _LOWER_IS_BETTER | _EFFORTS:
            known = values.to_dict()
            for instance, problem in problems.items():
                contests.setdefault((name, instance, problem), {})[column] = known.get(instance)
    best = set()
    for (name, instance, _), entries in contests.items():
        finite = {k: v for k, v in entries.items() if v is not None and np.isfinite(v)}
        if finite and len(entries) > 1:
            top = shown(name, (max if name in _HIGHER_IS_BETTER else min)(finite.values()))
            best |= {(rows[instance], k) for k, v in finite.items() if shown(name, v) == top}
    return frozenset(best)
