"""Hold the datasets of benchmarks/specs against the solvers' targets.

python benchmarks/targets.py RESULTS_FOLDER REFERENCE_OPTIMA.csv
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from verdict import Figure, judge

import stopray
from stopray.results.cells import cell_table


def figures(folder: Path, reference: Path) -> Iterator[Figure]:
    sweeps = {path.stem: cell_table(stopray.open_results(path)) for path in folder.glob("*.nc")}
    if (cells := sweeps.get("bp")) is not None:
        yield Figure("bp: optimal of 387", (cells.status == "optimal").sum(), least=350)
        yield Figure(
            "bp: mean gap of the rest (%)", cells.gap[cells.status != "optimal"].mean(), most=2
        )
    if (cells := sweeps.get("heuristic")) is not None:
        known = (
            pd.read_csv(reference).query("alpha == 0.95 and lower > 0").set_index("instance").lower
        )
        shortfall = 100 * (1 - cells.set_index("instance").objective / known).dropna()
        yield Figure("heuristic: mean shortfall (%)", shortfall.mean(), most=0.1)
        yield Figure("heuristic: longest run (s)", cells.runtime.max(), most=5)
    if (cells := sweeps.get("ilm-small")) is not None:
        yield Figure("2ILM: optimal of 147", (cells.status == "optimal").sum(), least=110)
    if (cells := sweeps.get("ilm-bounds")) is not None:
        for group, most in (("small", 0.4), ("medium", 3), ("large", 20)):
            yield Figure(
                f"bounds, {group} (s)", cells.bounds_time[cells.group == group].mean(), most=most
            )

    cells = pd.concat(sweeps.values()).drop_duplicates("key")
    long = cells[(cells.solver_used == "gurobi") & (cells.runtime > 5)]
    yield Figure(
        "callbacks, long Gurobi solves (%)",
        100 * long.callback_time.sum() / long.runtime.sum(),
        most=20,
    )
    overrun = cells.runtime - cells.time_limit
    yield Figure("longest overrun, bp (s)", overrun[cells.method == "bp"].max(), most=1)
    yield Figure("longest overrun, any method (s)", overrun.max(), most=2)
    yield Figure("peak memory (MiB)", cells.peak_memory.max(), most=2e9 / 2**20)


if __name__ == "__main__":
    sys.exit(judge(figures(Path(sys.argv[1]), Path(sys.argv[2]))))
