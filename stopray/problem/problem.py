"""An instance under one travel-time model and one alpha, and what a route is worth in it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from statistics import NormalDist
from typing import TypeVar

import numpy as np

from stopray.problem.arrays import Floats, Route
from stopray.problem.instance import Instance
from stopray.problem.summable import summable_means, summable_variances

ROUNDING = 1e-11
"""Relative allowance on the time budget, so that rounding never costs a route that is in time."""

_Sum = TypeVar("_Sum", float, Floats)


@dataclass(frozen=True, eq=False)
class Problem:
    """Everything that defines the optimum. Travel times are normal, and independent but for one
    delay that a day's legs share: see `route_variance`.

    An arc includes the service at its head, and one from the source the source's too. A missing
    arc has an infinite mean and no variance.
    """

    profits: Floats
    mean: Floats
    variance: Floats
    n_vehicles: int
    time_budget: float
    alpha: float
    is_known_metric: bool = False
    """Whether both matrices obey the triangle inequality by the way that they were made."""
    common_deviation: float = 0.0

    @classmethod
    def of(
        cls,
        instance: Instance,
        alpha: float = 0.95,
        variance_scale: float = 1.0,
        variance_power: float = 0.5,
        common_deviation: float = 0.0,
    ) -> "Problem":
        """The scale multiplies every variance; the power touches none that is given."""
        mean = instance.mean
        if mean is None:
            assert instance.coordinates is not None
            points = instance.coordinates
            mean = np.linalg.norm(points[:, None] - points[None, :], axis=2)
        variance = mean**variance_power if instance.variance is None else instance.variance
        variance = _with_service(variance, instance.service_variance)
        is_plane = instance.mean is None and instance.variance is None
        return cls(
            profits=np.array(instance.profits, dtype=float),
            mean=_with_service(mean, instance.service_mean),
            variance=np.ascontiguousarray(variance_scale * np.where(mean < np.inf, variance, 0.0)),
            n_vehicles=instance.n_vehicles,
            time_budget=float(instance.time_budget),
            alpha=alpha,
            is_known_metric=is_plane and (variance_power <= 1 or variance_scale == 0),
            common_deviation=float(common_deviation),
        )

    @property
    def n_nodes(self) -> int:
        return len(self.profits)

    @property
    def quantile(self) -> float:
        """The standard normal quantile of alpha."""
        return NormalDist().inv_cdf(self.alpha)

    @property
    def deadline(self) -> float:
        """The time budget with its allowance for rounding."""
        return self.time_budget * (1 + ROUNDING)

    @cached_property
    def summable(self) -> tuple[Floats, Floats]:
        """The means and variances as they count against the deadline: rounded up in their last
        digits, so that a route's sums are exact in any order."""
        mean = summable_means(self.mean, self.deadline)
        return mean, summable_variances(self.variance, mean, self.deadline, self.quantile)

    def route_variance(self, mean: _Sum, variance: _Sum) -> _Sum:
        """Of a route's duration, given the sums of its legs' means and of their own variances.

        A leg takes mean * (1 + k * Z) plus its own noise, where k is the common deviation and Z is
        one standard normal for the day. The kernels have this formula in `methods.network`.
        """
        if not self.common_deviation:
            return variance
        shared = self.common_deviation * mean
        return variance + shared * shared

    def moments(self, route: Route) -> tuple[float, float]:
        """The mean and variance of a route's duration. An idle vehicle needs no time."""
        return self._sums(route, self.mean, self.variance)

    def _sums(self, route: Route, mean: Floats, variance: Floats) -> tuple[float, float]:
        arcs = list(pairwise([0, *route, self.n_nodes - 1])) if len(route) else []
        total, own = math.fsum(mean[a] for a in arcs), math.fsum(variance[a] for a in arcs)
        return total, self.route_variance(total, own) if total < math.inf else own

    def reliability(self, route: Route) -> float:
        """The probability that the route ends within the time budget."""
        mean, variance = self._sums(route, *self.summable)
        if variance == 0:
            return float(mean <= self.deadline)
        return 0.5 * math.erfc((mean - self.deadline) / math.sqrt(2 * variance))

    def is_feasible(self, route: Route) -> bool:
        """Whether the route's reliability is at least alpha."""
        mean, variance = self._sums(route, *self.summable)
        return mean + self.quantile * math.sqrt(variance) <= self.deadline

    def recourse(self, route: Route) -> float:
        """The route's expected profit: its reliability times the profit of its customers."""
        return self.reliability(route) * math.fsum(self.profits[k] for k in route)

    def objective(self, routes: Iterable[Route]) -> float:
        return math.fsum(self.recourse(route) for route in routes)


def _with_service(matrix: Floats, service: Floats | None) -> Floats:
    arcs = np.array(matrix, dtype=float, order="C")
    if service is not None:
        arcs += service
        arcs[0] += service[0]
        np.fill_diagonal(arcs, 0)
    return arcs
