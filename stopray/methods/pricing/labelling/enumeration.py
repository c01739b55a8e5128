"""Listing every elementary route whose reduced profit passes a threshold.

Partial routes grow one customer a level, and live only while a backward label completes them.
Of those with the same customers and the same end, one that is no faster than another hands its
reduced profit to that one and goes: whatever it could have become, the other becomes no worse.
"""

from typing import NamedTuple

import numpy as np

from stopray.methods.jit import has_rung, inline, inner, kernel, lowest_bit
from stopray.methods.network import Network, reliability
from stopray.methods.packing.paths import Paths
from stopray.methods.pricing.labelling.graph import (
    Prices,
    Side,
    arrive,
    may_serve,
    serve,
    tailed_mean,
)
from stopray.methods.pricing.labelling.labels import TAIL, Label, Store, best_partner
from stopray.problem.arrays import Floats, Ints

_MEAN, _VARIANCE, _HI, _LO, _FIRST_KEY, _SECOND_KEY = range(6)
_NODE, _PARENT, _ODD, _NEXT, _SET = range(5)
_GONE = -1


class _Tree(NamedTuple):
    reals: Floats
    words: Ints
    """The words from _SET on hold the customers visited."""
    table: Ints
    """By hash of end and customers: the latest entry; _NEXT leads to earlier ones."""
    size: Ints


@inline
def _has(tree: _Tree, entry: int, k: int) -> int:
    return (tree.words[entry, _SET + (k >> 6)] >> (k & 63)) & 1


@inline
def _absorb(tree: _Tree, winner: int, loser: int) -> None:
    tree.reals[winner, _HI] = max(tree.reals[winner, _HI], tree.reals[loser, _HI])
    tree.reals[winner, _LO] = max(tree.reals[winner, _LO], tree.reals[loser, _LO])
    tree.words[winner, _ODD] &= tree.words[loser, _ODD]
    tree.words[loser, _NODE] = _GONE


@inner
def _add(
    tree: _Tree, parent: int, j: int, label: Label, keys: tuple[float, float], level_start: int
) -> None:
    """Enter a child of `parent`, merging it with its twins. Lower keys are better."""
    new, reals, words = tree.size[0], tree.reals, tree.words
    reals[new, _MEAN], reals[new, _VARIANCE] = label.mean, label.variance
    reals[new, _HI], reals[new, _LO] = label.hi, label.lo
    reals[new, _FIRST_KEY], reals[new, _SECOND_KEY] = keys
    words[new, _NODE], words[new, _PARENT], words[new, _ODD] = j, parent, label.odd
    code = j
    for w in range(_SET, words.shape[1]):
        words[new, w] = words[parent, w] | ((w == _SET + (j >> 6)) << (j & 63))
        code = (code ^ words[new, w]) * 6364136223846793005
        code ^= code >> 29
    place = code % len(tree.table)
    twin = words[new, _NEXT] = tree.table[place]
    while twin >= level_start:
        same = words[twin, _NODE] == j
        for w in range(_SET, words.shape[1]):
            same &= words[twin, w] == words[new, w]
        if same and reals[twin, _FIRST_KEY] <= keys[0] and reals[twin, _SECOND_KEY] <= keys[1]:
            _absorb(tree, twin, new)
            return
        if same and reals[twin, _FIRST_KEY] >= keys[0] and reals[twin, _SECOND_KEY] >= keys[1]:
            _absorb(tree, new, twin)
        twin = words[twin, _NEXT]
    tree.table[place] = new
    tree.size[0] += 1


@inner
def _branch_out(
    network: Network,
    side: Side,
    prices: Prices,
    backward: Store,
    threshold: float,
    tree: _Tree,
    entry: int,
    level_start: int,
) -> None:
    i, reals = tree.words[entry, _NODE], tree.reals[entry]
    label = Label(
        reals[_MEAN], reals[_VARIANCE], reals[_HI], reals[_LO], 0, tree.words[entry, _ODD]
    )
    for j in range(len(side.arcs)):
        if not side.arcs[i, j] or _has(tree, entry, j):
            continue
        arrival = arrive(side, prices, label, i, j)
        if not may_serve(network, side, prices, arrival, j):
            continue
        seen, slots = 0, prices.ng.held[j]
        while slots:
            slot, slots = lowest_bit(slots), slots & (slots - 1)
            seen |= _has(tree, entry, prices.ng.item[j, slot]) << slot
        arrival = Label(arrival.mean, arrival.variance, arrival.hi, arrival.lo, seen, arrival.odd)
        ending = backward, j, arrival, prices.triple[j]
        if best_partner(network, prices.window, *ending, threshold, True)[1] < 0:
            continue
        if j == side.target:
            keys = -reliability(network, arrival.mean, arrival.variance), 0.0
        else:
            keys = arrival.mean, tailed_mean(network, side, max(TAIL, network.quantile), arrival, j)
        _add(tree, entry, j, serve(prices, arrival, j), keys, level_start)


@kernel
def enumerate_routes(
    network: Network,
    side: Side,
    prices: Prices,
    backward: Store,
    threshold: float,
    table: Ints,
    stop: Ints,
) -> tuple[Paths, bool]:
    """For each customer set of a route that passes the threshold, a route at least as reliable.

    Also says whether the list is complete; it is empty if not. The table is zeros, one for each
    partial route that there is to be room for.
    """
    n, capacity = len(side.arcs), len(table)
    words = np.empty((capacity + n + 1, _SET + (n + 63) // 64), dtype=np.int64)
    reals = np.empty((len(words), 6))  # untouched, the room costs neither time nor memory
    words[0], reals[0] = 0, 0.0
    tree = _Tree(reals, words, table, np.ones(1, dtype=np.int64))
    entry, level_start, depth = 0, 1, 0
    while entry < tree.size[0]:
        if entry == level_start:
            level_start, depth = tree.size[0], depth + 1
        if tree.size[0] > capacity or has_rung(stop):
            return np.zeros((0, 1), dtype=np.int16), False
        if words[entry, _NODE] != _GONE:
            _branch_out(network, side, prices, backward, threshold, tree, entry, level_start)
        entry += 1

    found = 0
    for entry in range(tree.size[0]):
        found += words[entry, _NODE] == side.target
    paths = np.zeros((found, max(depth, 1)), dtype=np.int16)
    for end in range(tree.size[0]):
        if words[end, _NODE] == side.target:
            found -= 1
            size, entry = 0, words[end, _PARENT]
            while entry > 0:
                size, entry = size + 1, words[entry, _PARENT]
            entry = words[end, _PARENT]
            for k in range(size - 1, -1, -1):
                paths[found, k], entry = words[entry, _NODE], words[entry, _PARENT]
    return paths, True
