"""Checking reliabilities and expected profit against a simulation."""

import math
from collections.abc import Sequence

from scipy.special import bdtr, bdtrc

from stopray.problem.arrays import Route
from stopray.problem.numbering import to_numbers
from stopray.problem.problem import Problem
from stopray.problem.simulation import Simulator

_FALSE_ALARM = 1e-9  # chance for each test, small enough for a million cells


def simulation_faults(problem: Problem, routes: Sequence[Route], simulator: Simulator) -> list[str]:
    """Where the simulated outcome is further from the formula than chance explains."""
    outcome, runs, faults = simulator(problem, routes), simulator.draws, []
    profits, deviations = [0.0], [0.0]
    for route, on_time in zip(routes, outcome.on_time, strict=True):
        reliability = problem.reliability(route)
        tail = min(bdtr(on_time, runs, reliability), bdtrc(on_time - 1, runs, reliability))
        if tail < _FALSE_ALARM:
            faults.append(
                f"route {to_numbers([route])[0]} was on time in {on_time / runs:.6f} of {runs}"
                f" simulated runs, but its reliability is {reliability:.6f}"
            )
        profits.append(problem.profits[list(route)].sum())
        deviations.append(profits[-1] * math.sqrt(reliability * (1 - reliability)))
    if problem.common_deviation:  # the routes may all be late together
        spread, largest = sum(deviations), sum(profits)
    else:
        spread, largest = math.hypot(*deviations), max(profits)
    odds = math.log(2 / _FALSE_ALARM)
    allowance = spread * math.sqrt(2 * odds / runs) + 2 * largest * odds / (3 * runs)  # Bernstein
    if abs(outcome.profit - (expected := problem.objective(routes))) > allowance:
        faults.append(
            f"the simulated profit is {outcome.profit:.6g}, but the expected one {expected:.6g}"
        )
    return faults
