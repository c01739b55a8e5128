"""The bounds and liftings hold for every feasible route, however early their loops stop."""

from itertools import count, pairwise
from types import SimpleNamespace

import numpy as np
import pytest

from stopray import Settings
from stopray.methods.clock import Clock
from stopray.methods.flow import FlowProgram, Lifting, layout_of, unlifted
from stopray.methods.lshaped.bounds import tighten_bounds
from stopray.methods.lshaped.context import Context
from stopray.methods.lshaped.inequality import inequality
from stopray.methods.lshaped.liftings.time_budget import most_mean
from stopray.methods.lshaped.relaxation import Relaxation
from stopray.methods.lshaped.three_index import ThreeIndex
from stopray.methods.lshaped.two_index import TwoIndex
from stopray.methods.network import reduce_problem
from stopray.methods.registry import LIFTINGS
from stopray.problem.generator import generate
from stopray.problem.problem import Problem
from stopray.solvers.highs import LinearProgram, Outcome
from tests.support.problems import (
    crooked_problem,
    feasible_routes,
    feasible_solutions,
    on_a_line,
    optimum,
    random_problem,
)


def assert_valid(problem, context, lifting):
    routes, bounds, unit = feasible_routes(problem), context.bounds, context.network.unit
    lengths = [sum(lifting.lengths[arc] for arc in pairwise([0, *route, -1])) for route in routes]
    assert max(lengths) <= lifting.budget * (1 + 1e-9)
    assert max(map(len, routes)) <= bounds.route_customers
    assert max(routes.values()) <= bounds.route_profit * unit * (1 + 1e-9)
    assert optimum(problem) <= bounds.profit * unit * (1 + 1e-9)
    solutions = feasible_solutions(problem, {tuple(sorted(route)) for route in routes})
    assert max(sum(map(len, solution)) for solution in solutions) <= bounds.customers


def cases(seeds, customers=6, **settings):
    for seed in seeds:
        problems = [random_problem(seed, customers)] + [crooked_problem(seed, 5)] * (seed % 2)
        for problem in filter(feasible_routes, problems):
            yield problem, Context(reduce_problem(problem), Settings(**settings))


@pytest.mark.parametrize("lifting", LIFTINGS)
def test_bounds_and_liftings_at_convergence(lifting):
    for problem, context in cases(range(40), lifting=lifting):
        assert_valid(problem, context, tighten_bounds(context, Clock()))


@pytest.mark.parametrize("lifting", LIFTINGS)
@pytest.mark.parametrize("looks", [0, 2, 5, 11, 23, 60])
def test_bounds_and_liftings_when_cut_short(lifting, looks, monkeypatch):
    for problem, context in cases(range(6), lifting=lifting):
        ticks = count()
        monkeypatch.setattr(Clock, "elapsed", property(lambda _, ticks=ticks: next(ticks) / 2))
        assert_valid(problem, context, tighten_bounds(context, Clock(looks)))


def test_a_linear_program_that_is_stopped_still_bounds():
    context = Context(reduce_problem(Problem.of(generate(70, 2, 60, 1, "big"))), Settings())
    objective = np.zeros(context.layout.first_recourse)
    objective[context.visits] = 1

    def bound(seconds):
        lifting = Lifting(context.network.mean, 60.0)
        return FlowProgram(context.layout, lifting, 2, objective, np.ones(len(objective))).solve(
            seconds
        )

    (stopped, point), (solved, _) = bound(0), bound(np.inf)
    assert point is None
    assert stopped >= solved


def test_a_count_just_under_a_whole_number_is_not_rounded_down(monkeypatch):
    ((_, context),) = cases([0])
    monkeypatch.setattr(Relaxation, "_maximise", lambda *_: 6.9999999)
    assert Relaxation(context, Clock()).most_customers(1) == 7


def test_time_budget_lifting_never_returns_an_iterate_that_cuts_off_a_route():
    network = reduce_problem(Problem.of(on_a_line([0, 1, 0], [1], 1, 20), alpha=0.8413447460685429))
    # With q = 1, routes of mean up to 17 have variance 4 and are feasible; the longer ones have 25.
    # The plain iteration goes 20, 15, 18, 15, ... and 15 would cut off the former.
    relaxation = SimpleNamespace(
        network=network,
        lifting=Lifting(network.mean, 20.0),
        remaining=np.inf,
        least_variance=lambda mean: 4.0 if mean <= 17 else 25.0,
    )
    assert 17 <= most_mean(relaxation) <= 17.1
    relaxation.least_variance = lambda mean: 4.0 if mean <= 12 else np.inf
    assert 12 <= most_mean(relaxation) <= 12.1


@pytest.mark.parametrize("formulation", [TwoIndex, ThreeIndex])
@pytest.mark.parametrize("lifting", LIFTINGS)
def test_every_feasible_solution_meets_the_lifted_model(formulation, lifting):
    for problem, context in cases(range(8), 5, lifting=lifting):
        built = formulation(context, tighten_bounds(context, Clock()))
        matrix, right, is_equation = built.model.rows()
        for routes in feasible_solutions(problem):
            values = np.append(context.encode(routes), built.complete(routes))
            excess = matrix @ values - right
            assert excess.max() < 1e-6
            assert excess[is_equation].min() > -1e-6
            assert (values <= built.model.upper + 1e-6).all()


def test_the_lifted_flow_counts_the_arcs_at_the_depots():
    problem = Problem.of(on_a_line([0, 1, 2, 3, 4], [1, 1, 1], 1, 100))
    context = Context(reduce_problem(problem), Settings())
    lengths = problem.mean + np.sqrt(problem.variance)  # 2 for each of the route's four arcs
    for budget, is_allowed in ((8.0, True), (7.9, False)):
        built = TwoIndex(context, Lifting(lengths, budget))
        matrix, right, _ = built.model.rows()
        values = np.append(context.encode([[1, 2, 3]]), built.complete([[1, 2, 3]]))
        assert ((matrix @ values - right).max() < 1e-6) == is_allowed


def test_each_lifting_tightens_the_profit_bound():
    network, bounds = reduce_problem(Problem.of(generate(22, 2, 28, 3, "medium"))), {}
    for lifting in LIFTINGS:
        tighten_bounds(context := Context(network, Settings(lifting=lifting)), Clock())
        bounds[lifting] = context.bounds.profit
    assert bounds["secant"] < min(bounds["sedrakyan"], bounds["time_budget"])
    assert max(bounds["sedrakyan"], bounds["time_budget"]) < bounds["none"]


def two_customers_for_one_vehicle():
    """It reaches either of them, and not both."""
    network = reduce_problem(Problem.of(on_a_line([0, 4, -4, 0], [1, 1], 1, 10), variance_scale=0))
    layout = layout_of(network)
    objective = np.append(np.zeros(len(layout.tails)), [1, 1])
    program = FlowProgram(layout, unlifted(network), 1, objective, np.ones(len(objective)))
    return program, layout.visit[network.customers]


def test_an_infeasible_program_is_shown_to_be_so():
    program, visits = two_customers_for_one_vehicle()
    assert program.solve(60)[0] == pytest.approx(1)
    program.limit(visits, 1, 1)
    assert program.solve(60) == (-np.inf, None)


@pytest.mark.parametrize("seed", range(20))
def test_a_false_claim_of_infeasibility_bounds_nothing(seed, monkeypatch):
    program, visits = two_customers_for_one_vehicle()
    program.add([inequality("", (visits, -1.0), upper=-1)])
    assert program.solve(60)[0] == pytest.approx(1)
    ray = np.random.default_rng(seed).normal(size=len(program._right) if seed else 0)
    monkeypatch.setattr(LinearProgram, "solve", lambda *_: Outcome.INFEASIBLE)
    monkeypatch.setattr(LinearProgram, "ray", lambda _: ray)
    assert program.solve(60) == (np.inf, None)
