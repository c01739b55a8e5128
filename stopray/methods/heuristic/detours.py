"""Where each customer fits best into each route.

A move changes few arcs, so most answers follow from those of the move before. The others are
sought only for a customer who may be worth inserting.
"""

from typing import NamedTuple

import numpy as np

from stopray.methods.heuristic.plan import Plan
from stopray.methods.jit import inline, inner
from stopray.problem.arrays import Floats, Ints


class Detours(NamedTuple):
    """The last three are by vehicle and node, and hold for the route as it was last followed."""

    effort: Floats
    effort_into: Floats
    floor: Floats
    """No arc takes the node for less added effort."""
    tail: Ints
    """Of an arc that takes it for just that, or -1 if none is known."""
    successor: Ints
    """On the route, or -1."""


def detours_for(effort: Floats, effort_into: Floats, vehicles: int) -> Detours:
    shape = vehicles, len(effort)
    return Detours(effort, effort_into, *(np.full(shape, v) for v in (np.inf, -1, -1)))


@inner
def cheapest_place(detours: Detours, plan: Plan, r: int, k: int) -> tuple[int, float]:
    """By a scan of the route: the position after which the node adds least effort, and that."""
    stops, into, out = plan.stops[r], detours.effort_into[k], detours.effort[k]
    place, least = 0, np.inf
    for position in range(plan.size[r] + 1):
        a, b = stops[position], stops[position + 1]
        cost = into[a] + out[b] - detours.effort[a, b]
        if cost < least:
            place, least = position, cost
    return place, least


@inline
def _add_arc(detours: Detours, r: int, a: int, b: int) -> None:
    floor, tail = detours.floor[r], detours.tail[r]
    out, back, direct = detours.effort[a], detours.effort_into[b], detours.effort[a, b]
    detours.successor[r, a] = b
    for k in range(len(floor)):
        cost = out[k] + back[k] - direct
        tail[k] = a if cost <= floor[k] else -1 if tail[k] == a else tail[k]
        floor[k] = min(cost, floor[k])


@inner
def follow_route(detours: Detours, plan: Plan, r: int) -> None:
    """Forget the arcs that the route has lost, and try every node in those that it has gained."""
    stops, tail, successor = plan.stops[r], detours.tail[r], detours.successor[r]
    for node in range(1, len(tail)):
        successor[node] = successor[node] if plan.vehicle[node] == r else -1
    for node in range(len(tail)):
        tail[node] = tail[node] if successor[tail[node]] >= 0 else -1
    for position in range(plan.size[r] + 1):
        if successor[stops[position]] != stops[position + 1]:
            _add_arc(detours, r, stops[position], stops[position + 1])


@inner
def follow_insertion(detours: Detours, r: int, after: int, k: int) -> None:
    """The same, where the only change is that k now comes after this node."""
    _add_arc(detours, r, k, detours.successor[r, after])
    _add_arc(detours, r, after, k)
