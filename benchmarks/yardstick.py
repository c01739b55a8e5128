"""Make the known optima that ship with stopray, from datasets of its own sweeps.

python benchmarks/yardstick.py DATASET.nc... [--afresh] [--open SPEC.toml]

They add to what is shipped, or with `--afresh` replace it. Every solution is checked again. Routes
count at each alpha that they meet, and a bound at every alpha from its own up. With `--open`, a
spec of the instances that are left open is written.
"""

import argparse
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

import stopray
from stopray.problem import catalogue
from stopray.problem.check import OPTIMALITY_GAP
from stopray.problem.numbering import to_indices
from stopray.problem.problem import Problem
from stopray.results.carried import instances_of
from stopray.results.cells import BUDGET, DELAY, FINISHED, FLEET, cell_table
from stopray.results.variables import parse_routes
from stopray.results.yardstick import FINGERPRINT_LENGTH, MODEL, PATH

ALPHAS = (0.75, 0.85, 0.9, 0.95, 0.99)


def short_fingerprint(instance: stopray.Instance) -> str:
    return instance.fingerprint[:FINGERPRINT_LENGTH]


def trusted_cells(path: Path) -> pd.DataFrame:
    dataset = stopray.open_results(path)
    if findings := stopray.audit(dataset).findings:
        sys.exit(f"{path}: {findings[0]}")
    cells, instances = cell_table(dataset), instances_of(dataset)
    cells["fingerprint"] = [short_fingerprint(instances[label]) for label in cells.instance]
    is_ours = (cells.variance_scale == MODEL[0]) & (cells.variance_power == MODEL[1])
    is_ours &= (cells[FLEET] == cells.n_vehicles) & (cells[BUDGET] == cells.time_budget)
    is_ours &= cells[DELAY] == 0
    return cells[is_ours & cells.status.isin(FINISHED) & cells.method.isin(["bp", "heuristic"])]


def entries(instance: stopray.Instance, cells: pd.DataFrame) -> Iterator[dict[str, Any]]:
    for alpha in ALPHAS:
        problem = Problem.of(instance, alpha, *MODEL)
        found = {text: to_indices(parse_routes(text)) for text in sorted(set(cells.routes))}
        worth = {
            t: problem.objective(r) for t, r in found.items() if all(map(problem.is_feasible, r))
        }
        routes, bound = (
            max(worth, key=worth.__getitem__, default=None),
            cells.bound[cells.alpha <= alpha].min(),
        )
        if routes is None or pd.isna(bound):
            sys.exit(f"{instance.name} has no routes or no bound at alpha {alpha}")
        if bound < worth[routes] * (1 - 1e-9):
            sys.exit(f"{instance.name} at alpha {alpha}: the datasets refute each other")
        yield {
            "instance": instance.name,
            "alpha": alpha,
            "objective": worth[routes],
            "bound": max(bound, worth[routes]),
            "routes": routes,
            "proven": bound <= worth[routes] * (1 + OPTIMALITY_GAP),
            "fingerprint": short_fingerprint(instance),
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("datasets", nargs="+", type=Path)
    parser.add_argument("--afresh", action="store_true")
    parser.add_argument("--open", type=Path, metavar="SPEC")
    options = parser.parse_args()
    shipped = pd.read_csv(PATH, keep_default_na=False)
    cells = pd.concat([*map(trusted_cells, options.datasets), *[shipped] * (not options.afresh)])
    instances = catalogue.load(catalogue.find_sources("chao", Path()))
    table = pd.DataFrame(
        entry
        for instance in instances
        for entry in entries(instance, cells[cells.fingerprint == short_fingerprint(instance)])
    )
    table.to_csv(PATH, index=False, lineterminator="\n")
    print(f"{table.proven.sum()} of {len(table)} proven")
    left = table[~table.proven]
    print(left.groupby("alpha").instance.agg(" ".join).to_string())
    if options.open:
        names, alphas = sorted({f"chao:{name}" for name in left.instance}), sorted(set(left.alpha))
        text = f'instances = {json.dumps(names)}\nmethod = "bp"\n\n[grid]\nalpha = {alphas}\n'
        options.open.write_text(text)


if __name__ == "__main__":
    main()
