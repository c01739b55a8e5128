"""The audit and the warnings on timings, on datasets with known faults."""

import pytest

from stopray import audit
from stopray.problem.problem import Problem
from stopray.results.fairness import timing_warnings
from tests.support.datasets import ON_TIME, dataset_of, solved

BOTH = solved(1, 30 * ON_TIME, routes="2|3")
ONE = solved(1, 20 * ON_TIME, routes="3")
NONE = solved(1, 0, routes="")


def findings(axes, *rows, **options):
    return audit(dataset_of(axes, "a", rows), **options).findings


def test_a_sound_half_done_sweep_passes():
    outcome = audit(
        dataset_of({"alpha": [0.9, 0.99, 0.95]}, "a", [BOTH, NONE, None]), simulate=20_000
    )
    assert (outcome.findings, outcome.checked, outcome.pending) == ([], 2, 1)


def test_a_bound_under_another_cells_routes_names_both():
    (finding,) = findings({"lifting": ["none", "secant"]}, BOTH, ONE)
    assert finding.startswith("a lifting=secant has the bound 19.54")
    assert "a lifting=none has routes worth 29.31" in finding


def test_routes_at_a_higher_alpha_count_at_a_lower_one_only():
    assert findings({"alpha": [0.9, 0.95]}, BOTH, ONE) == []
    (finding,) = findings({"alpha": [0.9, 0.95]}, ONE, BOTH)
    assert "alpha=0.9 has the bound" in finding


def test_another_variance_is_another_problem():
    assert findings({"variance_scale": [0.0, 1.0]}, solved(1, 30, routes="2|3"), BOTH) == []


@pytest.mark.parametrize(
    "change, fault",
    [
        ({"routes": "2 3"}, "below alpha"),
        ({"objective": 29.0, "bound": 29.0}, "worth"),
        ({"bound": 31}, "called optimal"),
        ({"routes": "x"}, "cannot be read"),
    ],
)
def test_each_solution_is_checked_again(change, fault):
    assert fault in findings({}, BOTH | change)[0]


def test_simulation_catches_a_wrong_reliability_formula(monkeypatch):
    monkeypatch.setattr(Problem, "reliability", lambda *_: 0.96)
    claim = solved(1, 30 * 0.96, routes="2|3")
    assert findings({}, claim) == []
    assert "simulated runs, but its reliability is 0.96" in findings({}, claim, simulate=100_000)[0]


@pytest.mark.parametrize(
    "change, warning",
    [
        ({"cpu_model": "B"}, "mixes CPU models"),
        ({"code_fingerprint": "B"}, "mixes versions of the code"),
        ({"solver_used": "scip"}, "mixes solvers"),
        ({"solver_version": "15"}, "mixes solvers"),
        ({"cpu_time": 3}, "CPU time is under"),
    ],
)
def test_warnings_on_timings(change, warning):
    usual = solved(
        5,
        cpu_time=4.9,
        cpu_model="A",
        code_fingerprint="A",
        solver_used="gurobi",
        solver_version="14",
    )
    assert timing_warnings(dataset_of({}, "ab", [usual, usual])) == []
    (found,) = timing_warnings(dataset_of({}, "ab", [usual, usual | change]))
    assert warning in found
