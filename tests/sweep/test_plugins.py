"""Plug-ins in sweeps: their keys, who imports them, and what they leave running."""

import json
import shutil
import signal

import pytest

from stopray import InputError, open_results, run_sweep
from tests.support.sweeps import (
    REPO,
    Driver,
    ask,
    edit,
    fill,
    ledger_of,
    run,
    wait_until,
    write_spec,
)


@pytest.fixture
def examples(tmp_path):
    return shutil.copytree(REPO / "examples", tmp_path / "examples") / "examples.toml"


def missing(spec):
    return {
        (c.settings.method, c.settings.lifting if c.settings.applies("lifting") else None)
        for c in ledger_of(spec).to_solve()
    }


def test_an_edit_solves_exactly_its_cells_again_and_a_comment_none(examples):
    assert len(ledger_of(examples).to_solve()) == 3 * (2 + 2 + 2)
    fill(examples)
    edit(examples.with_name("greedy.py"), "import random", "import random  # a remark")
    edit(examples.with_name("chord.py"), "If V bounds", "Where V bounds")
    assert missing(examples) == set() and ledger_of(examples).counts()["stale"] == 0
    edit(examples.with_name("chord.py"), "most <= 0", "most <= 1e-300")
    assert missing(examples) == {("2ilm", "chord")}
    edit(examples.with_name("greedy.py"), "0.5, 1", "0.4, 1")
    assert missing(examples) == {("2ilm", "chord"), ("greedy", None)}


def test_only_solving_imports_a_plugin(tmp_path):
    mark = tmp_path / "imported"
    (tmp_path / "m.py").write_text(
        f"open({str(mark)!r}, 'w')\ndef run(p, s, t):\n    t.offer([[1]])"
    )
    fill(
        write_spec(tmp_path, 'instances = ["demo:demo1"]\nmethod = "m"\nplugins.method.m = "m.py"')
    )
    mark.unlink()
    for command in (
        "status trial.toml",
        "sweep trial.toml --dry-run",
        "sweep trial.toml",
        "sweep results/trial.nc --out again --dry-run",
        "table results/trial.nc",
        "report results/trial.nc -o r.html",
        "audit results/trial.nc",
    ):
        done = run(*command.split(), cwd=tmp_path)
        assert (done.returncode, mark.exists()) == (0, False), done.stderr
    done = run("sweep", "results/trial.nc", "--out", "again", cwd=tmp_path)
    assert (done.returncode, mark.exists()) == (2, False) and "--run-plugins" in done.stderr


def test_a_fault_in_the_table_of_plugins_is_reported_before_anything_starts(tmp_path):
    (tmp_path / "m.py").write_text("def run(:")
    spec = write_spec(tmp_path, 'instances = "demo"\n[plugins]\nmethod.m = "m.py"\nlifting.n = 3')
    with pytest.raises(InputError, match=r"(?s)m\.py, line 1.*quoted file name"):
        run_sweep(spec, tmp_path / "results")


@pytest.mark.slow
def test_the_examples_are_swept_and_a_referee_repeats_them_from_the_dataset_alone(
    examples, tmp_path
):
    done = run("sweep", examples, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert [done.stdout.count(name) for name in ("greedy", "outside", "chord")] == [2, 2, 1]
    dataset = open_results(tmp_path / "results/examples.nc")
    assert (dataset.improvements.sel({"method": "greedy"}) >= 1).all()
    assert dataset.improvements.sel({"method": "2ilm"}).isnull().all()
    assert (
        json.loads(dataset.plugins)["lifting.chord"]["source"]
        == examples.with_name("chord.py").read_text()
    )

    shutil.rmtree(examples.parent)
    dataset.sel({"method": ["2ilm", "greedy"]}).to_netcdf(tmp_path / "sent.nc")
    done = run("sweep", "sent.nc", "--out", "again", "--run-plugins", cwd=tmp_path)
    assert done.returncode == 0 and "24 of 24 cells have the same" in done.stdout, done.stderr
    repeat = open_results(tmp_path / "again/examples.nc")
    assert (repeat.key == dataset.key).all()


STUBBORN = """
import subprocess, time
def run(problem, settings, tracker):
    tracker.offer([[1]])
    print("starting", settings.options["fate"])
    subprocess.Popen(["sleep", "987"], start_new_session=settings.options["fate"] != "wait")
    if settings.options["fate"] == "raise":
        raise ValueError("no luck")
    time.sleep(999 * (settings.options["fate"] != "return"))
"""


def sleepers(driver):
    return [p for p in driver.family() if ask(p, "name") == "sleep"]


@pytest.mark.slow
def test_an_outside_program_ends_with_its_cell_whatever_becomes_of_that(tmp_path):
    (tmp_path / "m.py").write_text(STUBBORN)
    text = 'instances = ["demo:demo1"]\nmethod = "m"\ntime_limit = 1\ngrace = {}\n'
    text += 'plugins.method.m = "m.py"\n'
    spec = write_spec(
        tmp_path, text.format(1) + '[grid]\noptions.fate = ["return", "raise", "hang"]'
    )
    with Driver(spec) as driver:
        assert driver.wait() == 1
        assert sleepers(driver) == []
    cells = open_results(tmp_path / "results/trial.nc").squeeze()
    assert cells.status.values.tolist() == ["feasible", "failed", "failed"]
    assert (
        "m.py, line 8: ValueError: no luck" in cells.error[1].item()
        and "hung" in cells.error[2].item()
    )
    assert (cells.objective > 0).all()
    assert "starting return" in (tmp_path / f"results/runs/{cells.key[0].item()}.log").read_text()

    with Driver(write_spec(tmp_path, text.format(500) + 'options.fate = "wait"')) as driver:
        wait_until(lambda: sleepers(driver))
        driver.process.send_signal(signal.SIGKILL)
        wait_until(lambda: not sleepers(driver), 60)
