"""A finished sweep repeats its last words only while nothing that they rest on has changed."""

import pytest

from stopray.sweep.plan import receipt
from stopray.sweep.plan.receipt import Receipt, Words
from stopray.sweep.plan.spec import read_spec
from tests.support.sweeps import changed, edit, edited_package, fill, ledger_of, run, write_spec

SPEC = 'instances = ["demo:demo1", "hard.txt"]\nmethod = "heuristic"\n'
WORDS = Words(["note"], ["table"])


def receipt_of(spec):
    return Receipt(read_spec(spec), spec.parent / "results", "")


def test_the_command_says_the_same_without_pandas_until_the_code_changes(tmp_path):
    fill(spec := write_spec(tmp_path, SPEC), change=changed("provenance", code_fingerprint="old"))
    first = run("sweep", spec.name, cwd=tmp_path)
    assert "2 cells are stale" in first.stderr
    (tmp_path / "pandas.py").write_text("raise SystemExit('the long way')")
    second = run("sweep", spec.name, cwd=tmp_path)
    assert (second.returncode, second.stdout, second.stderr) == (0, first.stdout, first.stderr)
    edited_package(tmp_path, "results/audit.py", "it has no bound", "it lacks a bound")
    assert "the long way" in run("sweep", spec.name, cwd=tmp_path).stderr


def a_record(folder):
    return next(folder.glob("results/runs/*.json"))


@pytest.mark.parametrize(
    "change",
    [
        lambda folder: edit(folder / "trial.toml", "heuristic", "bp"),
        lambda folder: edit(folder / "hard.txt", "tmax 34", "tmax 35"),
        lambda folder: edit(a_record(folder), '"error":null', '"error":"no!"'),
        lambda folder: a_record(folder).unlink(),
        lambda folder: (folder / "results/trial.nc").unlink(),
        lambda folder: (folder / "results/trial.nc").write_bytes(b""),
        lambda folder: (folder / "results/.trial.1-of-2.lease").touch(),
        lambda folder: (folder / "results/.trial.receipt").write_text("[1, 2"),
    ],
)
def test_any_change_voids_it(change, tmp_path):
    ledger = fill(spec := write_spec(tmp_path, SPEC))
    receipt_of(spec).write(ledger.footing(), WORDS)
    assert receipt_of(spec).read() == WORDS
    change(tmp_path)
    assert receipt_of(spec).read() is None


def test_so_does_another_licence_or_solver(tmp_path, monkeypatch):
    ledger = fill(spec := write_spec(tmp_path, SPEC))
    receipt_of(spec).write(ledger.footing()._replace(licence=False), WORDS)
    monkeypatch.setattr(receipt, "has_full_licence", lambda: False)
    assert receipt_of(spec).read() == WORDS
    with monkeypatch.context() as patch:
        patch.setattr(receipt, "package_version", lambda _: "99")
        assert receipt_of(spec).read() is None
    monkeypatch.setattr(receipt, "has_full_licence", lambda: True)
    assert receipt_of(spec).read() is None


def test_there_is_none_for_unfinished_work_or_a_dataset_that_lags(tmp_path):
    spec = write_spec(tmp_path, SPEC)
    assert fill(spec, 1).footing() is None
    lagging = ledger_of(spec)
    assert fill(spec, change=changed("result", status="failed")).footing() is None
    assert fill(spec).footing() is not None
    assert lagging.footing() is None
