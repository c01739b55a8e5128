"""Checking reliabilities and expected profit by Monte Carlo, arc by arc."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.special import bdtr, bdtrc

from stopray.problem.arrays import Route
from stopray.problem.numbering import to_numbers
from stopray.problem.problem import Problem

_FALSE_ALARM = 1e-9  # chance for each test, small enough for a million cells
_BATCH = 1_000_000


def simulation_faults(problem: Problem, routes: Sequence[Route], runs: int, seed: int) -> list[str]:
    """Where the simulated outcome is further from the formula than chance explains."""
    generator, faults = np.random.default_rng(abs(seed)), []
    earned = spread = largest = 0.0
    for route in routes:
        on_time = _count_on_time(problem, route, runs, generator)
        reliability, profit = problem.reliability(route), problem.profits[list(route)].sum()
        tail = min(bdtr(on_time, runs, reliability), bdtrc(on_time - 1, runs, reliability))
        if tail < _FALSE_ALARM:
            faults.append(
                f"route {to_numbers([route])[0]} was on time in {on_time / runs:.6f} of {runs}"
                f" simulated runs, but its reliability is {reliability:.6f}"
            )
        earned += profit * on_time / runs
        spread += profit**2 * reliability * (1 - reliability)
        largest = max(largest, profit)
    odds = math.log(2 / _FALSE_ALARM)
    allowance = math.sqrt(2 * spread * odds / runs) + 2 * largest * odds / (3 * runs)  # Bernstein
    if abs(earned - (expected := problem.objective(routes))) > allowance:
        faults.append(f"the simulated profit is {earned:.6g}, but the expected one {expected:.6g}")
    return faults


def _count_on_time(
    problem: Problem, route: Route, runs: int, generator: np.random.Generator
) -> int:
    count = 0
    for first in range(0, runs, _BATCH):
        duration = np.zeros(min(_BATCH, runs - first))
        for arc in pairwise([0, *route, problem.n_nodes - 1]):
            duration += generator.normal(
                problem.mean[arc], problem.variance[arc] ** 0.5, len(duration)
            )
        count += int((duration <= problem.deadline).sum())
    return count
