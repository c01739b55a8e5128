"""The work at one node: generate columns, tighten, fix arcs, and enumerate once the gap allows."""

import os

import numpy as np

from stopray.methods.heuristic.packing import pack
from stopray.methods.heuristic.paths import as_routes
from stopray.methods.heuristic.triples import violated_triples
from stopray.methods.jit import alarm
from stopray.methods.pricing.cuts import forbid_cycles, triple_for
from stopray.methods.pricing.generation import STAT, Pass, generate_columns
from stopray.methods.pricing.goal import Goal
from stopray.methods.pricing.master import Master
from stopray.methods.pricing.pricer import Pricer

E = lambda k, d: type(d)(os.environ.get(k, d))
_GAP_STEP = E("GS", 0.7)  # arcs are fixed again once the gap has shrunk to this share
_STALLED = E("ST", 0.05)  # a round that closes less than this share of the gap has stalled
_DEAR_PASS = E("DP", 1.0)  # seconds; with dearer exact passes the node branches rather than add cuts
_ENUMERATED = E("EN", 1_000_000)
_ENUM_GAP = E("EG", 0.015)


class NodeSolver:
    """Raises one node's lower side and lowers its bound, until it is closed or should be split."""

    def __init__(self, master: Master, pricer: Pricer, goal: Goal) -> None:
        self.master, self.pricer, self.goal = master, pricer, goal
        self._narrowed_at = _ENUM_GAP * goal.cutoff / _GAP_STEP

    def solve(self) -> bool:
        """False if pricing could not finish, for want of time or of memory."""
        master, goal, stalls, gap = self.master, self.goal, 0, np.inf
        while True:
            last = generate_columns(master, self.pricer, goal, True, np.inf)
            if last is None:
                return False
            self._round()
            self._log(last)
            if goal.is_node_closed:
                return True
            if master.shortfall > 1e-6:
                master.raise_fine()
                continue
            self._narrow(last)
            if goal.is_node_closed:
                return True
            previous, gap = gap, master.objective - goal.cutoff
            stalls += gap > (1 - _STALLED) * previous
            may_cut = stalls < 2 and last.seconds < _DEAR_PASS
            if not self._tighten(may_cut):
                return True
            for _ in range(E("CH", 2)):
                generate_columns(master, self.pricer, goal, False, np.inf)
                if goal.remaining <= 0 or master.objective < goal.cutoff or not self._tighten(False):
                    break

    def _log(self, last: Pass) -> None:
        master, unit = self.master, self.master.network.unit
        self.goal.tracker.log(
            f"master {master.objective * unit:.4f}, bound {last.bound * unit:.4f},"
            f" best {self.goal.tracker.objective:.4f}, {master.arcs.sum()} arcs,"
            f" {len(master.triples)} cuts, {self.pricer.labels} labels in {last.seconds:.2f} s"
            + " " + str({k: [round(x, 1) for x in v] for k, v in STAT.items()}) + f" ng {master.ng.used.mean():.1f}"
        )

    def _round(self) -> None:
        """Offer the disjoint elementary routes that the master uses most."""
        master, routes, taken = self.master, [], set[int]()
        order = np.argsort(-master.weights, kind="stable")[: (master.weights > 1e-6).sum()]
        for route in as_routes(master.paths[order]):
            if len(set(route)) == len(route) and taken.isdisjoint(route):
                routes.append(route)
                taken.update(route)
        self.goal.tracker.offer(routes[: master.network.n_vehicles])

    def _tighten(self, may_cut: bool) -> bool:
        """Forbid the solution's cycles, and add the cuts that it violates. Says if any was."""
        master = self.master
        used = master.weights > 1e-6
        paths, weights = master.paths[used], master.weights[used]
        visits = master.rows[used, : master.n]
        cyclic = weights @ (visits.max(axis=1, initial=0) > 1) / master.network.n_vehicles
        added = 0
        if may_cut and cyclic < E("CY", 0.3):
            routes = as_routes(paths)
            triples = violated_triples(visits, weights, E("NC", 40), E("PC", 3))
            added = master.add_triples([triple_for(customers, routes) for customers in triples])
        grew = (may_cut or cyclic > 0.1 or not master.is_fractional) and forbid_cycles(master.ng, paths, E("LC", 12))
        if grew:
            master.restrict(master.arcs)
        return bool(added or grew)

    def _narrow(self, last: Pass) -> None:
        """Drop the arcs of no better solution, and close the node if its routes can be listed."""
        master, goal = self.master, self.goal
        gap = last.bound - goal.cutoff
        if gap > _GAP_STEP * self._narrowed_at:
            return
        self._narrowed_at = gap
        threshold = last.best_route - gap * (1 + 1e-9) - 1e-7
        with alarm(min(goal.remaining, 1 + 20 * last.seconds)) as stop:
            arcs = self.pricer.narrow(last.prices, threshold, stop)
        if arcs is None:
            return
        goal.tracker.log(f"{arcs.sum()} arcs are left {self.pricer.labels}")
        with alarm(min(goal.remaining, 1 + 20 * last.seconds)) as stop:
            paths = self.pricer.enumerate(last.prices, threshold, _ENUMERATED, stop)
        goal.tracker.log(f"enum {None if paths is None else len(paths)}")
        if paths is not None:
            packing = pack(master.network, paths, goal.cutoff, 30, 2_000_000_000, goal.remaining)
            goal.tracker.offer(packing.routes)
            goal.tracker.log(f"{len(paths)} routes enumerated; proven: {packing.is_proven}")
            if packing.is_proven:
                goal.bound_node(0.0)
                return
        if master.restrict(arcs):
            generate_columns(master, self.pricer, goal, False, np.inf)
