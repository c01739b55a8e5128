"""No cut removes a feasible solution, and each kind removes what it is meant to."""

from collections import Counter
from itertools import combinations, pairwise, permutations

import numpy as np
import pytest

from stopray import Settings
from stopray.methods.clock import Clock
from stopray.methods.lshaped import feasibility, subtours
from stopray.methods.lshaped.bounds import tighten_bounds
from stopray.methods.lshaped.context import Context
from stopray.methods.lshaped.helsgaun import path_bound
from stopray.methods.lshaped.point import point_of
from stopray.methods.lshaped.separation import violated_cuts
from stopray.methods.network import reduce_problem
from stopray.methods.registry import CUT_FAMILIES
from stopray.problem.problem import Problem
from stopray.solvers.mip import cut_matrix
from tests.support.problems import (
    crooked_problem,
    feasible_routes,
    feasible_solutions,
    on_a_line,
    random_problem,
)


def context_for(problem, **settings):
    return Context(reduce_problem(problem), Settings(**settings))


def greedy_point(context, routes, cycle=()):
    """These routes, feasible or not, with the recourse variables claiming too much."""
    values = context.encode(routes)
    for arc in pairwise([*cycle, *cycle[:1]]):
        values[context.layout.arc[arc]] = values[context.layout.visit[arc[0]]] = 1
    claims = context.network.profits[context.network.customers]
    values[context.recourse] = (
        1.02 * values[context.recourse] + 0.03 * claims[: len(context.recourse)]
    )
    return values


def cuts_at(context, values):
    return violated_cuts(context, point_of(context.network, context.layout, values, 1e-6))


def random_point(context, draw):
    """Paths over the remaining arcs, and sometimes a cycle among the other customers."""
    arcs, routes, left = (
        context.network.arcs,
        [],
        draw.permutation(context.network.customers).tolist(),
    )
    for _ in range(draw.integers(0, context.network.n_vehicles + 1)):
        route = left[:1]
        for k in left[1 : draw.integers(1, 7)]:
            route += [k] * bool(arcs[route[-1], k])
        route *= bool(route and arcs[0, route[0]] and arcs[route[-1], -1])
        routes, left = routes + [route] * bool(route), [k for k in left if k not in route]
    cycle = left[: draw.integers(2, 5)]
    is_cycle = len(cycle) > 1 and all(arcs[arc] for arc in pairwise([*cycle, cycle[0]]))
    return greedy_point(context, routes, cycle if is_cycle and draw.random() < 0.4 else ())


@pytest.mark.parametrize("family", CUT_FAMILIES)
@pytest.mark.parametrize("problem_of", [random_problem, crooked_problem])
def test_no_cut_at_any_point_removes_a_feasible_solution(family, problem_of):
    kinds = Counter()
    for seed in range(32):
        problem, draw = problem_of(seed, 6), np.random.default_rng(seed)
        context = context_for(problem, cut_family=family, phi=20)
        if not len(context.network.customers):
            continue
        tighten_bounds(context, Clock())
        cuts = context.family.inequalities(context)
        for _ in range(60):
            share = draw.choice([1, 1, draw.uniform(0.6, 1)])
            mixed = share * random_point(context, draw) + (1 - share) * random_point(context, draw)
            cuts += (found := cuts_at(context, mixed))
            kinds.update(cut.kind for cut in found)
        solutions = feasible_solutions(problem)
        points = np.array([context.encode(routes) for routes in solutions])
        matrix, upper = cut_matrix(cuts, context.width)
        assert (matrix @ points.T - upper[:, None]).max() < 1e-7, seed
        claimed = points[:, context.recourse].sum(axis=1) * context.network.unit
        assert claimed == pytest.approx([problem.objective(routes) for routes in solutions])
    expected = {"feasibility", "optimality", "subtour"} | (
        {"ubf"} if family == "customer" else set()
    )
    assert set(kinds) == expected
    assert min(kinds.values()) > 20


def test_the_solution_cut_of_an_idle_fleet_spares_solutions_that_add_a_route():
    context = context_for(Problem.of(on_a_line([0, 2, -2, 0], [5, 7], 2, 8)), cut_family="solution")
    for routes in ([], [[1]]):
        (cut,) = cuts_at(context, greedy_point(context, routes))
        assert cut.violation(context.encode([[1], [2]])) <= 1e-9


def test_customers_and_then_arcs_that_no_feasible_route_holds_are_removed():
    network = reduce_problem(Problem.of(on_a_line([0, 2, -2, 4, 0], [1, 1, 1], 2, 8)))
    assert network.customers.tolist() == [1, 2]  # 3 fits the budget, but not with 95% certainty
    assert np.argwhere(network.arcs).tolist() == [[0, 1], [0, 2], [1, 4], [2, 4]]


@pytest.mark.parametrize("seed", range(16))
def test_removal_keeps_exactly_the_arcs_of_feasible_routes(seed):
    problem = random_problem(seed)
    used = {arc for route in feasible_routes(problem) for arc in pairwise([0, *route, 7])}
    assert set(map(tuple, np.argwhere(reduce_problem(problem).arcs).tolist())) == used


@pytest.mark.parametrize("seed", range(24))
def test_without_the_triangle_inequality_removal_keeps_at_least_those(seed):
    network = reduce_problem(problem := crooked_problem(seed))
    for route, worth in feasible_routes(problem).items():
        assert all(network.arcs[arc] for arc in pairwise([0, *route, 7]))
        assert worth <= network.alone[list(route)].sum() * network.unit * (1 + 1e-9)


def test_a_cycle_of_zero_length_is_cut_at_an_integer_point():
    context = context_for(Problem.of(on_a_line([0, 1, 3, 3, 0], [1, 9, 9], 1, 12)))
    point = point_of(context.network, context.layout, greedy_point(context, [[1]], [2, 3]), 1e-6)
    (cut,) = subtours.separate(context, point)
    assert cut.violation(point.values) == pytest.approx(1)


def test_subtour_separation_is_exact():
    context, draw = context_for(random_problem(0, 6)), np.random.default_rng(1)
    customers, outcomes = context.network.customers.tolist(), set()
    sets = [list(s) for size in range(2, 7) for s in combinations(customers, size)]
    for _ in range(60):
        values = np.mean([random_point(context, draw) for _ in range(3)], axis=0)
        point = point_of(context.network, context.layout, values, 0.01)
        y = point.visits
        excess = max(point.flow[np.ix_(s, s)].sum() - y[s].sum() + y[s].max() for s in sets)
        assert bool(subtours.separate(context, point)) == (excess > 0.01)
        outcomes.add(excess > 0.01)
    assert outcomes == {False, True}


def test_an_infeasible_route_gets_subpath_cuts_and_the_set_or_the_route_cut():
    places = [0, 1, 2, 3, -2, 0]
    context = context_for(Problem.of(on_a_line(places, [1] * 4, 1, 7), variance_scale=0))

    def cuts_for(route):
        values = context.encode([route])
        cuts = feasibility.separate(
            context, point_of(context.network, context.layout, values, 1e-6)
        )
        assert all(cut.violation(values) == pytest.approx(1) for cut in cuts)
        return [(cut.columns.tolist(), cut.upper) for cut in cuts]

    def described(cut):
        return cut.columns.tolist(), cut.upper

    assert described(feasibility.route_cut(context, np.array([2, 1, 3]))) in cuts_for([2, 1, 3])
    hopeless = cuts_for([2, 1, 4])
    assert described(feasibility.set_cut(context, np.array([2, 1, 4]))) in hopeless
    assert described(feasibility.subpath_cut(context, np.array([2, 1]), False)) in hopeless
    assert described(feasibility.subpath_cut(context, np.array([1, 4]), True)) in hopeless


def test_a_dense_fractional_point_yields_only_a_few_routes():
    context = context_for(Problem.of(on_a_line(range(42), [1] * 40, 2, 1000)))
    point = point_of(context.network, context.layout, np.full(context.width, 0.025), 0.01)
    assert 1 <= len(point.routes) <= 8


def test_helsgauns_bound_lies_under_the_shortest_path_and_close_to_it():
    ratios = []
    for seed in range(24):
        problem, customers = random_problem(seed, 6), range(1, 2 + seed % 6)
        for costs in (problem.mean, problem.variance):
            paths = (pairwise([0, *order, 7]) for order in permutations(customers))
            shortest = min(sum(costs[arc] for arc in path) for path in paths)
            bound = path_bound(costs, np.array(customers))
            assert bound <= shortest
            ratios += [bound / shortest] if shortest and (costs == costs.T).all() else []
    assert np.mean(ratios) > 0.995


def test_helsgauns_bound_is_for_a_path_and_not_a_tour():
    mean = Problem.of(on_a_line([0, 1, 5, 9, 10], [1] * 3, 1, 99)).mean
    assert path_bound(mean, np.array([1, 2, 3])) == pytest.approx(10)  # a tour of them is 16
