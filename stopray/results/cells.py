"""The dataset as a table with one row a cell, and naming its cells."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd
import xarray as xr

from stopray.methods.posing import posed
from stopray.problem.check import OPTIMALITY_GAP
from stopray.problem.instance import Instance
from stopray.problem.problem import Problem
from stopray.results.design import spell

FINISHED = ("optimal", "time_limit", "feasible")

MODEL_COLUMNS = ["instance", "variance_scale", "variance_power"]
FLEET, BUDGET, DELAY = "vehicles in force", "budget in force", "common deviation in force"
EASE_COLUMNS = ["alpha", DELAY, FLEET, BUDGET]
"""With the model, these say which problem a cell solves."""


def cell_table(dataset: xr.Dataset, *names: str) -> pd.DataFrame:
    """A row for each cell that was asked for, with every coordinate, and these variables or else
    all. It takes any slice, down to a single cell."""
    if names:
        dataset = dataset[[name for name in (*names, "requested") if name in dataset.data_vars]]
    if not dataset.sizes:
        dataset = dataset.expand_dims("instance")
    cells = dataset.to_dataframe().reset_index()
    return _with_ease(cells[cells.requested != 0] if "requested" in cells else cells, dataset)


def _with_ease(cells: pd.DataFrame, dataset: xr.Dataset) -> pd.DataFrame:
    """With the fleet, the budget and the delay that hold for each, unless a slice has lost them."""
    if not {"n_vehicles", "time_budget"} <= set(cells):
        return cells

    def given(name: str, otherwise: Any) -> Any:
        if name not in dataset.coords:
            return otherwise
        return pd.to_numeric(cells[name], errors="coerce").fillna(otherwise)

    budget = given("budget", cells.time_budget) * given("budget_scale", 1.0)
    fleet, delay = given("vehicles", cells.n_vehicles), given("common_deviation", 0.0)
    return cells.assign(**{FLEET: fleet, BUDGET: budget, DELAY: delay})


def is_no_easier(one: Sequence[Any], other: Sequence[Any]) -> Any:
    """Of two problems of one model, each its `EASE_COLUMNS`, as numbers or arrays. Then the
    first's routes hold in the second, and earn at least as much there."""
    is_stricter = (one[0] >= other[0]) & (one[1] >= other[1])
    return is_stricter & (one[2] <= other[2]) & (one[3] <= other[3])


def swept(dataset: xr.Dataset) -> list[str]:
    """The dimensions, other than `instance`, that have more than one value."""
    return [str(d) for d in dataset["status"].dims if d != "instance" and dataset.sizes[d] > 1]


def cell_name(cell: Mapping[Any, Any], dimensions: Iterable[str]) -> str:
    return " ".join([cell["instance"], *(f"{name}={spell(cell[name])}" for name in dimensions)])


def instance_of(cell: Mapping[Any, Any], instances: Mapping[str, Instance]) -> Instance:
    """With the fleet and the budget of a row of `cell_table`."""
    return posed(instances[cell["instance"]], {"vehicles": cell[FLEET], "budget": cell[BUDGET]})


def problem_of(cell: Mapping[Any, Any], instances: Mapping[str, Instance]) -> Problem:
    model = cell["alpha"], cell["variance_scale"], cell["variance_power"], cell[DELAY]
    return Problem.of(instance_of(cell, instances), *model)


def agrees(one: Mapping[Any, Any], other: Mapping[Any, Any]) -> bool:
    """Whether two results of a cell have the same status and objective."""
    objectives = one.get("objective", 0), other.get("objective", 0)
    return one["status"] == other["status"] and math.isclose(*objectives, rel_tol=OPTIMALITY_GAP)


def refutes(one: Mapping[Any, Any], other: Mapping[Any, Any]) -> bool:
    """Whether the routes of either are worth more than the other's bound."""
    pairs = (one, other), (other, one)
    return any(
        a.get("bound", math.nan) * (1 + OPTIMALITY_GAP) < b.get("objective", 0) for a, b in pairs
    )
