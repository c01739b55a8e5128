"""The search stays exact when its shortcuts are taken away, and honest when it is stopped."""

import pytest

from stopray import solve
from stopray.methods.flow import flow_bound
from stopray.methods.network import reduce_problem
from stopray.methods.pricing import method
from stopray.methods.pricing.labelling.pricer import Pricer
from stopray.problem.generator import generate
from stopray.problem.problem import Problem
from stopray.trials.forcing import STEPS, forced
from stopray.trials.trial import run_forced_trial
from tests.support.problems import optimum, random_case, random_problem


@pytest.fixture
def only_branching():
    with forced("branching"):
        yield


@pytest.mark.parametrize("step", STEPS)
def test_each_step_is_exact_when_the_search_leans_on_it(step):
    trials = [run_forced_trial(seed, step) for seed in range(40)]
    assert [fault for trial in trials for fault, *_ in trial.faults] == []
    assert sum(trial.solves[f"bp, {step} forced and ran"] for trial in trials) >= 4


def test_branching_alone_reaches_the_brute_force_optimum(only_branching):
    nodes = []
    for seed in range(96):
        instance, model = random_case(seed, 6)
        result = solve(instance, method="bp", warm_start=False, **model)
        assert result.status == "optimal", seed
        assert result.objective == pytest.approx(optimum(random_problem(seed, 6)), rel=1e-6), seed
        nodes.append(result.nodes)
    assert max(nodes) > 1


def test_branching_cuts_and_enumeration_agree_on_larger_instances(request):
    instances = [generate(24, 2 + seed % 3, 27, seed, "larger") for seed in range(12)]
    usual = [solve(instance, method="bp", warm_start=False) for instance in instances]
    request.getfixturevalue("only_branching")
    branched = [solve(instance, method="bp", warm_start=False) for instance in instances]
    assert {result.status for result in usual + branched} == {"optimal"}
    assert [r.objective for r in branched] == pytest.approx([r.objective for r in usual], rel=1e-6)
    assert max(result.nodes for result in branched) > 3


def test_more_than_128_nodes():
    result = solve(instance := generate(150, 3, 12.5, 0, "wide"), method="bp", warm_start=False)
    assert result.status == "optimal"
    assert max(map(max, result.routes)) > 128
    assert result.objective >= solve(instance, method="heuristic").objective * (1 - 1e-6)


def test_out_of_label_memory_it_uses_its_time_and_keeps_the_two_index_bound(monkeypatch):
    monkeypatch.setattr(method, "Pricer", lambda network, *_: Pricer(network, most_labels=100))
    instance, log = generate(30, 2, 40, 0, "cramped"), []
    result = solve(instance, method="bp", time_limit=2, log=log.append)
    network = reduce_problem(Problem.of(instance))
    assert result.status == "time_limit" and result.runtime >= 2
    assert "going on with 2 neighbours" in "".join(log)
    assert 0 < result.objective < result.bound
    assert result.bound <= flow_bound(network, 60) * network.unit * (1 + 1e-9)
