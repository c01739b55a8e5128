"""Each cell against the best that is known for its problem: at its end, and over its time."""

import numpy as np
import pandas as pd
import xarray as xr

from stopray.errors import InputError
from stopray.problem.check import OPTIMALITY_GAP
from stopray.results.carried import instances_of
from stopray.results.cells import EASE_COLUMNS, MODEL_COLUMNS, cell_table, is_no_easier
from stopray.results.variables import area_under, parse_trace
from stopray.results.yardstick import entries_near


def problem_columns(cells: pd.DataFrame) -> list[str]:
    """Those that say which problem a cell solves. A slice may have lost some."""
    return [name for name in (*MODEL_COLUMNS, *EASE_COLUMNS) if name in cells]


def _solutions(dataset: xr.Dataset) -> pd.DataFrame:
    """Those of the whole dataset and of the known optima."""
    found = cell_table(dataset, "status", "objective", "customers_served")
    problem = problem_columns(found)
    found = found.reindex(columns=[*problem, "status", "objective", "customers_served"])
    try:
        instances = instances_of(dataset)
    except InputError:  # joined by plain xarray, a dataset may lack its instances
        return found
    if len(problem) < len(MODEL_COLUMNS + EASE_COLUMNS):
        return found
    posed = found.drop_duplicates([name for name in problem if name != "alpha"])
    shipped = [
        entry
        | {
            "status": "optimal" if entry["proven"] else "",
            "customers_served": len(entry["routes"].replace("|", " ").split()),
        }
        for cell in posed.to_dict("records")
        for entry in entries_near([cell], instances)
    ]
    return pd.concat([pd.DataFrame(shipped)[found.columns], found]) if shipped else found


def best_known(dataset: xr.Dataset, cells: pd.DataFrame) -> pd.Series:
    """For each of these cells: the best objective for its problem, in the whole dataset or the
    known optima. Routes for a higher alpha, a smaller fleet or a smaller budget count too."""
    problem = problem_columns(cells)
    best = _solutions(dataset).groupby(problem, as_index=False).objective.max().fillna(0)
    values = best.objective.to_numpy(copy=True)
    ease = best.reindex(columns=EASE_COLUMNS, fill_value=0).to_numpy(dtype=float).T
    for rows in best.groupby([name for name in problem if name in MODEL_COLUMNS]).indices.values():
        holds = is_no_easier([e[rows] for e in ease], [e[rows, None] for e in ease])
        values[rows] = (holds * values[rows]).max(axis=1)
    best = best.assign(objective=values)
    return cells[problem].merge(best, how="left").objective.set_axis(cells.index)


def optima(dataset: xr.Dataset, cells: pd.DataFrame) -> pd.DataFrame:
    """For each of these cells: the `objective` and the `customers_served` of the best proven
    optimum of its problem, in the whole dataset or the known optima; NaN if there is none."""
    problem, found = problem_columns(cells), _solutions(dataset)
    proven = found[found.status == "optimal"]
    proven = proven.sort_values(["objective", "customers_served"], na_position="first")
    best = cells[problem].merge(proven.drop_duplicates(problem, keep="last"), how="left")
    return best[["objective", "customers_served"]].set_axis(cells.index)


def losses(dataset: xr.Dataset, cells: pd.DataFrame) -> pd.DataFrame:
    """`loss` in percent, `is_best`, and the primal `integral`: the loss as a share, summed over the
    seconds of the time limit. A failed cell counts with the routes that it had, a pending one not.
    """
    best, objective = best_known(dataset, cells), cells.objective.fillna(0)
    runtime, has_run = cells.runtime.fillna(0), cells.status != "pending"
    area = cells.get("objective_area", pd.Series(np.nan, cells.index)).copy()
    for index in cells.index[area.isna() & has_run & (objective > 0)]:  # from release 0.1.0
        area[index] = area_under(
            parse_trace(cells.trace[index] if "trace" in cells else ""), runtime[index]
        )
    horizon, scale = np.maximum(cells.time_limit, runtime), best.where(best > 0)
    loss = (100 * (1 - objective / scale)).fillna(0).clip(lower=0)
    integral = (
        (horizon - (area.fillna(0) + objective * (horizon - runtime)) / scale)
        .fillna(0)
        .clip(lower=0)
    )
    is_best = has_run & (loss <= 100 * OPTIMALITY_GAP)
    return pd.DataFrame(
        {"loss": loss.where(has_run), "is_best": is_best, "integral": integral.where(has_run)}
    )
