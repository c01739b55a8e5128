"""Several drivers in one output folder: shards, and the lease that keeps two off the same cells."""

import re
import subprocess
import sys

import pytest

from stopray import InputError, open_results
from stopray.methods.forecast import Forecast
from stopray.sweep import lease
from stopray.sweep.lease import sole_driver
from stopray.sweep.plan.ledger import Ledger
from stopray.sweep.plan.shard import Shard
from stopray.sweep.plan.spec import read_spec
from tests.support.sweeps import fill, run, wait_until, write_spec

GRID = 'instances = ["demo", "hard.txt"]\ntime_limit = 9\n[grid]\nalpha = [0.8, 0.9, 0.95, 0.99]\n'


def parts(spec, count):
    out = spec.parent / "results"
    return [Ledger(read_spec(spec), out, Shard(k + 1, count)).own_cells for k in range(count)]


def test_shards_cover_the_sweep_once_are_balanced_and_stay_put(tmp_path):
    spec = write_spec(tmp_path, GRID + 'method = ["2ilm", "bp"]\nlifting = ["none", "secant"]')
    before = [[cell.key for cell in part] for part in parts(spec, 4)]
    assert sum(map(len, before)) == 7 * 4 * 2 * 2
    assert sum(len(set(keys)) for keys in before) == len({k for keys in before for k in keys})
    forecast = Forecast()
    loads = [
        sum({c.key: forecast(c.instance, c.settings).seconds for c in part}.values())
        for part in parts(spec, 4)
    ]
    assert max(loads) < 1.05 * min(loads)
    fill(spec, 5)
    assert [[cell.key for cell in part] for part in parts(spec, 4)] == before
    assert run("sweep", spec, "--shard", "999/999", "--dry-run").stdout.startswith("0 cells")


@pytest.mark.parametrize("text", ["0/4", "5/4", "2", "a/b", "1/0", "-1/4"])
def test_a_wrong_shard_is_refused(text):
    with pytest.raises(InputError, match="K from 1 to N"):
        Shard.parse(text)


def test_shards_share_out_the_seats():
    assert [Shard(k, 3).share_of(8) for k in (1, 2, 3)] == [3, 3, 2]
    assert (Shard(3, 3).share_of(2), Shard(1, 3).share_of(None)) == (1, None)


def test_a_shard_that_writes_over_a_newer_dataset_writes_again(tmp_path, monkeypatch):
    spec = write_spec(tmp_path, 'instances = ["demo:demo[12]"]\nmethod = "heuristic"')
    slow = fill(spec, 1)
    write = slow._write

    def write_after_the_other_shard_has_finished():
        fill(spec)
        return write()

    monkeypatch.setattr(slow, "_write", write_after_the_other_shard_has_finished)
    slow.write()
    assert (open_results(slow.path).status == "feasible").all()


HOLDER = """
import errno, fcntl, pathlib, sys, time
def refuse(*_): raise OSError(errno.ENOLCK, "No locks available")
fcntl.flock = fcntl.lockf = refuse
from stopray.sweep import lease
lease._LEASE, lease._RENEW_EVERY = 1.5, 0.1
with lease.sole_driver("trial", pathlib.Path(sys.argv[1]), lease.Shard(1, 2)):
    time.sleep(100)
"""


def test_without_flock_a_live_driver_blocks_and_one_killed_on_another_node_does_not(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(lease, "_LEASE", 1.5)
    monkeypatch.setattr(lease, "_RENEW_EVERY", 0.1)
    marker = tmp_path / ".trial.1-of-2.lease"
    with subprocess.Popen([sys.executable, "-c", HOLDER, tmp_path]) as holder:
        try:
            wait_until(lambda: marker.exists() and marker.read_text(), 30)
            for rival in (Shard(1, 2), Shard(), Shard(1, 3)):
                refused = pytest.raises(InputError, match="shard 1/2 of the sweep trial is already")
                with refused, sole_driver("trial", tmp_path, rival):
                    pass
            with sole_driver("trial", tmp_path, Shard(2, 2)), sole_driver("t", tmp_path, Shard()):
                pass
        finally:
            holder.kill()
    elsewhere, changes = re.subn(r"(?m)^host=.*", "host=another-node", marker.read_text())
    assert changes == 1
    for successor in (Shard(1, 2), Shard()):
        marker.write_text(elsewhere)
        with sole_driver("trial", tmp_path, successor):
            pass
        assert not list(tmp_path.iterdir())
