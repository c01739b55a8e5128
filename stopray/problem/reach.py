"""What lies within the time budget, and why a problem may earn nothing."""

from typing import NamedTuple

import numpy as np

from stopray.problem.arrays import Floats
from stopray.problem.problem import Problem
from stopray.problem.summable import summable_means


class Reach(NamedTuple):
    """The least mean times from the source to the destination, service included."""

    direct: float
    through: Floats
    """By node: on a way through it. Infinite for the depots."""

    @classmethod
    def of(cls, problem: Problem) -> "Reach":
        mean = summable_means(problem.mean, problem.deadline)
        out, back = _from_first(mean), _from_first(mean.T[::-1, ::-1])[::-1]
        through = out + back
        through[[0, -1]] = np.inf
        return cls(float(out[-1]), through)


def _from_first(lengths: Floats) -> Floats:
    """Dijkstra's method, never through the last node. SciPy's takes an arc of 0 for a missing one
    in a full matrix, and is slow to load."""
    least, is_open = lengths[0].copy(), np.ones(len(lengths), dtype=bool)
    is_open[[0, -1]] = False
    while is_open.any():
        nearest = np.flatnonzero(is_open)[least[is_open].argmin()]
        is_open[nearest] = False
        np.minimum(least, least[nearest] + lengths[nearest], out=least)
    return least


def out_of_reach(problem: Problem, reach: Reach) -> str | None:
    """Says so if the destination or every customer with a profit is, even without any delay."""
    if not problem.profits.any():
        return "no customer has a profit"
    least = float(reach.through[problem.profits > 0].min())
    if least <= problem.deadline:
        return None
    what, way = "every customer", "the quickest route to one"
    if reach.direct > problem.deadline:
        what, way, least = "the destination", "the quickest way there", reach.direct
    if least == np.inf:
        cause = "lead there" if what == "the destination" else "lead to one and on to the end"
        return f"{what} is out of reach: no arcs {cause}"
    digits = 6 if least > problem.time_budget * 1.0001 else 13
    return (
        f"{what} is out of reach: {way} takes {least:.{digits}g}, and the time budget is"
        f" {problem.time_budget:.{digits}g}"
    )


def why_nothing(problem: Problem) -> str:
    """The reason for an optimum that is known to be 0."""
    if reason := out_of_reach(problem, Reach.of(problem)):
        return reason
    reason = f"no route to a customer with a profit ends within {problem.time_budget:g}"
    if problem.quantile > 0 and (problem.variance.any() or problem.common_deviation):
        reason += (
            f" with probability {problem.alpha:g}, though the mean times leave room; see alpha,"
            " variance_scale, variance_power and common_deviation"
        )
    return reason
