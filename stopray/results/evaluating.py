"""Scoring every cell's routes under other settings, or another law for the legs."""

import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from stopray.errors import InputError
from stopray.methods.posing import problem_for
from stopray.methods.settings import PROBLEM_SETTINGS, Settings, parse_setting
from stopray.problem.evaluation import evaluate_routes, simulator_for
from stopray.problem.numbering import to_indices
from stopray.results.carried import instances_of
from stopray.results.cells import cell_name, swept
from stopray.results.dataset import open_results
from stopray.results.design import spell
from stopray.results.variables import EVALUATED, EVALUATION, parse_routes


def evaluate_results(
    dataset: xr.Dataset | str | os.PathLike[str],
    *,
    distribution: str = "normal",
    draws: int | None = None,
    **settings: Any,
) -> xr.Dataset:
    """The dataset with `evaluated_objective`, `evaluated_reliability`, `evaluated_feasible` and
    `evaluated_error`, as `evaluate` gives them. Settings of the problem that are not given are
    each cell's own, and `seed` is the simulation's."""
    dataset = dataset if isinstance(dataset, xr.Dataset) else open_results(dataset)
    given = dict(parse_setting(key, value) for key, value in settings.items() if value is not None)
    if others := [key for key in given if key not in (*PROBLEM_SETTINGS, "seed")]:
        raise InputError(f"{others[0]} has no say in what routes are worth")
    seed = int(given.pop("seed", 0))
    simulator, instances = simulator_for(distribution, draws, seed), instances_of(dataset)

    cells = _cells(dataset, given)
    figures = np.full((len(cells), len(EVALUATED)), np.nan)
    for (label, *values), places in _by_problem(cells, shares_alphas=bool(simulator)).items():
        problem = problem_for(instances[label], dict(zip(PROBLEM_SETTINGS, values, strict=True)))
        for text, same in places.items():
            try:
                score = evaluate_routes(problem, to_indices(parse_routes(text)), simulator)
            except (InputError, ValueError) as error:
                name = cell_name(_labels(dataset).iloc[same[0]].to_dict(), swept(dataset))
                raise InputError(f"{name}: {error}") from None
            least = math.nan if score.min_reliability is None else score.min_reliability
            figures[same] = score.objective, least, score.feasible, score.standard_error
    if simulator:
        is_under = figures[:, 1] < cells.alpha.to_numpy()
        figures[:, 2] = np.where(cells.routes.notna(), ~is_under, np.nan)

    status, changes = dataset["status"], [f"{k}={spell(v)}" for k, v in given.items()]
    law = (
        f"{simulator.distribution} legs ({simulator.draws} draws, seed {seed})"
        if simulator
        else "normal legs"
    )
    variables = {
        name: (status.dims, column.reshape(status.shape), {"long_name": text, "units": units})
        for (name, (text, units)), column in zip(EVALUATED.items(), figures.T, strict=True)
    }
    return dataset.assign(variables).assign_attrs({EVALUATION: ", ".join([law, *changes])})


def _labels(dataset: xr.Dataset) -> pd.DataFrame:
    """A row for each place, in the order of the variables' own values."""
    status = dataset["status"]
    names = [*map(str, status.coords), "routes", "objective"]
    columns = (dataset[name].variable.set_dims(dict(status.sizes)) for name in names)
    return pd.DataFrame({n: c.values.ravel() for n, c in zip(names, columns, strict=True)})


def _cells(dataset: xr.Dataset, given: Mapping[str, Any]) -> pd.DataFrame:
    """With the settings under which each is scored, and without routes where it has no solution."""
    cells, usual = _labels(dataset), Settings().flat()
    for name in PROBLEM_SETTINGS:
        own = cells[name] if name in dataset.coords else usual.get(name, math.nan)
        cells[name] = pd.to_numeric(given.get(name, own), errors="coerce")
    return cells.assign(routes=cells.routes.where(cells.objective.notna()))


def _by_problem(cells: pd.DataFrame, shares_alphas: bool) -> dict[Any, dict[str, list[int]]]:
    """By instance and settings, and then by routes: the cells' places. A simulation is the same
    at any alpha."""
    cells = cells.dropna(subset="routes").sort_values("instance", kind="stable")
    cells = cells.assign(alpha=0.5) if shares_alphas else cells
    table = cells[["routes", "instance", *PROBLEM_SETTINGS]].astype(object)
    places: dict[Any, dict[str, list[int]]] = {}
    for place, text, *problem in table.where(table.notna(), None).itertuples(name=None):
        places.setdefault(tuple(problem), {}).setdefault(text, []).append(place)
    return places
