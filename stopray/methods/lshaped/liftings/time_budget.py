"""Time-budget lifting: the budget shrinks to a bound on the mean of a feasible route."""

import math

from stopray.methods.flow import Lifting
from stopray.methods.lshaped.relaxation import Relaxation

_SETTLED = 2e-4  # of the time budget
_MOST_STEPS = 16  # each solves a program


def lift(relaxation: Relaxation) -> Lifting:
    return Lifting(relaxation.network.mean, most_mean(relaxation))


def most_mean(relaxation: Relaxation) -> float:
    """A bound on the mean of a feasible route.

    A feasible route with a mean of u or more has a mean of at most f(u) = T - q * sqrt(RVLB(u)).
    So max(u, f(u)) is valid for any u, while f(u) alone is not: f falls, and its iterates land on
    either side of the fixed point.
    """
    network = relaxation.network
    q, deadline = network.plain_quantile, network.plain_deadline
    low, best, u = 0.0, deadline, min(relaxation.lifting.budget, deadline)
    if q == 0 or not network.variance.any() or best == 0:
        return best
    for _ in range(_MOST_STEPS):
        step = deadline - q * math.sqrt(relaxation.least_variance(u))
        width = best - low
        low, best = max(low, min(u, step)), min(best, max(u, step))
        if best - low <= _SETTLED * deadline or relaxation.remaining <= 0:
            break
        is_converging = step > 0 and low <= step <= best and best - low < width / 2
        u = step if is_converging else (low + best) / 2
    return best
