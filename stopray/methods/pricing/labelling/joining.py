"""Joining forward and backward labels: into the best routes, and into a verdict on each arc."""

import numpy as np

from stopray.methods.jit import has_rung, inner, kernel
from stopray.methods.network import Network
from stopray.methods.packing.paths import Paths
from stopray.methods.pricing.labelling.graph import Prices, Side, arrive, progress
from stopray.methods.pricing.labelling.growing import NODE_BITS
from stopray.methods.pricing.labelling.labels import (
    BLOCK,
    PARENT,
    Store,
    best_partner,
    corner,
    label_at,
)
from stopray.problem.arrays import Bools, Floats, Ints


@inner
def _trace(store: Store, node: int, index: int, path: Ints, size: int) -> int:
    """Write the label's customers, last first, from `size` on. Returns the new size."""
    while True:
        parent = store.words[node, index >> 4, PARENT, index & 15]
        if parent < 0:
            return size
        if size < len(path):
            path[size] = node
        size += 1
        node, index = parent & ((1 << NODE_BITS) - 1), parent >> NODE_BITS


@inner
def _join_at(
    network: Network,
    side: Side,
    prices: Prices,
    stores: tuple[Store, Store],
    i: int,
    j: int,
    threshold: float,
    crossing_only: bool,
    stop: Ints,
) -> tuple[float, int, int]:
    """The best route over the arc that passes the threshold, as its value and its two labels.

    With `crossing_only`, only routes that leave the forward side's reach on this arc count.
    Without it, the first route found will do.
    """
    (forward, backward), fines = stores, prices.triple[j]
    head = tail = -1
    for block in range((forward.size[i] - 1) // BLOCK, -1, -1):
        if has_rung(stop):
            break
        hope = arrive(side, prices, corner(forward, i, block), i, j)
        if best_partner(network, prices.window, backward, j, hope, fines, threshold, True)[1] < 0:
            continue
        for index in range(BLOCK * block, min(BLOCK * (block + 1), forward.size[i])):
            arrival = arrive(side, prices, label_at(forward, i, index), i, j)
            if crossing_only and j != side.target and progress(network, arrival) <= side.reach:
                continue
            value, partner = best_partner(
                network, prices.window, backward, j, arrival, fines, threshold, not crossing_only
            )
            if partner >= 0:
                threshold, head, tail = value, index, partner
                if not crossing_only:
                    return threshold, head, tail
    return threshold, head, tail


@kernel
def best_routes(
    network: Network,
    side: Side,
    prices: Prices,
    stores: tuple[Store, Store],
    threshold: float,
    stop: Ints,
) -> tuple[Paths, Floats]:
    """Routes whose reduced profit passes the threshold, the best of all among them.

    There is at most one for each arc on which the two sides meet.
    """
    values, meetings = np.empty(side.arcs.sum()), np.empty((side.arcs.sum(), 4), dtype=np.int64)
    found = 0
    for j in range(len(side.arcs)):
        for i in range(len(side.arcs)):
            if side.arcs[i, j] and not has_rung(stop):
                value, head, tail = _join_at(
                    network, side, prices, stores, i, j, threshold, True, stop
                )
                if head >= 0:
                    values[found] = value
                    meetings[found, 0], meetings[found, 1] = i, head
                    meetings[found, 2], meetings[found, 3] = j, tail
                    found += 1

    longest, path = 1, np.empty(0, dtype=np.int64)
    for r in range(found):
        middle = _trace(stores[0], meetings[r, 0], meetings[r, 1], path, 0)
        longest = max(longest, _trace(stores[1], meetings[r, 2], meetings[r, 3], path, middle))
    paths, path = np.zeros((found, longest), dtype=np.int16), np.empty(longest, dtype=np.int64)
    for r in range(found):
        middle = _trace(stores[0], meetings[r, 0], meetings[r, 1], path, 0)
        for k in range(_trace(stores[1], meetings[r, 2], meetings[r, 3], path, middle)):
            paths[r, k] = path[middle - 1 - k] if k < middle else path[k]
    return paths, values[:found]


@kernel
def useful_arcs(
    network: Network,
    side: Side,
    prices: Prices,
    stores: tuple[Store, Store],
    threshold: float,
    stop: Ints,
) -> Bools:
    """The arcs on some route that passes the threshold, given both sides grown to full length.

    An arc that there was no time to look at stays.
    """
    arcs = side.arcs.copy()
    for j in range(len(arcs)):
        for i in range(len(arcs)):
            if arcs[i, j] and not has_rung(stop):
                head = _join_at(network, side, prices, stores, i, j, threshold, False, stop)[1]
                arcs[i, j] = head >= 0 or has_rung(stop)
    return arcs
