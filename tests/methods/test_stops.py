"""What stopped a solve, its work, and its bound at the root."""

import os
import subprocess
import sys

import pytest

from stopray import open_results, solve, summary_table, write_report
from stopray.problem.generator import generate
from stopray.solvers.memory import room_within
from tests.support.pages import notes_of
from tests.support.sweeps import changed, fill, missing, write_spec

HARD = generate(28, 3, 34, 5, "hard")


@pytest.mark.parametrize(
    "settings, stop",
    [
        ({"time_limit": 0.3}, "time"),
        ({"time_limit": 1e-4, "method": "bp"}, "time"),
        ({"gurobi.SoftMemLimit": 1e-4}, "memory"),
        ({"solver": "scip", "scip.limits/memory": 1}, "memory"),
        ({"work_limit": 0.01}, "work"),
        ({"gurobi.NodeLimit": 1}, "nodes"),
        ({"solver": "scip", "scip.limits/nodes": 1}, "nodes"),
        ({"gurobi.MIPGap": 0.9}, "gap"),
        ({"solver": "scip", "scip.limits/gap": 0.9}, "gap"),
    ],
)
def test_a_result_says_what_stopped_it(settings, stop):
    result = solve(HARD, **{"time_limit": 200} | settings)
    assert (result.status, result.stopped_by) == ("time_limit", stop)


@pytest.mark.parametrize("method", ["2ilm", "bp", "heuristic"])
def test_nothing_stopped_a_solve_that_ran_its_course(method):
    assert solve("demo1", method=method).stopped_by == ""


@pytest.mark.filterwarnings("ignore::stopray.errors.SolverWarning")
@pytest.mark.parametrize("solver", ["gurobi", "scip"])
def test_the_solvers_cap_follows_the_memory_limit(solver):
    assert (room_within(None), room_within(2048)) == (1, 1)
    assert 1100 * room_within(512) < 512 - 300 and 6000 < 1200 * room_within(10240) < 10240 - 400
    result = solve(HARD, solver=solver, time_limit=200, memory_limit=3)
    assert result.stopped_by in ("memory", "size")


@pytest.mark.filterwarnings("ignore::stopray.errors.ReportNote")
def test_a_sweep_its_tables_and_its_report_tell_of_other_stops(stopray_, tmp_path):
    text = 'instances = ["demo:demo[12]"]\nmemory_limit = '
    spec = write_spec(tmp_path, text + '"1 GB"')
    fill(spec, 1, changed("result", status="time_limit", stopped_by="memory"))
    dataset, told = (
        open_results(fill(spec).path),
        "1 of 2 cells were not stopped by time, but by memory",
    )
    assert dataset.stopped_by.values.ravel().tolist() == ["memory", ""]
    table, notes = notes_of(lambda: summary_table(dataset))
    write_report(dataset, tmp_path / "r.html")
    outputs = [stopray_(f"{command} trial.toml")[2] for command in ("sweep", "status")]
    assert table.Stopped.item() == 1
    assert all(told in text for text in (notes, (tmp_path / "r.html").read_text(), *outputs))
    assert missing(spec, "stale") == []
    assert missing(write_spec(tmp_path, text + '"4 GB"'), "stale") == ["demo1"]


def test_a_work_limit_gives_the_same_search_on_an_idle_and_a_busy_core():
    def search(**more):
        result = solve(HARD, work_limit=0.15, **more)
        assert result.stopped_by == "work" and result.work >= 0.15
        return result.nodes, result.bound, result.routes, result.work, result.cuts

    idle, cores = search(), os.sched_getaffinity(0)
    os.sched_setaffinity(0, [min(cores)])
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as neighbour:
        try:
            assert search(repeat=1, time_limit=500) == idle
        finally:
            neighbour.kill()
            os.sched_setaffinity(0, cores)


@pytest.mark.parametrize("solver, limit", [("gurobi", "NodeLimit"), ("scip", "limits/nodes")])
def test_the_root_bound_is_that_of_a_search_of_one_node(solver, limit):
    instance = generate(20, 3, 34, 5, "middling")
    whole = solve(instance, solver=solver, **{solver: {limit: 30}})
    root = solve(instance, solver=solver, **{solver: {limit: 1}})
    assert whole.nodes > 1 and whole.root_bound == pytest.approx(root.bound, rel=1e-6)
    assert whole.bound <= whole.root_bound <= whole.profit_bound


def test_the_root_bound_of_branch_and_price_lies_above_the_optimum():
    result = solve(HARD, method="bp")
    assert result.objective <= result.bound <= result.root_bound < 1.1 * result.objective
