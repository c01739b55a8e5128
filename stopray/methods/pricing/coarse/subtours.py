"""Subtour cuts: a route that serves a customer of a set crosses the set's border at least twice."""

from typing import NamedTuple

import numpy as np

from stopray.methods.jit import kernel
from stopray.problem.arrays import Bools, Floats, Ints

_VIOLATION = 0.05  # of a cut worth adding
_LARGEST = 150  # nodes in a set
_NEW_KEYS = 3  # customers of one set that get a cut in one round


class Subtours(NamedTuple):
    sets: Bools
    """By set and node. None holds a depot."""
    which: Ints
    key: Ints
    """By cut: its set, and the customer in it."""

    def tolls(self, duals: Floats) -> tuple[Floats, Floats]:
        """What the cuts charge for a visit to each node, and pay for driving each arc. Given duals
        that are not negative, no route without a cycle is charged more than it is paid."""
        inside = self.sets.astype(float)
        weighted = inside.T * np.bincount(self.which, duals / 2, len(inside))
        around = weighted.sum(axis=1)
        paid = around + around[:, None] - 2 * weighted @ inside
        return np.bincount(self.key, duals, len(around)).astype(float), paid


def no_subtours(n_nodes: int) -> Subtours:
    return Subtours(np.zeros((0, n_nodes), dtype=bool), *np.zeros((2, 0), dtype=np.int64))


def renewed(cuts: Subtours, duals: Floats, flows: Floats) -> tuple[Subtours, Floats]:
    """Swap the cuts without a dual for those that the flows violate. Returns their duals too."""
    kept, found = duals > 0, _starved_sets(flows, _VIOLATION, _LARGEST)
    offered = np.vstack([cuts.sets[cuts.which[kept]], found[found.any(axis=1)]])
    packed = np.packbits(offered, axis=1)
    names = packed.view(f"V{packed.shape[1]}").ravel()
    _, first, place = np.unique(names, return_index=True, return_inverse=True)
    sets, table = offered[first], np.zeros((len(first), len(flows)))
    table[place[: kept.sum()], cuts.key[kept]] = duals[kept]
    entries = ((~sets @ flows) * sets).sum(axis=1)
    violations = np.where(sets & (table == 0), flows.sum(axis=0) - entries[:, None], 0)
    worst = np.argsort(-violations, axis=1, kind="stable")[:, :_NEW_KEYS]
    is_new = np.zeros_like(sets)
    np.put_along_axis(is_new, worst, True, axis=1)
    which, key = np.nonzero((table > 0) | (is_new & (violations > _VIOLATION)))
    return Subtours(sets, which, key), table[which, key]


@kernel
def _starved_sets(flows: Floats, violation: float, most: int) -> Bools:
    """For each customer, a set around it that the flows enter too seldom; empty if none is found.

    The set grows by whichever node leaves the least on its border, up to so many nodes.
    """
    n, both = len(flows), flows + flows.T
    degree, sets = both.sum(axis=1), np.zeros((n, n), dtype=np.bool_)
    order = np.empty(n, dtype=np.int64)
    for key in range(1, n - 1):
        least, size, border = degree[key] - 2 * violation, 0, 0.0
        joined, is_free, node = np.zeros(n), degree > violation, key
        for count in range(most if least > 0 else 0):
            order[count], is_free[node] = node, False
            border += degree[node] - 2 * joined[node]
            if border < least:
                least, size = border - violation / 2, count + 1
            added, node, best = node, -1, np.inf
            for j in range(1, n - 1):
                joined[j] += both[added, j]
                if is_free[j] and joined[j] > 1e-3 and degree[j] - 2 * joined[j] < best:
                    node, best = j, degree[j] - 2 * joined[j]
            if node < 0:
                break
        for node in order[:size]:
            sets[key, node] = True
    return sets
