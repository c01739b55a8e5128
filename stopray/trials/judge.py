"""The exact optimum of a small instance, by dynamic programming over sets of customers.

It works from the instance's own numbers, imports nothing from the methods or the solution check,
and assumes no triangle inequality: a partial route is dropped only when it is itself too long.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.special import ndtr, ndtri

from stopray.problem.arrays import Floats, Ints
from stopray.problem.instance import Instance

MOST_CUSTOMERS = 16

_ALLOWANCE = 1e-11  # on the time budget, as the manual defines the problem


class Judge:
    def __init__(
        self,
        instance: Instance,
        alpha: float = 0.95,
        variance_scale: float = 1.0,
        variance_power: float = 0.5,
        common_deviation: float = 0.0,
    ) -> None:
        self._instance, self._n, self._k = instance, instance.n_nodes - 2, common_deviation
        self._deadline, self._z = instance.time_budget * (1 + _ALLOWANCE), float(ndtri(alpha))
        if (mean := instance.mean) is None:
            x, y = np.transpose(instance.coordinates)  # type: ignore[arg-type]
            mean = np.hypot(x[:, None] - x, y[:, None] - y)
        variance = mean**variance_power if instance.variance is None else instance.variance
        self._mean = _in_steps(_legs(mean, instance.service_mean), self._deadline)
        variance = _legs(np.where(np.isfinite(mean), variance, 0), instance.service_variance)
        self._variance = variance_scale * variance

    def optimum(self) -> float:
        if self._n > MOST_CUSTOMERS:
            raise ValueError(f"the judge takes up to {MOST_CUSTOMERS} customers, not {self._n}")
        return _best_packing(self._best_route_by_set(), self._n, self._instance.n_vehicles)

    def worth(self, numbers: Sequence[Sequence[int]]) -> float | None:
        """The expected profit of routes in users' numbering; None if they are not a solution."""
        stops = [k for route in numbers for k in route]
        if len(set(stops)) < len(stops) or len(numbers) > self._instance.n_vehicles:
            return None
        total = 0.0
        for route in numbers:
            nodes = [0, *(k - 1 for k in route), self._n + 1]
            arcs = tuple(np.transpose(list(pairwise(nodes))))
            mean, variance = self._mean[arcs].sum(), np.array(math.fsum(self._variance[arcs]))
            if not self._fits(mean, variance):
                return None
            total += float(self._instance.profits[nodes].sum() * self._on_time(mean, variance))
        return total

    def _deviation(self, mean: Floats, variance: Floats) -> Floats:
        return np.sqrt(variance + np.square(self._k * np.minimum(mean, self._deadline)))

    def _fits(self, mean: Floats, variance: Floats) -> np.ndarray:
        return mean + self._z * self._deviation(mean, variance) <= self._deadline

    def _on_time(self, mean: Floats, variance: Floats) -> Floats:
        deviation = self._deviation(mean, variance)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(deviation > 0, ndtr((self._deadline - mean) / deviation), 1.0)

    def _best_route_by_set(self) -> Floats:
        """Labels grow by one customer a round. Of those with the same set and the same end, the
        ones that no other beats in both mean and variance go on."""
        n, bits = self._n, 1 << np.arange(self._n)
        reliability = np.zeros(1 << n)
        sets, last = np.zeros(1, dtype=np.int64), np.zeros(1, dtype=np.int64)
        mean, variance = np.zeros(1), np.zeros(1)
        for _ in range(n):
            label, customer = np.nonzero(sets[:, None] & bits == 0)
            sets, came_from, last = sets[label] | bits[customer], last[label], customer + 1
            mean = mean[label] + self._mean[came_from, last]
            variance = variance[label] + self._variance[came_from, last]
            kept = np.flatnonzero(self._fits(mean, variance))
            kept = kept[_pareto(sets[kept] * (n + 1) + last[kept], mean[kept], variance[kept])]
            sets, last, mean, variance = sets[kept], last[kept], mean[kept], variance[kept]

            whole_mean = mean + self._mean[last, -1]
            whole_variance = variance + self._variance[last, -1]
            ends = self._fits(whole_mean, whole_variance)
            on_time = self._on_time(whole_mean[ends], whole_variance[ends])
            np.maximum.at(reliability, sets[ends], on_time)
        members = np.arange(1 << n)[:, None] & bits > 0
        return reliability * (members @ self._instance.profits[1:-1])


def _legs(travel: Floats, stay: Floats | None) -> Floats:
    """Each arc with the stay at its end and, from the source, the stay there."""
    if stay is None:
        return travel
    legs = travel + stay
    legs[0] += stay[0]
    return np.where(np.eye(len(stay), dtype=bool), 0.0, legs)


def _in_steps(mean: Floats, deadline: float) -> Floats:
    """As the manual defines the problem: unless all are whole steps, up to the next but one."""
    bits, is_short = 50 - np.frexp(deadline)[1], (mean > 0) & (mean <= deadline)
    steps = np.ldexp(np.where(is_short, mean, 0.0), bits)
    if np.array_equal(steps, np.ceil(steps)):
        return mean
    return np.where(is_short, np.ldexp(np.ceil(steps) + 1, -bits), mean)


def _pareto(state: Ints, mean: Floats, variance: Floats) -> Ints:
    """In order of mean, the labels whose variance is the least so far within their state."""
    order = np.lexsort((variance, mean, state))
    rank = np.unique(variance, return_inverse=True)[1]
    falling = (rank - state * len(state))[order]  # each state lies wholly below the one before
    least_before = np.minimum.accumulate(np.append(len(state), falling))[:-1]
    return order[falling < least_before]


def _best_packing(worths: Floats, n: int, vehicles: int) -> float:
    """`best` holds, for each set, what so many routes earn within it: an axis for each customer."""
    best = np.zeros((2,) * n + (1,))
    useful = [(int(s), [s >> k & 1 for k in reversed(range(n))]) for s in np.flatnonzero(worths)]
    for _ in range(min(vehicles, n)):
        before = best.copy()
        for customers, bits in useful:
            inside = best[tuple(1 if bit else slice(None) for bit in bits)]
            rest = before[tuple(0 if bit else slice(None) for bit in bits)]
            np.maximum(inside, rest + worths[customers], out=inside)
        if np.array_equal(best, before):
            break
    return float(best.max())
