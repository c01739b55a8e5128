"""A rough forecast of how long a solve takes: for ordering cells and sharing them out."""

from operator import attrgetter
from typing import NamedTuple

import numpy as np

from stopray.methods.posing import problem_for
from stopray.methods.settings import PROBLEM_SETTINGS, Settings
from stopray.problem.instance import Instance
from stopray.problem.problem import Problem

_GROWTH = {"2ilm": (110, 6), "3ilm": (50, 6), "bp": (1000, 4), "heuristic": (1500, 2)}
"""By method: the size that takes a second, and the power of the size with which time grows."""

_QUICK = 5.0  # seconds

_posing = attrgetter(*PROBLEM_SETTINGS)


class Expected(NamedTuple):
    seconds: float
    unlimited: float
    """The seconds if there were no time limit."""
    is_quick: bool
    """Whether it should end soon, and well within its limit."""


class Forecast:
    """Call it with an instance and its settings. It measures each instance once."""

    def __init__(self) -> None:
        self._sizes: dict[tuple[object, ...], float] = {}

    def __call__(self, instance: Instance, settings: Settings) -> Expected:
        key = instance.fingerprint, *_posing(settings)
        if key not in self._sizes:
            self._sizes[key] = _size(problem_for(instance, vars(settings)))
        size_of_a_second, power = _GROWTH.get(settings.method, _GROWTH["2ilm"])
        unlimited, limit = (
            0.05 + (self._sizes[key] / size_of_a_second) ** power,
            settings.time_limit,
        )
        unlimited = max(unlimited, limit * (settings.anytime and settings.applies("anytime")))
        return Expected(min(unlimited, limit), unlimited, unlimited <= min(_QUICK, limit / 2))


def _size(problem: Problem) -> float:
    """The customers within reach, times about how many of them fit in one route."""
    mean, variance, budget = problem.mean, problem.variance, problem.time_budget
    lone = mean[0] + mean[:, -1]
    lone_variance = problem.route_variance(np.minimum(lone, budget), variance[0] + variance[:, -1])
    lone += problem.quantile * np.sqrt(lone_variance)
    lone[np.isinf(lone)] = 0  # without an arc at a depot, it may be reached through others
    near = np.flatnonzero(lone[1:-1] <= budget) + 1
    if len(near) < 3:
        return float(len(near))
    step = np.minimum(np.partition(mean[np.ix_(near, near)], 2, axis=1)[:, :3], budget).sum()
    step /= 2 * len(near)
    return float(len(near) * min(len(near), budget / step if step else len(near)))
