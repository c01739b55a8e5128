"""A bound and good duals long before column generation has any.

For any duals on the customers, and any price on length, the duals' sum plus m times the best walk
of `grid` bounds the optimum. That function has many kinks, so a smooth form of it is minimised by
L-BFGS, on the likely arcs only and at falling temperatures. The bound is then taken over all arcs.
"""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from stopray.methods.flow import Lifting
from stopray.methods.jit import alarm
from stopray.methods.network import Network, arcs_of, measure, reliability, route_variance
from stopray.methods.pricing.coarse.grid import grid_of
from stopray.methods.pricing.coarse.nearness import gabriel_arcs, nearest_customers
from stopray.methods.pricing.coarse.walks import all_walks, best_walk
from stopray.problem.arrays import Bools, Floats, Route

_STAGES = ((0.15, 40), (0.06, 60), (0.025, 90))
"""A temperature in mean profits, and its passes. Cooler is closer, and slower to converge."""

_NEIGHBOURS = 10  # of a customer in the smooth passes
_STEPS_AN_ARC, _FEWEST_STEPS, _MOST_STEPS = 4, 48, 300  # in those; finer is truer, and dearer
_FINEST = 2000  # steps in the bounding pass, which loses half a step on every arc
_MOVES_A_SECOND, _BOUNDING_SHARE = 4e8, 0.2  # its speed, and its share of the time


class Estimate(NamedTuple):
    bound: float
    duals: Floats
    """By node, for the master."""


class _HaltError(Exception):
    """Time is up, or the smooth grid has no walk."""


def knapsack_bound(network: Network) -> float:
    """Each served customer needs half of a shortest arc in and half of one out."""
    lengths, budget = valid_lifting(network)
    usable = np.where(network.arcs, lengths, np.inf)
    needs = ((usable.min(axis=0) + usable.min(axis=1)) / 2)[network.customers]
    worth = network.alone[network.customers][needs < np.inf]
    needs, room = needs[needs < np.inf], network.n_vehicles * budget * (1 + 1e-9)
    order = np.argsort(needs / np.maximum(worth, 1e-100), kind="stable")
    before = np.cumsum(needs[order]) - needs[order]
    is_whole = before + needs[order] <= room
    taken = np.where(is_whole, 1, (room - before) / np.maximum(needs[order], 1e-100))
    return float(worth[order] @ taken.clip(0, 1)) * (1 + 1e-9)


def valid_lifting(network: Network) -> Lifting:
    """If V bounds a route's variance v, then sqrt(v) >= v / sqrt(V). A route enters each node
    once, so for any rate V is at most rate * T plus each node's most of variance - rate * mean."""
    mean, variance = network.mean, network.variance
    q, deadline = network.plain_quantile, network.plain_deadline
    total = variance.sum(where=network.arcs)
    if q == 0 or total == 0:
        return Lifting(mean, deadline)
    most = (deadline / q) ** 2
    for rate in total / (mean.sum(where=network.arcs) or np.inf) * 2.0 ** np.arange(4):
        excess = (variance - rate * mean).max(axis=0, where=network.arcs, initial=0)
        most = min(most, rate * deadline + excess.sum())
    return Lifting(mean + q * variance / math.sqrt(most * (1 + 1e-9)), deadline)


def estimates(network: Network, routes: Sequence[Route], seconds: float) -> Iterator[Estimate]:
    """One for each stage that there is time for. The routes are the best known."""
    if not routes or not network.deadline:
        return
    end = time.perf_counter() + seconds
    resolution = int(np.clip(_STEPS_AN_ARC * max(map(len, routes)), _FEWEST_STEPS, _MOST_STEPS))
    one_step = int(network.arcs.sum()) / _MOVES_A_SECOND
    finest = int(min(_FINEST, _BOUNDING_SHARE * seconds / one_step))
    if finest < _FEWEST_STEPS:
        return
    whole, bounding = (
        grid_of(network, valid_lifting(network), network.arcs, finest),
        finest * one_step,
    )
    smooth = _Smooth(network, routes, resolution)
    for stage in _STAGES:
        with suppress(_HaltError):
            smooth.descend(*stage, end - bounding)
        is_last = stage == _STAGES[-1] or time.perf_counter() > end - 2.5 * bounding
        if is_last or bounding < 0.04 * seconds:
            with alarm(end + _BOUNDING_SHARE * seconds - time.perf_counter()) as stop:
                best = best_walk(whole, network.profits - smooth.duals, smooth.price, stop)
            route = max(best + smooth.price * network.plain_deadline, 0.0)
            bound = (smooth.duals.sum() + network.n_vehicles * route) * (1 + 1e-9)
            yield Estimate(float(bound), smooth.on_time * smooth.duals)
        if is_last:
            return


class _Smooth:
    """The chance constraint is taken as the best known routes meet it; any duals are valid."""

    def __init__(self, network: Network, routes: Sequence[Route], resolution: int) -> None:
        means, variances, profits = np.transpose([measure(network, np.array(r)) for r in routes])
        fullest = int(np.argmax(means))
        mean, variance = means[fullest], variances[fullest]
        self.on_time = reliability(network, mean, variance)
        whole = route_variance(network, mean, variance)
        margin = min(network.deadline - mean, max(network.quantile, 3) * math.sqrt(whole))
        lengths = network.mean + margin / 2 * network.variance / (whole or 1)
        lifting = Lifting(lengths, network.deadline - margin * (1 - variance / (whole or 1) / 2))
        self._network, self._budget = network, lifting.budget
        self._grid = grid = grid_of(
            network, lifting, _likely_arcs(network, routes), resolution, False
        )
        shape = grid.horizon, len(lengths) + len(grid.node)
        self._room = np.empty(shape), np.empty(shape)

        served = sum(map(len, routes))
        self._profit, self._step = profits.sum() / served, self._budget / max(map(len, routes))
        self.price = 0.5 * self._profit / self._step
        usable = np.where(network.arcs, lengths, np.inf)
        needs = np.partition(np.minimum(usable, usable.T), 1, axis=1)[:, :2].mean(axis=1)
        self.duals = np.maximum(network.profits - self.price * np.minimum(needs, self._budget), 0)

    def descend(self, share: float, passes: int, end: float) -> None:
        """The variables are the duals and the price, in units of the temperature."""
        network, heat, least = self._network, share * self._profit, math.inf
        unit = heat / math.sqrt(self._budget * self._step)

        def objective(point: Floats) -> tuple[float, Floats]:
            nonlocal least
            duals, price = heat * point[:-1], unit * point[-1]
            gains = (network.profits - duals) / heat
            log_sum, visits, length = all_walks(self._grid, gains, price / heat, *self._room)
            if not math.isfinite(log_sum + length):
                raise _HaltError
            route = log_sum + price * self._budget / heat
            value = float(point[:-1].sum() + network.n_vehicles * np.logaddexp(route, 0))
            if value < least:
                least, self.duals, self.price = value, duals, price
            if time.perf_counter() > end:
                raise _HaltError
            driven = network.n_vehicles * math.exp(route - np.logaddexp(route, 0))
            spare = (self._budget - length) * unit / heat
            return value, np.append(1 - driven * visits, driven * spare)

        start = np.append(self.duals / heat, self.price / unit)
        limits = [(0, 2 * network.profits.max() / heat)] * len(self.duals) + [(0, np.inf)]
        options = {"maxfun": passes, "maxiter": passes, "maxcor": 20}
        minimize(objective, start, jac=True, method="L-BFGS-B", bounds=limits, options=options)


def _likely_arcs(network: Network, routes: Sequence[Route]) -> Bools:
    nearest = nearest_customers(network)
    likely = gabriel_arcs(np.minimum(network.mean, network.mean.T), nearest)
    np.put_along_axis(likely, nearest[:, : _NEIGHBOURS + 1], True, axis=1)
    likely[[0, -1]] = True
    for route in routes:
        likely[tuple(np.transpose(arcs_of(network, route)))] = True
    return network.arcs & (likely | likely.T)
