"""Looking for the multipliers that give the lowest coarse bound. Any are valid, so nothing here can
make a bound wrong.

The bound has many kinks, so a smooth form of it is minimised, on the likely arcs only. From round
to round the temperature falls, the grid gets finer, and violated cuts and promising arcs join.
"""

import math
import time
from collections.abc import Sequence
from itertools import islice

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from stopray.methods.flow import Lifting
from stopray.methods.network import Network, arcs_of, deviation, measure
from stopray.methods.pricing.coarse.grid import Grid, grid_of
from stopray.methods.pricing.coarse.lagrangian import Multipliers
from stopray.methods.pricing.coarse.minimising import minimise
from stopray.methods.pricing.coarse.nearness import gabriel_arcs, nearest_customers
from stopray.methods.pricing.coarse.smooth import Table, all_walks, promise, table_of
from stopray.methods.pricing.coarse.subtours import no_subtours, renewed
from stopray.problem.arrays import Bools, Floats, Route

_HOT, _COLD = 0.15, 0.025  # in the worth of a visit; cooler is closer, and converges slower
_COARSE, _FINE = 2, 8  # steps to a mean arc of the longest route; finer is truer, and dearer
_FEWEST_STEPS, _MOST_STEPS = 48, 800  # to the whole budget
_PASSES = 30  # in a round
_REMEMBERED = 2  # neighbours; the cuts forbid longer cycles at less cost
_NEIGHBOURS = 6  # to which a customer always has arcs
_NEW_ARCS = 3  # that may join in a round, into each customer
_JOINS, _STAYS = 3e-3, 3e-4  # how often an arc must promise to be driven
_LAST = 0.1  # share of the budget over which the worth of time is measured
_SAFEST = 4.0  # standard deviations that a route keeps to spare, at most


class Descent:
    """Every route is taken to have the variance of the best known ones, and to keep as much time
    to spare as pays."""

    def __init__(self, network: Network, routes: Sequence[Route]) -> None:
        sums = [measure(network, np.array(route)) for route in routes]
        _, variances, profits = np.transpose(sums)
        self.variance = float(np.average(variances, weights=profits))
        self._deviation = np.average([deviation(network, *s[:2]) for s in sums], weights=profits)
        self._network, self._route_profit, n = network, profits.mean(), len(network.profits)
        self._profit, self._longest = profits.sum() / sum(map(len, routes)), max(map(len, routes))
        self.arcs = self._likely = _likely_arcs(network, routes)
        self._flows = np.zeros((n, n))

        price = 0.5 * self._profit * self._longest / network.deadline
        usable = np.where(network.arcs, network.mean, np.inf)
        needs = np.partition(np.minimum(usable, usable.T), 1, axis=1)[:, :2].mean(axis=1)
        duals = np.maximum(network.profits - price * np.minimum(needs, network.deadline), 0)
        self.best = Multipliers(duals, price, no_subtours(n), np.zeros(0))
        self._choose_margin()

    def _choose_margin(self) -> None:
        """One more standard deviation pays as long as the reliability that it adds is worth more
        than the time. The root of the variance is replaced by its tangent."""
        network, spread = self._network, self._deviation
        density = math.sqrt(2 * math.pi) * self.best.price * spread / self._route_profit
        z = min(math.sqrt(-2 * math.log(min(max(density, 1e-300), 1))), _SAFEST)
        z = max(min(z, network.deadline / 2 / spread), network.quantile) if spread else 0.0
        self.on_time = float(ndtr(z)) if spread else 1.0
        self.slope = z / 2 / spread if spread else 0.0
        budget = max(network.deadline - z * spread + self.slope * self.variance, 0.0)
        self._lifting = Lifting(network.mean + self.slope * network.variance, budget)

    def go_round(self, progress: float, end: float) -> None:
        """`progress` runs from 0 to 1 over the rounds, and `end` is on the performance counter."""
        cuts, duals = renewed(self.best.subtours, self.best.subtour_duals, self._flows)
        self.best = self.best._replace(subtours=cuts, subtour_duals=duals)
        self._choose_margin()
        its_time = self.best.price * self._network.deadline / self._longest
        visit = float(np.clip(1.3 * its_time, 0.1 * self._profit, self._profit))
        heat = visit * _HOT * (_COLD / _HOT) ** progress
        steps = self._longest * (_COARSE + (_FINE - _COARSE) * progress**2)
        resolution = int(np.clip(steps, _FEWEST_STEPS, _MOST_STEPS))
        grid = grid_of(self._network, self._lifting, self.arcs, resolution, _REMEMBERED, False)
        # Unless each arc pays for the time that rounding takes from it, the multipliers fit the
        # rounding, and cycles that just do not pay here pay many times over in a finer grid.
        lost = self._lifting.lengths - grid.steps * (self._lifting.budget / resolution)
        table, rounding = table_of(grid), self.best.price * lost
        self._minimise(grid, table, rounding, heat, end)

        charged, paid = cuts.tolls(self.best.subtour_duals)
        gains = self.on_time * self._network.profits - self.best.duals - charged
        hopes = promise(grid, table, (gains + paid - rounding) / heat) * self._network.arcs
        new = np.where(self.arcs, 0, hopes)
        rivals = -np.partition(-new, min(_NEW_ARCS, len(new) - 1), axis=0)[: _NEW_ARCS + 1][-1]
        wanted = (new > np.maximum(rivals, _JOINS)) | (self.arcs & (hopes > _STAYS))
        self.arcs = self._likely | ((wanted | wanted.T) & self._network.arcs)

    def _minimise(
        self, grid: Grid, table: Table, rounding: Floats, heat: float, end: float
    ) -> None:
        """The variables are the customers' duals and the cuts', in units of the temperature."""
        network, start, cuts, n = self._network, self.best, self.best.subtours, len(rounding)
        tails, heads = np.nonzero(self.arcs)
        border = sparse.csr_array(cuts.sets[:, tails] != cuts.sets[:, heads]) * 0.5
        borders, worths, flows = border.T.tocsr(), np.zeros((n, n)), np.zeros((n, n))
        plain = (self.on_time * network.profits[heads] - rounding[tails, heads]) / heat
        least, best_flows = math.inf, np.zeros(len(tails))

        def objective(point: Floats) -> tuple[float, Floats]:
            nonlocal least, best_flows
            duals, of_cuts = point[:n], point[n:]
            charged = duals + np.bincount(cuts.key, of_cuts, n)
            paid = borders @ np.bincount(cuts.which, of_cuts, len(cuts.sets))
            worths[tails, heads] = plain - charged[heads] + paid
            walks, by_steps = all_walks(grid, table, worths, flows)
            or_idle = np.logaddexp(walks, 0)
            value = float(duals.sum() + network.n_vehicles * or_idle)
            driven = network.n_vehicles * math.exp(walks - or_idle) * flows[tails, heads]
            if value < least:
                price = self._worth_of_time(heat * by_steps, start.price)
                self.best = Multipliers(heat * duals, price, cuts, heat * of_cuts)
                least, best_flows = value, driven
            visits = np.append(np.bincount(heads, driven, n)[:-1], 0)
            return value, np.append(1 - visits, (border @ driven)[cuts.which] - visits[cuts.key])

        point = np.append(start.duals, start.subtour_duals) / heat
        for _ in islice(minimise(objective, point), _PASSES):
            if time.perf_counter() > end:
                break
        self._flows[:] = 0
        self._flows[tails, heads] = best_flows

    def _worth_of_time(self, by_steps: Floats, before: float) -> float:
        """The mean of the price so far, and of what the last of the budget adds to a walk."""
        within, span = np.maximum.accumulate(by_steps), int(_LAST * len(by_steps))
        if within[-1 - span] == -np.inf or not self._lifting.budget:
            return before
        return float(before + (within[-1] - within[-1 - span]) / (_LAST * self._lifting.budget)) / 2


def _likely_arcs(network: Network, routes: Sequence[Route]) -> Bools:
    nearest = nearest_customers(network)
    likely = gabriel_arcs(np.minimum(network.mean, network.mean.T), nearest)
    np.put_along_axis(likely, nearest[:, : _NEIGHBOURS + 1], True, axis=1)
    likely[[0, -1]] = True
    for route in routes:
        likely[tuple(np.transpose(arcs_of(network, route)))] = True
    return network.arcs & (likely | likely.T)
