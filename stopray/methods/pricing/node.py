"""The work at one node: generate columns, tighten, fix arcs, and enumerate once the gap allows."""

from copy import deepcopy

import numpy as np

from stopray.methods.heuristic.packing import pack
from stopray.methods.heuristic.paths import as_routes
from stopray.methods.heuristic.triples import violated_triples
from stopray.methods.jit import alarm
from stopray.methods.pricing.cuts import forbid_cycles, triple_for
from stopray.methods.pricing.generation import Pass, generate_columns
from stopray.methods.pricing.goal import Goal
from stopray.methods.pricing.master import Master
from stopray.methods.pricing.pricer import Pricer

_CUTS_A_ROUND, _CUTS_A_CUSTOMER = 50, 4
_STALLED, _MOST_STALLS = 0.03, 4  # a round that closes less than this share of the gap has stalled
_DEAR_PASS = 1.0  # seconds; with dearer exact passes the node branches rather than add cuts
_MANY_CYCLES = 0.3  # above this share of the fleet, growing the memory does more than anything else
# Gaps relative to the best solution:
_FIXING_GAP, _LISTING_GAP, _SMALL_GAP = 0.025, 0.015, 0.004
_MOST_LISTED = 4_000_000  # partial routes, of about 100 bytes each
_PACKING_ROUNDS, _PACKING_STEPS = 30, 2_000_000_000


class NodeSolver:
    """Lowers a node's bound until the node is closed, or is better split."""

    def __init__(self, pricer: Pricer, goal: Goal) -> None:
        self._pricer, self._goal = pricer, goal
        self._failed_listing = np.inf
        """The smallest gap, at any node, at which the routes were too many."""

    def solve(self, master: Master) -> None:
        goal, stalls, gap, narrowed_at = self._goal, 0, np.inf, np.inf
        affordable = deepcopy(master.ng), list(master.triples)
        while last := generate_columns(master, self._pricer, goal, exactly=True):
            affordable = deepcopy(master.ng), list(master.triples)
            self._offer_rounded(master)
            self._log(master, last)
            if not goal.is_node_closed and master.shortfall > 1e-6:
                master.raise_fine()
                continue
            if not goal.is_node_closed and self._is_time_to_narrow(master, last, narrowed_at):
                narrowed_at = last.bound - goal.cutoff
                self._narrow(master, last)
            previous, gap = gap, master.objective - goal.cutoff
            stalls += gap > (1 - _STALLED) * previous
            may_cut = stalls < _MOST_STALLS and last.seconds < _DEAR_PASS
            if goal.is_node_closed or not self._tighten(master, may_cut):
                return
        if goal.remaining > 0:
            goal.tracker.log("the labels outgrew their memory")
            self._offer_rounded(master)
            master.fall_back(*affordable)

    def _log(self, master: Master, last: Pass) -> None:
        unit = master.network.unit
        self._goal.tracker.log(
            f"master {master.objective * unit:.4f}, bound {last.bound * unit:.4f},"
            f" best {self._goal.tracker.objective:.4f}, {master.arcs.sum()} arcs,"
            f" {len(master.triples)} cuts, {self._pricer.labels} labels in {last.seconds:.2f} s"
        )

    def _offer_rounded(self, master: Master) -> None:
        """Offer the disjoint elementary routes that the master uses most."""
        routes, taken = [], set[int]()
        order = np.argsort(-master.weights, kind="stable")[: (master.weights > 1e-6).sum()]
        for route in as_routes(master.paths[order]):
            if len(set(route)) == len(route) and taken.isdisjoint(route):
                routes.append(route)
                taken.update(route)
        self._goal.tracker.offer(routes[: master.network.n_vehicles])

    def _tighten(self, master: Master, may_cut: bool) -> bool:
        """Add the cuts that the solution violates, and forbid its cycles. Says if it did either."""
        used, cyclic = master.weights > 1e-6, master.cyclic_share
        paths, added = master.paths[used], 0
        if may_cut and cyclic < _MANY_CYCLES:
            visits, routes = master.rows[used, : master.n], as_routes(paths)
            triples = violated_triples(
                visits, master.weights[used], _CUTS_A_ROUND, _CUTS_A_CUSTOMER
            )
            added = master.add_triples([triple_for(customers, routes) for customers in triples])
        matters = may_cut or cyclic > _MANY_CYCLES / 3 or not master.is_fractional
        if grew := matters and forbid_cycles(master.ng, paths):
            master.restrict(master.arcs)
        return bool(added) or grew

    def _may_list(self, gap: float) -> bool:
        return gap < min(_LISTING_GAP * self._goal.cutoff, 0.75 * self._failed_listing)

    def _is_time_to_narrow(self, master: Master, last: Pass, narrowed_at: float) -> bool:
        """Narrowing costs several exact passes, so it waits until the gap has shrunk."""
        best = self._goal.cutoff
        gap = last.bound - best
        if master.cyclic_share > _MANY_CYCLES and gap > _SMALL_GAP * best:
            return False
        return gap < min(_FIXING_GAP * best, (0.9 if self._may_list(gap) else 0.7) * narrowed_at)

    def _narrow(self, master: Master, last: Pass) -> None:
        """Drop the arcs of no better solution, and close the node if its routes can be listed.

        The bound counts every vehicle at the best reduced profit. So a solution above the cutoff
        has no route that falls short of the best by more than the gap.
        """
        goal, pricer = self._goal, self._pricer
        gap = last.bound - goal.cutoff
        threshold = last.best_route - gap - 1e-8 * last.bound
        with alarm(min(goal.remaining, 1 + 20 * last.seconds)) as stop:
            arcs = pricer.narrow(last.prices, threshold, stop)
        if arcs is None:
            return
        if self._may_list(gap):
            with alarm(min(goal.remaining, 0.5 + goal.tracker.elapsed / 5)) as stop:
                paths = pricer.enumerate(last.prices, threshold, _MOST_LISTED, stop)
            if paths is not None:
                limits = _PACKING_ROUNDS, _PACKING_STEPS, goal.remaining
                packing = pack(master.network, paths, goal.cutoff, *limits)
                goal.tracker.offer(packing.routes)
                goal.tracker.log(f"{len(paths)} routes listed; settled: {packing.is_proven}")
                if packing.is_proven:
                    goal.bound_node(0.0)
                    return
            self._failed_listing = gap
        if master.restrict(arcs):
            generate_columns(master, pricer, goal, exactly=False)
