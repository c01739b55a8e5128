"""The search stays exact when its shortcuts are taken away, and honest when it is stopped."""

import re
from collections import Counter
from functools import partial

import pytest

from stopray import solve
from stopray.methods.flow import flow_bound
from stopray.methods.network import reduce_problem
from stopray.methods.pricing import method
from stopray.methods.pricing.labelling.pricer import Pricer
from stopray.methods.pricing.node import Pass
from stopray.methods.pricing.schedule import Schedule
from stopray.methods.pricing.tuning import Tuning
from stopray.problem.generator import generate
from stopray.problem.problem import Problem
from stopray.trials.scheduling import SIGNS
from stopray.trials.trial import DRAWN, run_scheduled_trial
from tests.support.problems import optimum, random_case, random_problem


@pytest.fixture
def only_branching(monkeypatch):
    tuning = Tuning(neighbours=1, is_polished=False, too_many_labels=0, fixing_gap=-1.0)
    monkeypatch.setattr(method, "Schedule", partial(Schedule, tuning=tuning))


@pytest.mark.parametrize(
    "seeds", [range(150), pytest.param(range(150, 750), marks=pytest.mark.slow)]
)
def test_no_schedule_makes_a_result_wrong(seeds):
    trials = [run_scheduled_trial(seed) for seed in seeds]
    assert [fault for trial in trials for fault, *_ in trial.faults] == []
    deeds = sum((trial.deeds for trial in trials), Counter())
    assert all(deeds[deed] >= 4 for deed in SIGNS), deeds


@pytest.mark.parametrize("seed", [100174, 101448])
def test_a_cycle_that_leaves_nothing_to_branch_on_is_forbidden(seed):
    assert run_scheduled_trial(seed).faults == []


@pytest.mark.slow
def test_a_drawn_step_that_spends_its_whole_budget_leaves_time_for_the_proof():
    assert run_scheduled_trial(9202121, common_deviation=DRAWN).faults == []


def test_random_schedules_expose_a_threshold_that_is_too_high(monkeypatch):
    monkeypatch.setattr(Pass, "threshold", lambda last, _: last.best_route - 1e-3)
    faults = (fault for seed in range(300) for fault, *_ in run_scheduled_trial(seed).faults)
    assert re.search("lies under the optimum|a second look", next(faults))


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
