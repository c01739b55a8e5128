"""What separators know about a solve, and what a cut family provides."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, cast

import numpy as np

from stopray.methods.flow import layout_of
from stopray.methods.lshaped.envelope import Envelope
from stopray.methods.lshaped.helsgaun import SetBounds
from stopray.methods.lshaped.point import Point
from stopray.methods.network import Network, arcs_of
from stopray.methods.plugin import module_for
from stopray.methods.settings import Settings
from stopray.problem.arrays import Bools, Floats, Ints, Route
from stopray.solvers.mip import Cut


@dataclass
class Bounds:
    """The paper's C^1, C^m, P^1 and P^m. They hold from the start, and only ever fall. With
    `envelope` or `fixing`, they hold for the solutions that are as good as the incumbent."""

    route_customers: int
    customers: int
    route_profit: float
    profit: float


class Family(Protocol):
    """A family of optimality cuts. The objective is the sum of its recourse variables."""

    def count_variables(self, network: Network) -> int: ...

    def inequalities(self, context: "Context") -> list[Cut]:
        """The rows that stand from the start; always equally many."""

    def separate(self, context: "Context", point: Point) -> list[Cut]:
        """Cuts that the point may violate. At an integer point with feasible routes whose
        recourse variables add up to more than the routes' worth, one must be violated."""

    def true_values(self, context: "Context", routes: Sequence[Route]) -> Floats:
        """The recourse variables of a solution: they add up to its worth and meet every cut."""


class Context:
    def __init__(self, network: Network, settings: Settings) -> None:
        self.network, self.layout = network, layout_of(network)
        self.given, self.settings = settings, settings.seen_by("cut_family")
        self.family = cast(Family, module_for(settings, "cut_family"))
        self.set_bounds = SetBounds(network)
        count, profit = len(network.customers), float(network.alone.sum())
        self.bounds = Bounds(count, count, profit, profit)
        self.visits: Ints = self.layout.visit[network.customers]
        self.recourse: Ints = self.layout.first_recourse + np.arange(
            self.family.count_variables(network)
        )
        self.width = self.layout.first_recourse + len(self.recourse)
        self.envelope: Envelope | None = None
        self.conflicts: Bools | None = None
        """By pair of nodes, once fixing has found them: the customers that share no route."""
        self.root_cuts: list[Cut] = []
        """Cuts from the bound loops, with which the model starts."""
        self.is_capped = True
        """Whether a row holds the objective to P^m."""

    def upper(self) -> Floats:
        """The upper bound of each column."""
        return np.append(self.layout.is_open, np.full(len(self.recourse), self.bounds.profit))

    def route_arcs(self, route: Route | Ints) -> Ints:
        """The columns of a route's arcs, those at the depots included."""
        return np.array([self.layout.arc[arc] for arc in arcs_of(self.network, list(route))])

    def path_arcs(self, path: Ints) -> Ints:
        """The columns of the arcs between consecutive customers."""
        return self.layout.arc[path[:-1], path[1:]]

    def departures(self) -> Ints:
        """The columns of the arcs from the source."""
        return np.flatnonzero(self.layout.tails == 0)

    def arcs_between(self, tails: Ints, heads: Ints) -> Ints:
        columns = self.layout.arc[tails[:, None], heads]
        return columns[columns >= 0]

    def encode(self, routes: Sequence[Route]) -> Floats:
        """A solution as values of the columns."""
        values = np.zeros(self.width)
        for route in routes:
            values[self.route_arcs(route)] = values[self.layout.visit[list(route)]] = 1
        values[self.recourse] = self.family.true_values(self, routes)
        return values
