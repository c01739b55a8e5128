"""The ways to damage a plan. Each may leave routes infeasible, for the repair to trim."""

import numpy as np

from stopray.methods.heuristic.detours import cheapest_place
from stopray.methods.heuristic.plan import (
    Dice,
    Plan,
    below,
    insert,
    position_of,
    refresh,
    remove,
    uniform,
)
from stopray.methods.heuristic.repair import Workshop
from stopray.methods.jit import inner
from stopray.methods.network import Network

_LONGEST_WAY = 30  # way-points on one arc


@inner
def _take_out(network: Network, plan: Plan, k: int) -> None:
    r = plan.vehicle[k]
    if r >= 0:
        remove(plan, r, position_of(plan, k), 1)
        refresh(network, plan, r)


@inner
def cut_strings(network: Network, shop: Workshop, plan: Plan, seed: int, dice: Dice) -> None:
    """Remove a few runs of consecutive customers near the seed."""
    strings = 1 + below(dice, 3)
    longest = 4 if uniform(dice) < 0.6 else 12
    for k in shop.nearest[seed]:
        r = plan.vehicle[k]
        if r < 0 or (plan.edited[r] and uniform(dice) < 0.7):
            continue
        count = 1 + below(dice, min(longest, plan.size[r]))
        first = max(1, min(position_of(plan, k) - below(dice, count), plan.size[r] - count + 1))
        remove(plan, r, first, count)
        refresh(network, plan, r)
        strings -= 1
        if strings == 0:
            return


@inner
def cut_scattered(network: Network, shop: Workshop, plan: Plan, dice: Dice) -> None:
    """Remove customers anywhere, which frees time to spend somewhere else."""
    for _ in range(2 + below(dice, 8)):
        k = shop.wanted[below(dice, len(shop.wanted))]
        _take_out(network, plan, k)


@inner
def force_cluster(network: Network, shop: Workshop, plan: Plan, seed: int, dice: Dice) -> None:
    """Put the seed and its neighbours on one route, though greed would never go there."""
    r = below(dice, len(plan.size))
    for k in shop.nearest[seed, : 1 + below(dice, 6)]:
        if plan.vehicle[k] != r:
            _take_out(network, plan, k)
            insert(plan, r, cheapest_place(shop.detours, plan, r, k)[0], k)
    refresh(network, plan, r)


@inner
def force_way(network: Network, shop: Workshop, plan: Plan, seed: int, dice: Dice) -> None:
    """Put the seed on a route by way of shortest paths: its own arcs may be slow or missing."""
    _take_out(network, plan, seed)
    r, least = below(dice, len(plan.size)), shop.least_effort
    stops, best, after = plan.stops[r], np.inf, 0
    for position in range(plan.size[r] + 1):
        a, b = stops[position], stops[position + 1]
        detour = (least[a, seed] + least[seed, b] - shop.effort[a, b]) * (1 + uniform(dice))
        if detour < best:
            best, after = detour, position
    insert(plan, r, after, seed)
    _bridge(network, shop, plan, r, after + 1)
    _bridge(network, shop, plan, r, after)
    refresh(network, plan, r)


@inner
def _bridge(network: Network, shop: Workshop, plan: Plan, r: int, after: int) -> None:
    """Replace the arc from this position by a shorter way over customers not yet on the route."""
    b = plan.stops[r, after + 1]
    for position in range(after, after + _LONGEST_WAY):
        a, via = plan.stops[r, position], -1
        best = shop.effort[a, b]
        for k in shop.wanted:
            if plan.vehicle[k] != r and shop.effort[a, k] + shop.least_effort[k, b] < best:
                best, via = shop.effort[a, k] + shop.least_effort[k, b], k
        if via < 0:
            return
        _take_out(network, plan, via)
        insert(plan, r, position, via)


@inner
def swap_tails(network: Network, shop: Workshop, plan: Plan, seed: int, dice: Dice) -> None:
    """Exchange the ends of two routes where they pass near the seed."""
    r = s = i = j = -1
    for k in shop.nearest[seed]:
        if r < 0 <= plan.vehicle[k]:
            r, i = plan.vehicle[k], position_of(plan, k)
        elif plan.vehicle[k] >= 0 and plan.vehicle[k] != r:
            s, j = plan.vehicle[k], position_of(plan, k) - below(dice, 2)
            break
    if s < 0:
        return
    tail_r, tail_s = plan.size[r] - i, plan.size[s] - j
    for t in range(tail_r):
        shop.spare[t] = plan.stops[r, i + 1 + t]
    remove(plan, r, i + 1, tail_r)
    for t in range(tail_s):
        insert(plan, r, i + t, plan.stops[s, j + 1 + t])
    plan.stops[s, j + 1], plan.size[s] = plan.stops[s, plan.size[s] + 1], j
    for t in range(tail_r):
        insert(plan, s, j + t, shop.spare[t])
    refresh(network, plan, r)
    refresh(network, plan, s)
