"""The figures that the paper published, and which of them belong beside a row of ours."""

from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from stopray.methods.settings import UNSET, Settings
from stopray.problem.chao import GROUPS
from stopray.report.selection import note
from stopray.results.cells import BUDGET, FLEET
from stopray.results.design import spell

_FIXED = {"method": "2ilm", "variance_scale": 1.0, "variance_power": 0.5}
_LATER = ("work_limit", "envelope", "fixing", "common_deviation")
_TIME_LIMIT = 1200
_CREDIT = "paper: Guastalla, Côté and Aringhieri, The Stochastic Team Orienteering Problem"


@cache
def _figures() -> pd.DataFrame:
    return pd.read_csv(Path(__file__).with_name("paper_figures.csv"), skiprows=3)


def paper_figures() -> pd.DataFrame:
    """The paper's six tables of results, told apart by the column `table`."""
    return _figures().copy()


def _is_given(name: str, values: pd.Series) -> bool:
    return not values.dropna().isin([Settings().flat().get(name, UNSET), UNSET]).all()


def paper_row(cells: pd.DataFrame) -> dict[str, Any] | None:
    """The published row for these cells' settings and group, with notes on what differs."""
    groups = set(cells.group)
    wanted = {"group": groups.pop() if len(groups) == 1 else "all"}
    for name in ("cut_family", "lifting", "alpha", "ubf", *_FIXED):
        wanted[name] = cells[name].iloc[0] if cells[name].nunique() == 1 else None
    if wanted["cut_family"] != "customer":
        wanted["ubf"] = True
    if not cells.group.isin(list(GROUPS)).all():
        note("the paper has no figures for these instances; it used the Chao set alone")
        return None
    if ((cells[FLEET] != cells.n_vehicles) | (cells[BUDGET] != cells.time_budget)).any():
        note("the paper has no figures for another fleet or budget")
        return None
    if later := [name for name in _LATER if name in cells and _is_given(name, cells[name])]:
        note(f"the paper has no figures with {' or '.join(later)}")
        return None
    figures = _figures().assign(**_FIXED)
    matches = figures[(figures[list(wanted)] == pd.Series(wanted)).all(axis=1)]
    if matches.empty:
        note("the paper has no figures for some rows: it ran other settings, or they are pooled")
        return None

    row = matches.iloc[0]["#":"BoundsCpu"].to_dict()
    note(_CREDIT)
    note("the paper's P% and C% need an optimum, and may cover other instances than ours")
    if solvers := sorted(set(cells.solver_used) - {""}):
        note(f"the paper ran CPLEX 22.1.1 on an AMD EPYC 7532; here it is {' and '.join(solvers)}")
    if (cells.time_limit != _TIME_LIMIT).any():
        limits = ", ".join(map(spell, cells.time_limit.unique()))
        note(f"the paper's time limit is {_TIME_LIMIT} s; here it is {limits} s")
    if (count := cells.instance.nunique()) != row["#"]:
        note(f"the paper's row ({wanted['group']}) has {row['#']} instances; ours has {count}")
    if ((cells.phi != 3) | ~cells.warm_start).any():
        note("the paper has phi = 3 and a warm start; these cells do not")
    return row
