"""One node of the tree: what its steps work on, and the loop that takes them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from stopray.methods.heuristic.method import Heuristic
from stopray.methods.pricing.goal import Goal
from stopray.methods.pricing.labelling.graph import Prices
from stopray.methods.pricing.labelling.pricer import Pricer
from stopray.methods.pricing.master import Master, Region


@dataclass
class Progress:
    """All that a schedule knows of a node. No step reads it. Values are in the network's units."""

    cutoff: float = 0.0
    """What a solution must beat."""
    objective: float = 0.0
    """The master's, over its present columns."""
    bound: float = math.inf
    """The best that is proven for the node."""
    estimate: float = math.inf
    """The bound of the latest pass, which holds only if that was exact."""
    at_centre: float = math.inf
    """The bound that the best duals so far would give, if no column were missing."""
    is_fractional: bool = False
    cyclic: float = 0.0
    """The share of the fleet that drives routes with cycles."""
    labels: int = 0
    """Of the latest pass."""
    has_changed: bool = False
    """Whether the latest step changed the master or the window."""
    has_failed: bool = False
    """Whether it ran out of its time or its room."""


class Step(Protocol):
    def take(self, node: "Node") -> bool | None:
        """Says whether it changed the master or the window, or None if it failed."""


class Pass(NamedTuple):
    """An exact pass of pricing."""

    prices: Prices
    best_route: float
    bound: float

    def threshold(self, value: float) -> float:
        """The reduced profit that every route of a solution above this value passes. The bound
        counts each vehicle at the best route's, so one route can lose no more than the whole."""
        return self.best_route - (self.bound - value) - 1e-8 * self.bound


class Node:
    def __init__(self, master: Master, pricer: Pricer, primal: Heuristic, goal: Goal) -> None:
        self.master, self.pricer, self.primal, self.goal = master, pricer, primal, goal
        self.progress = Progress()
        self.last: Pass | None = None
        self.affordable = master.ng, master.triples
        """The memory and the cuts of that pass."""
        self.children: list[Region] = []

    def work(self, steps: Iterable[Step]) -> None:
        """Take steps until the node is closed or split, or the time or the steps run out."""
        self._update(True)
        for step in steps:
            outcome = step.take(self)
            if self.goal.is_node_closed or self.children or self.goal.remaining <= 0:
                return
            self._update(outcome)

    def _update(self, outcome: bool | None) -> None:
        master, progress = self.master, self.progress
        is_solved = master.solve(self.goal.remaining)
        progress.has_changed, progress.has_failed = bool(outcome), outcome is None or not is_solved
        progress.cutoff, progress.bound = self.goal.cutoff, self.goal.node_bound
        progress.objective, progress.is_fractional = master.objective, master.is_fractional
        progress.at_centre = master.bound(master.centre, master.best_known(master.centre))
        progress.cyclic = float(master.weights @ master.is_cyclic) / master.network.n_vehicles
        progress.labels = self.pricer.labels

    def log(self, event: str) -> None:
        master, tracker = self.master, self.goal.tracker
        tracker.log(
            f"{event}: master {master.objective * master.network.unit:.4f},"
            f" best {tracker.objective:.4f}, {master.arcs.sum()} arcs,"
            f" {len(master.triples)} cuts, {self.pricer.labels} labels"
        )
