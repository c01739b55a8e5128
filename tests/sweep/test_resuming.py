"""What counts as done when a spec, an instance, the code or the records change."""

import json
import shutil
from importlib import metadata

import pytest

from stopray import (
    InputError,
    Settings,
    audit,
    merge_results,
    open_results,
    run_sweep,
    summary_table,
)
from stopray.cli import sweeping
from stopray.methods.result import Result
from stopray.results.fingerprint import code_fingerprint
from stopray.solvers import licence
from tests.support.sweeps import REPO, changed, fill, ledger_of, missing, records, run, write_spec

SMALL = 'instances = ["demo:demo[12]"]\nmethod = "bp"\n'


def test_a_wider_spec_needs_only_the_new_cells_and_a_narrower_one_deletes_nothing(tmp_path):
    fill(write_spec(tmp_path, SMALL))
    wider = write_spec(tmp_path, SMALL.replace("[12]", "[123]") + "[grid]\nalpha = [0.9, 0.95]")
    assert missing(wider) == [
        "demo1 alpha=0.9",
        "demo2 alpha=0.9",
        "demo3 alpha=0.9",
        "demo3 alpha=0.95",
    ]
    before = records(tmp_path)
    narrower = write_spec(tmp_path, SMALL.replace("[12]", "1"))
    assert run_sweep(narrower, tmp_path / "results", quiet=True).sizes["instance"] == 1
    assert records(tmp_path) == before


def test_with_nothing_to_do_ray_is_not_even_imported(tmp_path):
    fill(write_spec(tmp_path, SMALL))
    (tmp_path / "ray.py").write_text("raise SystemExit('ray was imported')")
    done = run("sweep", "trial.toml", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "2 cells, 0 to solve" in done.stderr


def test_settings_that_do_not_apply_share_one_solve(tmp_path):
    ledger = fill(
        write_spec(tmp_path, SMALL + '[grid]\nlifting = ["none", "secant"]\nubf = [true, false]')
    )
    assert len(records(tmp_path)) == 2
    assert ledger.counts()["optimal"] == 8


def test_a_raised_time_limit_solves_only_what_was_not_proven(tmp_path):
    text = 'instances = ["demo:demo1", "hard.txt"]\ntime_limit = '
    fill(write_spec(tmp_path, text + "1"))
    assert missing(write_spec(tmp_path, text + "1.0")) == []
    assert missing(write_spec(tmp_path, text + "50")) == ["hard"]
    assert missing(write_spec(tmp_path, text + "1e-6")) == ["demo1", "hard"]


def test_an_edited_instance_is_new_and_a_renamed_one_is_not(tmp_path):
    spec = write_spec(tmp_path, 'instances = ["*.txt"]\nmethod = "heuristic"')
    fill(spec)
    renamed = (tmp_path / "hard.txt").rename(tmp_path / "other.txt")
    assert missing(spec) == []
    renamed.write_text(renamed.read_text().replace("tmax 34", "tmax 35"))
    assert missing(spec) == ["other"]


@pytest.mark.parametrize("field", ["code_fingerprint", "solver_version"])
def test_results_of_other_code_are_stale(tmp_path, field):
    spec = write_spec(tmp_path, SMALL)
    fill(spec, 1, changed("provenance", **{field: "earlier"}))
    assert fill(spec).counts()["stale"] == 1
    assert (missing(spec), missing(spec, "stale"), missing(spec, "all")) == (
        [],
        ["demo1"],
        ["demo1", "demo2"],
    )


def test_a_fall_back_to_scip_is_stale_once_the_licence_is_large(tmp_path, monkeypatch):
    spec = write_spec(tmp_path, 'instances = ["demo:demo1"]')
    version = changed(
        "provenance",
        solver_version=metadata.version("pyscipopt"),
        code_fingerprint=code_fingerprint(Settings(), "scip"),
    )
    fill(spec, change=lambda record: version(changed("result", solver_used="scip")(record)))
    for is_limited, stale in ((True, 0), (False, 1)):
        monkeypatch.setattr(licence, "is_size_limited", lambda answer=is_limited: answer)
        assert ledger_of(spec).counts()["stale"] == stale


def test_an_infinite_gap_survives_its_record(tmp_path):
    spec = write_spec(tmp_path, 'instances = ["hard.txt"]\nwarm_start = false\ntime_limit = 1e-6')
    assert open_results(fill(spec).path).gap.item() == float("inf")


def test_folders_merge_by_copying_and_a_failure_never_overwrites_a_result(tmp_path):
    here, there = tmp_path / "here", tmp_path / "there"
    here.mkdir(), there.mkdir()
    fill(write_spec(here, SMALL), 1)
    failure = {"result": Result(status="failed"), "error": "lost"}
    fill(
        write_spec(there, SMALL.replace("[12]", "1")), change=lambda r: r.model_copy(update=failure)
    )
    assert missing(there / "trial.toml") == ["demo1"]
    fill(write_spec(there, SMALL.replace("[12]", "2")))
    shutil.copytree(there / "results/runs", here / "results/runs", dirs_exist_ok=True)
    assert run("gather", "trial.toml", cwd=here).returncode == 0
    assert open_results(here / "results/trial.nc").status.values.ravel().tolist() == ["optimal"] * 2


@pytest.mark.parametrize("content", [b"", b'{"format_version": 1, "key"', b"\0" * 99, b"[]"])
def test_a_damaged_record_is_named_and_set_aside(tmp_path, content, capsys):
    fill(spec := write_spec(tmp_path, SMALL))
    victim = next(tmp_path.glob("results/runs/*.json"))
    victim.write_bytes(content)
    sweeping.status(spec, tmp_path / "results", as_json=True)
    printed = capsys.readouterr()
    assert (json.loads(printed.out)["pending"], victim.name in printed.err, victim.exists()) == (
        1,
        True,
        True,
    )
    sweeping.gather(spec, tmp_path / "results")
    assert victim.name in capsys.readouterr().err
    assert [path.read_bytes() for path in tmp_path.glob("results/damaged/*")] == [content]
    assert len(missing(spec)) == 1


@pytest.fixture
def released(tmp_path):
    """An output folder written by release 0.1.0, in format 1."""
    return shutil.copytree(REPO / "tests/fixtures/format-1", tmp_path / "released")


def test_a_released_folder_opens_and_resumes_with_its_keys(released):
    stored, before = open_results(released / "results/kept.nc"), records(released)
    assert missing(released / "kept.toml") == []
    rebuilt = run_sweep(released / "kept.toml", released / "results", quiet=True)
    assert records(released) == before
    assert {f"{key}.json" for key in stored.key.values.ravel()} == set(before)
    for name in stored.data_vars:
        assert open_results(released / "results/kept.nc")[name].variable.equals(
            stored[name].variable
        )
    assert set(rebuilt.status.values.ravel()) == {"optimal"}


@pytest.mark.parametrize("name", ["kept", "pilot", "real"])
def test_a_folder_of_the_second_release_opens_and_resumes(name, tmp_path):
    folder = shutil.copytree(REPO / "tests/fixtures/release-0.2.0", tmp_path / "released")
    stored, before = open_results(folder / f"results/{name}.nc"), records(folder)
    assert missing(folder / f"{name}.toml") == []
    run_sweep(folder / f"{name}.toml", folder / "results", quiet=True)
    rebuilt = open_results(folder / f"results/{name}.nc")
    assert records(folder) == before
    assert rebuilt.status.dims == stored.status.dims
    for variable in stored.data_vars:  # a plug-in's own `work` and `budget` among them
        assert rebuilt[variable].variable.equals(stored[variable].variable), variable


@pytest.mark.filterwarnings("ignore::stopray.errors.ReportNote")
def test_a_merged_dataset_of_the_second_release_is_whole(tmp_path):
    merged = open_results(REPO / "tests/fixtures/release-0.2.0/results/merged.nc")
    assert summary_table(merged, by=[])["#"].item() == merged.status.size
    assert (outcome := audit(merged)).findings == []
    assert outcome.checked == (merged.status != "pending").sum()
    again = merge_results(merged, fill(write_spec(tmp_path, SMALL)).path)
    assert set(merged.key.values.ravel()) < set(again.key.values.ravel())


def test_a_newer_format_is_refused_and_left_untouched(released):
    def snapshot():
        return {
            path: path.read_bytes()
            for path in released.rglob("*")
            if path.suffix in (".json", ".nc")
        }

    record = next(released.glob("results/runs/*.json"))
    original = record.read_text()
    record.write_text('{"format_version": 2, "anything": "else"}')
    before = snapshot()
    with pytest.raises(InputError, match=r"format version 2.*upgrade"):
        run_sweep(released / "kept.toml", released / "results")
    assert snapshot() == before

    record.write_text(original)
    dataset = open_results(released / "results/kept.nc").assign_attrs(format_version=2)
    dataset.to_netcdf(released / "results/kept.nc")
    before = snapshot()
    for attempt in (
        lambda: ledger_of(released / "kept.toml"),
        lambda: open_results(released / "results/kept.nc"),
    ):
        with pytest.raises(InputError, match="format version 2"):
            attempt()
    assert snapshot() == before
