"""The steps at a node. Each is sound in any order and with any budget, which its fields hold.

Only `Price`, `FixArcs`, `ListRoutes` and `Branch` prove anything. All of it is about the solutions
in the node that beat the cutoff.
"""

from dataclasses import dataclass, replace
from random import Random
from typing import Literal

import numpy as np

from stopray.methods.network import is_feasible
from stopray.methods.packing.paths import as_routes
from stopray.methods.packing.pool import pack
from stopray.methods.packing.triples import violated_triples
from stopray.methods.pricing.branching import split
from stopray.methods.pricing.cuts import triple_for, without_cycles
from stopray.methods.pricing.labelling.labels import whole_window
from stopray.methods.pricing.labelling.memory import neighbourhoods
from stopray.methods.pricing.labelling.pricer import EFFORTS, EXACT
from stopray.methods.pricing.labelling.window import crude_window, widened
from stopray.methods.pricing.master import Master
from stopray.methods.pricing.node import Node, Pass

_IMPROVING = 1e-6  # the least reduced profit of a new column, in the network's units

WindowKind = Literal["whole", "fitted", "crude"]
"""Every reliability, those that the best routes have needed so far, or certainty alone."""


@dataclass(frozen=True)
class Price:
    """One pass of pricing, whose routes join the master.

    An exact pass proves the bound: the duals' sum plus m times the best reduced profit. That holds
    for any duals of the right signs, under any memory and in any window. Others prove nothing.
    """

    effort: int
    pull: float
    """From 0 to 1: how far the duals move from the master's towards the best so far."""
    window: WindowKind
    most_columns: int
    """A master with more first drops the worse half."""

    def take(self, node: Node) -> bool | None:
        master, pricer, goal, network = node.master, node.pricer, node.goal, node.master.network
        duals = self.pull * master.centre + (1 - self.pull) * master.duals
        known = master.best_known(duals)
        floor = max(0.0, min(known, duals[0]) if 0 < self.pull < 1 else known) + _IMPROVING
        window = pricer.window if self.window == "fitted" else whole_window(network)
        if self.window == "crude":
            window = crude_window(network, goal.tracker.routes) or pricer.window
        prices = master.prices(duals, window)
        effort = EFFORTS[self.effort]
        arcs = master.support(duals, effort.columns) if effort.columns else master.arcs
        found = pricer.price(prices, arcs, effort, floor, goal.remaining)
        if found is None:
            return None
        paths, values = found
        best_route = float(values.max(initial=max(floor, known)))
        node.progress.estimate = bound = master.bound(duals, best_route)
        if self.effort == EXACT:
            goal.bound_node(bound)
            node.last = Pass(prices, best_route, bound)
            node.affordable = master.ng, master.triples
            node.log(f"bound {bound * network.unit:.4f}")

        if not self.pull or bound < master.bound(master.centre, master.best_known(master.centre)):
            master.centre = duals
        has_changed = False
        if window is pricer.window:
            excesses = values - (master.reduced(paths, duals) + duals[0]).max(initial=floor)
            overrated = excesses > _IMPROVING / 10
            pricer.window = widened(network, window, paths[overrated], excesses[overrated])
            has_changed = pricer.window != window
        if (master.reduced(paths, master.duals) > _IMPROVING / 2).any():
            if len(master.values) > self.most_columns:
                master.prune(self.most_columns // 2)
            master.add(paths)
            return True
        return has_changed or (self.effort == EXACT and not self.pull and master.raise_fine())


@dataclass(frozen=True)
class CentreDuals:
    """Of the master's optimal duals, take some from the middle. It proves nothing. A whole master
    has many, and at their corners pass after pass finds routes that are barely better."""

    def take(self, node: Node) -> bool:
        node.master.centre_duals(node.goal.remaining)
        return False


@dataclass(frozen=True)
class Round:
    """Draw routes by their weight in the master, leave out repeated visits, and offer them.

    It proves nothing, and the tracker checks whatever it is offered.
    """

    seed: int = 0
    is_polished: bool = False
    """Whether the heuristic goes on from them. The master often knows a better region than it."""
    is_packed: bool = False
    """Whether it then looks for the best choice among its own routes and the master's."""
    seconds: float = 0.0
    """For a fresh run of the heuristic."""

    def take(self, node: Node) -> bool:
        master, goal, draw = node.master, node.goal, Random(self.seed)
        used = np.flatnonzero(master.weights > 1e-6).tolist()
        order = sorted(used, key=lambda r: draw.expovariate(master.weights.item(r)))
        options, routes, taken = as_routes(master.paths[order]), list[list[int]](), set[int]()
        while options and len(routes) < master.network.n_vehicles:
            options.sort(key=lambda route: len(taken.intersection(route)))
            routes.append(route := [k for k in dict.fromkeys(options.pop(0)) if k not in taken])
            while route and not is_feasible(master.network, route):  # a short cut has gone
                route.pop()
            taken.update(route)
        goal.tracker.offer(routes)
        if self.is_polished and master.is_fractional and not goal.is_node_closed:
            node.primal.polish(routes)
            if self.is_packed:
                node.primal.combine(master.paths[~master.is_cyclic], goal.remaining)
            if self.seconds:
                node.primal.spend(min(self.seconds, goal.remaining), is_fresh=True)
        node.log("rounded")
        return False


@dataclass(frozen=True)
class Cut:
    """Swap the slack subset-row cuts for violated ones. No solution violates any such cut."""

    count: int
    per_customer: int

    def take(self, node: Node) -> bool:
        master, used = node.master, node.master.weights > 1e-6
        visits, routes = master.rows[used, : master.n], as_routes(master.paths[used])
        triples = violated_triples(visits, master.weights[used], self.count, self.per_customer)
        return master.add_triples([triple_for(customers, routes) for customers in triples]) > 0


@dataclass(frozen=True)
class GrowMemory:
    """If the master drives cycles, forbid them. Any memory allows every route without a cycle."""

    loss: float
    """The cycles of the columns whose reduced profit is within this of the best go too."""

    def take(self, node: Node) -> bool:
        master, used = node.master, node.master.weights > 1e-6
        if not master.is_cyclic[used].any():
            return False
        near = master.values - master.rows @ master.duals > -self.loss
        if (ng := without_cycles(master.ng, master.paths[near | used])) is None:
            return False
        master.ng = ng
        master.restrict(master.arcs)
        return True


@dataclass(frozen=True)
class Forget:
    """Go back to a memory and cuts that need fewer labels. That only relaxes the master."""

    neighbours: int | None
    """A fresh memory of this size and no cuts; if None, those of the latest exact pass."""

    def take(self, node: Node) -> bool:
        network, (ng, triples) = node.master.network, node.affordable
        if self.neighbours is not None:
            ng, triples = neighbourhoods(network, self.neighbours), []
        node.master = Master(network, replace(node.master.region(), triples=triples), ng)
        size = "an earlier memory" if self.neighbours is None else f"{self.neighbours} neighbours"
        node.goal.tracker.log(f"the labels outgrew their room; going on with {size}")
        return True


@dataclass(frozen=True)
class FixArcs:
    """Drop the arcs on which no route passes the threshold of the latest exact pass.

    It proves that no better solution drives them. It fails unless the pricer still holds the
    labels of that pass.
    """

    seconds: float

    def take(self, node: Node) -> bool | None:
        if (last := node.last) is None:
            return None
        seconds = min(self.seconds, node.goal.remaining)
        arcs = node.pricer.narrow(last.prices, last.threshold(node.goal.cutoff), seconds)
        if arcs is None:
            return None
        was_used = node.master.restrict(arcs)
        node.log("arcs fixed")
        return was_used


@dataclass(frozen=True)
class ListRoutes:
    """List the routes that pass a threshold, and choose the best solution among them.

    It closes the node if the list is complete, the threshold is no higher than that of the cutoff,
    and the choice is proven. It fails unless the pricer still holds the labels of `FixArcs`.
    """

    share: float
    """Of the gap, from the bound down. A part shows cheaply whether the whole would fit."""
    capacity: int
    seconds: float
    packing_rounds: int
    packing_steps: int

    def take(self, node: Node) -> bool | None:
        if (last := node.last) is None:
            return None
        goal, limits = node.goal, (self.packing_rounds, self.packing_steps)
        threshold = last.threshold(goal.cutoff + (1 - self.share) * (last.bound - goal.cutoff))
        seconds = min(self.seconds, goal.remaining)
        paths = node.pricer.enumerate(last.prices, threshold, self.capacity, seconds)
        if paths is None:
            goal.tracker.log(f"no list of routes at {self.share} of the gap")
            return None
        packing = pack(node.master.network, paths, goal.cutoff, *limits, goal.remaining)
        goal.tracker.offer(packing.routes)
        goal.tracker.log(f"{len(paths)} routes listed at {self.share} of the gap")
        if packing.is_proven and threshold <= last.threshold(goal.cutoff):
            goal.bound_node(0.0)
        return False


@dataclass(frozen=True)
class Branch:
    """Split the node on a fractional customer or edge, if there is one.

    Every solution of the node lies in one of the two children, which inherit its bound.
    """

    tried: int
    """Candidates of each kind, for strong branching."""
    columns: int
    """That the children start from."""

    def take(self, node: Node) -> bool:
        node.master.prune(self.columns)
        node.children = split(node.master, node.goal, self.tried)
        return False
