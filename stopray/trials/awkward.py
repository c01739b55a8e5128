"""A seeded generator of instances that trip solvers, and changes that keep the optimum."""

from dataclasses import replace
from itertools import permutations
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from stopray.problem.arrays import Floats
from stopray.problem.instance import Instance
from stopray.problem.problem import ROUNDING, Problem
from stopray.problem.repair import shortest_paths

_ALPHAS = (0.5, 0.500001, 0.6, 0.75, 0.9, 0.95, 0.95, 0.99, 0.9999, 0.999999)
_SLACK = 1 + 1e-6
_MATRICES, _BY_NODE = ("mean", "variance"), ("service_mean", "service_variance")


class Case(NamedTuple):
    instance: Instance
    model: dict[str, Any]
    """The settings that define the problem: alpha, and the variances."""


def awkward_case(
    draw: Generator, customers: int, *, metric: bool = True, common_deviation: float = 0
) -> Case:
    """Each awkward trait is drawn on its own, so they come in every combination.

    Unless `metric`, the times break the triangle inequality, or arcs are missing, or both; and
    there may be way-points without profit, and service times.
    """
    n, points = customers + 2, _points(draw, customers + 2)
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    alpha = float(draw.choice(_ALPHAS)) if draw.random() < 0.8 else draw.uniform(0.5, 1)
    model = {
        "alpha": alpha,
        "variance_scale": float(draw.choice([1, 1, 1, 0, 0.01, 0.05, 3])),
        "variance_power": float(draw.choice([0.5, 0.5, 1, 0.2])),
    }
    model |= {"common_deviation": common_deviation} if common_deviation else {}
    times = _metric_times(draw, distances) if metric else _other_times(draw, distances, model)
    budget = _budget(draw, times.get("mean", distances), times, model)
    vehicles = int(draw.choice([1, 2, 2, 3, customers + 1], p=[0.25, 0.25, 0.25, 0.2, 0.05]))
    profits = _profits(draw, customers)
    if draw.random() < (0.15 if metric else 0.4):
        profits[draw.random(n) < 0.35] = 0
    instance = Instance.from_arrays(profits, vehicles, budget, coordinates=points, **times)
    case = Case(instance, model)
    return rescaled(case, 10 ** draw.uniform(-5, 6), 1.0) if draw.random() < 0.3 else case


def taut_case(
    draw: Generator, customers: int, *, metric: bool = True, common_deviation: float = 0
) -> Case:
    """The budget is just what one good route needs, so a cut or a lifting that is a little too
    strong takes the optimum away."""
    instance, model = awkward_case(
        draw, customers, metric=metric, common_deviation=common_deviation
    )
    model |= {"alpha": float(draw.choice([0.9, 0.95, 0.99, model["alpha"]]))}
    problem = Problem.of(instance, **model)
    chosen = 1 + draw.permutation(customers)[: draw.integers(min(customers, 5)) + 1]
    moments = map(problem.moments, permutations(chosen.tolist()))
    needed = min(mean + problem.quantile * variance**0.5 for mean, variance in moments)
    if not 0 < needed < np.inf:
        return Case(instance, model)
    profits = instance.profits.copy()
    profits[chosen] = profits.max() or 1
    vehicles = int(draw.choice([1, 1, instance.n_vehicles]))
    return Case(
        replace(instance, profits=profits, n_vehicles=vehicles, time_budget=needed * _SLACK),
        model,
    )


def edge_case(draw: Generator, customers: int, *, metric: bool = True) -> Case:
    """A taut case whose good route ends within a few last digits of the deadline, allowance and
    all, where the order of a sum could decide."""
    instance, model = taut_case(draw, customers, metric=metric)
    last_digits = 1 + float(draw.integers(-4, 40)) * 2.0**-52
    budget = instance.time_budget / _SLACK / (1 + ROUNDING) * last_digits
    return Case(replace(instance, time_budget=budget), model)


def permuted(case: Case, draw: Generator) -> Case:
    n = case.instance.n_nodes
    return _renumbered(case, np.array([0, *(1 + draw.permutation(n - 2)), n - 1]), False)


def reversed_(case: Case) -> Case:
    """Every route driven backwards, from the destination to the source."""
    n = case.instance.n_nodes
    return _renumbered(case, np.array([n - 1, *range(1, n - 1), 0]), True)


def rescaled(case: Case, time: float, profit: float) -> Case:
    """The same problem in other units. Its optimum is `profit` times the old."""
    old, model = case
    factors = {"profits": profit, "time_budget": time, "coordinates": time, "mean": time}
    factors |= {"variance": time**2, "service_mean": time, "service_variance": time**2}
    if old.variance is None:
        power = model["variance_power"]
        model = model | {"variance_scale": model["variance_scale"] * time ** (2 - power)}
        factors["service_variance"] = time**power
    fields = {name: getattr(old, name) for name in factors}
    return Case(
        replace(old, **{k: v * factors[k] for k, v in fields.items() if v is not None}), model
    )


def _renumbered(case: Case, order: np.ndarray, is_reversed: bool) -> Case:
    fields: dict[str, Any] = {}
    for name in ("profits", "coordinates", *_BY_NODE, *_MATRICES):
        if (values := getattr(case.instance, name)) is not None:
            values = values[np.ix_(order, order)] if name in _MATRICES else values[order]
            fields[name] = values.T.copy() if is_reversed and name in _MATRICES else values
    return Case(replace(case.instance, **fields), case.model)


def _points(draw: Generator, n: int) -> Floats:
    layout = draw.integers(4)
    points = draw.uniform(0, 10, (n, 2))
    if layout < 2:  # grids, whose distances tie
        points = (points * (0.35, 1)[layout]).round()
    elif layout == 2 and draw.random() < 0.5:
        points = points.round() * [1, 0]
    if draw.random() < 0.3:
        for k in draw.integers(1, n - 1, draw.integers(1, n)) if n > 2 else []:
            nudge = draw.choice([0, 0, 1e-9, 1e-6, 1e-4, 1e-2]) * draw.normal(size=2)
            points[k] = points[draw.integers(n)] + nudge
    if draw.random() < 0.4:
        points[-1] = points[0]
    return points


def _profits(draw: Generator, customers: int) -> Floats:
    kind = draw.integers(6)
    profits = draw.integers(1, (4, 10, 31)[kind % 3], customers).astype(float)
    if kind == 3:
        profits = draw.uniform(0, 1, customers)
    elif kind == 4:
        profits = 10 ** draw.uniform(-draw.uniform(1, 9), 0, customers)
    elif kind == 5:  # one prize, and crumbs about as small as the solvers' tolerances
        profits = np.full(customers, 10 ** draw.uniform(-7.5, -5.5))
        profits[draw.integers(customers or 1) :][:1] = 1
    return np.pad(profits, 1) * (10 ** draw.uniform(-8, 8) if draw.random() < 0.3 else 1)


def _closed(matrix: Floats) -> Floats:
    np.fill_diagonal(matrix, 0)
    return shortest_paths(matrix, range(len(matrix)))


def _metric_times(draw: Generator, distances: Floats) -> dict[str, Any]:
    times, shape = {}, distances.shape
    if draw.random() < 0.2:
        times["mean"] = _closed(distances * draw.uniform(0.5, 2, shape))
    if draw.random() < 0.3:  # unrelated to the means, and none at all on some arcs
        is_risky = draw.random(shape) > draw.choice([0, 0.1, 0.3])
        times["variance"] = _closed(draw.uniform(0, 4, shape) * is_risky)
    return times


def _other_times(draw: Generator, distances: Floats, model: dict[str, float]) -> dict[str, Any]:
    shape, kind = distances.shape, draw.integers(4)
    mean = [
        distances * draw.lognormal(0, 0.6, shape),
        draw.integers(0, 8, shape).astype(float),
        distances**2 / 4,
        distances.copy(),
    ][kind]
    if draw.random() < 0.25:
        mean = np.minimum(mean, mean.T)
    if draw.random() < 0.15:  # routes end anywhere
        mean[:, -1] = 0
    times: dict[str, Any] = {}
    if draw.random() < 0.4:
        times["variance"] = draw.lognormal(0, 1.2, shape) * (draw.random(shape) > 0.2)
        np.fill_diagonal(times["variance"], 0)
    elif kind == 3 or draw.random() < 0.5:  # the deviation is a share of the mean
        model |= {"variance_power": 2.0, "variance_scale": draw.uniform(0.1, 0.6) ** 2}
    if draw.random() < 0.45:
        mean[draw.random(shape) < draw.uniform(0.05, 0.6)] = np.inf
    np.fill_diagonal(mean, 0)
    for name in _BY_NODE:
        if draw.random() < 0.3:
            times[name] = draw.uniform(0, 2, len(mean)).round(1) * (draw.random(len(mean)) < 0.8)
    return times | {"mean": mean}


def _budget(draw: Generator, mean: Floats, times: dict[str, Any], model: dict[str, float]) -> float:
    """About what some walk through some or all customers needs; at times exactly its mean."""
    n, walk = len(mean), [0]
    for _ in range(min(int(draw.integers(1, n + 1)), n - 2)):
        options = [k for k in range(1, n - 1) if k not in walk and mean[walk[-1], k] < np.inf]
        options.sort(key=lambda k: mean[walk[-1], k] * draw.uniform(1, 2))
        walk += options[:1]
    arcs = np.array(walk), np.array([*walk[1:], n - 1])
    legs = np.where(mean[arcs] < np.inf, mean[arcs], 5.0)
    spreads = times["variance"][arcs] if "variance" in times else legs ** model["variance_power"]
    length = float(legs.sum() + times.get("service_mean", np.zeros(n))[walk].sum())
    if draw.random() < 0.1:
        return length
    shared = model.get("common_deviation", 0) * length
    deviation = np.sqrt(model["variance_scale"] * spreads.sum() + shared**2)
    needed = (length + NormalDist().inv_cdf(model["alpha"]) * deviation) * draw.uniform(0.9, 1.3)
    return float(np.ceil(needed) if draw.random() < 0.5 else needed)
