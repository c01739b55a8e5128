"""Joining datasets, by plain xarray and by `merge`, and repeating one."""

import shutil

import pytest
import xarray as xr

from stopray import (
    InputError,
    audit,
    merge_results,
    open_results,
    run_sweep,
    summary_table,
    write_report,
)
from stopray.errors import InputWarning
from stopray.problem.formats.chao import format_chao
from stopray.problem.generator import generate
from stopray.results.dataset import write_dataset
from stopray.sweep.plan.ledger import Ledger
from stopray.sweep.plan.repeat import held_against, spec_at
from tests.support.datasets import dataset_of, solved
from tests.support.sweeps import REPO, fill, run, write_spec

pytestmark = pytest.mark.filterwarnings("ignore::stopray.errors.ReportNote")


@pytest.mark.parametrize("opener", [open_results, xr.load_dataset])
def test_text_survives_concat_and_saving(tmp_path, opener):
    for name, routes in (("n", "2"), ("north_tøwn", "2 3 4|5")):
        write_dataset(dataset_of({}, [name], [solved(1, routes=routes)]), tmp_path / f"{name}.nc")
    joined = xr.concat(
        [opener(tmp_path / f"{name}.nc") for name in ("n", "north_tøwn")], "instance"
    )
    joined.to_netcdf(tmp_path / "both.nc")
    both = opener(tmp_path / "both.nc")
    assert both.routes.values.ravel().tolist() == ["2", "2 3 4|5"]
    assert both.instance.values.tolist() == ["n", "north_tøwn"]
    assert summary_table(both)["#"].tolist() == [2]


def test_text_survives_a_concat_that_leaves_holes(tmp_path):
    for name, alpha in (("a", 0.9), ("bbb", 0.95)):
        write_dataset(
            dataset_of({"alpha": [alpha]}, [name], [solved(1, routes="2 3")]),
            tmp_path / f"{name}.nc",
        )
    parts = [open_results(tmp_path / f"{name}.nc") for name in ("a", "bbb")]
    xr.concat(parts, "instance", join="outer").to_netcdf(tmp_path / "both.nc")
    assert open_results(tmp_path / "both.nc").routes.values.ravel().tolist() == [
        "2 3",
        "",
        "",
        "2 3",
    ]


def test_text_survives_for_a_released_dataset_too(tmp_path):
    old = open_results(REPO / "tests/fixtures/format-1/results/kept.nc")
    longer = old.assign(routes=old.routes.str.cat(" 99" * 30)).assign_coords(
        instance=["x" * 50, "y"]
    )
    xr.concat([old, longer], "instance").to_netcdf(tmp_path / "both.nc")
    both = open_results(tmp_path / "both.nc")
    assert both.routes.sel(instance="x" * 50).str.endswith(" 99" * 30).all()


@pytest.fixture(scope="module")
def parts(tmp_path_factory):
    folder = tmp_path_factory.mktemp("parts")
    shutil.copy(REPO / "examples/greedy.py", folder)
    texts = {
        "a": 'instances = ["demo:demo[12]"]\ngurobi.MIPFocus = 2\n'
        '[grid]\nlifting = ["none", "secant"]',
        "b": 'instances = ["demo:demo[23]"]\nmethod = "bp"\nalpha = 0.9',
        "c": 'instances = ["demo:demo1"]\nmethod = "g"\noptions.restarts = 2\n'
        'plugins.method.g = "greedy.py"',
        "d": 'instances = ["demo:demo1"]\nlifting = "none"',
    }
    return {name: fill(write_spec(folder, text, name)).path for name, text in texts.items()}


def test_merge_joins_instances_grids_and_fixed_settings(parts, tmp_path):
    done = run("merge", parts["a"], parts["b"], parts["c"], "-o", tmp_path / "all.nc")
    assert done.returncode == 0, done.stderr
    merged = open_results(tmp_path / "all.nc")
    assert dict(merged.status.sizes) == {
        "cut_family": 1,
        "lifting": 3,
        "alpha": 2,
        "method": 3,
        "instance": 3,
    }
    ilm = merged.sel(
        {
            "method": "2ilm",
            "alpha": 0.95,
            "lifting": ["none", "secant"],
            "instance": ["demo1", "demo2"],
        }
    )
    assert (ilm.runtime.values == open_results(parts["a"]).runtime.values[:, :, 0]).all()
    assert (
        merged.status.sel({"method": "bp", "alpha": 0.9, "instance": "demo3"}) == "optimal"
    ).all()
    assert int((merged.status != "pending").sum()) == 4 + 2 * 3 + 3
    assert merged.improvements.count() == 3 and merged.group.values.tolist() == ["demo"] * 3
    assert audit(merged).findings == []
    write_report(merged, tmp_path / "all.html")
    assert "def run(" in (tmp_path / "all.html").read_text()


def test_a_parameter_that_one_part_left_alone_is_unset_there_also_in_a_repeat(parts, tmp_path):
    write_dataset(merged := merge_results(parts["a"], open_results(parts["d"])), tmp_path / "m.nc")
    assert merged["gurobi.MIPFocus"].values.tolist() == ["2", "(unset)"]
    ledger = Ledger(
        spec_at(tmp_path / "m.nc", tmp_path / "out", may_run_code=False), tmp_path / "out"
    )
    keys = [key for key in merged.key.values.ravel() if key]
    assert [cell.key for cell in ledger.cells] == keys and len(keys) == 5


def test_merging_a_dataset_with_itself_or_its_slices_gives_it_back(parts):
    whole = open_results(parts["a"])
    for merged in (
        merge_results([whole, whole]),
        merge_results(whole.isel(instance=0), whole.isel(instance=[1])),
    ):
        assert merged.routes.values.tolist() == whole.routes.values.tolist()
        assert merged.runtime.variable.equals(whole.runtime.variable)


def test_a_released_dataset_merges(parts):
    old = open_results(REPO / "tests/fixtures/format-1/results/kept.nc")
    merged = merge_results(old, parts["b"])
    assert set(old.key.values.ravel()) < set(merged.key.values.ravel())
    assert audit(merged).findings == []


def test_a_conflict_is_named(parts, tmp_path):
    whole = open_results(parts["b"])
    with pytest.raises(InputError, match=r"(?s)refutes.*demo2 is optimal at"):
        merge_results(whole, whole.assign(objective=whole.objective + 1))
    with pytest.warns(InputWarning, match=r"(?s)first result stays.*demo3"):
        merged = merge_results(whole, whole.assign(objective=whole.objective - 1))
    assert merged.objective.variable.equals(whole.objective.variable)
    (tmp_path / "demo2.txt").write_text(format_chao(generate(5, 1, 20, 0, "demo2")))
    other = fill(write_spec(tmp_path, 'instances = ["demo2.txt"]\nmethod = "bp"')).path
    with pytest.raises(InputError, match="the instance demo2 is not the same"):
        merge_results(whole, other)


def test_a_result_displaces_a_failure():
    failed, done = (dataset_of({}, "a", [row]) for row in ({"status": "failed"}, solved(1)))
    assert merge_results(failed, done).status.item() == "optimal"


def test_a_released_dataset_is_repeated_with_its_keys_but_never_over_itself(tmp_path):
    folder = shutil.copytree(REPO / "tests/fixtures/format-1/results", tmp_path / "results")
    with pytest.raises(InputError, match="overwrite"):
        run_sweep(folder / "kept.nc", folder)
    sent = shutil.move(folder / "kept.nc", tmp_path / "sent.nc")
    original, repeat = open_results(sent), run_sweep(sent, folder, quiet=True)
    assert repeat.key.values.tolist() == original.key.values.tolist()
    assert held_against(original, repeat) == (
        "repeat: 8 of 8 cells have the same status and objective",
        [],
    )
    assert len(held_against(original.assign(objective=2 * original.objective), repeat)[1]) == 8


@pytest.mark.parametrize("attribute", ["instances", "plugins"])
@pytest.mark.parametrize("text", ["", "[]", '{"demo2": 1, "demo3": {"x": 2}}'])
def test_a_damaged_dataset_gets_one_message(parts, tmp_path, attribute, text):
    open_results(parts["b"]).assign_attrs({attribute: text}).to_netcdf(tmp_path / "bad.nc")
    with pytest.raises(InputError, match=f"`{attribute}` attribute"):
        run_sweep(tmp_path / "bad.nc", tmp_path / "out")
