"""What every solve promises: a check on the way out, a bound when stopped, clean timings."""

import csv
import subprocess
import sys

import pytest

from stopray import InputError, read_instance, solve
from stopray.errors import CheckError, ModelTooLargeError, SolverWarning
from stopray.methods.lshaped import feasibility, search
from stopray.methods.lshaped.families import customer
from stopray.methods.lshaped.inequality import inequality
from stopray.problem.generator import generate
from stopray.solvers.licence import is_size_limited
from tests.support.problems import on_a_line

EXACT = ["2ilm", "3ilm", "bp"]


@pytest.mark.parametrize("method", EXACT)
def test_an_optimum_worked_out_by_hand(method):
    # Out and back over 4 has mean 8 and variance 2 + 2, so a budget of 12 is two deviations away.
    result = solve(on_a_line([0, 4, -4, 9, 0], [10, 20, 99], 3, 12), method=method)
    assert (result.status, result.routes, result.customers_served) == ("optimal", [[2], [3]], 2)
    assert result.objective == pytest.approx(30 * 0.9772499)
    assert result.min_reliability == pytest.approx(0.9772499)


@pytest.mark.parametrize("method", EXACT)
@pytest.mark.parametrize("instance", [on_a_line([0, 1, 9], [5], 2, 3), on_a_line([0, 0], [], 1, 0)])
def test_an_idle_vehicle_needs_no_time(method, instance):
    result = solve(instance, method=method)
    assert (result.status, result.objective, result.bound, result.gap) == ("optimal", 0, 0, 0)
    assert (result.routes, result.min_reliability) == ([], None)


@pytest.mark.parametrize("method", EXACT)
def test_everything_at_one_address_with_no_time_at_all(method):
    result = solve(on_a_line([0] * 7, [1, 2, 3, 4, 5], 2, 0), method=method, warm_start=False)
    assert (result.status, result.objective) == ("optimal", 15)


@pytest.mark.parametrize("method", EXACT)
@pytest.mark.parametrize("time_limit", [0.001, 0.5])
def test_a_solve_that_runs_out_has_a_valid_bound(method, time_limit):
    instance = generate(60, 2, 75, 1, "hard")
    result = solve(instance, method=method, time_limit=time_limit)
    assert result.status == "time_limit"
    assert result.bound >= solve(instance, method="heuristic").objective
    assert result.routes or time_limit < 0.5


def test_auto_turns_to_scip_only_for_size():
    if not is_size_limited():
        pytest.skip("this Gurobi licence takes any size")
    assert solve(generate(8, 2, 30, 0, "small")).solver_used == "gurobi"
    large = generate(40, 2, 60, 0, "large")
    assert solve(large, time_limit=1).solver_used == "scip"
    with pytest.raises(ModelTooLargeError, match="auto or scip"):
        solve(large, time_limit=1, solver="gurobi")


@pytest.mark.parametrize("solver", ["gurobi", "scip"])
def test_an_exception_in_a_callback_is_raised_and_not_reported_as_optimal(solver, monkeypatch):
    monkeypatch.setattr(search.Callbacks, "at_integer", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        solve(generate(9, 2, 26, 1, "faulty"), solver=solver)


def test_a_bound_below_the_routes_is_refused(monkeypatch):
    rows = customer.inequalities
    monkeypatch.setattr(
        customer, "inequalities", lambda c: [*rows(c), inequality("", (c.recourse, 1.0), upper=1)]
    )
    with pytest.raises(CheckError, match="lies below"):
        solve(generate(9, 2, 26, 1, "capped"))


def test_without_feasibility_cuts_no_infeasible_route_gets_out(monkeypatch):
    instance = generate(12, 2, 24, 1, "unguarded")
    best = solve(instance).objective
    monkeypatch.setattr(feasibility, "separate", lambda *_: [])
    result = solve(instance, lifting="none", warm_start=False)
    assert result.status != "optimal"
    assert result.objective <= best <= result.bound


@pytest.mark.parametrize("solver, word", [("gurobi", "Gurobi Optimizer"), ("scip", "SCIP Status")])
def test_progress_and_the_log_reach_their_listeners_and_not_the_terminal(solver, word, capfd):
    reports, log = [], []
    result = solve(
        generate(10, 2, 26, 1, "told"), solver=solver, on_progress=reports.append, log=log.append
    )
    assert reports[-1][1:] == (result.objective, result.bound, result.routes)
    assert word in "".join(log)
    assert capfd.readouterr() == ("", "")
    assert result.cuts == sum(getattr(result, f"cuts_{kind}") for kind in search._KINDS)


def test_solver_parameters_reach_the_solver():
    instance, cold = generate(16, 2, 30, 1, "limited"), {"warm_start": False, "lifting": "none"}
    assert solve(instance, gurobi={"nodelimit": 1}, **cold).nodes <= 1
    assert solve(instance, solver="scip", **{"scip.limits/nodes": 1}, **cold).nodes <= 1
    with pytest.raises(InputError, match="one thread"):
        solve(instance, gurobi={"Threads": 4})


@pytest.mark.parametrize("method", ["2ilm", "bp"])
def test_nothing_is_compiled_after_the_warm_up(method):
    script = f"""
import gc, numba
from stopray import solve
from stopray.methods.solve import warm_up
from stopray.problem.generator import generate
def compiled():
    kernels = [k for k in gc.get_objects() if isinstance(k, numba.core.dispatcher.Dispatcher)]
    return {{(k.__name__, str(s)) for k in kernels for s in k.signatures}}
warm_up("{method}")
before = compiled()
for seed, family in enumerate(["solution", "route", "customer"] * 2):
    instance = generate(22, 3, 27, seed, "x")
    solve(instance, method="{method}", cut_family=family, warm_start=seed < 3, time_limit=0.5)
assert before and compiled() == before, compiled() - before
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    "method, names",
    [("2ilm", "p1.2.f p2.3.j p3.4.h p6.2.a"), ("bp", "p1.2.r p4.3.e p5.4.r p6.3.l p7.4.h")],
)
def test_known_optima_of_chao_instances(method, names, shared, reference):
    with open(reference / "reference/optima.csv") as file:
        known = {
            row["instance"]: row["lower"] for row in csv.DictReader(file) if row["alpha"] == "0.95"
        }
    for name in names.split():
        result = solve(read_instance(shared / f"chao/{name}.txt"), method=method, time_limit=120)
        assert result.status == "optimal"
        assert result.objective == pytest.approx(float(known[name]), rel=2e-6)


@pytest.mark.parametrize("method", ["2ilm", "3ilm"])
def test_a_model_that_cannot_be_built_leaves_the_routes_and_says_so(method):
    with pytest.warns(SolverWarning, match="does not fit"):
        result = solve(generate(700, 3, 60, 0, "vast"), method=method, time_limit=1.5)
    assert result.status == "time_limit"
    assert 0 < result.objective < result.bound


def test_with_anytime_the_heuristic_uses_its_whole_limit():
    instance = generate(20, 2, 30, 0, "small")
    result = solve(instance, method="heuristic", anytime=True, time_limit=0.7)
    assert result.runtime >= 0.7
    assert result.objective >= solve(instance, method="heuristic").objective * (1 - 1e-9)
