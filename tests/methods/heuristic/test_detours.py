"""What is remembered of the detours agrees with a fresh scan, however the routes are edited."""

import numpy as np
import pytest

from stopray.methods.heuristic.detours import detours_for, follow_insertion, follow_route
from stopray.methods.heuristic.plan import plan_of
from stopray.methods.network import reduce_problem
from stopray.problem.generator import generate
from stopray.problem.problem import Problem


def assert_true_of(detours, route):
    effort, stops = detours.effort, [0, *route, len(detours.effort) - 1]
    tails, heads = stops[:-1], stops[1:]
    for k in set(range(1, stops[-1])) - set(route):
        costs = effort[tails, k] + effort[k, heads] - effort[tails, heads]
        assert detours.floor[0, k] <= costs.min()
        if (tail := detours.tail[0, k]) >= 0:
            assert costs[tails.index(tail)] == detours.floor[0, k]
            assert detours.successor[0, tail] == heads[tails.index(tail)]


@pytest.mark.parametrize("seed", range(20))
def test_a_known_place_is_the_cheapest_and_a_floor_is_never_too_high(seed):
    network, draw = (
        reduce_problem(Problem.of(generate(14, 1, 500, 1, "any"), 0.95, 1, 1)),
        np.random.default_rng(seed),
    )
    effort = draw.integers(1, 9, network.mean.shape).astype(float)  # one-way, and full of ties
    detours, route, known = detours_for(effort, effort.T.copy(), 1), [], 0
    for _ in range(30):
        route = [k for k in route if draw.random() < 0.7]
        if draw.random() < 0.2:
            route.reverse()
        follow_route(detours, plan_of(network, [route]), 0)
        assert_true_of(detours, route)
        for k in draw.permutation(np.setdiff1d(network.customers, route))[:2]:
            place = draw.integers(len(route) + 1)
            follow_insertion(detours, 0, [0, *route][place], k)
            route.insert(place, k)
            assert_true_of(detours, route)
            known += (detours.tail[0] >= 0).sum()
    assert known > 30
