"""Envelope cuts and fixing lose no solution that is as good as the incumbent, and do bite."""

from collections import Counter
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import stopray
from stopray import Settings
from stopray.methods.clock import Clock
from stopray.methods.lshaped import conflicts, narrowing
from stopray.methods.lshaped.bounds import tighten_bounds
from stopray.methods.lshaped.context import Context
from stopray.methods.lshaped.envelope import totals
from stopray.methods.lshaped.point import point_of
from stopray.methods.lshaped.three_index import ThreeIndex
from stopray.methods.lshaped.two_index import TwoIndex
from stopray.methods.network import measure, reduce_problem
from stopray.methods.registry import CUT_FAMILIES, LIFTINGS
from stopray.methods.solve import solve
from stopray.problem.generator import generate
from stopray.problem.problem import Problem
from tests.support.problems import (
    crooked_problem,
    feasible_routes,
    feasible_solutions,
    on_a_line,
    random_problem,
)

BOTH = {"envelope": True, "fixing": True}


@pytest.fixture
def every_step(monkeypatch):
    monkeypatch.setattr(narrowing, "_FEW_ARCS", 0)
    monkeypatch.setattr(narrowing, "_SMALL_GAP", -1.0)


def narrowed(seeds, share, limit=np.inf, delay=0.0, **settings):
    """For each problem: its context and lifting, under an incumbent worth about this share of the
    optimum, and the solutions that are as good."""
    for seed in seeds:
        problem = random_problem(seed, 5) if seed % 3 else crooked_problem(seed, 5)
        problem = replace(problem, common_deviation=delay)
        routes = feasible_routes(problem)
        solutions = feasible_solutions(problem, routes)
        worths = np.array([sum(routes[route] for route in chosen) for chosen in solutions])
        if not worths.any():
            continue
        incumbent = worths[worths <= share * worths.max()].max()
        turn = {
            "cut_family": list(CUT_FAMILIES)[seed // 3 % 3],
            "lifting": list(LIFTINGS)[seed % 4],
        }
        context = Context(reduce_problem(problem), Settings(**turn, **settings))
        lifting = tighten_bounds(context, Clock(limit), incumbent / context.network.unit)
        good = [chosen for chosen, w in zip(solutions, worths, strict=True) if w >= incumbent]
        yield routes, context, lifting, good


def assert_kept(context, lifting, good):
    for formulation in (TwoIndex, ThreeIndex):
        built = formulation(context, lifting)
        matrix, right, is_equation = built.model.rows()
        for routes in good:
            values = np.append(context.encode(routes), built.complete(routes))
            excess = matrix @ values - right
            assert excess.max() < 1e-6
            assert excess[is_equation].min() > -1e-6
            assert (values <= built.model.upper + 1e-6).all()


@pytest.mark.parametrize("share, delay", [(0, 0), (0.85, 0), (1, 0), (0, 0.1)])
def test_every_plane_clears_every_route_of_a_good_solution(share, delay, every_step):
    """Without an incumbent, that is every feasible route."""
    draw, clearances = np.random.default_rng(0), []
    for worths, context, _, good in narrowed(range(24), share, delay=delay, envelope=True):
        if not (envelope := context.envelope):
            continue
        network, routes = context.network, sorted({route for chosen in good for route in chosen})
        points = np.array([np.roll(measure(network, np.array(route)), 1) for route in routes])
        worth = np.array([worths[route] for route in routes]) / network.unit
        for near in points[draw.integers(len(points), size=12)]:
            plane = envelope.plane(near * draw.choice([1, draw.uniform(0.5, 1.5)], 3))
            clearance = points @ plane[:3] + plane[3] - worth
            assert clearance.min() >= 0
            clearances.append(clearance.min() / worth.max())
    assert len(clearances) > 150
    assert np.quantile(clearances, 0.25) < 0.01


def test_a_better_incumbent_lowers_the_planes_and_keeps_the_optimum(every_step):
    lowered = 0
    for worths, context, _, solutions in narrowed(range(24), 0, envelope=True):
        if envelope := context.envelope:
            best = max(solutions, key=lambda chosen: sum(worths[route] for route in chosen))
            values = context.encode(best)
            sums = totals(context.network, context.layout) @ values[: context.layout.first_recourse]
            before = envelope.plane(sums[:3] / sums[3] / 2) @ (sums / [2, 2, 2, 1])
            envelope.raise_floor(values[context.recourse].sum())
            lowered += envelope.plane(sums[:3] / sums[3] / 2) @ (sums / [2, 2, 2, 1]) < 0.9 * before
            assert envelope.plane(sums[:3] / sums[3]) @ sums >= values[context.recourse].sum()
    assert lowered > 3


@pytest.mark.parametrize("share", [pytest.param(0.95, marks=pytest.mark.slow), 1])
@pytest.mark.parametrize("envelope", [False, True])
def test_every_good_solution_meets_the_fixed_model(share, envelope, every_step):
    seen = Counter()
    for _, context, lifting, good in narrowed(range(24), share, envelope=envelope, fixing=True):
        assert_kept(context, lifting, good)
        is_open = context.layout.is_open
        seen.update(arcs=int(not is_open.all()), customers=int(not is_open[context.visits].all()))
        seen.update(required=int(context.layout.is_required.any()))
    assert min(seen.values()) > 0 if share == 1 else seen.total() > 0


@pytest.mark.parametrize("looks", [3, 20, 60, 150, 400])
def test_so_it_does_when_the_loops_are_cut_short(looks, every_step, monkeypatch):
    ticks = iter(range(10**9))
    monkeypatch.setattr(Clock, "elapsed", property(lambda _: next(ticks) / 2))
    for seed in range(1, 7):
        ticks = iter(range(10**9))
        for _, context, lifting, good in narrowed([seed], 0.9, looks, **BOTH):
            assert_kept(context, lifting, good)


def test_no_conflict_cut_removes_a_feasible_solution():
    found = 0
    for seed in range(40):
        problem = random_problem(seed, 5) if seed % 2 else crooked_problem(seed, 5)
        context, draw = Context(reduce_problem(problem), Settings()), np.random.default_rng(seed)
        network, routes = context.network, feasible_routes(problem)
        context.conflicts = (
            conflicts.find_conflicts(context, tighten_bounds(context, Clock())) if routes else None
        )
        if context.conflicts is None:
            continue
        assert not any(context.conflicts[p] for route in routes for p in combinations(route, 2))
        solutions = np.array([context.encode(chosen) for chosen in feasible_solutions(problem)])
        for _ in range(30):
            walk = [0]
            while len(heads := np.setdiff1d(np.flatnonzero(network.arcs[walk[-1], :-1]), walk)):
                walk.append(draw.choice(heads))
            values = 0.3 * solutions[draw.integers(len(solutions))]
            values[context.layout.arc[walk[:-1], walk[1:]]] += 0.7
            values[context.layout.visit[walk[1:]]] += 0.7
            for cut in conflicts.separate(context, point_of(network, context.layout, values, 0.01)):
                assert max(map(cut.violation, solutions)) <= 1e-9
                found += 1
    assert found > 50


def test_a_route_through_two_customers_in_conflict_is_cut():
    problem = Problem.of(on_a_line([0, 3, 0.5, -3, 0], [1, 1, 1], 2, 7), variance_scale=0)
    context = Context(reduce_problem(problem), Settings())
    context.conflicts = conflicts.find_conflicts(context, tighten_bounds(context, Clock()))
    assert np.argwhere(context.conflicts).tolist() == [[1, 3], [3, 1]]
    values = context.encode([[1, 2, 3]])
    (cut,) = conflicts.separate(context, point_of(context.network, context.layout, values, 0.01))
    assert cut.violation(values) == pytest.approx(1)


@pytest.fixture(scope="module")
def sixteen():
    instance = generate(16, 2, 24, 3, "sixteen")
    return instance, stopray.solve(instance, method="bp", alpha=0.75).objective


def test_each_setting_lowers_the_bound_and_both_prove_the_optimum(sixteen):
    instance, optimum = sixteen
    plain, enveloped, both = (
        stopray.solve(instance, alpha=0.75, lifting="secant", work_limit=0.3, **settings)
        for settings in ({}, {"envelope": True}, BOTH)
    )
    assert plain.profit_bound > enveloped.profit_bound > both.profit_bound >= optimum
    assert (plain.cuts_envelope, enveloped.cuts_envelope > 0) == (0, True)
    assert (both.status, both.objective) == ("optimal", pytest.approx(optimum))


def test_under_a_work_limit_the_time_limit_changes_nothing(sixteen):
    first, second = (
        stopray.solve(sixteen[0], alpha=0.75, work_limit=0.02, time_limit=limit, **BOTH)
        for limit in (60, 6000)
    )
    for name in ("nodes", "work", "bound", "routes", "profit_bound", "cuts"):
        assert getattr(first, name) == getattr(second, name)


def test_the_written_model_names_what_fixing_adds(sixteen):
    models = []
    solve(sixteen[0], on_model=models.append, alpha=0.75, work_limit=0.01, **BOTH)
    columns, rows = models[0].names()
    assert len(set(rows)) == len(rows)
    assert {"required", "cut"} <= {name.partition("_")[0] for name in rows}
    assert any(name.startswith("cut_envelope") for name in rows)
    assert any(
        upper == 0 and name[0] == "x" for name, upper in zip(columns, models[0].upper, strict=True)
    )


@pytest.mark.parametrize("delay, settings", [(0.1, {}), (0.3, BOTH)])
def test_under_a_shared_delay_every_good_solution_meets_the_model(delay, settings, every_step):
    cases = list(narrowed(range(16), 0.9 * bool(settings), delay=delay, **settings))
    for _, context, lifting, good in cases:
        assert_kept(context, lifting, good[:: 1 + len(good) // 100])
    assert len(cases) > 8
