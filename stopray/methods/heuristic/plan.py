"""The solution that the search edits in place, and its source of random numbers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stopray.methods.jit import inline, inner
from stopray.methods.network import Network, measure, reliability
from stopray.problem.arrays import Bools, Floats, Ints, Route

Dice = NDArray[np.uint64]


class Plan(NamedTuple):
    stops: Ints
    """One row a vehicle: the source, `size` customers, the destination."""
    size: Ints
    mean: Floats
    variance: Floats
    profit: Floats
    recourse: Floats
    vehicle: Ints
    """The vehicle that serves each node, or -1."""
    edited: Bools


def plan_of(network: Network, routes: Sequence[Route]) -> Plan:
    m, n = network.n_vehicles, len(network.profits)
    stops = np.zeros((m, n), dtype=np.int64)
    stops[:, 1] = n - 1
    plan = Plan(
        stops,
        size=np.zeros(m, dtype=np.int64),
        mean=np.full(m, network.mean[0, -1]),
        variance=np.full(m, network.variance[0, -1]),
        profit=np.zeros(m),
        recourse=np.zeros(m),
        vehicle=np.full(n, -1),
        edited=np.zeros(m, dtype=np.bool_),
    )
    for r, route in enumerate(routes):
        for position, customer in enumerate(route):
            insert(plan, r, position, customer)
        refresh(network, plan, r)
    return plan


def routes_of(plan: Plan) -> list[list[int]]:
    return [row[1 : size + 1].tolist() for row, size in zip(plan.stops, plan.size, strict=True)]


@inline
def uniform(dice: Dice) -> float:
    """The next number in [0, 1) of a 64-bit congruential generator, alike on every machine."""
    dice[0] = dice[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return float(dice[0] >> np.uint64(11)) * 2.0**-53


@inline
def below(dice: Dice, limit: int) -> int:
    return int(uniform(dice) * limit)


@inner
def refresh(network: Network, plan: Plan, r: int) -> None:
    """Recompute a route's totals after an edit."""
    mean, variance, profit = measure(network, plan.stops[r, 1 : plan.size[r] + 1])
    plan.mean[r], plan.variance[r], plan.profit[r] = mean, variance, profit
    plan.recourse[r] = profit * reliability(network, mean, variance)
    plan.edited[r] = True


@inline
def insert(plan: Plan, r: int, after: int, customer: int) -> None:
    for position in range(plan.size[r] + 1, after, -1):
        plan.stops[r, position + 1] = plan.stops[r, position]
    plan.stops[r, after + 1] = customer
    plan.size[r] += 1
    plan.vehicle[customer] = r


@inline
def remove(plan: Plan, r: int, first: int, count: int) -> None:
    for position in range(first, first + count):
        plan.vehicle[plan.stops[r, position]] = -1
    for position in range(first, plan.size[r] + 2 - count):
        plan.stops[r, position] = plan.stops[r, position + count]
    plan.size[r] -= count


@inline
def position_of(plan: Plan, customer: int) -> int:
    position = 1
    while plan.stops[plan.vehicle[customer], position] != customer:
        position += 1
    return position


@inner
def copy_plan(source: Plan, target: Plan) -> None:
    for r in range(len(source.size)):
        for position in range(source.size[r] + 2):
            target.stops[r, position] = source.stops[r, position]
        target.size[r], target.profit[r] = source.size[r], source.profit[r]
        target.mean[r], target.variance[r] = source.mean[r], source.variance[r]
        target.recourse[r], target.edited[r] = source.recourse[r], False
    for node in range(len(source.vehicle)):
        target.vehicle[node] = source.vehicle[node]


@inline
def total(values: Floats) -> float:
    result = 0.0
    for value in values:
        result += value
    return result
