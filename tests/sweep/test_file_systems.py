"""Shared file systems that refuse locks, or invent inode numbers."""

import os
import shutil
import subprocess
from contextlib import nullcontext
from itertools import count
from types import SimpleNamespace

import pytest

from stopray import InputError, open_results
from tests.support.sweeps import COMMAND, fill, ledger_of, write_spec

SPEC = 'instances = ["demo:demo[12]"]\nmethod = "heuristic"'


@pytest.mark.parametrize("error", ["ENOLCK", "524"])
def test_a_dataset_opens_where_flock_fails(error, tmp_path):
    tracing = ["strace", "-f", "--seccomp-bpf", "-o", os.devnull, "-e", "trace=flock"]
    if not shutil.which("strace") or subprocess.run([*tracing, "true"]).returncode:
        pytest.skip("strace cannot run here")
    path = fill(write_spec(tmp_path, SPEC)).path
    command = [*tracing, "-e", f"inject=flock:error={error}", *COMMAND, "audit", path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert "2 solutions checked" in done.stdout, done.stderr


@pytest.mark.parametrize(
    "make, cause",
    [
        ("mkdir", "d.nc: Is a directory$"),
        ("touch", "not a netCDF file"),
        ("exists", "no such file"),
    ],
)
def test_a_dataset_that_does_not_open_gives_its_cause(make, cause, tmp_path):
    getattr(tmp_path / "d.nc", make)()
    with pytest.raises(InputError, match=cause):
        open_results(tmp_path / "d.nc")


def test_an_empty_dataset_is_rebuilt(tmp_path):
    fill(spec := write_spec(tmp_path, SPEC)).path.write_bytes(b"")
    assert (ledger_of(spec).write().status == "feasible").all()


def test_a_finished_sweep_is_written_once_though_inodes_change(tmp_path, monkeypatch):
    fill(spec := write_spec(tmp_path, SPEC))
    numbers, writes = count(), []

    def listing(folder):
        names = os.listdir(folder)
        return nullcontext([SimpleNamespace(name=n, inode=numbers.__next__) for n in names])

    def write(dataset, path):
        writes.append(path)
        assert len(writes) == 1

    monkeypatch.setattr("stopray.results.store.os", SimpleNamespace(scandir=listing))
    monkeypatch.setattr("stopray.sweep.plan.ledger.write_dataset", write)
    assert (ledger_of(spec).write().status == "feasible").all()
