"""Times as multiples of one small step, whose sums are exact.

The methods add a route's times forwards, backwards and from both ends. If the order could change
the last digit, they would disagree with each other, and with the check, on a route that ends at
the deadline. Times are only rounded up, and on 1,000 arcs by less than the budget's allowance.
"""

import math

import numpy as np

from stopray.problem.arrays import Bools, Floats


def summable_means(mean: Floats, deadline: float) -> Floats:
    return _in_steps(mean, (mean > 0) & (mean <= deadline), _step(deadline, 50))


def summable_variances(variance: Floats, mean: Floats, deadline: float, quantile: float) -> Floats:
    """A variance counts by its root, so one that is too small for the step stays as it is, unless
    the legs from the source and to the destination outweigh it on every route."""
    n = len(mean)
    is_usable = mean + quantile * np.sqrt(variance) <= deadline
    most = float(np.where(is_usable, variance, 0).max(axis=1).sum())
    step = _step(min(most, (deadline / quantile) ** 2) if quantile > 0 else most, 51)
    legs = np.where(is_usable, variance, np.inf)
    at_depots = legs[0, 1:-1].min(initial=np.inf) + legs[1:-1, -1].min(initial=np.inf)
    is_large = np.maximum(variance, at_depots / n) >= step * 1e8 * max(n, 100)
    return _in_steps(variance, is_usable & is_large & (variance > 0), step)


def _step(most: float, bits: int) -> float:
    return math.ldexp(1.0, max(math.frexp(most)[1] - bits, -1074))


def _in_steps(matrix: Floats, where: Bools, step: float) -> Floats:
    """Unless all are whole steps, each goes up to the next but one: the extra step mends a
    triangle inequality that the rounding of distances had broken."""
    steps, rounded = matrix[where] / step, np.array(matrix, dtype=float)
    if (steps != (whole := np.ceil(steps))).any():
        rounded[where] = (whole + 1) * step
    return rounded
