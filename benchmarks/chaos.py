"""Kill the driver and its workers 300 times in one sweep; nothing may be lost or solved twice.

python benchmarks/chaos.py [SEED]
"""

import os
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil
from verdict import Figure, judge

import stopray

KILLS = 300
SPEC = 'instances = ["demo"]\n[grid]\nalpha = [0.8, 0.9, 0.95]\nseed = {}\n'
CELLS_A_SEED, SEEDS_AHEAD = 18, 3
KINDS = ["driver", "driver", "link", "nursery", "worker", "worker", "supervisor", "solve"]


def start(folder: Path, out: str, seeds: int) -> psutil.Popen:
    (folder / "chaos.toml").write_text(SPEC.format(list(range(seeds))))
    command = [sys.executable, "-m", "stopray", "sweep", "chaos.toml", "--out", out]
    return psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def victims(driver: psutil.Popen) -> dict[str, psutil.Process]:
    """The processes that a running solve depends on; none if no solve is running."""
    with suppress(psutil.Error, IndexError):  # any of them may end meanwhile
        names = {process: " ".join(process.cmdline()) for process in driver.children(True)}
        ours = [process for process, name in names.items() if "stopray.sweep.node" in name]
        busy = [process for process, name in names.items() if name.startswith("ray::run_job")]
        for solve in ours if busy else ():
            line = [process for process in solve.parents() if process in ours]
            if len(line) == 1 + ("nursery" in names[solve]):
                found = {"driver": driver, "link": driver.children()[0], "worker": busy[0]}
                return found | dict(
                    zip(["solve", "supervisor", "nursery"], [solve, *line], strict=False)
                )
    return {}


def finished(folder: Path) -> dict[str, bytes]:
    return {path.name: path.read_bytes() for path in folder.glob("shaken/runs/*s.json")}


def count(folder: Path) -> int:
    with suppress(FileNotFoundError):
        return sum(name.endswith("s.json") for name in os.listdir(folder / "shaken/runs"))
    return 0


def figures(folder: Path, draw: random.Random) -> Iterator[Figure]:
    """The spec gains seeds at each start, so that the sweep lasts as long as the kills."""
    assert start(folder, "calm", 1).wait() == 0
    first_seen: dict[str, bytes] = {}
    kills, driver = Counter[str](), start(folder, "shaken", seeds := SEEDS_AHEAD)
    while kills.total() < KILLS:
        kind = draw.choice(KINDS)
        due = len(first_seen) + draw.randint(0, 4)  # so that there are results to lose
        while count(folder) < due or not victims(driver):
            if (code := driver.poll()) is not None:
                assert code in (0, 1, -9), code
                seeds = count(folder) // CELLS_A_SEED + SEEDS_AHEAD
                driver = start(folder, "shaken", seeds)
            time.sleep(0.1)
        time.sleep(draw.uniform(0, 0.3))
        with suppress(KeyError, psutil.Error):
            victims(driver)[kind].kill()
            kills[kind] += 1
            print(f"kill {kills.total()}: {kind}", file=sys.stderr)
        first_seen = finished(folder) | first_seen
    driver.wait()
    assert start(folder, "shaken", seeds).wait() == 0  # for the cells whose solve was killed

    calm, shaken = (stopray.open_results(folder / out / "chaos.nc") for out in ("calm", "shaken"))
    optimum = calm.objective.isel(seed=0, drop=True)
    same = (shaken.status == "optimal") & (abs(shaken.objective - optimum) <= 1e-6 * optimum)
    print(f"{shaken.status.size} cells, {len(first_seen)} done by the last kill; {dict(kills)}")
    yield Figure("cells without the undisturbed optimum", int((~same).sum()), most=0)
    yield Figure(
        "finished cells lost or solved again",
        len(first_seen.items() - finished(folder).items()),
        most=0,
    )
    yield Figure("records damaged", len(list(folder.glob("shaken/damaged/*"))), most=0)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        seed = int(sys.argv[1]) if len(sys.argv) > 1 else 0
        sys.exit(judge(figures(Path(scratch), random.Random(seed))))
