"""What the search has to beat and what it has proven, in the network's units."""

import math

import numpy as np

from stopray.methods.network import Network, is_certain
from stopray.methods.tracker import Tracker
from stopray.problem.check import OPTIMALITY_GAP

_MARGIN = 1e-8  # relative; covers rounding, and the tail that dominance ignores


class Goal:
    """The overall bound is the greatest of three: the open nodes, this node, the closed nodes."""

    def __init__(self, network: Network, tracker: Tracker) -> None:
        self.tracker = tracker
        self._unit = network.unit
        profits = network.profits * network.unit
        self._is_integral = is_certain(network) and np.array_equal(profits, profits.round())
        self._open = self._closed = 0.0
        self.node_bound = math.inf

    @property
    def remaining(self) -> float:
        return self.tracker.remaining

    @property
    def cutoff(self) -> float:
        """No solution at or below this value is of interest."""
        objective = self.tracker.objective
        cutoff = objective * (1 + OPTIMALITY_GAP / 5)
        if self._is_integral:
            cutoff = max(cutoff, (objective + 0.999) * (1 - 2 * _MARGIN))
        return cutoff / self._unit

    @property
    def bound(self) -> float:
        """The best overall, from any source."""
        return math.inf if self.tracker.bound is None else self.tracker.bound / self._unit

    @property
    def is_node_closed(self) -> bool:
        return self.node_bound <= self.cutoff

    def enter_node(self, bound: float, best_open: float) -> None:
        """Move on from a node that is closed, or whose children are now among the open ones."""
        self.node_bound, self._open = math.inf, best_open
        self.bound_node(bound)

    def abandon_node(self) -> None:
        """Leave this node unsolved. Its bound stays."""
        self._closed = max(self._closed, self.node_bound)

    def bound_node(self, bound: float) -> None:
        """Take a bound on the solutions in this node that pass the cutoff."""
        self.node_bound = min(self.node_bound, bound)
        overall = max(self.node_bound, self._open, self._closed, self.cutoff)
        overall *= self._unit * (1 + _MARGIN)
        self.tracker.tighten(math.floor(overall) if self._is_integral else overall)
