"""What given routes are worth: the forms they come in, the formula and the simulation."""

import json
import math
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from stopray import InputError, Instance, evaluate, solve
from stopray.errors import InputWarning
from stopray.problem.problem import Problem
from stopray.problem.simulation import Simulator
from tests.support.datasets import ON_TIME, PAIR
from tests.support.problems import on_a_line

LINE = on_a_line([0, 1, 3, -4, 0], [5, 10, 20], 2, 10)
NAMED = replace(LINE, names=("Depot", "Old Town", "Town", "St. Anne, North", "Depot"))


def test_the_formula_by_hand():
    score = evaluate(PAIR, "2|3")
    assert (score.objective, score.min_reliability) == pytest.approx((30 * ON_TIME, ON_TIME))
    assert (score.feasible, score.standard_error, score.draws) == (True, 0, None)
    first = score.routes[0]
    assert (first.nodes, first["profit"], first.mean, first.deviation) == ([2], 10, 8, 2)
    (route,) = evaluate(PAIR, [[3]], common_deviation=0.25).routes
    assert route.deviation == pytest.approx(math.sqrt(4 + 2**2))
    assert route.reliability == pytest.approx(stats.norm.cdf(4 / math.sqrt(8)))
    assert not route.feasible


def test_a_route_under_alpha_is_scored_and_flagged():
    score = evaluate(PAIR, "2 3")
    assert score.objective == pytest.approx(30 * stats.norm.cdf(-4 / math.sqrt(4 + 8**0.5)))
    assert not score.feasible and evaluate(PAIR, "2 3", budget_scale=2).feasible


@pytest.mark.parametrize(
    "routes",
    [
        "2 3|4",
        " 1 2 3 5 | 1 4 5 | 1 5",
        "1-2-3-1\r\n1 -> 4 -> 1\r\n",
        "2,3|4",
        "[[2, 3], [4]]",
        [[2, 3], [], (np.int64(4),)],
        np.array([[2.0, 3.0], [1.0, 4.0]]),
        "Old Town, Town | St. Anne, North",
        "Depot Old  Town Town Depot|4",
        [["Depot", "Old Town", "Town", "Depot"], ["St. Anne, North"]],
        {"routes": [{"nodes": [2, 3]}, {"nodes": [4]}]},
    ],
)
def test_every_form_gives_the_same_routes(routes):
    score = evaluate(NAMED, routes)
    assert [route.nodes for route in score.routes] == [[2, 3], [4]]
    assert score.routes[0].names == ["Old Town", "Town"]


def test_no_routes_earn_nothing():
    for distribution in ("normal", "gamma"):
        score = evaluate(LINE, "", distribution=distribution)
        assert (score.objective, score.min_reliability, score.feasible) == (0, None, True)


def test_names_that_are_numbers():
    instance = replace(LINE, names=("0", "3", "2", "17", "0"))
    assert evaluate(instance, "3 17").routes[0].nodes == [2, 4]
    assert evaluate(instance, [["3"], [3]]).routes[0].nodes == [2]
    with pytest.warns(InputWarning, match=r'read as node numbers.*\[\["3"\]\]'):
        assert evaluate(instance, "3").routes[0].nodes == [3]


@pytest.mark.parametrize(
    "routes, more, message",
    [
        ("2 9", {}, "no node '9'; nodes count from 1, the source, to 5"),
        ([[0, 1, 2]], {}, "no node 0; nodes count from 1"),
        ([[2.5]], {}, "no node 2.5"),
        ([[True]], {}, "no node True"),
        ("Olt Town", {}, "no node 'Olt'"),
        ([["Olt Town"]], {}, "did you mean 'Old Town'"),
        ("2 3|3", {}, "node 3 is visited 2 times"),
        ("2 1 3", {}, "node 1 is not a customer"),
        ("2|3|4", {}, "3 routes for 2 vehicles"),
        ([2, [3]], {}, "mix lists and single nodes"),
        (None, {}, "are no routes"),
        ("[[2, 3]", {}, "not valid JSON"),
        ("absent.json", {}, "absent.json: cannot read"),
        ("2", {"distribution": "gama"}, "did you mean 'gamma'"),
        ("2", {"distribution": "gamma", "draws": 0}, "draws takes a whole number"),
        ("2", {"alpah": 0.9}, "did you mean 'alpha'"),
    ],
)
def test_bad_routes_get_one_clear_message(routes, more, message):
    with pytest.raises(InputError, match=message):
        evaluate(NAMED, routes, **more)


def test_a_missing_arc_and_a_wrong_end_are_named():
    mean = np.ones((4, 4)) - np.eye(4)
    mean[1, 2], mean[1, 3] = np.inf, 2
    instance = Instance.from_arrays([0, 1, 1, 0], 1, 9, mean=mean)
    with pytest.raises(InputError, match="no arc from node 2 to node 3"):
        evaluate(instance, "2 3")
    with pytest.raises(InputError, match="ends at the source, but here routes end at node 4"):
        evaluate(instance, "1 2 1")


def test_the_command_scores_what_solve_wrote(stopray_, tmp_path):
    solved = stopray_("solve demo3 --method bp --json")[1]
    (tmp_path / "s.json").write_text(solved, encoding="utf-16")
    code, out, _ = stopray_("evaluate demo3 --routes s.json --json")
    facts = json.loads(out)
    assert code == 0 and facts["feasible"]
    for name in ("objective", "min_reliability"):
        assert facts[name] == json.loads(solved)[name]
    assert facts["objective"] == evaluate("demo3", solve("demo3", method="bp")).objective
    code, out, _ = stopray_(
        "evaluate demo3 --routes s.json --common-deviation 0.3 --distribution gamma"
    )
    assert code == 0 and "under alpha" in out and "standard error" in out
    assert (
        "are for 'demo3', and scored on demo4"
        in stopray_("evaluate demo4 --routes s.json --vehicles 9")[2]
    )
    code, out, errors = stopray_("evaluate demo3 --routes '2 2'")
    assert (code, out, errors.count("\n")) == (2, "", 1)


@pytest.mark.parametrize("delay", [0, 0.2])
def test_simulated_normal_legs_agree_with_the_formula(delay):
    problem, routes = Problem.of(LINE, 0.5, common_deviation=delay), [[1, 2], [3]]
    outcome = Simulator("normal", 450_000, 1)(problem, routes)
    for route, on_time in zip(routes, outcome.on_time, strict=True):
        assert stats.binomtest(on_time, 450_000, problem.reliability(route)).pvalue > 1e-3
    assert abs(outcome.profit - problem.objective(routes)) < 3.3 * outcome.standard_error


@pytest.mark.parametrize("scale", [0.2, 3.0])
def test_simulated_gamma_legs_agree_with_the_exact_law(scale):
    """With a variance in proportion to the mean the legs share a scale, so their sum is gamma."""
    model = {"variance_power": 1, "variance_scale": scale}
    for route in evaluate(LINE, "2 3|4", distribution="gamma", draws=400_000, **model).routes:
        exact = stats.gamma.cdf(10, route.mean / scale, scale=scale)
        assert abs(route.reliability - exact) < 3.3 * route.standard_error < 0.003


def test_a_lognormal_leg_agrees_with_its_law():
    mean, variance = np.array([[0, 4.0, 4], [4, 0, 0], [4, 0, 0]]), np.zeros((3, 3))
    variance[0, 1] = 9
    instance = Instance.from_arrays([0, 1, 0], 1, 7, mean=mean, variance=variance)
    law = stats.lognorm(math.sqrt(math.log(25 / 16)), scale=16 / 5)
    score = evaluate(instance, "2", distribution="log-normal", draws=400_000)
    assert law.stats() == pytest.approx((4, 9))
    assert abs(score.objective - law.cdf(7)) < 3.3 * score.standard_error < 0.002
    variance[1, 2] = 1
    with pytest.raises(InputError, match="node 2 to node 3 has a variance but no mean"):
        evaluate(replace(instance, variance=variance), "2", distribution="gamma")


def test_the_standard_error_counts_that_a_delay_hits_all_routes():
    model = {"variance_scale": 0, "common_deviation": 0.5, "distribution": "gamma", "draws": 10_000}
    score = evaluate(PAIR, "2|3", **model)
    assert score.standard_error == pytest.approx(30 * score.routes[0].standard_error)


def test_a_seed_repeats_and_memory_is_bounded():
    first, again, other = (evaluate(LINE, "2 3", distribution="gamma", seed=s) for s in (1, 1, 2))
    assert first == again != other
    tracemalloc.start()
    try:
        evaluate(LINE, "4", distribution="lognormal", draws=2e7)
        assert tracemalloc.get_traced_memory()[1] < 120e6  # the days alone would take 160 MB
    finally:
        tracemalloc.stop()
