"""The early bounds of large instances, against every route and the exact judge on small ones."""

from itertools import islice, pairwise

import numpy as np
import pytest

from stopray import solve
from stopray.methods.flow import flow_bound, unlifted
from stopray.methods.network import measure, reduce_problem
from stopray.methods.pricing.coarse.estimates import estimates
from stopray.methods.pricing.coarse.grid import grid_of
from stopray.methods.pricing.coarse.lagrangian import (
    Bracket,
    Multipliers,
    best_route,
    knapsack_bound,
    whole_bracket,
)
from stopray.methods.pricing.coarse.minimising import minimise
from stopray.methods.pricing.coarse.smooth import all_walks, table_of
from stopray.methods.pricing.coarse.subtours import Subtours, no_subtours, renewed
from stopray.methods.pricing.coarse.walks import best_walks
from stopray.problem.generator import generate
from stopray.problem.numbering import to_indices
from stopray.problem.problem import Problem
from stopray.trials.awkward import awkward_case
from stopray.trials.judge import Judge
from tests.support.problems import feasible_routes, on_a_line

NEVER = np.zeros(1, dtype=np.int64)


def awkward(seed, customers):
    draw, delay = np.random.default_rng(seed), 0.1 * (seed % 5 == 0)
    instance, model = awkward_case(draw, customers, metric=seed % 2 == 0, common_deviation=delay)
    return draw, instance, model, Problem.of(instance, **model)


def any_multipliers(draw, network):
    n = len(network.profits)
    sets = np.pad(draw.random((draw.integers(4), n - 2)) < 0.5, ((0, 0), (1, 1)))
    cuts, price = (
        Subtours(sets, *np.nonzero(sets)),
        draw.choice([0, 1, 50]) / (network.deadline or 1),
    )
    duals = network.profits * draw.uniform(0, 1.2, n)
    return Multipliers(duals, price, cuts, draw.choice([0, 0.1, 3], sets.sum()))


def any_bracket(draw, network, variance):
    """One that holds this variance, at times at its very end."""
    whole, levels = whole_bracket(network), [*np.sort(draw.uniform(0.5, 1, draw.integers(3))), 1.0]
    least, most = variance * draw.choice([0, 0.7, 1]), variance * draw.choice([1, 1.3, 5])
    slope, price = whole.slope * draw.uniform(0, 3), draw.choice([0, 0, -3, 3]) / (variance or 1)
    return whole if draw.random() < 0.2 else Bracket(least, most, slope, price, levels)


@pytest.mark.parametrize(
    "seeds", [range(400), pytest.param(range(400, 4000), marks=pytest.mark.slow)]
)
def test_no_multipliers_and_no_bracket_put_the_bound_under_a_route(seeds):
    near = 0
    for seed in seeds:
        draw, _, _, problem = awkward(seed, 5)
        network = reduce_problem(problem)
        multipliers = any_multipliers(draw, network)
        reduced = {
            route: worth / network.unit - multipliers.duals[list(route)].sum()
            for route, worth in feasible_routes(problem).items()
            if problem.is_feasible(route)
        }
        for route in sorted(reduced, key=reduced.get)[-2:]:
            bracket = any_bracket(draw, network, measure(network, np.array(route))[1])
            bound = best_route(network, multipliers, bracket, draw.choice([3, 48, 500]), NEVER)
            assert bound >= reduced[route] - 1e-7, seed
            near += 0 < bound < 1.02 * reduced[route]
    assert near > len(seeds) / 20


def test_a_risky_route_does_not_count_as_certain():
    problem = Problem.of(on_a_line([0, 4, 0], [16], 1, 10), alpha=0.75)
    network = reduce_problem(problem)
    none = Multipliers(np.zeros(3), 0.0, no_subtours(3), np.zeros(0))
    bound = best_route(network, none, Bracket(4.0, 4.0, 0.0, 0.0, [0.75, 1.0]), 2000, NEVER)
    assert problem.recourse([1]) == pytest.approx(16 * 0.841345)
    assert problem.recourse([1]) <= bound * network.unit <= problem.recourse([1]) * 1.005


@pytest.mark.parametrize("first", range(0, 60, 30))
def test_no_early_bound_lies_under_the_optimum(first):
    count = 0
    for seed in range(first, first + 30):
        _, instance, model, problem = awkward(seed, 8)
        network, optimum = reduce_problem(problem), Judge(instance, **model).optimum()
        routes = to_indices(solve(instance, method="heuristic", **model).routes)
        found = estimates(network, routes[: 1 + seed % 3], 1e6, 5)
        bounds = [knapsack_bound(network), *(estimate.bound for estimate in found)]
        assert min(bounds) * network.unit >= optimum * (1 - 1e-9), seed
        count += len(bounds) - 1
    assert count > 30


def test_the_coarse_bound_beats_the_two_index_bound():
    instance = generate(60, 2, 45, 1, "middling")
    routes = to_indices(solve(instance, method="heuristic").routes)
    network = reduce_problem(Problem.of(instance))
    as_certain, at_risk = (estimate.bound for estimate in estimates(network, routes, 1e6, 8))
    assert at_risk < as_certain < flow_bound(network, 60)


def test_the_cuts_charge_a_cycle_that_is_seldom_entered_and_no_route():
    flows = np.zeros((6, 6))
    for walk, weight in (([0, 1, 5], 0.8), ([0, *[2, 3, 4] * 5, 5], 0.2)):
        np.add.at(flows, (walk[:-1], walk[1:]), weight)
    cuts, duals = renewed(no_subtours(6), np.zeros(0), flows)
    assert cuts.sets.tolist() == [[False, False, True, True, True, False]]
    charged, paid = cuts.tolls(duals + 1)
    assert (flows * (paid - charged)).sum() == pytest.approx(3 * (0.2 - 1))
    assert sum(paid[i, j] - charged[j] for i, j in pairwise([0, 2, 3, 4, 5])) == pytest.approx(0)


def smooth_pass(resolution):
    network = reduce_problem(Problem.of(generate(30, 2, 60, 1, "middling")))
    grid = grid_of(network, unlifted(network), network.arcs, resolution, 2)
    worths = np.random.default_rng(0).normal(1, 1, len(network.profits)) - 0.3 * network.mean
    table, flows = table_of(grid), np.zeros(worths.shape)
    return grid, worths, lambda worths: (all_walks(grid, table, worths, flows)[0], flows.copy())


@pytest.mark.parametrize("resolution", [20, 150])
def test_a_cold_smooth_pass_meets_the_best_walk_far_beyond_the_range_of_a_float(resolution):
    grid, worths, smooth = smooth_pass(resolution)
    best = best_walks(grid, np.zeros(len(worths)), -200 * worths, NEVER).max()
    assert best > 800
    assert best - 1e-3 <= smooth(200 * worths)[0] < best + 5


def test_the_smooth_pass_returns_its_derivatives():
    _, worths, smooth = smooth_pass(60)
    way = 1 + np.sin(np.arange(worths.size)).reshape(worths.shape)
    slope = (smooth(worths + 1e-3 * way)[0] - smooth(worths - 1e-3 * way)[0]) / 2e-3
    assert slope == pytest.approx((smooth(worths)[1] * way).sum(), rel=1e-2)


def test_the_descent_finds_the_least_point_without_a_negative_entry():
    target, weights, points = np.array([3.0, -2, 0.5]), np.array([1.0, 5, 30]), []

    def objective(point):
        points.append(point)
        return weights @ (point - target) ** 2, 2 * weights * (point - target)

    assert len(list(islice(minimise(objective, np.ones(3)), 60))) < 60
    assert points[-1] == pytest.approx([3, 0, 0.5], abs=1e-3)
