"""How long it takes to score all the known optima, by formula and by simulation.

python benchmarks/evaluation.py        (with the Chao instances in place)
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from verdict import Figure, judge

import stopray
from stopray.problem import catalogue
from stopray.results.dataset import build_dataset, write_dataset


def write_known_optima(path: Path) -> None:
    instances, known = (
        catalogue.load(catalogue.find_sources("chao", Path())),
        stopray.known_optima(),
    )
    alphas, entries = sorted(set(known.alpha)), known.set_index(["alpha", "instance"])
    rows = [
        {"status": "feasible", **entries.loc[alpha, instance.name][["objective", "routes"]]}
        for alpha in alphas
        for instance in instances
    ]
    fixed = {key: value for key, value in stopray.Settings().flat().items() if key != "alpha"}
    write_dataset(build_dataset({"alpha": alphas}, fixed, instances, rows, {"name": "known"}), path)


def figures(folder: Path) -> Iterator[Figure]:
    write_known_optima(known := folder / "known.nc")
    for law, most in (("normal", 5), ("lognormal", 120), ("gamma", 120)):
        started, out = time.perf_counter(), folder / f"{law}.nc"
        command = ["evaluate", str(known), "--distribution", law, "-o", str(out)]
        subprocess.run([sys.executable, "-m", "stopray", *command], check=True)
        yield Figure(f"{law} legs, the whole command (s)", time.perf_counter() - started, most=most)
    scored = stopray.open_results(folder / "normal.nc")
    error = abs(scored.evaluated_objective / scored.objective - 1).max()
    yield Figure("largest relative error of a known optimum", float(error), most=1e-9)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(judge(figures(Path(scratch))))
