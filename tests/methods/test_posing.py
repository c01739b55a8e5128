"""The fleet and the budget as settings; and the ways to name an instance."""

import re
from dataclasses import replace

import gurobipy
import pytest

from stopray import InputError, audit, open_results, read_instance, solve
from stopray.problem.problem import Problem
from tests.support.problems import optimum, random_case
from tests.support.sweeps import fill, write_spec


@pytest.mark.parametrize("method", ["2ilm", "3ilm", "bp"])
@pytest.mark.parametrize("seed", range(8))
def test_fleet_and_budget_agree_with_brute_force(seed, method):
    instance, model = random_case(seed, 5)
    vehicles, budget, scale = 1 + seed % 3, [None, 17.0][seed % 2], [0.8, 1.0, 1.25][seed // 3]
    given = {"vehicles": vehicles, "budget": budget, "budget_scale": scale}
    result = solve(instance, method=method, **given, **model)
    other = replace(
        instance, n_vehicles=vehicles, time_budget=scale * (budget or instance.time_budget)
    )
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum(Problem.of(other, **model)), rel=1e-6)


@pytest.mark.parametrize(
    "grid", ["vehicles = [1, 2]", "budget = [20, 30]", "budget_scale = [1, 2]"]
)
def test_the_audit_knows_that_more_never_earns_less(grid, tmp_path):
    text = f'instances = ["demo:demo3"]\nmethod = "bp"\n[grid]\n{grid}'
    dataset = open_results(fill(write_spec(tmp_path, text)).path)
    less, more = dataset.objective.values.ravel()
    assert less < more and audit(dataset).findings == []
    place = {grid.split()[0]: 1}
    for name, value in {"objective": 0, "bound": 0, "routes": ""}.items():
        dataset[name][place] = value
    (finding,) = audit(dataset).findings
    assert f"has the bound 0, but demo3 {grid.split()[0]}=" in finding


def test_python_takes_what_the_command_line_takes(shared, monkeypatch, tmp_path):
    (tmp_path / "chao").symlink_to(shared / "chao")
    monkeypatch.setenv("STOPRAY_DATA", str(tmp_path))
    path = shared / "chao/p2.2.k.txt"
    ways = [read_instance(path), path, str(path), "chao:p2.2.k"]
    assert len({solve(way, method="bp").objective for way in ways}) == 1
    with pytest.raises(InputError, match="expected an Instance"):
        solve(7)


@pytest.mark.parametrize(
    "method, suffix, names",
    [
        ("2ilm", "lp", ["x_1_2", "y_2", "lambda_2"]),
        ("3ilm", "mps", ["x_1_2_v1", "y_2", "lambda_2"]),
    ],
)
def test_a_written_model_has_the_papers_names_and_bounds_the_optimum(
    method, suffix, names, stopray_, tmp_path
):
    assert stopray_(f"solve demo1 --method {method} --write-model m.{suffix}")[0] == 0
    with gurobipy.Env(params={"OutputFlag": 0}) as env:
        model = gurobipy.read(str(tmp_path / f"m.{suffix}"), env)
        written = [each.VarName for each in model.getVars()]
        rows = [row.ConstrName for row in model.getConstrs()]
        model.optimize()
        bound = model.ObjVal
    assert set(names) <= set(written) and len(set(written)) == len(written)
    assert all(re.fullmatch(r"[a-z_]{3,}[0-9_v]*", row) for row in rows)
    result = solve("demo1", method=method)
    assert result.objective <= bound * (1 + 1e-6) and bound <= result.profit_bound * (1 + 1e-6)
    assert "only 2ilm and 3ilm" in stopray_("solve demo1 --method bp --write-model m.lp")[2]


def test_both_formats_hold_the_same_cones(tmp_path):
    with gurobipy.Env(params={"OutputFlag": 0}) as env:
        weights = []
        for path in (tmp_path / "m.lp", tmp_path / "m.mps"):
            solve("demo1", method="3ilm", write_model=path)
            model = gurobipy.read(str(path), env)
            row = model.getQCRow(model.getQConstrs()[0])
            weights.append({row.getVar1(k).VarName: row.getCoeff(k) for k in range(row.size())})
    assert len(weights[0]) > 5 and weights[1] == pytest.approx(weights[0])
