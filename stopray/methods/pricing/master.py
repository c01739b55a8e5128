"""The restricted master: at most m routes, each customer at most once, of greatest recourse."""

from dataclasses import dataclass, field
from itertools import compress

import numpy as np

from stopray.methods.network import Network
from stopray.methods.packing.paths import Paths, recourses, stack, visit_counts
from stopray.methods.pricing.cuts import Triple, are_ng_routes, memory_of
from stopray.methods.pricing.labelling.graph import Prices
from stopray.methods.pricing.labelling.labels import Window, whole_window
from stopray.methods.pricing.labelling.memory import Memory, triple_counts
from stopray.problem.arrays import Bools, Floats
from stopray.solvers.highs import LinearProgram, Outcome

Edge = tuple[int, int]

_GRAIN = 2.0**-38  # in the network's units; sums of its multiples are exact up to 32,768


@dataclass(frozen=True)
class Region:
    """A part of the search space, and what its master starts from."""

    arcs: Bools
    paths: Paths
    served: tuple[int, ...] = ()
    """Customers that must be served."""
    driven: tuple[Edge, ...] = ()
    """Edges between customers that must be driven, in either direction."""
    triples: list[Triple] = field(default_factory=list)
    centre: Floats | None = None
    """By node: duals that are known to give a good bound."""


def edge_counts(paths: Paths, edge: Edge) -> Floats:
    tails, heads, (i, j) = paths[:, :-1], paths[:, 1:], edge
    return (((tails == i) & (heads == j)) | ((tails == j) & (heads == i))).sum(axis=1, dtype=float)


def stays_within(paths: Paths, arcs: Bools) -> Bools:
    stops = np.pad(paths, ((0, 0), (0, 1)))
    heads = np.where(stops[:, 1:] > 0, stops[:, 1:], len(arcs) - 1)
    return arcs[0, stops[:, 0]] & (arcs[stops[:, :-1], heads] | (paths == 0)).all(axis=1)


def _summable(gains: Floats) -> Floats:
    """Rounded up, so that sums are exact. Otherwise the slower of two orders of the same customers
    would often escape dominance by the last digit of its profit."""
    return np.ceil(gains / _GRAIN) * _GRAIN


class Master:
    """Rows: the fleet (as node 0), the other nodes, the driven edges, the triples.

    The first columns buy off a row that must reach 1, so the program is always feasible.
    """

    def __init__(self, network: Network, region: Region, ng: Memory) -> None:
        self.network, self.ng, self.n = network, ng, len(network.profits)
        self.arcs, self.served, self.driven = region.arcs, region.served, region.driven
        self._keep_triples(region.triples)
        self.first_triple = self.n + len(self.driven)
        size = self.first_triple + len(self.triples)
        self._required = np.array([*self.served, *range(self.n, self.first_triple)], dtype=int)
        lower, upper = np.full(size, -np.inf), np.ones(size)
        lower[self._required], upper[0] = 1, network.n_vehicles
        self._lp = LinearProgram(lower, upper)
        self._fine = float(network.alone.sum())
        self._lp.add_columns(
            np.eye(size)[self._required], np.full(len(self._required), -self._fine)
        )
        self.paths, self.values, self.rows = region.paths[:0], np.empty(0), np.empty((0, size))
        self.objective, self.shortfall, self._is_solved = 0.0, 0.0, False
        self.weights, self.duals = np.empty(0), np.zeros(size)
        known = network.alone if region.centre is None else region.centre
        self.centre = np.pad(known, (0, size - self.n))
        """The duals with the best bound so far, towards which the pricing duals are pulled."""
        self.add(region.paths[self._is_allowed(region.paths)])

    def region(self) -> Region:
        return Region(self.arcs, self.paths, self.served, self.driven, self.triples)

    def solve(self, seconds: float) -> bool:
        """False if time ran out."""
        if self._is_solved:
            return True
        if len(self.values) + len(self._required) == 0:
            self.objective, self.weights, self.duals = 0.0, np.empty(0), np.zeros(len(self.duals))
            return True
        if self._lp.solve(seconds) is not Outcome.OPTIMAL:
            return False
        values, duals = self._lp.solution()
        self.objective, self.weights = self._lp.objective, values[len(self._required) :]
        self.shortfall = values[: len(self._required)].sum()
        self.duals, self._is_solved = self._signed(duals), True
        return True

    def centre_duals(self, seconds: float) -> None:
        """Take the duals of an interior-point method, if they are as good as the present ones."""
        if (duals := self._lp.inner_duals(seconds)) is not None:
            duals = self._signed(duals)
            if self.bound(duals, self.best_known(duals)) <= self.objective * (1 + 2e-8):
                self.duals = duals

    def _signed(self, duals: Floats) -> Floats:
        """Only an equation's dual may be negative."""
        signed = np.maximum(duals, 0)
        signed[self._required] = duals[self._required]
        return signed

    def raise_fine(self) -> bool:
        """If the solution buys off a row, make that dearer. Says whether it did."""
        if self.shortfall <= 1e-6:
            return False
        self._fine, self._is_solved = 10 * self._fine, False
        count = len(self._required)
        self._lp.set_profits(np.arange(count), np.full(count, -self._fine))
        return True

    def columns(self, paths: Paths) -> Floats:
        driven = [edge_counts(paths, edge) for edge in self.driven]
        triples = triple_counts(paths, self._triple_memory)[:, : len(self.triples)]
        return np.column_stack([visit_counts(paths, self.n), *driven, triples])

    def reduced(self, paths: Paths, duals: Floats) -> Floats:
        return recourses(self.network, paths) - self.columns(paths) @ duals

    def add(self, paths: Paths) -> None:
        rows, values = self.columns(paths), recourses(self.network, paths)
        self._lp.add_columns(rows, values)
        self._is_solved = False
        self.paths, self.rows = stack(self.paths, paths), np.vstack([self.rows, rows])
        self.values = np.append(self.values, values)
        self.weights = np.append(self.weights, np.zeros(len(values)))

    def prune(self, keep: int) -> None:
        """Keep only so many columns, those of greatest reduced profit."""
        reduced = np.where(self.weights > 0, np.inf, self.values - self.rows @ self.duals)
        doomed = np.zeros(len(reduced), dtype=bool)
        doomed[np.argsort(-reduced, kind="stable")[keep:]] = True
        self._delete(doomed & (reduced < -1e-6))

    def restrict(self, arcs: Bools) -> bool:
        """Drop the columns that these arcs or the ng-memory rule out. Says if any was in use."""
        self.arcs = arcs
        doomed = ~self._is_allowed(self.paths)
        was_used = bool((self.weights[doomed] > 0).any())
        self._delete(doomed)
        self._is_solved &= not was_used
        return was_used

    def add_triples(self, candidates: list[Triple]) -> int:
        """Swap the cuts that are slack for new ones. Returns how many of those found room."""
        first = self.first_triple
        tight = np.flatnonzero((self.weights @ self.rows)[first:] >= 1 - 1e-6)
        placed = self._keep_triples([self.triples[t] for t in tight] + candidates)
        stays = np.arange(len(self.duals)) < first
        stays[first + tight[placed[: len(tight)]]] = True
        count = int(placed[len(tight) :].sum())
        self.rows, self._is_solved = self.columns(self.paths), False
        self._lp.delete_rows(~stays)
        new_rows = self.rows[:, stays.sum() :].T
        new_rows = np.pad(new_rows, ((0, 0), (len(self._required), 0)))
        self._lp.add_rows(new_rows, np.full(count, -np.inf), np.ones(count))
        self.duals = np.append(self.duals[stays], np.zeros(count))
        self.centre = np.append(self.centre[stays], np.zeros(count))
        return count

    def _keep_triples(self, offered: list[Triple]) -> Bools:
        """Says which found a slot. Slots are dealt anew, so even a cut that had one may not."""
        self._triple_memory, placed = memory_of(offered, self.n)
        self.triples = list(compress(offered, placed))
        return placed

    def try_branch(self, column: Floats, total: float, seconds: float) -> float:
        """The objective over the present columns if this row must add up to the total, or -inf."""
        row = np.append(np.zeros(len(self._required)), column)[None]
        return self._lp.probe(row, total, seconds)

    def bound(self, duals: Floats, best_route: float) -> float:
        """The Lagrangian bound, given the greatest reduced profit before the fleet's dual."""
        return float(duals[1:].sum() + self.network.n_vehicles * max(best_route, 0.0))

    def best_known(self, duals: Floats) -> float:
        """That greatest reduced profit, among the present columns."""
        return float((self.values - self.rows @ duals).max(initial=-duals[0]) + duals[0])

    def support(self, duals: Floats, count: int) -> Bools:
        """The edges of so many of the best columns and of those in use, and the depots' arcs."""
        reduced = np.where(self.weights > 0, np.inf, self.values - self.rows @ duals)
        count += int(np.count_nonzero(self.weights))
        paths = self.paths[np.argsort(-reduced, kind="stable")[:count]]
        edges = np.zeros_like(self.arcs)
        edges[paths[:, :-1], paths[:, 1:]] = edges[0] = edges[-1] = True
        return self.arcs & (edges | edges.T)

    def prices(self, duals: Floats, window: Window | None = None) -> Prices:
        node_duals = np.append(0.0, duals[1 : self.n])
        toll = np.zeros((self.n, self.n))
        for (i, j), dual in zip(self.driven, duals[self.n : self.first_triple], strict=True):
            toll[i, j] = toll[j, i] = dual
        triple_duals = np.append(duals[self.first_triple :], 0.0)
        memory = self._triple_memory
        triple = triple_duals[memory.item]
        priced = np.bitwise_or.reduce((triple > 0).astype(np.int64) << np.arange(64), axis=1)
        memory = memory._replace(own=memory.own & priced)
        profits, window = self.network.profits, window or whole_window(self.network)
        hi = profits - node_duals
        hi, lo = _summable(hi), _summable(hi - window.risk * profits)
        return Prices(hi, lo, -_summable(-toll), -_summable(-triple), self.ng, memory, window)

    def _is_allowed(self, paths: Paths) -> Bools:
        return stays_within(paths, self.arcs) & are_ng_routes(paths, self.ng)

    def _delete(self, doomed: Bools) -> None:
        self._lp.delete_columns(np.append(np.zeros(len(self._required), dtype=bool), doomed))
        self.paths, self.rows = self.paths[~doomed], self.rows[~doomed]
        self.values, self.weights = self.values[~doomed], self.weights[~doomed]

    @property
    def is_cyclic(self) -> Bools:
        """For each column, whether its route revisits a customer."""
        return self.rows[:, : self.n].max(axis=1, initial=0) > 1

    @property
    def is_fractional(self) -> bool:
        return bool((np.abs(self.weights - self.weights.round()) > 1e-6).any())
