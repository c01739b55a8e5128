"""Passes over a grid: the best walk, and its smooth form over all walks."""

import math

import numpy as np

from stopray.methods.jit import has_rung, inner, kernel
from stopray.methods.pricing.coarse.grid import Grid
from stopray.problem.arrays import Floats, Ints

_SPAN = 32  # steps; with more, fewer moves are long enough to be taken together
_PEAK, _TINY = 1e150, 1e-250  # a row of sums is scaled to the first, and ends at the second
_UNLIKELY = 1e-9  # a state with less of the whole weight adds nothing to the derivatives


@kernel
def best_walk(grid: Grid, gains: Floats, price: float, stop: Ints) -> float:
    """The most that a walk gains at its nodes, less the price of its length; inf if stopped.

    Time goes by in spans. A long move serves all steps of a span as one vector operation, from
    `history`, which is by place and has time 0 at _SPAN. Short ones go by the `recent` rows.
    """
    n, best, places = len(gains), -np.inf, len(gains) + len(grid.node)
    is_source = np.zeros(places, dtype=np.bool_)
    for k in range(grid.first[min(_SPAN, grid.horizon)], grid.first[-1]):
        is_source[grid.source[k]] = True
    sources, kept_at = np.flatnonzero(is_source), np.cumsum(is_source) - 1
    history = np.full((len(sources), grid.horizon + 2 * _SPAN), -np.inf)
    recent, arrived = np.full((_SPAN, places), -np.inf), np.empty((places, _SPAN))
    row = np.empty(places)
    for start in range(0, grid.horizon, _SPAN):
        arrived[:] = -np.inf
        for steps in range(_SPAN, min(start + _SPAN, grid.horizon)):
            for k in range(grid.first[steps], grid.first[steps + 1]):
                before, after = history[kept_at[grid.source[k]]], arrived[grid.target[k]]
                _lift(after, before, _SPAN + start - steps, price * grid.length[k])
        for t in range(start, min(start + _SPAN, grid.horizon)):
            for place in range(places):
                row[place] = arrived[place, t - start]
            for steps in range(1, min(_SPAN, t + 1)):
                earlier = recent[(t - steps) % _SPAN]
                for k in range(grid.first[steps], grid.first[steps + 1]):
                    value = earlier[grid.source[k]] - price * grid.length[k]
                    row[grid.target[k]] = max(row[grid.target[k]], value)
            now = recent[t % _SPAN]
            now[:n] = -np.inf
            now[0] = 0 if t == 0 else -np.inf
            for state, j in enumerate(grid.node):
                now[n + state] = row[n + state] + gains[j]
                now[j] = max(now[j], now[n + state])
            for j in range(1, n - 1):
                if t + grid.last_steps[j] <= grid.horizon:
                    best = max(best, now[j] - price * grid.last_length[j])
        for kept in range(len(sources)):
            for t in range(_SPAN):
                history[kept, _SPAN + start + t] = recent[t, sources[kept]]
        if has_rung(stop):
            return np.inf
    return best


@inner
def _lift(after: Floats, before: Floats, offset: int, cost: float) -> None:
    for t in range(len(after)):
        value = before[np.uint64(offset + t)] - cost
        after[t] = value if value > after[t] else after[t]


@kernel
def all_walks(
    grid: Grid, gains: Floats, price: float, values: Floats, shares: Floats
) -> tuple[float, Floats, float]:
    """The smooth form of `best_walk`: the log of the sum of exp(value) over all walks. Also a
    walk's expected visits and length under those weights, which are the derivatives.

    `values` and `shares` are room for the forward and the backward pass. Each row is scaled by
    itself, because the sums outgrow a float within a few customers.
    """
    n, horizon = len(gains), grid.horizon
    weight, toll = np.empty(len(grid.length)), np.full(horizon, np.inf)
    for steps in range(1, horizon):
        moves = range(grid.first[steps], grid.first[steps + 1])
        for k in moves:
            toll[steps] = min(toll[steps], price * grid.length[k])
        for k in moves:
            weight[k] = math.exp(toll[steps] - price * grid.length[k])
    top = gains[1:-1].max()
    factor = np.exp(gains - top)
    scale, base, boost = np.zeros(horizon), np.zeros(horizon), np.ones(horizon)
    endings = np.full((horizon, n), -np.inf)
    values[0] = 0
    values[0, 0] = 1
    for t in range(1, horizon):
        row, base[t], most = values[t], (scale[:t][::-1] - toll[1 : t + 1]).max(), 0.0
        row[:] = 0
        for steps in range(1, t + 1):
            earlier, share = values[t - steps], math.exp(scale[t - steps] - toll[steps] - base[t])
            for k in range(grid.first[steps], grid.first[steps + 1] if share > _TINY else 0):
                row[grid.target[k]] += share * weight[k] * earlier[grid.source[k]]
        for state, j in enumerate(grid.node):
            most = max(most, row[n + state] * factor[j])
        boost[t] = _PEAK / max(most, 1 / _PEAK)
        scale[t] = base[t] + top - math.log(boost[t]) if most else -np.inf
        for state, j in enumerate(grid.node):
            value = row[n + state] * factor[j]
            row[n + state] = value * boost[t] if min(value, value * boost[t]) > _TINY else 0.0
            row[j] += row[n + state]
        for j in range(1, n - 1):
            if t + grid.last_steps[j] <= horizon and row[j] > 0:
                endings[t, j] = math.log(row[j]) + scale[t] - price * grid.last_length[j]

    best = endings.max()
    endings = np.exp(endings - best)
    total, visits, length = endings.sum(), np.zeros(n), 0.0
    shares[:] = 0
    for t in range(horizon - 1, 0, -1):
        row, owed = values[t], shares[t]
        for j in range(1, n - 1):
            if endings[t, j] > _UNLIKELY:
                owed[j] += endings[t, j] / total / row[j]
                length += endings[t, j] / total * grid.last_length[j]
        for state, j in enumerate(grid.node):
            share = owed[n + state] + owed[j]
            flow = share * row[n + state]
            visits[j] += flow
            owed[n + state] = share * (factor[j] * boost[t]) if flow > _UNLIKELY else 0.0
        for steps in range(1, t + 1):
            earlier, share = values[t - steps], math.exp(scale[t - steps] - toll[steps] - base[t])
            before = shares[t - steps]
            for k in range(grid.first[steps], grid.first[steps + 1] if share > _TINY else 0):
                passed = owed[grid.target[k]] * share * weight[k]
                before[grid.source[k]] += passed
                length += passed * earlier[grid.source[k]] * grid.length[k]
    return math.log(total) + best, visits, length
