"""The independent check of a solution. It shares no code with the methods."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from stopray.problem.arrays import Route
from stopray.problem.numbering import to_numbers
from stopray.problem.problem import Problem

OPTIMALITY_GAP = 1e-6
"""The relative gap up to which a solution counts as optimal."""


def structure_faults(problem: Problem, routes: Sequence[Route]) -> list[str]:
    """Why the fleet could not drive these routes, however much time it had."""
    visits = Counter(customer for route in routes for customer in route)
    if strangers := _strangers(problem, routes):
        return strangers
    faults = [f"node {k + 1} is visited {n} times" for k, n in visits.items() if n > 1]
    used = sum(len(route) > 0 for route in routes)
    if used > problem.n_vehicles:
        faults.append(f"{used} routes for {problem.n_vehicles} vehicles")
    return faults + [
        f"there is no arc from node {i + 1} to node {j + 1}"
        for route in routes
        for i, j in pairwise([0, *route, problem.n_nodes - 1] if len(route) else [])
        if math.isinf(problem.mean[i, j])
    ]


def _strangers(problem: Problem, routes: Sequence[Route]) -> list[str]:
    nodes = dict.fromkeys(k for route in routes for k in route)
    return [f"node {k + 1} is not a customer" for k in nodes if not 1 <= k <= problem.n_nodes - 2]


def solution_faults(
    problem: Problem, routes: Sequence[Route], objective: float, bound: float | None = None
) -> list[str]:
    """Everything that is wrong with a claimed solution, recomputed from the problem."""
    if strangers := _strangers(problem, routes):
        return strangers
    faults = structure_faults(problem, routes) + [
        f"route {to_numbers([route])[0]} has reliability {problem.reliability(route):.9f},"
        f" below alpha {problem.alpha}"
        for route in routes
        if not problem.is_feasible(route) and problem.moments(route)[0] < math.inf
    ]
    worth = problem.objective(routes)
    if not abs(worth - objective) <= 1e-9 * worth:
        faults.append(f"the objective is {objective}, but the routes are worth {worth}")
    if bound is not None and not worth <= bound * (1 + 1e-9):
        faults.append(f"the bound {bound} lies below the routes' worth, {worth}")
    return faults
