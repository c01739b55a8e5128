"""What the sweep itself costs: overhead, idle cores, large sweeps, start-up.

python benchmarks/harness.py        (on an idle machine, with the Chao instances in place)
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from verdict import Figure, judge

import stopray
from stopray.sweep.job import Job
from stopray.sweep.node.cores import allowed_cpus, physical_cores
from stopray.sweep.plan.ledger import Ledger
from stopray.sweep.plan.spec import read_spec

WORKERS = len(physical_cores(allowed_cpus()))
GRID = 'cut_family = ["solution", "route", "customer"]\n'
GRID += 'lifting = ["sedrakyan", "time_budget", "none"]\n'


def timed(*arguments: str) -> tuple[float, float]:
    """The seconds and the peak MiB of one command."""
    started, quiet = time.perf_counter(), subprocess.DEVNULL
    process = subprocess.Popen(
        [sys.executable, "-m", "stopray", *arguments], stdout=quiet, stderr=quiet
    )
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, arguments
    return time.perf_counter() - started, usage.ru_maxrss / 1024


def sweep(name: str, text: str, cells: int) -> tuple[float, float]:
    """The wall time of a sweep over so many seeds, and the time spent inside its solves."""
    Path(f"{name}.toml").write_text(f"{text}\n[grid]\nseed = {list(range(cells))}\n")
    seconds = timed("sweep", f"{name}.toml", "--out", name)[0]
    return seconds, float(stopray.open_results(f"{name}/{name}.nc").runtime.sum())


def finished_sweep(name: str, seeds: int) -> int:
    """A sweep on Chao whose records are all copies of one real solve's, with a full trace."""
    Path(f"{name}.toml").write_text(
        f'instances = ["chao"]\n[grid]\n{GRID}seed = {list(range(seeds))}'
    )
    ledger = Ledger(read_spec(f"{name}.toml"), Path(name))
    ledger.store.folder.mkdir(parents=True)
    starts = {
        i.name: stopray.solve(i, method="heuristic", time_limit=0.01) for i in ledger.spec.instances
    }
    real = stopray.solve(next(i for i in ledger.spec.instances if i.name == "p1.2.m"), time_limit=5)
    for cell in ledger.cells:
        start = starts[cell.instance.name]
        own = {
            "routes": start.routes,
            "objective": start.objective,
            "bound": 2 * (start.objective or 0),
        }
        record = Job(*cell, ledger.spec.limits).record(real.model_copy(update=own), None, 0, 200.0)
        (ledger.store.folder / f"{cell.key}.json").write_text(record.model_dump_json())
        (ledger.store.folder / f"{cell.key}.log").touch()
    return len(ledger.cells)


def figures() -> Iterator[Figure]:
    yield Figure("--help (s)", min(timed("--help")[0] for _ in range(3)), most=0.5)

    trivial = 'instances = ["chao:p1.2.a"]'
    sweep("compiled", trivial, WORKERS)
    wall, inside = sweep("trivial", trivial, 1000 * WORKERS)
    yield Figure("overhead a cell, start-up included (ms)", wall - inside / WORKERS, most=50)

    wall, inside = sweep("busy", 'instances = ["chao:p3.2.m"]\ntime_limit = 5', 36 * WORKERS)
    yield Figure(
        "cores busy, 5 s cells, start-up included (%)", 100 * inside / (WORKERS * wall), least=95
    )

    small, large = finished_sweep("small", 1), finished_sweep("large", 10)
    for command, label in (("status", "status"), ("sweep", "no-op resume")):
        base = timed(command, "small.toml", "--out", "small")[0]
        seconds, memory = timed(command, "large.toml", "--out", "large")
        yield Figure(f"{label}, {small:,} cells (s)", base, most=3)
        yield Figure(f"{label}, {large:,} cells (s)", seconds, most=12 * base)
        yield Figure(f"{label}, {large:,} cells (MiB)", memory, most=1e9 / 2**20)


if __name__ == "__main__":
    if "STOPRAY_DATA" in os.environ:
        os.environ["STOPRAY_DATA"] = os.path.abspath(os.environ["STOPRAY_DATA"])
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        sys.exit(judge(figures()))
