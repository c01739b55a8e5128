"""A problem as the kernels see it: arrays, less the customers and arcs that no route can hold."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from stopray.methods.jit import inline
from stopray.methods.shortest import through_customers
from stopray.problem.arrays import Bools, Floats, Ints, Route
from stopray.problem.problem import Problem

_LAST_DIGITS = 1 + 2e-15  # by which a matrix of shortest paths may still exceed its own paths


class Network(NamedTuple):
    """Nodes keep their numbers. Profits are scaled, so that solvers' tolerances mean the same
    on every instance: one unit here is `unit` of the instance's profit.

    An arc that is travelled costs `mean` and `variance`. Whatever stands for the rest of a route,
    or for any route through some customers, costs `least_mean` and `least_variance`. Every entry
    is finite: a missing arc takes twice the time budget. They are the problem's summable times, so
    the kernels may add them in any order.
    """

    profits: Floats
    mean: Floats
    variance: Floats
    least_mean: Floats
    least_variance: Floats
    """Shortest paths through customers, each matrix taken apart."""
    is_metric: bool
    """Whether those equal the arcs' own."""
    arcs: Bools
    """Those that a feasible route may hold. The idle vehicle's arc is not among them."""
    customers: Ints
    """Those that a feasible route may hold."""
    alone: Floats
    """No route earns more from a customer. On metric data, its lone route earns that."""
    n_vehicles: int
    deadline: float
    quantile: float
    alpha: float
    unit: float
    common_deviation: float
    plain_quantile: float
    plain_deadline: float
    """Every feasible route has mean + plain_quantile * sqrt(variance) <= plain_deadline, for the
    plain sums over its arcs. Without a shared delay, that is the chance constraint itself."""


def reduce_problem(problem: Problem) -> Network:
    """Remove the customers and the arcs that are infeasible even by the shortest way there and
    back."""
    (mean, variance), deadline = problem.summable, problem.deadline
    least_mean, least_variance, is_metric = _shortest(problem)

    def deviation(means: Floats, variances: Floats) -> Floats:
        return np.sqrt(problem.route_variance(np.minimum(means, deadline), variances))

    def feasible(means: Floats, variances: Floats) -> Bools:
        return means + problem.quantile * deviation(means, variances) <= deadline

    lone_mean = least_mean[0] + least_mean[:, -1]
    lone_variance = least_variance[0] + least_variance[:, -1]
    reachable = feasible(lone_mean, lone_variance)
    reachable[[0, -1]] = False
    tails, heads = reachable.copy(), reachable.copy()
    tails[0] = heads[-1] = True
    arcs = np.outer(tails, heads) & feasible(
        least_mean[0][:, None] + mean + least_mean[:, -1],
        least_variance[0][:, None] + variance + least_variance[:, -1],
    )
    np.fill_diagonal(arcs, False)
    arcs[0, -1] = False
    if not is_metric:
        too_long = 2 * deadline or 1.0
        mean, least_mean = np.minimum(mean, too_long), np.minimum(least_mean, too_long)
        variance = variance.copy()
        mean[0, -1] = variance[0, -1] = 0  # the heuristic's empty route

    lone_deviation = deviation(lone_mean, lone_variance)
    with np.errstate(divide="ignore", invalid="ignore"):
        z = np.where(lone_deviation > 0, (deadline - lone_mean) / lone_deviation, np.inf)
    alone = np.where(reachable, problem.profits * ndtr(z), 0.0)
    unit = math.ldexp(1.0, max(math.frexp(alone.max())[1] - 5, -1000))
    plain_quantile, plain_deadline = _plain_constraint(problem, arcs)
    return Network(
        profits=np.where(reachable, problem.profits, 0.0) / unit,
        mean=mean,
        variance=variance,
        least_mean=least_mean,
        least_variance=least_variance,
        is_metric=is_metric,
        arcs=arcs,
        customers=np.flatnonzero(reachable),
        alone=alone / unit,
        n_vehicles=max(1, min(problem.n_vehicles, int(reachable.sum()))),
        deadline=deadline,
        quantile=problem.quantile,
        alpha=float(problem.alpha),
        unit=unit,
        common_deviation=problem.common_deviation,
        plain_quantile=plain_quantile,
        plain_deadline=plain_deadline,
    )


def _plain_constraint(problem: Problem, arcs: Bools) -> tuple[float, float]:
    """For any angle a, sqrt(v + (k * mean)^2) >= cos(a) * sqrt(v) + sin(a) * k * mean. The angle is
    chosen to make that an equality on a full route of short arcs."""
    q, k, deadline = problem.quantile, problem.common_deviation, problem.deadline
    if not (q and k and deadline):
        return q, deadline
    short = np.argsort(np.where(arcs, problem.mean, np.inf), axis=1)[:, :4]
    typical = np.zeros_like(arcs)
    np.put_along_axis(typical, short, True, axis=1)
    typical &= arcs
    rate = problem.variance[typical].sum() / (problem.mean[typical].sum() or math.inf)
    mean = deadline
    for _ in range(8):
        mean = deadline / (1 + q * math.sqrt(rate / mean + k * k)) or mean
    angle = math.atan2(k * mean, math.sqrt(rate * mean))
    stretch = 1 + q * k * math.sin(angle)
    return q * math.cos(angle) / stretch * bool(rate), deadline / stretch * (1 + 1e-13)


def _shortest(problem: Problem) -> tuple[Floats, Floats, bool]:
    mean, variance = problem.summable
    if problem.is_known_metric:
        return mean, variance, True
    exists = np.isfinite(mean)
    least_mean = through_customers(mean)
    least_variance = through_customers(np.where(exists, problem.variance, np.inf))
    least_mean[0, -1], least_variance[0, -1] = mean[0, -1], variance[0, -1]  # no route's arc
    slack = np.where(least_mean <= problem.deadline, 1.0, 1 + 1e-13)  # shorter ones are exact
    is_direct = (mean <= least_mean * slack) & (problem.variance <= least_variance * _LAST_DIGITS)
    if exists.all() and is_direct[:-1, 1:].all():
        return mean, variance, True
    shortened = 1 - 1e-13  # so that the order of a sum never puts a path above its own route
    return least_mean * shortened, np.nan_to_num(least_variance, posinf=0) * shortened, False


def sample_problem() -> Problem:
    """A tiny problem, on which the methods compile their kernels."""
    places = np.array([0.0, 1.0, -1.0, 2.0, -2.0, 0.0])
    mean = np.abs(places[:, None] - places)
    return Problem(np.array([0.0, 2, 3, 4, 5, 0]), mean, np.sqrt(mean), 2, 9.0, 0.9)


def arcs_of(network: Network, route: Route) -> list[tuple[int, int]]:
    """The arcs of a non-empty route, those at the depots included."""
    return list(pairwise([0, *route, len(network.profits) - 1]))


def is_certain(network: Network) -> bool:
    """Whether every route takes exactly its mean."""
    return not (network.common_deviation or network.variance.any())


@inline
def route_variance(network: Network, mean: Any, variance: Any) -> Any:
    """The kernels' travel-time model, as `Problem.route_variance`: a route's whole variance, from
    the sums over its arcs. Every `mean` and `variance` here is such a sum."""
    shared = network.common_deviation * mean
    return variance + shared * shared


@inline
def deviation(network: Network, mean: float, variance: float) -> float:
    return math.sqrt(route_variance(network, mean, variance))


@inline
def fits(network: Network, mean: float, variance: float) -> bool:
    """The chance constraint, for a route with this mean and variance."""
    return mean + network.quantile * deviation(network, mean, variance) <= network.deadline


@inline
def reliability(network: Network, mean: float, variance: float) -> float:
    variance = route_variance(network, min(mean, network.deadline), variance)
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


@inline
def measure_within(network: Network, path: Ints) -> tuple[float, float, float]:
    """The least mean and variance of a route that holds this path, and the path's own profit."""
    first = last = path[0]
    mean, variance = network.least_mean[0, first], network.least_variance[0, first]
    profit = network.profits[first]
    for stop in path[1:]:
        mean += network.mean[last, stop]
        variance += network.variance[last, stop]
        profit += network.profits[stop]
        last = stop
    return mean + network.least_mean[last, -1], variance + network.least_variance[last, -1], profit


def is_feasible(network: Network, route: Route) -> bool:
    return fits(network, *measure(network, np.asarray(route))[:2])
