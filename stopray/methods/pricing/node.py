"""The work at one node: generate columns, tighten, fix arcs, and enumerate once the gap allows."""

from copy import deepcopy
from random import Random

import numpy as np

from stopray.methods.heuristic.method import Heuristic
from stopray.methods.jit import alarm
from stopray.methods.network import is_feasible
from stopray.methods.packing.paths import as_routes
from stopray.methods.packing.pool import pack
from stopray.methods.packing.triples import violated_triples
from stopray.methods.pricing.cuts import forbid_cycles, triple_for
from stopray.methods.pricing.generation import MANY_LABELS, Generator, Pass
from stopray.methods.pricing.goal import Goal
from stopray.methods.pricing.labelling.pricer import CHEAP, EFFORTS, Pricer
from stopray.methods.pricing.master import Master

_CUTS_A_ROUND, _CUTS_A_CUSTOMER = 50, 4  # more close the gap sooner, and multiply the labels
_STALLED, _MOST_STALLS = 0.03, 4  # a round that closes less than this share of the gap has stalled
_BRISK = 0.2  # while rounds close this share of the gap, a dear exact pass waits
_DEAR_PASS = 3_000_000  # labels of an exact pass, beyond which the node branches rather than cut
_MANY_CYCLES = 0.3  # of the fleet; while forbidding them is brisk, no cut is added
# Gaps, relative to the best solution, under which a step usually pays:
_FIXING_GAP, _LISTING_GAP, _SMALL_GAP = 0.025, 0.015, 0.0045
_NEAR_BASIS = 1.0  # columns that lose less lose their cycles too: fewer rounds, more labels
_FIRST_SPELL, _SPELL = 5.0, 0.07  # whenever the time has doubled, the heuristic gets this share
_MOST_LISTED = 6_000_000  # partial routes, of about 100 bytes each
_LISTED_A_SECOND = 600_000  # of the solve so far; that keeps a vain listing shorter than the solve
_TRIAL, _TRIAL_ROOM = 0.6, 12  # that share of the gap holds about this many times fewer routes
_PACKING_ROUNDS, _PACKING_STEPS = 30, 2_000_000_000  # before a list is given up


class NodeSolver:
    """Lowers a node's bound until the node is closed, or is better split."""

    def __init__(self, pricer: Pricer, primal: Heuristic, goal: Goal) -> None:
        self._pricer, self._primal, self._goal = pricer, primal, goal
        self._draw, self._next_spell = Random(0), _FIRST_SPELL
        self._failed_listing = np.inf
        """The smallest gap, at any node, at which the routes were too many."""

    def solve(self, master: Master) -> bool:
        """False if not even the first round fitted in the time or in the labels' room."""
        goal, stalls, gap, narrowed_at, last = self._goal, 0, np.inf, np.inf, None
        generator = Generator(master, self._pricer, goal)
        affordable, only_cycles = (deepcopy(master.ng), list(master.triples)), False
        while generator.cheaply():
            self._offer_rounded(master)
            previous, gap = gap, master.objective - goal.cutoff
            stalls += gap > (1 - _STALLED) * previous
            is_brisk, were_cuts_held = gap < (1 - _BRISK) * previous, only_cycles
            cyclic = float(master.weights @ master.is_cyclic) / master.network.n_vehicles
            only_cycles = is_brisk and cyclic > _MANY_CYCLES
            is_brisk = (is_brisk or were_cuts_held) and gap > _SMALL_GAP * goal.cutoff
            is_due = stalls >= _MOST_STALLS or self._may_narrow(gap, narrowed_at)
            self._log(master, "cheaply")
            if goal.is_node_closed:
                return True
            if (
                generator.is_dear
                and (is_brisk or not is_due)
                and self._tighten(master, not only_cycles)
            ):
                continue

            if not (exact := generator.exactly()):
                break
            last = exact
            affordable = deepcopy(master.ng), list(master.triples)
            self._log(master, f"bound {last.bound * master.network.unit:.4f}")
            if not master.is_fractional:
                self._offer_rounded(master)
            if not goal.is_node_closed and master.shortfall > 1e-6:
                master.raise_fine()
                continue
            if not goal.is_node_closed and self._may_narrow(last.bound - goal.cutoff, narrowed_at):
                narrowed_at = last.bound - goal.cutoff
                if self._narrow(master, last):
                    generator.cheaply()
            if goal.is_node_closed or (stalls >= _MOST_STALLS and master.is_fractional):
                return True
            if not self._tighten(master, not only_cycles):
                return True
        self._offer_rounded(master)
        if goal.remaining > 0:
            goal.tracker.log("the labels outgrew their memory")
            master.fall_back(*affordable)
        return last is not None

    def _log(self, master: Master, how: str) -> None:
        self._goal.tracker.log(
            f"master {master.objective * master.network.unit:.4f}, {how},"
            f" best {self._goal.tracker.objective:.4f}, {master.arcs.sum()} arcs,"
            f" {len(master.triples)} cuts, {self._pricer.labels} labels"
        )

    def _offer_rounded(self, master: Master) -> None:
        """Draw routes by their weight in the master, leave out repeated visits, and polish them.

        The master often points to a better region than the heuristic found by itself.
        """
        used = np.flatnonzero(master.weights > 1e-6).tolist()
        order = sorted(used, key=lambda r: self._draw.expovariate(master.weights.item(r)))
        options, routes, taken = as_routes(master.paths[order]), list[list[int]](), set[int]()
        while options and len(routes) < master.network.n_vehicles:
            options.sort(key=lambda route: len(taken.intersection(route)))
            routes.append(route := [k for k in dict.fromkeys(options.pop(0)) if k not in taken])
            while route and not is_feasible(master.network, route):  # a short cut has gone
                route.pop()
            taken.update(route)
        self._goal.tracker.offer(routes)
        if master.is_fractional and not self._goal.is_node_closed and self._goal.remaining > 0:
            self._primal.polish(routes)
            self._primal.combine(master.paths[~master.is_cyclic], self._goal.remaining)
            if (elapsed := self._goal.tracker.elapsed) > self._next_spell:
                self._next_spell = 2 * elapsed
                self._primal.spend(min(_SPELL * elapsed, self._goal.remaining), is_fresh=True)

    def _tighten(self, master: Master, may_cut: bool) -> bool:
        """Add the cuts that the solution violates, and forbid its cycles. Says if it did either."""
        used = master.weights > 1e-6
        paths, added = master.paths[used], 0
        if may_cut and self._pricer.labels_of(EFFORTS[-1]) < _DEAR_PASS:
            visits, routes = master.rows[used, : master.n], as_routes(paths)
            triples = violated_triples(
                visits,
                master.weights[used],
                int(_CUTS_A_ROUND / self._dearness**0.5),
                _CUTS_A_CUSTOMER,
            )
            added = master.add_triples([triple_for(customers, routes) for customers in triples])
        near = master.values - master.rows @ master.duals > -_NEAR_BASIS
        if grew := forbid_cycles(
            master.ng, master.paths[near] if master.is_cyclic[used].any() else paths
        ):
            master.restrict(master.arcs)
        return bool(added) or grew

    @property
    def _dearness(self) -> float:
        return max(1.0, self._pricer.labels_of(EFFORTS[CHEAP]) / MANY_LABELS)

    def _may_list(self, gap: float) -> bool:
        return gap < min(_LISTING_GAP * self._goal.cutoff, 0.85 * self._failed_listing)

    def _may_narrow(self, gap: float, narrowed_at: float) -> bool:
        """Narrowing costs several exact passes, and more the wider the gap is."""
        shrunk = (0.9 if self._may_list(gap) else 0.7) * narrowed_at
        return gap < min(_FIXING_GAP / self._dearness**0.8 * self._goal.cutoff, shrunk)

    def _narrow(self, master: Master, last: Pass) -> bool:
        """Drop the arcs of no better solution (reduced-cost fixing), and close the node if its
        routes can be listed. Says whether the master lost a column that it used."""
        goal, pricer, gap = self._goal, self._pricer, last.bound - self._goal.cutoff
        with alarm(min(goal.remaining, 1 + 20 * last.seconds, 1 + goal.tracker.elapsed)) as stop:
            arcs = pricer.narrow(last.prices, _threshold(last, goal.cutoff), stop)
        if arcs is None:
            return False
        goal.tracker.log(
            f"{arcs.sum()} arcs may be in a better solution, by {pricer.labels} labels"
        )
        if self._may_list(gap) and self._settles(master, last):
            goal.bound_node(0.0)
            return False
        return master.restrict(arcs)

    def _settles(self, master: Master, last: Pass) -> bool:
        """List the routes of better solutions and choose among them, unless they are too many.

        A trial on part of the gap shows that at little cost, and may find a better solution.
        """
        goal = self._goal
        room = min(_MOST_LISTED, int(_LISTED_A_SECOND * (1 + goal.tracker.elapsed)))
        for share, capacity in ((_TRIAL, room // _TRIAL_ROOM), (1.0, room)):
            threshold = _threshold(last, last.bound - share * (last.bound - goal.cutoff))
            with alarm(min(goal.remaining, 4 * capacity / _LISTED_A_SECOND)) as stop:
                paths = self._pricer.enumerate(last.prices, threshold, capacity, stop)
            if paths is None:
                goal.tracker.log(f"too many routes to list at {share} of the gap")
                break
            limits = (_PACKING_ROUNDS, _PACKING_STEPS) if share == 1 else (3, _PACKING_STEPS // 100)
            packing = pack(master.network, paths, goal.cutoff, *limits, goal.remaining)
            goal.tracker.offer(packing.routes)
            goal.tracker.log(f"{len(paths)} routes listed at {share} of the gap")
            if packing.is_proven and _threshold(last, goal.cutoff) >= threshold:
                return True
        self._failed_listing = last.bound - goal.cutoff
        return False


def _threshold(last: Pass, value: float) -> float:
    """The bound counts every vehicle at the best reduced profit. So every route of a solution
    above the value falls short of that by less than the value does of the bound."""
    return last.best_route - (last.bound - value) - 1e-8 * last.bound
