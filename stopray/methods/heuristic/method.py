"""The heuristic: several annealing runs, then the best combination of the routes that they met.

Its budget is counted in iterations, so a seed gives the same routes on any machine that is fast
enough to finish within the time allowed.
"""

import hashlib
from typing import Any

import numpy as np

from stopray.methods.heuristic.annealing import anneal, empty_shelf
from stopray.methods.heuristic.packing import pack
from stopray.methods.heuristic.paths import Paths, stack
from stopray.methods.heuristic.plan import empty_plan, routes_of
from stopray.methods.heuristic.repair import workshop_for
from stopray.methods.heuristic.triples import violated_triples
from stopray.methods.jit import alarm
from stopray.methods.network import Network, reduce_problem, sample_problem
from stopray.methods.settings import Settings
from stopray.methods.tracker import Tracker
from stopray.problem.problem import Problem

WARM_START_SHARE = 0.5
"""The most of an exact method's time limit that its warm start may take."""

_RUNS = 12
_POOL = 5000  # routes of the best plans, from which the packing chooses
_AGREEMENT = 4  # runs that end on the best value before the rest are skipped
_HEAT = 1.0, 0.15  # in mean profits of a customer


def search(network: Network, seed: int, tracker: Tracker, seconds: float) -> Paths:
    """Hand the best routes found to the tracker, and return the good routes met on the way."""
    shop, shelf = workshop_for(network), empty_shelf(network)
    if not len(shop.wanted):
        return shelf.paths[:0]
    end = tracker.elapsed + seconds
    dice = np.frombuffer(hashlib.sha256(str(seed).encode()).digest()[:8], "<u8").astype(np.uint64)
    profit = float(network.profits[shop.wanted].mean())
    heat = profit * _HEAT[0], profit * _HEAT[1]
    iterations = int(np.clip(len(shop.wanted) ** 2, 300, 30_000))
    worths: list[float] = []
    with alarm(seconds) as stop:
        for _ in range(_RUNS):
            plans = empty_plan(network), empty_plan(network), empty_plan(network)
            anneal(network, shop, plans, shelf, dice, heat, iterations, stop)
            tracker.offer(routes_of(plans[2]))
            worths.append(plans[2].recourse.sum())
            if stop[0] or np.isclose(worths, max(worths), rtol=1e-9).sum() >= _AGREEMENT:
                break
    paths = stack(
        shelf.paths[np.argsort(-shelf.merit, kind="stable")[: min(_POOL, (shelf.merit > 0).sum())]]
    )
    cutoff = tracker.objective / network.unit * (1 + 1e-9)
    tracker.offer(pack(network, paths, cutoff, 1, 50_000_000, end - tracker.elapsed).routes)
    tracker.log(f"heuristic: {tracker.objective:.6f} after {len(worths)} runs")
    return paths


def run(problem: Problem, settings: Settings, tracker: Tracker) -> dict[str, Any]:
    search(reduce_problem(problem), settings.seed, tracker, tracker.remaining)
    return {"heuristic_objective": tracker.objective}


def warm_up() -> None:
    problem = sample_problem()
    run(problem, Settings(), Tracker(problem, np.inf))
    violated_triples(np.ones((2, 4)), np.full(2, 0.5), 1, 1)
