"""Conflict cuts: customers of which no two share a route need a route each.

A set that holds such customers K is therefore entered at least y(K) times. The subtour cut is the
case of one customer.
"""

import numpy as np

from stopray.methods.flow import Lifting, normalised
from stopray.methods.jit import inner, kernel
from stopray.methods.lshaped.context import Context
from stopray.methods.lshaped.feasibility import KIND
from stopray.methods.lshaped.point import SUPPORT, Point
from stopray.methods.lshaped.subtours import copy_linked, link, push, subtour_cut
from stopray.methods.network import route_variance
from stopray.methods.shortest import through_customers
from stopray.problem.arrays import Bools, Floats, Ints
from stopray.solvers.mip import Cut

_MOST = 5  # cuts at one point; more save nodes, and slow each


def find_conflicts(context: Context, lifting: Lifting) -> Bools | None:
    """The pairs of customers that the open arcs join in no feasible route, if there are any."""
    network, layout = context.network, context.layout
    is_open = layout.is_open[: len(layout.tails)]
    arcs = layout.tails[is_open], layout.heads[is_open]

    def least(lengths: Floats) -> Floats:
        """Of a route that serves the row's customer, and later the column's."""
        graph = np.full(lengths.shape, np.inf)
        graph[arcs] = lengths[arcs]
        paths = through_customers(graph)
        return (paths[0][:, None] + paths + paths[:, -1]) * (1 - 1e-13)

    lengths, budget = normalised(lifting)
    means, variances = least(network.mean), np.nan_to_num(least(network.variance), posinf=0)
    deviation = np.sqrt(route_variance(network, np.minimum(means, network.deadline), variances))
    fits = means + network.quantile * deviation <= network.deadline
    fits &= least(lengths) <= budget
    is_served = np.zeros(len(fits), dtype=bool)
    is_served[network.customers] = layout.is_open[context.visits]
    conflicts = ~(fits | fits.T) & np.outer(is_served, is_served)
    np.fill_diagonal(conflicts, False)
    return conflicts if conflicts.any() else None


def separate(context: Context, point: Point) -> list[Cut]:
    if context.conflicts is None:
        return []
    order = np.argsort(-point.visits, kind="stable")
    tolerance = max(point.tolerance, 10 * SUPPORT)
    keys, sets, shortfalls = _starved_cliques(
        context.conflicts, point.flow, point.visits, order, tolerance
    )
    worst = np.argsort(-shortfalls, kind="stable")[: (shortfalls > tolerance).sum()]
    found = {keys[k].tobytes(): k for k in worst}
    return [
        subtour_cut(context, sets[k], np.flatnonzero(keys[k]), KIND)
        for k in list(found.values())[:_MOST]
    ]


@inner
def _joins(conflicts: Bools, keys: Bools, k: int) -> bool:
    for other in range(len(keys)):  # noqa: SIM110 (Numba compiles no generator)
        if keys[other] and not conflicts[k, other]:
            return False
    return True


@kernel
def _starved_cliques(
    conflicts: Bools, flow: Floats, visits: Floats, order: Ints, tolerance: float
) -> tuple[Bools, Bools, Floats]:
    """From each customer in use, grow a clique by those that the source can then no longer
    supply. Returns the cliques, the sets that are cut off, and what each set lacks."""
    n = len(visits)
    links, degree = np.empty((n, n), dtype=np.int64), np.zeros(n, dtype=np.int64)
    link(flow, links, degree)
    keys, sets = np.zeros((n, n), dtype=np.bool_), np.zeros((n, n), dtype=np.bool_)
    room, trial, shortfalls = np.empty((n, n)), np.empty((n, n)), np.zeros(n)
    onward, queue = np.empty(n, dtype=np.int64), np.empty(n, dtype=np.int64)
    count = 0
    while count < n and visits[order[count]] > tolerance:
        count += 1
    used = order[:count]
    for first in used:
        clique, inside = keys[first], sets[first]
        copy_linked(flow, room, links, degree)
        push(room, links, degree, first, visits[first], onward, queue)
        clique[first] = True
        for k in used:
            if not (conflicts[first, k] and _joins(conflicts, clique, k)):
                continue
            copy_linked(room, trial, links, degree)
            lack = push(trial, links, degree, k, visits[k], onward, queue)
            if lack > tolerance / 2:
                copy_linked(trial, room, links, degree)
                clique[k] = True
                shortfalls[first] += lack
                for node in range(n):
                    inside[node] |= onward[node] >= 0
        clique[first] = inside[first]
        for k in order:
            if inside[k] and _joins(conflicts, clique, k):
                clique[k] = True
    return keys, sets, shortfalls
