"""The smooth form of the best walk: the log of the sum of exp(value) over all walks of a grid.

No bound rests on this. It is right to about four digits, because `exp` and `log` are replaced by
polynomials that the compiler can vectorise.
"""

import math
from typing import NamedTuple

import numpy as np

from stopray.methods.jit import inline, inner, kernel
from stopray.methods.pricing.coarse.grid import Grid
from stopray.problem.arrays import Floats, Ints

_NO_WALK = -1e30
_UNLIKELY = 1e-6  # a place with less of the whole weight adds nothing to the derivatives


class _Sums(NamedTuple):
    """Places that each sum some terms, in jagged diagonal storage: first every place's first term,
    then the second of those that have one, and so on."""

    place: Ints
    terms: Ints
    """By sum, those with the most terms first."""
    first: Ints
    """By diagonal: where it starts."""
    offset: Ints
    """By term: where its value lies in the table, from the start of the sum's row."""
    arc: Ints
    """By term: its arc, or 0 for none."""


class Table(NamedTuple):
    states: _Sums
    """Each over the moves that enter it."""
    nodes: _Sums
    """Each over its states."""
    values: Floats
    shares: Floats
    """By time and place, flattened: the forward and the backward pass. Time 0 is the middle row."""
    presence: Floats
    """By time and node: the share of the whole weight that was there in the latest pass."""


def table_of(grid: Grid) -> Table:
    n, steps = len(grid.last_steps), np.repeat(np.arange(grid.horizon + 1), np.diff(grid.first))
    width, moves = n + len(grid.node), slice(len(steps))
    values = np.full((2 * grid.horizon) * width, _NO_WALK)
    values[grid.horizon * width] = 0
    return Table(
        _sums(grid.target[moves], grid.source[moves] - steps * width, grid.arc[moves]),
        _sums(grid.node, np.arange(n, width), np.zeros_like(grid.node)),
        values,
        np.zeros(len(values)),
        np.zeros((grid.horizon, n)),
    )


def _sums(targets: np.ndarray, offsets: Ints, arcs: Ints) -> _Sums:
    places, which, counts = np.unique(targets, return_inverse=True, return_counts=True)
    fullest = np.argsort(-counts, kind="stable")
    rank, diagonal = np.argsort(fullest)[which], np.empty_like(which)
    starts = np.repeat(np.cumsum(counts) - counts, counts)
    diagonal[np.argsort(which, kind="stable")] = np.arange(len(which)) - starts
    order, first = np.lexsort((rank, diagonal)), np.append(0, np.cumsum(np.bincount(diagonal)))
    places = places[fullest].astype(np.int64)
    return _Sums(places, counts[fullest], first, offsets[order], arcs[order])


@inline
def _exp(power: float) -> float:
    """Of a power that is not positive."""
    y = (power if power > -40.0 else -40.0) / 32
    y = 1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24))))
    y *= y
    y *= y
    y *= y
    y *= y
    return y * y


@inline
def _log(total: float) -> float:
    """Of a sum between 1 and a few hundred."""
    root = math.sqrt(math.sqrt(total))
    y = (root - 1) / (root + 1)
    return 8 * y * (1 + y * y * (1 / 3 + y * y * (1 / 5 + y * y * (1 / 7))))


@inner
def _add_up(sums: _Sums, weights: Floats, values: Floats, row: int, room: Floats) -> None:
    terms, most, total, size = room[0], room[1], room[2], len(sums.place)
    for k in range(len(weights)):
        terms[k] = values[np.uint64(row + sums.offset[k])] + weights[k]
    for s in range(size):
        most[s], total[s] = _NO_WALK, 0.0
    for d in range(len(sums.first) - 1):
        diagonal = terms[sums.first[d] : sums.first[d + 1]]
        for s in range(len(diagonal)):
            most[s] = diagonal[s] if diagonal[s] > most[s] else most[s]
    for d in range(len(sums.first) - 1):
        diagonal = terms[sums.first[d] : sums.first[d + 1]]
        for s in range(len(diagonal)):
            total[s] += _exp(diagonal[s] - most[s])
    for s in range(size):
        most[s] += _log(total[s])
    for s in range(size):
        values[np.uint64(row + sums.place[s])] = most[s]


@inner
def _hand_back(sums: _Sums, weights: Floats, table: Table, row: int, flows: Floats) -> None:
    """Pass each place's share of the whole weight on to its terms."""
    values, shares = table.values, table.shares
    for s in range(len(sums.place)):
        here = np.uint64(row + sums.place[s])
        share, shares[here] = shares[here], 0.0
        for d in range(sums.terms[s] if share > _UNLIKELY else 0):
            k = np.uint64(sums.first[d] + s)
            there = np.uint64(row + sums.offset[k])
            power = values[there] + weights[k] - values[here]
            if power > -15:
                passed = share * _exp(power)
                shares[there] += passed
                flows[np.uint64(sums.arc[k])] += passed


@kernel
def all_walks(grid: Grid, table: Table, worths: Floats, flows: Floats) -> tuple[float, Floats]:
    """Given what each arc is worth: the log of the sum, and roughly that for each number of steps.

    Fills `flows` with how often a walk drives each arc under those weights: the derivative.
    """
    n, horizon, values = len(worths), grid.horizon, table.values
    width, weights, none = (
        n + len(grid.node),
        worths.ravel()[table.states.arc],
        np.zeros(len(grid.node)),
    )
    room = np.empty((3, len(weights) + len(none)))
    endings, by_steps = np.full((horizon, n), _NO_WALK), np.full(horizon + 1, -np.inf)
    for t in range(1, horizon):
        row = (horizon + t) * width
        _add_up(table.states, weights, values, row, room)
        _add_up(table.nodes, none, values, row, room)
        for j in range(1, n - 1):
            end = t + grid.last_steps[j]
            if end <= horizon and values[row + j] > _NO_WALK / 2:
                endings[t, j] = values[row + j] + worths[j, -1]
                by_steps[end] = max(by_steps[end], endings[t, j])

    best, total = by_steps.max(), 0.0
    flows[:] = 0
    if best == -np.inf:
        return -np.inf, by_steps
    for t in range(horizon - 1, 0, -1):
        row = (horizon + t) * width
        for j in range(1, n - 1):
            if endings[t, j] > best - 15:
                share = _exp(endings[t, j] - best)
                table.shares[row + j] += share
                flows[j, -1] += share
                total += share
        _hand_back(table.nodes, none, table, row, flows.ravel())
        table.presence[t] = 0
        for state, j in enumerate(grid.node):
            table.presence[t, j] += table.shares[row + n + state]
        _hand_back(table.states, weights, table, row, flows.ravel())
    flows /= total
    table.presence[:] /= total
    flows[0, 0] = 0
    return best + math.log(total), by_steps


@kernel
def promise(grid: Grid, table: Table, worths: Floats) -> Floats:
    """For every arc, also those that the grid lacks: about how often the latest pass would drive
    it."""
    n = len(worths)
    flows, width = np.zeros((n, n)), n + len(grid.node)
    for t in range(1, grid.horizon):
        row = (grid.horizon + t) * width
        for j in range(1, n - 1):
            for i in range(1, n - 1 if table.presence[t, j] > 1e-4 else 0):
                if grid.steps[i, j] < t:
                    before = table.values[row - grid.steps[i, j] * width + i]
                    power = min(before + worths[i, j] - table.values[row + j], 5.0)
                    flows[i, j] += table.presence[t, j] * math.exp(power) if power > -10 else 0.0
    return flows
