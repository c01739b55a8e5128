"""What the sweep itself costs, side by side with an earlier release.

git archive --prefix=earlier/ eb94722 | tar x -C /tmp
python benchmarks/harness.py /tmp/earlier      (on an idle machine, with the Chao instances)
python benchmarks/harness.py --largest         (350,000 finished cells, as files and packed)
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from verdict import Figure, judge

import stopray
from stopray.sweep.job import Job
from stopray.sweep.node.cores import allowed_cpus, physical_cores
from stopray.sweep.plan.ledger import Ledger
from stopray.sweep.plan.spec import read_spec

WORKERS = len(physical_cores(allowed_cpus()))
TRIVIAL = 'instances = ["chao:p1.2.a"]'
GRID = 'cut_family = ["solution", "route", "customer"]\n'
GRID += 'lifting = ["sedrakyan", "time_budget", "none"]\n'
HERE = Path(__file__).resolve().parent


def timed(*arguments: str, code: Path = HERE.parent, **variables: str) -> tuple[float, float]:
    """The seconds and the peak MiB of one command."""
    started, quiet = time.perf_counter(), subprocess.DEVNULL
    environment = os.environ | {"PYTHONPATH": str(code)} | variables
    command = [sys.executable, "-m", "stopray", *arguments]
    process = subprocess.Popen(command, stdout=quiet, stderr=quiet, env=environment)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, arguments
    return time.perf_counter() - started, usage.ru_maxrss / 1024


def sweep(code: Path, text: str, cells: int) -> tuple[float, float]:
    """The wall time of a sweep over so many seeds, and the time spent inside its solves."""
    Path("trial.toml").write_text(f"{text}\n[grid]\nseed = {list(range(cells))}\n")
    with tempfile.TemporaryDirectory(dir=".") as out:
        seconds = timed("sweep", "trial.toml", "--out", out, code=code)[0]
        return seconds, float(stopray.open_results(f"{out}/trial.nc").runtime.sum())


def two_cells(code: Path) -> float:
    return sweep(code, TRIVIAL, 2)[0]


def overhead(code: Path) -> float:
    wall, inside = sweep(code, TRIVIAL, 1000 * WORKERS)
    return wall - inside / WORKERS


def busy(code: Path) -> float:
    wall, inside = sweep(code, 'instances = ["chao:p3.2.m"]\ntime_limit = 5', 36 * WORKERS)
    return 100 * inside / (WORKERS * wall)


def driver(code: Path) -> float:
    command = [sys.executable, HERE / "driver.py"]
    return float(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(code)}))


def first_demo(code: Path) -> float:
    with tempfile.TemporaryDirectory(dir=".") as out:
        spec, cache = str(code / "sweeps/quick.toml"), os.path.abspath(f"{out}/kernels")
        return timed("sweep", spec, "--out", out, code=code, NUMBA_CACHE_DIR=cache)[0]


def resume(name: str, is_changed: bool, code: Path) -> float:
    """Of a finished sweep; after a change in its folder, it reads every record."""
    command = "sweep", f"{name}.toml", "--out", name
    timed(*command, code=code)
    if is_changed:
        Path(name, f"{name}.nc").touch()
    return timed(*command, code=code)[0]


def finished_sweep(name: str, seeds: int) -> int:
    """A sweep on Chao whose records are all copies of one real solve's, with its trace and log."""
    Path(f"{name}.toml").write_text(
        f'instances = ["chao"]\n[grid]\n{GRID}seed = {list(range(seeds))}'
    )
    ledger = Ledger(read_spec(f"{name}.toml"), Path(name))
    ledger.store.folder.mkdir(parents=True)
    starts = {
        i.name: stopray.solve(i, method="heuristic", time_limit=0.01) for i in ledger.spec.instances
    }
    lines: list[str] = []
    instance = next(i for i in ledger.spec.instances if i.name == "p1.2.m")
    real = stopray.solve(instance, time_limit=5, log=lines.append)
    for cell in ledger.cells:
        start = starts[cell.instance.name]
        own = {
            "routes": start.routes,
            "objective": start.objective,
            "bound": 2 * (start.objective or 0),
        }
        record = Job(*cell, ledger.spec.limits).record(real.model_copy(update=own), None, 0, 200.0)
        (ledger.store.folder / f"{cell.key}.json").write_text(record.model_dump_json())
        (ledger.store.folder / f"{cell.key}.log").write_text("".join(lines))
    return len(ledger.cells)


def figures(earlier: Path) -> Iterator[Figure]:
    def beside(
        name: str,
        measure: Callable[[Path], float],
        runs: int = 1,
        share: float = 0,
        **target: float,
    ) -> Figure:
        """The median of runs in turn. With `share`, the target is so much of the earlier time."""
        pairs = [(measure(earlier), measure(HERE.parent)) for _ in range(runs)]
        then, now = map(statistics.median, zip(*pairs, strict=True))
        limits = {"most": share * then} if share else target
        return Figure(f"{name}; earlier {then:.4g}", now, **limits)

    yield Figure("--help (s)", min(timed("--help")[0] for _ in range(3)), most=0.5)
    for code in (earlier, HERE.parent):
        two_cells(code)  # compiles
    yield beside("two trivial cells (s)", two_cells, 3, share=0.5)
    yield beside("overhead a cell (ms)", overhead, most=15)
    yield beside("cores busy, 5 s cells (%)", busy, least=97)
    yield beside("the driver's CPU a cell (ms)", driver, most=1)
    yield beside("first demo (s)", first_demo, share=0.5)
    for name, seeds, most in (("small", 1, 1.5), ("large", 10, 5)):
        label = f"resume, {finished_sweep(name, seeds):,} cells"
        yield beside(f"{label} (s)", partial(resume, name, False), 2, most=most)
        yield beside(f"{label}, all read (s)", partial(resume, name, True), 2)


def largest() -> None:
    with ProcessPoolExecutor(1) as pool:  # a command's peak memory is at least this process's
        print(f"{pool.submit(finished_sweep, 'largest', 101).result():,} cells")
    for command in ("status", "sweep", "sweep", "pack", "status", "sweep", "sweep"):
        seconds, memory = timed(command, "largest.toml", "--out", "largest")
        files = list(os.scandir("largest/runs"))
        disk = sum(file.stat().st_blocks for file in files) / 2048
        print(
            f"{command}: {seconds:.1f} s, {memory:.0f} MiB; {len(files):,} files of {disk:.0f} MiB",
            flush=True,
        )


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    if "STOPRAY_DATA" in os.environ:
        os.environ["STOPRAY_DATA"] = os.path.abspath(os.environ["STOPRAY_DATA"])
    checkout = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        sys.exit(largest() if sys.argv[1] == "--largest" else judge(figures(checkout)))
