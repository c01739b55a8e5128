"""The independent check finds each way in which a solution can be wrong."""

import pytest

from stopray.problem.check import solution_faults
from stopray.problem.problem import Problem
from tests.support.problems import on_a_line

PROBLEM = Problem.of(on_a_line([0, 4, -4, 1, 0], [10, 20, 5], 2, 12))


def test_a_right_solution_has_no_faults():
    assert solution_faults(PROBLEM, [[1], [2], []], 30 * 0.977249868, 29.4) == []


@pytest.mark.parametrize(
    "routes, error, bound, fault",
    [
        ([[1], [1]], 0, None, "node 2 is visited 2 times"),
        ([[1], [2], [3]], 0, None, "3 routes for 2 vehicles"),
        ([[1, 2]], 0, None, "below alpha"),
        ([[4]], 0, None, "node 5 is not a customer"),
        ([[1]], 1e-6, None, "the routes are worth"),
        ([[1]], float("nan"), None, "the routes are worth"),
        ([[1]], 0, 9.7, "the bound 9.7 lies below"),
    ],
)
def test_a_wrong_one(routes, error, bound, fault):
    (found,) = solution_faults(PROBLEM, routes, PROBLEM.objective(routes) + error, bound)
    assert fault in found
