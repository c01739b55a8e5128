"""Building blocks of cuts."""

import numpy as np
from numpy.typing import ArrayLike

from stopray.problem.arrays import Floats, Ints
from stopray.solvers.mip import Cut


def inequality(kind: str, *terms: tuple[ArrayLike, float | Floats], upper: float) -> Cut:
    """The cut whose left side is the sum of the terms, each (columns, coefficients)."""
    columns = [np.atleast_1d(term[0]) for term in terms]
    values = [np.full(len(c), term[1], dtype=float) for c, term in zip(columns, terms, strict=True)]
    return Cut(kind, np.concatenate(columns), np.concatenate(values), float(upper))


def conditional_cap(
    kind: str, variables: Ints, cap: float, otherwise: float, arcs: Ints, needed: int
) -> Cut:
    """sum(variables) <= cap + (otherwise - cap) * (needed - sum(x[arcs])).

    With `needed` of the arcs in use the sum is at most `cap`. With fewer, the right side is at
    least `otherwise`, which must bound the sum in every solution.
    """
    step = max(otherwise - cap, 0.0)
    return inequality(kind, (variables, 1.0), (arcs, step), upper=cap + step * needed)
