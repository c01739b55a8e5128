"""The heuristic: several annealing runs, then the best combination of the routes that they met.

Its budget is counted in iterations, so a seed gives the same routes on any machine that is fast
enough to finish within the time allowed.
"""

import hashlib
from collections.abc import Sequence

import numpy as np

from stopray.methods.clock import Clock
from stopray.methods.heuristic.annealing import anneal, empty_shelf
from stopray.methods.heuristic.plan import plan_of, routes_of
from stopray.methods.heuristic.repair import workshop_for
from stopray.methods.jit import alarm
from stopray.methods.network import Network, reduce_problem, sample_problem
from stopray.methods.packing.paths import Paths, stack
from stopray.methods.packing.pool import pack
from stopray.methods.packing.triples import violated_triples
from stopray.methods.settings import Settings
from stopray.methods.statistics import Statistics
from stopray.methods.tracker import Tracker
from stopray.problem.arrays import Route
from stopray.problem.problem import Problem

WARM_START_SHARE = 0.5
"""The most of an exact method's time limit that its warm start may take."""

_GLANCE = 0.5  # seconds
_RUNS = 12  # from scratch, at most; more are safer on large instances, and slower
_AGREEMENT = 4  # runs that end on the best value before the rest are skipped
_ANNEALING = 0.95  # of the time; the rest is for the packing
_AT_ONE_HEAT = 250  # iterations; fewer follow the clock more closely, and cost more calls
_SPELLS, _LONGEST = 10, 50  # runs in a search by the clock; their most iterations, over size^2
_OFFER_STEP = 1.5  # in mid-run, whenever the iterations have grown by this factor
_POOL = 5000  # routes of the best plans, from which the packing chooses
_PACKING_ROUNDS, _PACKING_STEPS = 1, 50_000_000  # enough to combine, seldom to prove
_HOT, _WARM, _COLD = 1.0, 0.3, 0.15  # in mean profits of a customer
_LONG_HOT, _LONG_WARM = 2.5, 0.5  # a longer run can afford to forget more


class Heuristic:
    """Hands the best routes that it finds to the tracker."""

    def __init__(self, network: Network, seed: int, tracker: Tracker) -> None:
        self._network, self._tracker = network, tracker
        self._shop, self._shelf = workshop_for(network), empty_shelf(network)
        digest = hashlib.sha256(str(seed).encode()).digest()
        self._dice = np.frombuffer(digest[:8], "<u8").astype(np.uint64)
        self._size, self._was_hurried = len(self._shop.wanted), False
        self._iterations, self._offer_at = 0, 0.0

    def search(self, clock: Clock, runs: int = _RUNS) -> Paths:
        """Search from scratch, and return the good routes met on the way, the best first."""
        tracker, shelf = self._tracker, self._shelf
        if not self._size:
            return shelf.paths[:0]
        iterations, worths = max(300, self._size * min(self._size, 70)), []
        for _ in range(runs):
            worths.append(self._run([], _HOT, iterations, clock.part(_ANNEALING)))
            agreeing = np.isclose(worths, max(worths), rtol=1e-9).sum()
            if self._was_hurried or agreeing >= _AGREEMENT:
                break
        paths = self.combine(shelf.paths[:0], clock.remaining)
        clock.has()
        tracker.log(f"heuristic: {tracker.objective:.6f} after {len(worths)} runs")
        return paths

    def persist(self) -> None:
        """Use all the time that is left. Every third spell goes on from the best routes so far."""
        tracker, runs = self._tracker, 0
        spell = tracker.remaining / _SPELLS
        tracker.clock.follow()
        while self._size and tracker.remaining > 0 and not tracker.is_closed:
            runs += 1
            is_fresh = runs % 3 > 0 and tracker.remaining > 1.5 * spell
            self.spend(min(spell, _ANNEALING * tracker.remaining + 1e-3), is_fresh)

    def spend(self, seconds: float, is_fresh: bool) -> None:
        """One long run that cools by the clock, from nothing or from the best routes so far."""
        start, heat = ([], _LONG_HOT) if is_fresh else (self._tracker.routes, _LONG_WARM)
        self._run(start, heat, _LONGEST * self._size**2, Clock(seconds))
        self.combine(self._shelf.paths[:0], min(self._tracker.remaining, seconds / 5))

    def combine(self, others: Paths, seconds: float) -> Paths:
        """Pack the good routes met so far with these elementary ones. Returns that pool."""
        shelf, tracker = self._shelf, self._tracker
        order = np.argsort(-shelf.merit, kind="stable")[: min(_POOL, (shelf.merit > 0).sum())]
        paths = stack(shelf.paths[order], others)
        cutoff = tracker.objective / self._network.unit * (1 + 1e-9)
        packing = pack(self._network, paths, cutoff, _PACKING_ROUNDS, _PACKING_STEPS, seconds)
        tracker.offer(packing.routes)
        return paths

    def polish(self, routes: Sequence[Route]) -> None:
        """One short, cool run from these feasible and disjoint routes."""
        self._run(routes, _WARM, self._size**2 // 4 + 1, self._tracker.clock)

    def _run(self, start: Sequence[Route], heat: float, iterations: int, clock: Clock) -> float:
        """Cools by its iterations or, where the clock is further on, by that."""
        network, tracker, wanted = self._network, self._tracker, set(self._shop.wanted.tolist())
        routes = [[k for k in route if k in wanted] for route in start]
        current, spare, best = (plan_of(network, routes) for _ in range(3))
        profit = float(network.profits[self._shop.wanted].mean())
        workings = self._shop, (current, spare, best), self._shelf, self._dice
        started, seconds, done, timed = clock.elapsed, clock.remaining, 0, 0.0
        with alarm(seconds) as stop:
            while done < iterations and timed < 1:
                temperature = profit * heat * (_COLD / heat) ** max(done / iterations, timed)
                count = min(_AT_ONE_HEAT, iterations // 10 + 1, iterations - done)
                anneal(network, *workings, temperature, count, stop)
                self._iterations += count
                if self._iterations > self._offer_at:
                    self._offer_at = _OFFER_STEP * self._iterations
                    tracker.offer(routes_of(best))
                done, spent = done + count, clock.elapsed - started
                is_in_time = clock.has(spent * (iterations / done - 1))
                timed = 0.0 if is_in_time else spent / max(seconds, 1e-9)
        self._was_hurried = done < iterations
        tracker.offer(routes_of(best))
        return float(best.recourse.sum())


def glance(problem: Problem, seed: int) -> Tracker:
    """A short search, apart from any solve."""
    tracker = Tracker(problem, _GLANCE)
    Heuristic(reduce_problem(problem), seed, tracker).search(tracker.clock, runs=2)
    return tracker


def run(problem: Problem, settings: Settings, tracker: Tracker) -> Statistics:
    heuristic = Heuristic(reduce_problem(problem), settings.seed, tracker)
    if settings.anytime:
        heuristic.persist()
    else:
        heuristic.search(tracker.clock)
    is_hurried = tracker.clock.needed_limit >= tracker.time_limit
    return {"heuristic_objective": tracker.objective, "stopped_by": "time" if is_hurried else ""}


def warm_up() -> None:
    problem = sample_problem()
    run(problem, Settings(), Tracker(problem, np.inf))
    violated_triples(np.ones((2, 4)), np.full(2, 0.5), 1, 1)
