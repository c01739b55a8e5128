"""Subtour cuts, separated exactly by minimum cuts.

They are needed at integer points too: a cycle of zero-length arcs meets the flow constraints.
"""

import numpy as np

from stopray.methods.jit import inner, kernel
from stopray.methods.lshaped.context import Context
from stopray.methods.lshaped.inequality import inequality
from stopray.methods.lshaped.point import SUPPORT, Point
from stopray.problem.arrays import Bools, Floats, Ints
from stopray.solvers.mip import Cut

KIND = "subtour"


def separate(context: Context, point: Point) -> list[Cut]:
    order = np.argsort(-point.visits, kind="stable")
    keys, sets = _starved_sets(point.flow, point.visits, order, max(point.tolerance, 10 * SUPPORT))
    return [subtour_cut(context, inside, key) for key, inside in zip(keys, sets, strict=True)]


def subtour_cut(context: Context, inside: Bools, key: int | Ints, kind: str = KIND) -> Cut:
    """x(U) <= y(U) - y_key: a route enters U if it serves the key, so U's arcs hold no cycle.

    By the degree constraints this equals x(into U) >= y_key; the shorter form is returned. There
    may be several keys, if no route serves two of them.
    """
    members, visit = np.flatnonzero(inside), context.layout.visit
    if 2 * len(members) > len(context.network.customers):
        entering = context.arcs_between(np.flatnonzero(~inside), members)
        return inequality(kind, (visit[key], 1.0), (entering, -1.0), upper=0)
    within, others = context.arcs_between(members, members), inside.copy()
    others[key] = False
    return inequality(kind, (within, 1.0), (visit[members[others[members]]], -1.0), upper=0)


@inner
def _search_back(
    room: Floats, links: Ints, degree: Ints, key: int, onward: Ints, queue: Ints
) -> bool:
    """Mark, with their next node, the nodes that can still send flow to the key.

    Stops with True on reaching the source.
    """
    for node in range(len(onward)):
        onward[node] = -1
    queue[0], onward[key], first, last = key, key, 0, 1
    while first < last:
        head = queue[first]
        first += 1
        for tail in links[head, : degree[head]]:
            if onward[tail] < 0 and room[tail, head] > 1e-9:
                onward[tail], queue[last] = head, tail
                last += 1
                if tail == 0:
                    return True
    return False


@inner
def push(
    room: Floats, links: Ints, degree: Ints, key: int, needed: float, onward: Ints, queue: Ints
) -> float:
    """Send flow from the source to the key, and return what could not be sent. If that is
    positive, `onward` marks the smallest set that is cut off."""
    while needed > 0 and _search_back(room, links, degree, key, onward, queue):
        amount, node = needed, 0
        while node != key:
            amount, node = min(amount, room[node, onward[node]]), onward[node]
        node = 0
        while node != key:
            room[node, onward[node]] -= amount
            room[onward[node], node] += amount
            node = onward[node]
        needed -= amount
    return needed


@inner
def link(flow: Floats, links: Ints, degree: Ints) -> None:
    """List each node's neighbours by arcs in use, in either direction, less the destination."""
    for i in range(len(flow) - 1):
        for j in range(len(flow) - 1):
            links[i, degree[i]] = j
            degree[i] += flow[i, j] + flow[j, i] > 1e-9


@inner
def copy_linked(source: Floats, target: Floats, links: Ints, degree: Ints) -> None:
    for i in range(len(degree)):
        for j in links[i, : degree[i]]:
            target[i, j] = source[i, j]


@kernel
def _starved_sets(
    flow: Floats, visits: Floats, order: Ints, tolerance: float
) -> tuple[Ints, Bools]:
    """Customers to which the source cannot send their y, each with the smallest set cut off."""
    n = len(visits)
    links, degree = np.empty((n, n), dtype=np.int64), np.zeros(n, dtype=np.int64)
    link(flow, links, degree)
    keys, sets, count = np.empty(n, dtype=np.int64), np.zeros((n, n), dtype=np.bool_), 0
    room, covered = np.empty((n, n)), np.zeros(n, dtype=np.bool_)
    onward, queue = np.empty(n, dtype=np.int64), np.empty(n, dtype=np.int64)
    for key in order:
        needed = visits[key] - tolerance
        if needed <= 0 or covered[key]:
            continue
        copy_linked(flow, room, links, degree)
        if push(room, links, degree, key, needed, onward, queue) > 0:
            for node in range(n):
                sets[count, node] = onward[node] >= 0
                covered[node] |= sets[count, node]
            keys[count] = key
            count += 1
    return keys[:count], sets[:count]
