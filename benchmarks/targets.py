"""Hold the datasets of benchmarks/specs against the solvers' targets.

python benchmarks/targets.py RESULTS_FOLDER BEST_KNOWN.csv

The file has `instance` and `best_known` for the large instances at zero variance.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from verdict import Figure, judge

import stopray
from stopray.results.cells import cell_table


def stronger(cells: pd.DataFrame) -> Iterator[Figure]:
    """Ours against secant lifting alone. A gap is the mean over all instances."""
    for alpha, least, share in ((0.95, 135, 1 / 5), (0.75, 105, 1 / 4)):
        sides = cells[cells.alpha == alpha].set_index("instance")
        ours, secant = (sides[sides.configuration == name] for name in ("ours", "secant"))
        name = f"ilm-stronger, {alpha}"
        yield Figure(f"{name}: optimal", (ours.status == "optimal").sum(), least=least)
        yield Figure(f"{name}: share of the gap", ours.gap.sum() / secant.gap.sum(), most=share)
        easy = secant.index[(secant.status == "optimal") & (secant.runtime <= 1)]
        new, old = (np.expm1(np.log1p(side.runtime[easy]).mean()) for side in (ours, secant))
        yield Figure(f"{name}: time on the easy, as a ratio", new / old, most=1.5)


def figures(folder: Path, reference: Path) -> Iterator[Figure]:
    sweeps = {path.stem: cell_table(stopray.open_results(path)) for path in folder.glob("*.nc")}
    for name, least in (
        ("bp", 385),
        ("bp-long", 387),
        ("bp-fixed-spread", 140),
        ("bp-large", 6),
        ("ilm-all", 230),
    ):
        if name in sweeps:
            yield Figure(f"{name}: optimal", (sweeps[name].status == "optimal").sum(), least=least)
    for name in sorted({"bp-large", "bp-large-others"} & set(sweeps)):
        yield Figure(f"{name}: mean gap (%)", sweeps[name].gap.mean(), most=3)
        yield Figure(f"{name}: worst gap (%)", sweeps[name].gap.max(), most=10)
    if (cells := sweeps.get("bp-half")) is not None:
        yield Figure(
            "bp-half: mean gap of the open (%)", cells.gap[cells.status != "optimal"].mean(), most=3
        )
    if (cells := sweeps.get("thousand")) is not None:
        yield Figure("thousand: gap of bp (%)", cells.gap[cells.method == "bp"].iloc[0], most=100)
    known = pd.read_csv(reference).set_index("instance").best_known
    for name, most in (("heuristic-large", 0.25), ("heuristic-large-others", 0.25)):
        for method, cells in sweeps[name].groupby("method") if name in sweeps else ():
            loss = 100 * (1 - cells.objective / cells.instance.map(known)).mean()
            yield Figure(
                f"{name}: loss of {method} (%)", loss, most=most if method == "heuristic" else 100
            )
    if (cells := sweeps.get("ilm-stronger")) is not None:
        yield from stronger(cells)
    if (cells := sweeps.get("value")) is not None:
        proven = cells[(cells.configuration == "shared") & (cells.status == "optimal")]
        yield Figure("value: optimal under a shared delay", len(proven), least=380)
    if (cells := sweeps.get("ilm-delay")) is not None:
        calm, delayed = cells.groupby("common_deviation").gap.mean()
        yield Figure("ilm-delay: mean gap, as a ratio", delayed / calm, most=1.5)
    for name in sorted({"ilm-memory-gurobi", "ilm-memory-scip"} & set(sweeps)):
        yield Figure(f"{name}: time (s)", sweeps[name].runtime.min(), least=1199)
        yield Figure(f"{name}: peak (MiB)", sweeps[name].peak_memory.max(), most=2e9 / 2**20)
    if (cells := sweeps.get("ilm-bounds")) is not None:
        for group, most in (("small", 0.4), ("medium", 3), ("large", 20)):
            yield Figure(
                f"bounds, {group} (s)", cells.bounds_time[cells.group == group].mean(), most=most
            )

    cells = pd.concat(sweeps.values()).drop_duplicates("key")
    long = cells[(cells.solver_used == "gurobi") & (cells.runtime > 5)]
    if len(long):
        share = 100 * long.callback_time.sum() / long.runtime.sum()
        yield Figure("callbacks, long Gurobi solves (%)", share, most=20)
    yield Figure("longest overrun (s)", (cells.runtime - cells.time_limit).max(), most=2)
    yield Figure("peak memory (MiB)", cells.peak_memory.max(), most=2e9 / 2**20)


if __name__ == "__main__":
    sys.exit(judge(figures(Path(sys.argv[1]), Path(sys.argv[2]))))
