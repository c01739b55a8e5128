"""The early bounds of large instances, against the exact judge on small ones."""

import numpy as np
import pytest

from stopray import solve
from stopray.methods.flow import flow_bound
from stopray.methods.network import reduce_problem
from stopray.methods.pricing.coarse.grid import grid_of
from stopray.methods.pricing.coarse.lagrangian import estimates, knapsack_bound, valid_lifting
from stopray.methods.pricing.coarse.walks import all_walks, best_walk
from stopray.problem.generator import generate
from stopray.problem.numbering import to_indices
from stopray.problem.problem import Problem
from stopray.trials.awkward import awkward_case
from stopray.trials.judge import Judge
from tests.support.problems import feasible_routes

NEVER = np.zeros(1, dtype=np.int64)


def awkward(seed, customers):
    draw = np.random.default_rng(seed)
    instance, model = awkward_case(draw, customers, metric=seed % 2 == 0)
    return draw, instance, model, Problem.of(instance, **model)


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_every_feasible_route_is_a_walk_of_the_grid(first):
    for seed in range(first, first + 50):
        draw, _, _, problem = awkward(seed, 5)
        network = reduce_problem(problem)
        lifting, gains = valid_lifting(network), draw.normal(1, 2, problem.n_nodes)
        grid = grid_of(network, lifting, network.arcs, int(draw.choice([3, 48, 500])))
        price = draw.uniform(0, 3) / (network.deadline or 1)
        bound = best_walk(grid, gains, price, NEVER) + price * lifting.budget
        for route in feasible_routes(problem):
            assert gains[list(route)].sum() <= bound + 1e-7, seed


@pytest.mark.parametrize("first", range(0, 90, 30))
def test_no_early_bound_lies_under_the_optimum(first):
    count = 0
    for seed in range(first, first + 30):
        _, instance, model, problem = awkward(seed, 8)
        network, optimum = reduce_problem(problem), Judge(instance, **model).optimum()
        routes = to_indices(solve(instance, method="heuristic", **model).routes)
        bounds = [knapsack_bound(network), *(e.bound for e in estimates(network, routes, 1e6))]
        assert min(bounds) * network.unit >= optimum * (1 - 1e-9), seed
        count += len(bounds) - 1
    assert count > 30


def test_the_coarse_bound_beats_the_two_index_bound():
    instance = generate(60, 2, 45, 1, "middling")
    routes = to_indices(solve(instance, method="heuristic").routes)
    network = reduce_problem(Problem.of(instance))
    assert min(e.bound for e in estimates(network, routes, 1e6)) < flow_bound(network, 60)


def smooth_pass(resolution):
    network = reduce_problem(Problem.of(generate(30, 2, 60, 1, "middling")))
    grid = grid_of(network, valid_lifting(network), network.arcs, resolution)
    room = np.empty((2, grid.horizon, len(network.profits) + len(grid.node)))
    gains = np.random.default_rng(0).normal(1, 1, len(network.profits))
    return grid, gains, lambda gains, price: all_walks(grid, gains, price, *room)


@pytest.mark.parametrize("resolution", [20, 150])
def test_a_cold_smooth_pass_meets_the_best_walk_far_beyond_the_range_of_a_float(resolution):
    grid, gains, smooth = smooth_pass(resolution)
    best, log_sum = 60 * best_walk(grid, gains, 0.1, NEVER), smooth(60 * gains, 6.0)[0]
    assert best > 800
    assert best - 1e-6 <= log_sum < best + 5


def test_the_smooth_pass_returns_its_derivatives():
    _, gains, smooth = smooth_pass(60)
    direction, (log_sum, visits, length) = np.sin(np.arange(len(gains))), smooth(gains, 0.3)
    assert (smooth(gains + 1e-6 * direction, 0.3)[0] - log_sum) / 1e-6 == pytest.approx(
        visits @ direction, rel=1e-3
    )
    assert (log_sum - smooth(gains, 0.3 + 1e-6)[0]) / 1e-6 == pytest.approx(length, rel=1e-3)
