"""A problem as the kernels see it: arrays, less the customers and arcs that no route can hold."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from stopray.methods.jit import inline
from stopray.problem.arrays import Bools, Floats, Ints, Route
from stopray.problem.problem import Problem


class Network(NamedTuple):
    """Nodes keep their numbers. Profits are scaled, so that solvers' tolerances mean the same
    on every instance: one unit here is `unit` of the instance's profit."""

    profits: Floats
    mean: Floats
    variance: Floats
    arcs: Bools
    """Whether some feasible route holds the arc. The idle vehicle's arc is not among them."""
    customers: Ints
    """The customers that some feasible route holds."""
    alone: Floats
    """The recourse of the route that serves a customer alone; no route earns more from it."""
    n_vehicles: int
    deadline: float
    quantile: float
    alpha: float
    unit: float


def reduce_problem(problem: Problem) -> Network:
    """Remove customers, and then arcs, whose shortest route is infeasible.

    By the triangle inequality any longer route through them is infeasible too.
    """
    mean, variance, deadline = problem.mean, problem.variance, problem.deadline

    def feasible(means: Floats, variances: Floats) -> Bools:
        return means + problem.quantile * np.sqrt(variances) <= deadline

    lone_mean, lone_variance = mean[0] + mean[:, -1], variance[0] + variance[:, -1]
    reachable = feasible(lone_mean, lone_variance)
    reachable[[0, -1]] = False
    arcs = np.outer(reachable, reachable) & feasible(
        mean[0][:, None] + mean + mean[:, -1], variance[0][:, None] + variance + variance[:, -1]
    )
    np.fill_diagonal(arcs, False)
    arcs[0], arcs[:, -1] = reachable, reachable

    with np.errstate(divide="ignore", invalid="ignore"):
        z = np.where(lone_variance > 0, (deadline - lone_mean) / np.sqrt(lone_variance), np.inf)
    alone = np.where(reachable, problem.profits * ndtr(z), 0.0)
    unit = math.ldexp(1.0, max(math.frexp(alone.max())[1] - 5, -1000))
    return Network(
        profits=np.where(reachable, problem.profits, 0.0) / unit,
        mean=mean,
        variance=variance,
        arcs=arcs,
        customers=np.flatnonzero(reachable),
        alone=alone / unit,
        n_vehicles=max(1, min(problem.n_vehicles, int(reachable.sum()))),
        deadline=deadline,
        quantile=problem.quantile,
        alpha=float(problem.alpha),
        unit=unit,
    )


def sample_problem() -> Problem:
    """A tiny problem, on which the methods compile their kernels."""
    places = np.array([0.0, 1.0, -1.0, 2.0, -2.0, 0.0])
    mean = np.abs(places[:, None] - places)
    return Problem(np.array([0.0, 2, 3, 4, 5, 0]), mean, np.sqrt(mean), 2, 9.0, 0.9)


def arcs_of(network: Network, route: Route) -> list[tuple[int, int]]:
    """The arcs of a non-empty route, those at the depots included."""
    return list(pairwise([0, *route, len(network.profits) - 1]))


@inline
def fits(network: Network, mean: float, variance: float) -> bool:
    """The chance constraint, for a route with this mean and variance."""
    return mean + network.quantile * math.sqrt(variance) <= network.deadline


@inline
def reliability(network: Network, mean: float, variance: float) -> float:
    if variance <= 0:
        return 1.0 if mean <= network.deadline else 0.0
    return 0.5 * math.erfc((mean - network.deadline) / math.sqrt(2 * variance))


@inline
def measure(network: Network, route: Ints) -> tuple[float, float, float]:
    """The mean, variance and profit of a non-empty route, which may be padded with zeros."""
    mean = variance = profit = 0.0
    last = 0
    for stop in route:
        if stop == 0:
            break
        mean += network.mean[last, stop]
        variance += network.variance[last, stop]
        profit += network.profits[stop]
        last = stop
    return mean + network.mean[last, -1], variance + network.variance[last, -1], profit
