"""The best walks of a grid."""

from typing import NamedTuple

import numpy as np

from stopray.methods.jit import has_rung, inner, kernel
from stopray.methods.pricing.coarse.grid import Grid
from stopray.problem.arrays import Floats, Ints

_SPAN = 16  # steps; with more, fewer moves are long enough to be taken together


class _Moves(NamedTuple):
    cost: Floats
    opens: Ints
    closes: Ints
    """The first and the last time at which a walk can end the move."""
    origin: Ints
    """Where the move reads the history, at time 0."""


@kernel
def best_walks(grid: Grid, gains: Floats, costs: Floats, stop: Ints) -> Floats:
    """By number of steps: the most that a walk gains at its nodes, less the costs of its arcs.
    It is inf if stopped.

    Time goes by in spans. A long move serves all steps of a span as one vector operation, from
    `history`, which is by place and has time 0 at _SPAN. Short ones go by the `recent` rows.
    """
    n, places, depth = len(gains), len(gains) + len(grid.node), grid.horizon + 2 * _SPAN
    is_source = np.zeros(places, dtype=np.bool_)
    for k in range(grid.first[min(_SPAN, grid.horizon)], grid.first[-1]):
        is_source[grid.source[k]] = True
    sources, kept_at = np.flatnonzero(is_source), np.cumsum(is_source) - 1
    opens, closes, origin = (
        np.empty_like(grid.arc),
        np.empty_like(grid.arc),
        np.empty_like(grid.arc),
    )
    for k, arc in enumerate(grid.arc):
        i, j = divmod(arc, n)
        opens[k], closes[k] = grid.earliest[i] + grid.steps[i, j], grid.latest[j]
        origin[k] = kept_at[grid.source[k]] * depth + _SPAN - grid.steps[i, j]
    moves = _Moves(costs.ravel()[grid.arc], opens, closes, origin)

    history, best = np.full(len(sources) * depth, -np.inf), np.full(grid.horizon + 1, -np.inf)
    recent, arrived = np.full((_SPAN, places), -np.inf), np.empty((places, _SPAN))
    for start in range(0, grid.horizon, _SPAN):
        arrived[:] = -np.inf
        _take_long_moves(grid, moves, history, arrived, start)
        for t in range(start, min(start + _SPAN, grid.horizon)):
            _take_short_moves(grid, moves.cost, gains, arrived, recent, t)
            for j in range(1, n - 1):
                end = t + grid.last_steps[j]
                if end <= grid.horizon:
                    best[end] = max(best[end], recent[t % _SPAN, j] - costs[j, -1])
        for kept in range(len(sources)):
            for t in range(_SPAN):
                history[kept * depth + _SPAN + start + t] = recent[t, sources[kept]]
        if has_rung(stop):
            return np.full(len(best), np.inf)
    return best


@inner
def _take_long_moves(
    grid: Grid, moves: _Moves, history: Floats, arrived: Floats, start: int
) -> None:
    first, last = grid.first[min(_SPAN, grid.horizon)], grid.first[min(start + _SPAN, grid.horizon)]
    for k in range(np.uint64(first), np.uint64(last)):
        if (moves.opens[k] < start + _SPAN) & (start <= moves.closes[k]):
            after, cost = arrived[grid.target[k]], moves.cost[k]
            before = history[moves.origin[k] + start :]
            for t in range(len(after)):
                value = before[t] - cost
                after[t] = value if value > after[t] else after[t]


@inner
def _take_short_moves(
    grid: Grid, cost: Floats, gains: Floats, arrived: Floats, recent: Floats, t: int
) -> None:
    """Completes the row of this time."""
    n, now = len(gains), recent[t % _SPAN]
    for place in range(len(now)):
        now[place] = arrived[place, t % _SPAN]
    for steps in range(1, min(_SPAN, t + 1)):
        earlier = recent[(t - steps) % _SPAN]
        for k in range(np.uint64(grid.first[steps]), np.uint64(grid.first[steps + 1])):
            now[grid.target[k]] = max(now[grid.target[k]], earlier[grid.source[k]] - cost[k])
    now[0] = 0 if t == 0 else -np.inf
    for state, j in enumerate(grid.node):
        now[n + state] += gains[j]
        now[j] = max(now[j], now[n + state])
