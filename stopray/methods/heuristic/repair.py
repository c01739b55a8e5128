"""Making a damaged plan good again: shorten its routes, trim them to fit, and fill them."""

import math
from typing import NamedTuple

import numpy as np

from stopray.methods.heuristic.detours import (
    Detours,
    cheapest_place,
    detours_for,
    follow_insertion,
    follow_route,
)
from stopray.methods.heuristic.plan import Dice, Plan, insert, position_of, refresh, remove, uniform
from stopray.methods.jit import inline, inner
from stopray.methods.network import Network, fits, reliability
from stopray.methods.shortest import through_customers
from stopray.problem.arrays import Floats, Ints

CRUMB = 1e-30
"""Added to profits, so that a way-point without any can be ranked."""


class Workshop(NamedTuple):
    """What the moves look up, and their scratch space."""

    effort: Floats
    """An arc's mean, plus about what its variance costs in the chance constraint."""
    effort_into: Floats
    """The same, transposed, so that scans over customers read neighbouring memory."""
    detours: Detours
    wanted: Ints
    """The reachable customers that have a profit or, unless the data is metric, may be a way."""
    nearest: Ints
    """For each node, the wanted customers from near to far."""
    least_effort: Floats
    """Shortest paths in effort; just the effort on metric data."""
    appeal: Floats
    spare: Ints
    position: Ints
    turning: Floats


def workshop_for(network: Network) -> Workshop:
    n = len(network.profits)
    wanted = np.flatnonzero(network.alone > 0)
    if len(wanted) and not network.is_metric:
        wanted = network.customers
    apart = (network.least_mean + network.least_mean.T)[:, wanted]
    nearest = np.ascontiguousarray(wanted[np.argsort(apart, axis=1, kind="stable")])
    short_arcs = np.arange(n)[:, None], nearest[:, :4]
    variance, mean = (float(part[short_arcs].sum()) for part in (network.variance, network.mean))
    typical = math.sqrt(variance / max(mean, 1e-300) * float(network.deadline))
    weight = max(network.quantile, 1.0) / (2 * typical) if 0 < typical < math.inf else 0.0
    effort = network.mean + weight * network.variance
    scratch = np.zeros(n), np.zeros(n, np.int64), np.zeros(n, np.int64), np.zeros(n)
    least = effort if network.is_metric else through_customers(effort)
    detours = detours_for(effort, effort.T.copy(), network.n_vehicles)
    return Workshop(effort, detours.effort_into, detours, wanted, nearest, least, *scratch)


@inline
def _added(matrix: Floats, a: int, customer: int, b: int) -> float:
    return matrix[a, customer] + matrix[customer, b] - matrix[a, b]


@inner
def _survey(shop: Workshop, stops: Ints, size: int) -> None:
    """Note each stop's position, and what driving the route backwards up to it would add."""
    shop.turning[0] = 0
    for position in range(1, size + 2):
        a, b = stops[position - 1], stops[position]
        shop.position[b] = position
        shop.turning[position] = shop.turning[position - 1] + shop.effort[b, a] - shop.effort[a, b]


@inline
def _reverses(network: Network, shop: Workshop, stops: Ints, size: int, i: int, j: int) -> bool:
    """Reverse the stops from i to j, if that is shorter."""
    before, first, last, after, effort = stops[i - 1], stops[i], stops[j], stops[j + 1], shop.effort
    change = (
        effort[before, last] + effort[first, after] - effort[before, first] - effort[last, after]
    )
    if change + shop.turning[j] - shop.turning[i] >= -1e-9 * network.deadline:
        return False
    for k in range((j - i + 1) // 2):
        stops[i + k], stops[j - k] = stops[j - k], stops[i + k]
    _survey(shop, stops, size)
    return True


@inner
def shorten(network: Network, shop: Workshop, plan: Plan, r: int) -> bool:
    """2-opt, counting the cost of driving a segment backwards. Says whether anything changed.

    A move that pays links some stop to one nearer than its neighbour, so only those are tried.
    """
    stops, size = plan.stops[r], plan.size[r]
    changed, again = False, size > 1
    _survey(shop, stops, size)
    while again:
        again = _reverses(network, shop, stops, size, 1, size)
        for p in range(size + 2):
            a = stops[p]
            ahead = shop.effort[a, stops[p + 1]] if p <= size else 0.0
            behind = shop.effort_into[a, stops[p - 1]] if p else 0.0
            for c in shop.nearest[a]:
                apart = min(shop.effort[a, c], shop.effort_into[a, c])
                if apart >= max(ahead, behind):
                    break
                if plan.vehicle[c] != r or abs(shop.position[c] - p) < 2:
                    continue
                i, j = min(p, shop.position[c]), max(p, shop.position[c])
                if (j <= size and _reverses(network, shop, stops, size, i + 1, j)) or (
                    i > 0 and _reverses(network, shop, stops, size, i, j - 1)
                ):
                    again = True
                    break
        changed |= again
    if changed:
        refresh(network, plan, r)
    return changed


@inner
def trim(network: Network, shop: Workshop, plan: Plan, r: int, spared: int, dice: Dice) -> None:
    """Drop the customers that earn least for their detour until the route is feasible."""
    stops = plan.stops[r]
    while plan.size[r] > 0 and not fits(network, plan.mean[r], plan.variance[r]):
        worst, victim = -np.inf, 1
        for position in range(1, plan.size[r] + 1):
            k = stops[position]
            detour = _added(shop.effort, stops[position - 1], k, stops[position + 1])
            burden = (0.7 + uniform(dice)) * detour / (network.profits[k] + CRUMB)
            if burden > worst and k != spared:
                worst, victim = burden, position
        remove(plan, r, victim, 1)
        refresh(network, plan, r)


@inline
def _pays(network: Network, plan: Plan, r: int, a: int, k: int, b: int) -> bool:
    """Whether the insertion keeps the route feasible and raises its recourse or is a short cut."""
    mean = plan.mean[r] + _added(network.mean, a, k, b)
    variance = max(0.0, plan.variance[r] + _added(network.variance, a, k, b))
    if not fits(network, mean, variance):
        return False
    profit = plan.profit[r] + network.profits[k]
    return (
        profit * network.alpha > plan.recourse[r]
        or profit * reliability(network, mean, variance) > plan.recourse[r]
        or (mean < plan.mean[r] and variance <= plan.variance[r])
    )


@inline
def _may_beat(appeal: float, detour: float, offset: float, most: float, best: float) -> bool:
    return (detour <= most) & (appeal > best * (max(detour, 0.0) + offset))


@inner
def fill(network: Network, shop: Workshop, plan: Plan, offset: float) -> None:
    """Insert customers greedily, by appeal over (detour + offset), while any insertion pays."""
    waiting, detours = 0, shop.detours
    for k in shop.wanted:
        shop.spare[waiting] = k
        waiting += plan.vehicle[k] < 0
    for r in range(len(plan.size)):
        follow_route(detours, plan, r)
    while True:
        best, route, index = 0.0, -1, -1
        for r in range(len(plan.size)):
            room = network.plain_deadline - plan.mean[r]
            room -= network.plain_quantile * math.sqrt(plan.variance[r])
            floor, tail, most = detours.floor[r], detours.tail[r], 2 * room + offset
            for i in range(waiting):
                k = shop.spare[i]
                if not _may_beat(shop.appeal[k], floor[k], offset, most, best):
                    continue
                if tail[k] < 0:
                    place, floor[k] = cheapest_place(detours, plan, r, k)
                    tail[k] = plan.stops[r, place]
                    if not _may_beat(shop.appeal[k], floor[k], offset, most, best):
                        continue
                if _pays(network, plan, r, tail[k], k, detours.successor[r, tail[k]]):
                    best, route, index = shop.appeal[k] / (max(floor[k], 0.0) + offset), r, i
        if route < 0:
            return
        k = shop.spare[index]
        waiting -= 1
        shop.spare[index] = shop.spare[waiting]
        after = detours.tail[route, k]
        insert(plan, route, position_of(plan, after) if after else 0, k)
        refresh(network, plan, route)
        follow_insertion(detours, route, after, k)
