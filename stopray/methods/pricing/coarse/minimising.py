"""Projected L-BFGS. SciPy's L-BFGS-B takes longer over a step than a pass over all walks does."""

from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from stopray.problem.arrays import Floats

_MEMORY = 12  # steps from which the curvature is estimated
_FIRST_STEP, _LONGEST_STEP = 0.3, 5.0  # in any one variable
_FLAT = 1e-3  # a slope under which the search ends
_ENOUGH, _SHORTER = 1e-4, 0.3  # Armijo's rule: the share of the promised fall, and the retreat


def minimise(objective: Callable[[Floats], tuple[float, Floats]], point: Floats) -> Iterator[None]:
    """Over points without a negative entry. The objective gives a value and its gradient, and
    keeps its own best. This yields after each call of it, so that the caller can stop."""
    (value, slope), steps = objective(point), deque[tuple[Floats, Floats]](maxlen=_MEMORY)
    yield
    while np.abs(slope[is_free := (point > 0) | (slope < 0)]).max(initial=0) > _FLAT:
        way = _newton(slope * is_free, [(s * is_free, y * is_free) for s, y in steps])
        way *= min(1.0, _LONGEST_STEP / np.abs(way).max())
        while True:
            trial = np.maximum(point - way, 0)
            new_value, new_slope = objective(trial)
            yield
            if new_value <= value + _ENOUGH * (slope @ (trial - point)):
                break
            way *= _SHORTER
        steps.append((trial - point, new_slope - slope))
        point, value, slope = trial, new_value, new_slope


def _newton(slope: Floats, steps: list[tuple[Floats, Floats]]) -> Floats:
    """The two-loop recursion, over each step and the change of the gradient along it."""
    curved = [(s, y, c) for s, y in steps if (c := s @ y) > 1e-10]
    if not curved:
        return slope * _FIRST_STEP / max(np.abs(slope).max(), 1)
    way, factors = slope.copy(), []
    for s, y, c in reversed(curved):
        factors.append(s @ way / c)
        way -= factors[-1] * y
    _, y, c = curved[-1]
    way *= c / (y @ y)
    for s, y, c in curved:
        way += (factors.pop() - y @ way / c) * s
    return way
