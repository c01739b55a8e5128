"""Scoring every cell of a dataset."""

import numpy as np
import pytest

from stopray import (
    InputError,
    audit,
    evaluate,
    evaluate_results,
    merge_results,
    open_results,
    plot,
    summary_table,
)
from stopray.problem.simulation import Simulator
from tests.support.datasets import dataset_of, solved
from tests.support.pages import notes_of
from tests.support.sweeps import REPO, fill, write_spec

pytestmark = pytest.mark.filterwarnings("ignore::stopray.errors.ReportNote")

SPEC = """instances = ["demo:demo[2-4]"]
method = "bp"
[grid]
repeat = [0, 1]
[configurations]
deterministic = { variance_scale = 0 }
tight = { vehicles = 1, budget_scale = 0.9, alpha = 0.8 }
shared = { common_deviation = 0.1 }
"""


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    """Its last cell is pending."""
    return fill(write_spec(tmp_path_factory.mktemp("value"), SPEC), 17).path


def test_under_its_own_settings_a_cell_is_worth_its_objective(path):
    dataset = evaluate_results(path)
    assert dataset.evaluated_objective.variable.equals(dataset.objective.variable)
    assert dataset.evaluated_reliability.variable.equals(dataset.min_reliability.variable)
    assert dataset.evaluated_feasible.sum() == 17 and audit(dataset).findings == []


def test_what_is_not_given_is_each_cells_own(path):
    dataset = evaluate_results(open_results(path), variance_scale=2, distribution="gamma", seed=3)
    cell = dataset.sel(configuration="tight", instance="demo3", repeat=1).squeeze()
    own = {"budget_scale": 0.9, "alpha": 0.8, "variance_scale": 2}
    score = evaluate("demo3", cell.routes, distribution="gamma", seed=3, **own)
    assert (cell.evaluated_objective, cell.evaluated_error) == (
        score.objective,
        score.standard_error,
    )
    alone = evaluate_results(cell, variance_scale=2, distribution="gamma", seed=3)
    assert alone.evaluated_objective == score.objective
    turned = evaluate_results(dataset.transpose("instance", ...), budget=99)
    assert turned.evaluated_objective.equals(
        evaluate_results(dataset, budget=99).evaluated_objective.transpose("instance", ...)
    )


def test_each_distinct_solution_is_simulated_once(path, monkeypatch):
    calls, call = [], Simulator.__call__
    monkeypatch.setattr(Simulator, "__call__", lambda *given: calls.append(1) or call(*given))
    evaluate_results(path, distribution="lognormal", draws=100)
    assert len(calls) == 9
    both = dataset_of({"alpha": [0.9, 0.99]}, "a", [solved(1, routes="2|3")] * 2)
    scored = evaluate_results(both, distribution="gamma", draws=20_000)
    assert (len(calls), scored.evaluated_feasible.values.ravel().tolist()) == (10, [1, 0])


def test_tables_plots_and_the_report_take_it(path, stopray_, tmp_path):
    code, out, _ = stopray_(f"evaluate {path} --variance-scale 1 --common-deviation 0.1 -o e.nc")
    assert code == 0 and "17 cells scored under normal legs, variance_scale=1, common_dev" in out
    dataset = open_results(tmp_path / "e.nc")
    table, notes = notes_of(lambda: summary_table(dataset, "configuration", {"repeat": 0}))
    assert table.Under.tolist()[::2] == [2, 0] and "evaluated under normal legs" in notes
    assert table.Earned[0] < table.Planned[0] and table.Earned[2] == table.Planned[2]
    means = dataset.evaluated_objective.sel(repeat=0).mean("instance").values.ravel()
    assert table.Earned.tolist() == pytest.approx(means)
    line = plot(dataset, "line", [], {"repeat": 0}, x="configuration").axes[0].lines[0]
    assert line.get_ydata() == pytest.approx(means)
    assert stopray_("report e.nc -o e.html")[0] == 0
    assert ">Earned<" in (tmp_path / "e.html").read_text()
    assert "evaluated_reliability" in stopray_("table e.nc --wide")[1]
    assert "needs a dataset that" in stopray_(f"table {path} --show Earned")[2]


def test_different_evaluations_do_not_merge(path):
    one, other = (evaluate_results(path, alpha=alpha) for alpha in (0.9, 0.99))
    merged = merge_results(one.isel(instance=[0]), one.isel(instance=[1, 2]))
    assert merged.evaluation == one.evaluation
    assert np.nansum(merged.evaluated_objective) == pytest.approx(np.nansum(one.objective))
    with pytest.raises(InputError, match=r"alpha=0\.9, but .* alpha=0\.99"):
        merge_results(one, other)


def test_bad_input_is_named(path):
    with pytest.raises(InputError, match=r"demo\d configuration=.*2 routes for 1 vehicles"):
        evaluate_results(path, vehicles=1)
    with pytest.raises(InputError, match="lifting has no say"):
        evaluate_results(path, lifting="none")


@pytest.mark.parametrize("name", ["format-1/results/kept", "release-0.2.0/results/merged"])
def test_a_released_dataset_is_scored(name):
    dataset = evaluate_results(REPO / f"tests/fixtures/{name}.nc")
    np.testing.assert_allclose(dataset.evaluated_objective, dataset.objective, rtol=1e-9)
