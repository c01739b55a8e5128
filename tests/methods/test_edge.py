"""A route that ends at the deadline, to the last digit, is judged alike by all."""

import math
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from stopray import Instance, read_instance, solve
from stopray.problem.problem import Problem
from stopray.trials.awkward import edge_case
from stopray.trials.judge import Judge
from tests.support.sweeps import REPO

EXACT = ("bp", "2ilm", "3ilm")
pytestmark = pytest.mark.filterwarnings("ignore::stopray.errors.InputWarning")


@pytest.mark.parametrize("method", EXACT)
def test_a_budget_on_the_edge(method):
    instance = read_instance(REPO / "tests/cases/budget-on-the-edge.json")
    result = solve(instance, method=method, alpha=0.5)
    assert (result.status, result.objective, Judge(instance, 0.5).optimum()) == ("optimal", 0, 0)
    assert solve(replace(instance, time_budget=1.4), method=method, alpha=0.5).routes == [[2, 3]]


def best_route(instance, model):
    problem, customers = Problem.of(instance, **model), range(1, instance.n_nodes - 1)
    routes = (route for size in customers for route in permutations(customers, size))
    return max(map(problem.recourse, filter(problem.is_feasible, routes)), default=0)


def test_the_methods_agree_with_the_check_on_both_sides_of_the_last_digit():
    edges = 0
    for seed in range(40):
        instance, model = edge_case(np.random.default_rng(seed), 4, metric=bool(seed % 2))
        at = lambda budget, one=instance: replace(one, n_vehicles=1, time_budget=budget)  # noqa: E731
        low, high = instance.time_budget * (1 - 1e-13), instance.time_budget * (1 + 1e-13)
        enough = best_route(at(high), model) * (1 - 1e-5)
        if best_route(at(low), model) >= enough:
            continue
        edges += 1
        while low < (middle := (low + high) / 2) < high:
            is_enough = best_route(at(middle), model) >= enough
            low, high = (low, middle) if is_enough else (middle, high)
        for taut in (at(low), at(high)):
            for method in EXACT:
                result = solve(taut, method=method, warm_start=bool(seed % 3), **model)
                right = pytest.approx(best_route(taut, model), rel=2e-6)
                assert (result.status, result.objective) == ("optimal", right), (seed, method)
    assert edges >= 10


@pytest.mark.parametrize("method", EXACT)
def test_a_detour_that_is_safer_only_in_the_fourteenth_digit(method):
    mean = abs(np.arange(5.0)[:, None] - np.arange(5))
    variance, budget = mean * (1 + 5e-14 * (mean > 1)), 7.289707253830077
    instance = Instance.from_arrays([0, 0, 1, 0, 0], 1, budget, mean=mean, variance=variance)
    assert not Problem.of(instance).is_feasible([2])
    assert solve(instance, method=method).routes == [[2, 3, 4]]


@pytest.mark.parametrize("alpha", [0.5, 0.95])
def test_rounding_up_never_costs_a_route_that_is_in_time(alpha):
    places = np.random.default_rng(0).uniform(0, 1, (1000, 2))
    instance = Instance.from_arrays(np.zeros(1000), 1, 1, coordinates=places)
    problem, route = Problem.of(instance, alpha), range(1, 999)
    mean, variance = problem.moments(route)
    needed = mean + problem.quantile * math.sqrt(variance)
    assert replace(problem, time_budget=needed).is_feasible(route)
    assert not replace(problem, time_budget=needed * (1 - 1.001e-11)).is_feasible(route)
