"""The audit: an invalid cut makes a solver look faster, and a sweep holds the evidence."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from operator import itemgetter
from typing import Any

import xarray as xr

from stopray.problem.check import OPTIMALITY_GAP, solution_faults
from stopray.problem.instance import Instance
from stopray.problem.numbering import to_indices
from stopray.problem.problem import Problem
from stopray.problem.simulation import Simulator
from stopray.results.carried import instances_of
from stopray.results.cells import (
    DELAY,
    EASE_COLUMNS,
    FINISHED,
    MODEL_COLUMNS,
    cell_name,
    cell_table,
    is_no_easier,
    problem_of,
    swept,
)
from stopray.results.doubts import is_doubtful
from stopray.results.simulation import simulation_faults
from stopray.results.variables import parse_routes
from stopray.results.yardstick import entries_near

Cell = Mapping[Any, Any]

_ease = itemgetter(*EASE_COLUMNS)


@dataclass
class Audit:
    checked: int = 0
    """Cells with a solution."""
    pending: int = 0
    failed: int = 0
    findings: list[str] = field(default_factory=list)
    """Empty if all is well."""
    doubtful: list[str] = field(default_factory=list)
    """The cells that a release with a known fault solved."""


def audit(dataset: xr.Dataset, simulate: int = 0, seed: int = 0) -> Audit:
    """Re-check every solution, and hold every bound against every solution of the same problem
    or a harder one, in the dataset or among the known optima.

    With `simulate`, each distinct solution is also driven so many times at random speeds.
    """
    instances, dimensions = instances_of(dataset), swept(dataset)
    simulator = Simulator("normal", simulate, seed) if simulate else None
    origin = ["solver_used", "stopray_version"]
    cells = cell_table(dataset, "status", "routes", "objective", "bound", *origin)
    outcome = Audit(
        pending=int((cells.status == "pending").sum()), failed=int((cells.status == "failed").sum())
    )
    cells = cells[cells.status.isin(FINISHED) | cells.objective.notna()]
    outcome.checked = len(cells)
    if all(name in cells for name in origin):
        suspects = cells[cells.stopray_version == "0.1.0"].to_dict("records")
        outcome.doubtful = [cell_name(cell, dimensions) for cell in suspects if is_doubtful(cell)]

    def name(cell: Cell) -> str:
        return cell_name(cell, dimensions)

    columns = [*MODEL_COLUMNS, *EASE_COLUMNS]
    needed = dict.fromkeys([*columns, *dimensions, "status", "routes", "objective", "bound"])
    ordered = cells[list(needed)].sort_values(
        columns, ascending=[c not in ("alpha", DELAY) for c in columns]
    )
    for _, group in groupby(ordered.to_dict("records"), itemgetter(*MODEL_COLUMNS)):
        problems = [list(peers) for _, peers in groupby(group, _ease)]
        known = entries_near((peers[0] for peers in problems), instances)
        bests: list[Cell] = []  # in this order, a harder problem comes before an easier one
        for peers in problems:
            problem, sound = problem_of(peers[0], instances), []
            verdicts: dict[tuple[str, float], list[str]] = {}
            for cell in peers:
                if (claim := (cell["routes"], cell["objective"])) not in verdicts:
                    verdicts[claim] = _solution_faults(problem, *claim, simulator)
                    sound += [] if verdicts[claim] else [cell]
                faults = [*verdicts[claim], *_status_faults(cell)]
                outcome.findings += [f"{name(cell)}: {fault}" for fault in faults]
            outcome.findings += _against_yardstick(problem, peers, known, instances, name)
            if best := _best([*_harder(bests, peers[0]), *sound]):
                bests.append(best)
                outcome.findings += [
                    f"{name(cell)} has the bound {cell['bound']:.9g}, but {name(best)} has routes"
                    f" worth {best['objective']:.9g}"
                    for cell in peers
                    if cell["bound"] * (1 + OPTIMALITY_GAP) < best["objective"]
                ]
    return outcome


def _harder(others: Sequence[Cell], cell: Cell) -> list[Cell]:
    """Those whose routes hold for this cell too."""
    ease = _ease(cell)
    return [other for other in others if is_no_easier(_ease(other), ease)]


def _best(cells: Sequence[Cell]) -> Cell | None:
    return max(cells, key=itemgetter("objective"), default=None)


def _against_yardstick(
    problem: Problem,
    cells: Sequence[Cell],
    known: Sequence[Cell],
    instances: Mapping[str, Instance],
    name: Callable[[Cell], str],
) -> Iterator[str]:
    """The shipped routes are checked too, so a finding never rests on their word."""
    if best := _best(_harder(known, cells[0])):
        own = problem if _ease(best)[1:] == _ease(cells[0])[1:] else problem_of(best, instances)
        if faults := _solution_faults(own, best["routes"], best["objective"], None):
            yield (
                f"{best['instance']}: the known optimum that ships with stopray is wrong:"
                f" {faults[0]}"
            )
            best = None
    easier = (entry for entry in known if is_no_easier(_ease(cells[0]), _ease(entry)))
    bound = min((entry["bound"] for entry in easier), default=math.inf)
    for cell in cells:
        if best and cell["bound"] * (1 + OPTIMALITY_GAP) < best["objective"]:
            yield (
                f"{name(cell)} has the bound {cell['bound']:.9g}, but the known"
                f" routes {best['routes']} are worth {best['objective']:.9g}"
            )
        if bound * (1 + OPTIMALITY_GAP) < cell["objective"]:
            yield (
                f"{name(cell)} has the objective {cell['objective']:.9g}, above"
                f" the known bound {bound:.9g}"
            )


def _solution_faults(
    problem: Problem, text: str, objective: float, simulator: Simulator | None
) -> list[str]:
    try:
        routes = to_indices(parse_routes(text))
    except ValueError:
        return [f"its routes, {text!r:.60}, cannot be read"]
    faults = solution_faults(problem, routes, objective)
    return faults or (simulation_faults(problem, routes, simulator) if simulator else [])


def _status_faults(cell: Cell) -> Iterator[str]:
    objective, bound = cell["objective"], cell["bound"]
    if cell["status"] == "optimal" and not bound <= objective * (1 + OPTIMALITY_GAP) * (1 + 1e-12):
        yield f"it is called optimal at {objective:.9g}, but its bound is {bound:.9g}"
    if cell["status"] == "time_limit" and math.isnan(bound):
        yield "it has no bound"
