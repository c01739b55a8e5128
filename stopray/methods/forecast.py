"""A rough forecast of how long a solve takes: good for ordering cells, and nothing else."""

import numpy as np

from stopray.methods.settings import Settings
from stopray.problem.instance import Instance
from stopray.problem.problem import Problem

_SIZE_OF_A_SECOND = {"2ilm": 100.0, "3ilm": 50.0, "bp": 1000.0, "heuristic": 1500.0}


def size(instance: Instance) -> float:
    """The customers within reach, times about how many of them fit in one route."""
    mean = Problem.of(instance).mean
    near = np.flatnonzero((mean[0] + mean[:, -1])[1:-1] <= instance.time_budget) + 1
    if len(near) < 3:
        return 0.0
    step = np.sort(mean[np.ix_(near, near)], axis=1)[:, 1:3].mean()
    return len(near) * min(len(near), instance.time_budget / step if step else len(near))


def expected_seconds(instance_size: float, settings: Settings) -> float:
    """The forecast if there were no time limit."""
    return 0.05 + (instance_size / _SIZE_OF_A_SECOND.get(settings.method, 100.0)) ** 3
