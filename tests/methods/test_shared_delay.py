"""A delay that all legs share: every method, family and lifting against brute force."""

import math
from itertools import product

import numpy as np
import pytest

from stopray import InputError, Settings, audit, open_results, read_instance, read_plugins, solve
from stopray.errors import CheckError
from stopray.methods.network import fits, measure, reduce_problem, reliability
from stopray.methods.registry import CUT_FAMILIES, LIFTINGS
from stopray.methods.solve import solve as solve_with_settings
from stopray.problem.problem import Problem
from stopray.trials.awkward import awkward_case, taut_case
from stopray.trials.checking import check_plugin, configurations_for
from stopray.trials.judge import Judge
from stopray.trials.trial import DRAWN, run_narrowed_trial, run_scheduled_trial, run_trial
from tests.support.problems import feasible_routes, on_a_line, optimum, random_case, worth
from tests.support.sweeps import REPO, fill, write_spec

WAYS = [{"method": "bp"}, {"method": "bp", "warm_start": False}]
WAYS += [
    {"method": method, "cut_family": family, "lifting": lifting, "warm_start": bool(k % 2)}
    | {"envelope": k % 3 > 0, "fixing": k % 3 == 2, "solver": "scip" if k % 5 == 0 else "auto"}
    for k, (method, family, lifting) in enumerate(product(["2ilm", "3ilm"], CUT_FAMILIES, LIFTINGS))
]


@pytest.mark.parametrize("seed", range(len(WAYS)))
def test_the_optimum_is_that_of_brute_force_and_of_the_judge(seed):
    instance, model = random_case(seed, 5)
    model["common_deviation"] = [0.05, 0.12, 0.4][seed % 3]
    best, result = optimum(Problem.of(instance, **model)), solve(instance, **model, **WAYS[seed])
    assert Judge(instance, **model).optimum() == pytest.approx(best, rel=1e-9)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=1e-6))


@pytest.mark.parametrize("method", ["bp", "2ilm", "3ilm", "heuristic"])
def test_legs_without_a_variance_of_their_own_are_uncertain_under_it(method):
    """With whole profits too, which must not make the objective pass for a whole number."""
    instance = on_a_line([0, 4, -3.9, 0], [10, 10], 1, 10)
    result = solve(instance, method=method, variance_scale=0, common_deviation=0.15)
    assert result.routes == [[3]]
    assert result.objective == pytest.approx(5 * math.erfc(-2.2 / (0.15 * 7.8) / math.sqrt(2)))


@pytest.mark.parametrize("seed", range(30))
def test_the_kernels_value_a_route_alike_and_their_plain_constraint_keeps_it(seed):
    draw = np.random.default_rng(seed)
    make = [taut_case, awkward_case][seed % 2]
    instance, model = make(draw, 4, metric=seed % 3 > 0, common_deviation=draw.choice([0.1, 1.0]))
    network = reduce_problem(problem := Problem.of(instance, **model))
    assert network.plain_deadline <= network.deadline * (1 + 1e-12)
    for route in filter(problem.is_feasible, feasible_routes(problem)):
        mean, variance, _ = measure(network, np.array(route))
        assert fits(network, mean, variance)
        assert reliability(network, mean, variance) == pytest.approx(problem.reliability(route))
        assert problem.recourse(route) == pytest.approx(worth(problem, route))
        assert mean + network.plain_quantile * math.sqrt(variance) <= network.plain_deadline


@pytest.mark.parametrize("alpha", [0.5000001, 0.500001, 0.505])
def test_a_faint_delay_in_the_cone_does_not_lose_the_optimum(alpha):
    model = {"variance_scale": 0.059855071585333125, "variance_power": 2, "common_deviation": 1}
    way = {"method": "3ilm", "lifting": "none", "warm_start": False, "ubf": False, "seed": 98}
    instance = read_instance(REPO / "tests/cases/faint-delay.json")
    result, best = solve(instance, alpha=alpha, **model, **way), Judge(instance, alpha, **model)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best.optimum()))


def test_the_soak_draws_it():
    trials = [run_trial(seed, common_deviation=DRAWN) for seed in range(12)]
    trials += [run_narrowed_trial(seed, common_deviation=0.1) for seed in range(12)]
    trials += [run_scheduled_trial(seed, common_deviation=0.1) for seed in range(4)]
    assert [trial.faults for trial in trials] == [[]] * 28
    assert sum(trial.solves.total() for trial in trials) >= 28


def test_at_zero_no_key_moves_and_beyond_one_it_is_refused():
    assert Settings(common_deviation=0).essentials() == {}
    with pytest.raises(InputError, match="common_deviation"):
        solve("demo1", common_deviation=10)


def test_the_audit_knows_that_more_of_it_never_earns_more(tmp_path):
    text = 'instances = ["demo:demo3"]\nmethod = "bp"\n[grid]\ncommon_deviation = [0, 0.2]'
    dataset = open_results(fill(write_spec(tmp_path, text)).path)
    calm, rough = dataset.objective.values.ravel()
    assert rough < calm and audit(dataset, simulate=50_000).findings == []
    for name, value in {"objective": 0, "bound": 0, "routes": ""}.items():
        dataset[name][{"common_deviation": 0}] = value
    (finding,) = audit(dataset).findings
    assert "has the bound 0, but demo3 common_deviation=0.2 has routes" in finding


def test_the_known_optima_serve_only_as_bounds(shared, tmp_path):
    text = f'instances = ["{shared}/chao/p2.2.f.txt"]\nmethod = "bp"\ncommon_deviation = 0.1'
    dataset = open_results(fill(write_spec(tmp_path, text)).path)
    assert dataset.objective.item() < 120 and audit(dataset).findings == []
    claim = dataset.assign(objective=dataset.objective + 99, bound=dataset.bound + 99)
    assert any("above the known bound" in finding for finding in audit(claim).findings)


IGNORANT = """
def run(problem, settings, tracker):
    mean, variance = problem.mean, problem.variance
    for k in range(1, problem.n_nodes - 1):
        margin = problem.quantile * (variance[0, k] + variance[k, -1]) ** 0.5
        if mean[0, k] + mean[k, -1] + margin <= problem.time_budget * (1 - 1e-9):
            tracker.offer([[k]])
    return {"seen": problem.common_deviation}
"""


def test_a_plugin_sees_it_and_is_checked_under_it(tmp_path):
    (file := tmp_path / "m.py").write_text(IGNORANT)
    plugins, instance = read_plugins({"method.m": file}), on_a_line([0, 4, 0], [10], 1, 12)
    assert solve(instance, method="m", plugins=plugins, common_deviation=0.01).own == {"seen": 0.01}
    with pytest.raises(CheckError, match="below alpha"):
        solve(instance, method="m", plugins=plugins, common_deviation=0.3)

    def solver(instance, settings):
        try:
            return solve_with_settings(instance, settings), None
        except CheckError as error:
            return solve(instance, method="heuristic"), str(error)

    for delay in (0, 0.3):
        swept = [Settings(method="m", plugins=plugins, common_deviation=delay)]
        verdict = check_plugin(configurations_for(plugins["method.m"], swept), solver, 30, 99, True)
        assert (verdict.fault is not None) == bool(delay)
