"""`stopray pack`: every command reads what it read before, whatever happens half-way."""

import shutil
import subprocess
import sys
from itertools import count
from zipfile import ZipFile

import pytest
import xarray as xr

from stopray.errors import StorageError
from stopray.report.cell import describe_cell
from stopray.results.packing import pack_records
from tests.support.sweeps import changed, fill, ledger_of, missing, run, write_spec

SPEC = 'instances = ["demo:demo[123]"]\nmethod = "heuristic"\n'


def filled(folder, text=SPEC, **options):
    folder.mkdir(exist_ok=True)
    ledger = fill(spec := write_spec(folder, text), **options)
    for cell in ledger.cells:
        if ledger.status(cell) != "pending":
            (ledger.store.folder / f"{cell.key}.log").write_text(f"of {cell.instance.name}")
    return spec


def pack(spec):
    ledger = ledger_of(spec)
    return pack_records(ledger.store, ledger.finished_keys())


def files(spec):
    return {path.name: path.read_bytes() for path in spec.parent.glob("results/runs/[!.]*")}


def read(spec):
    ledger = ledger_of(spec)
    return ledger.write(), [ledger.store.log(cell.key, False) for cell in ledger.cells]


def assert_same(spec, before):
    dataset, logs = read(spec)
    xr.testing.assert_identical(dataset, before[0])
    assert logs == before[1]


def test_a_packed_sweep_reads_as_before_and_any_unzip_restores_its_files(tmp_path):
    spec = filled(tmp_path)
    before, loose = read(spec), files(spec)
    done = run("pack", spec.name, cwd=tmp_path)
    assert done.stdout == "packed 3 results; results/runs now holds 2 files\n", done.stderr
    assert_same(spec, before)
    assert "3 cells, 0 to solve" in run("sweep", spec.name, cwd=tmp_path).stderr
    assert "# log\nof demo2" in describe_cell(tmp_path / "results/trial.nc", {"instance": "demo2"})
    archives = map(ZipFile, tmp_path.glob("results/runs/*"))
    assert {name: each.read(name) for each in archives for name in each.namelist()} == loose
    assert (pack(spec), len(files(spec))) == (0, 2)


def test_a_folder_without_records_is_refused(tmp_path):
    done = run("pack", write_spec(tmp_path, SPEC).name, cwd=tmp_path)
    assert (done.returncode, "no records in results/runs" in done.stderr) == (2, True)


KILLED = """
import os, pathlib, sys
from stopray.results.packing import pack_records
from stopray.results.store import Store

store, steps = Store(pathlib.Path("results")), []

def step(event, _):
    if event in ("os.rename", "os.remove"):
        steps.append(event)
        if len(steps) == int(sys.argv[1]):
            os.kill(os.getpid(), 9)

sys.addaudithook(step)
pack_records(store, sys.argv[2:])
"""


def test_a_kill_before_any_step_loses_nothing_and_the_next_pack_ends_the_work(tmp_path):
    before = read(whole := filled(tmp_path / "whole", SPEC.replace("123", "12")))
    for step in count(1):
        spec = shutil.copytree(whole.parent, tmp_path / str(step)) / whole.name
        command = [sys.executable, "-c", KILLED, str(step), *ledger_of(spec).finished_keys()]
        code = subprocess.run(command, cwd=spec.parent).returncode
        assert_same(spec, before)
        pack(spec)
        assert_same(spec, before)
        assert all(name.endswith(".zip") for name in files(spec))
        if code != -9:
            break
    assert (step, code) == (7, 0)


def test_folders_with_packs_can_be_copied_together(tmp_path):
    pack(one := filled(tmp_path / "one", SPEC.replace("123", "12")))
    pack(other := filled(tmp_path / "other", SPEC.replace("123", "23")))
    shutil.copytree(other.parent / "results", one.parent / "results", dirs_exist_ok=True)
    assert missing(write_spec(one.parent, SPEC)) == []
    assert read(one)[1] == [b"of demo1", b"of demo2", b"of demo3"]


@pytest.mark.parametrize("finished, counts", [("2001-01-01", False), (None, True), ("2999", True)])
def test_of_two_copies_the_last_solved_counts_packed_or_not(finished, counts, tmp_path):
    pack(spec := filled(tmp_path))
    ledger = ledger_of(spec)
    record = ledger.store.find(key := ledger.cells[0].key)
    again = changed("provenance", host="again", finished=finished or record.provenance.finished)
    ledger.store.save(again(record), "again")
    for _ in range(2):
        store = ledger_of(spec).store
        assert (store.find(key).provenance.host == "again") == counts
        assert (store.log(key, False) == b"again") == counts
        pack(spec)


def test_failures_and_other_specs_records_stay_files_and_proofs_serve_other_limits(tmp_path):
    fill(write_spec(tmp_path, SPEC + "seed = 5"), 1)
    fill(write_spec(tmp_path, SPEC + "seed = 6"), 1, changed("result", status="failed"))
    assert pack(tmp_path / "trial.toml") == 0
    fill(spec := write_spec(tmp_path, 'instances = ["demo:demo1"]\nmethod = "bp"'))
    assert (pack(spec), len(files(spec))) == (1, 6)
    assert missing(write_spec(tmp_path, spec.read_text() + "\ntime_limit = 600")) == []


def test_a_reader_follows_records_that_are_packed_under_it(tmp_path):
    ledger = ledger_of(spec := filled(tmp_path))
    pack(spec)
    assert all(ledger.store.find(cell.key) for cell in ledger.cells)


def test_a_damaged_record_in_a_pack_is_solved_again_and_a_damaged_pack_stops_all(tmp_path):
    pack(spec := filled(tmp_path))
    (path,) = (p for p in tmp_path.glob("results/runs/*") if "logs" not in p.name)
    data = path.read_bytes()
    path.write_bytes(data[:150] + bytes(20) + data[170:])
    assert len(missing(spec)) == len(ledger_of(spec).store.damaged) == 1
    assert not fill(spec).store.damaged
    path.write_bytes(data[:-100])
    with pytest.raises(StorageError, match=f"{path.name} is damaged.*Copy it again"):
        ledger_of(spec)


@pytest.mark.parametrize("damage", ["unlink", "cut"])
def test_without_its_logs_a_pack_still_gives_its_results(damage, tmp_path):
    pack(spec := filled(tmp_path))
    (path,) = tmp_path.glob("results/runs/*.logs.zip")
    path.unlink() if damage == "unlink" else path.write_bytes(b"PK")
    assert (missing(spec), read(spec)[1]) == ([], [None] * 3)


@pytest.mark.parametrize("compression", [0, 12, 14, 99])
def test_a_record_that_claims_another_compression_is_damaged(compression, tmp_path):
    pack(spec := filled(tmp_path))
    (path,) = (p for p in tmp_path.glob("results/runs/*") if "logs" not in p.name)
    data = bytearray(path.read_bytes())
    data[data.rindex(b"PK\x01\x02") + 10] = compression
    path.write_bytes(data)
    assert len(missing(spec)) == 1
