"""Pricing: the routes of greatest reduced profit, by bidirectional labelling over ng-routes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stopray.methods.jit import alarm
from stopray.methods.network import Network
from stopray.methods.packing.paths import Paths
from stopray.methods.pricing.coarse.nearness import gabriel_arcs, nearest_customers
from stopray.methods.pricing.labelling.enumeration import enumerate_routes
from stopray.methods.pricing.labelling.graph import Prices, sides
from stopray.methods.pricing.labelling.growing import STRICT, Rule, grow
from stopray.methods.pricing.labelling.joining import best_routes, useful_arcs
from stopray.methods.pricing.labelling.labels import Store, empty_store
from stopray.methods.pricing.labelling.window import first_window
from stopray.problem.arrays import Bools, Floats, Ints

MOST_LABELS = 6_000_000
"""Room for labels on each side: about 400 MB if it all fills."""

_MOST_ROUTES = 150  # more routes from a pass spare passes, and slow the master
_SMALL_GAIN = 3.0  # where no visit gains this much, as when all are served, the blur shrinks too
_UNEVEN = 3  # times its even share that one node may hold; more takes address space


class Effort(NamedTuple):
    """A pass of pricing: its dominance rule, and the arcs that it keeps to."""

    rule: Rule
    neighbours: int | None = None
    """A customer visits only so many near ones."""
    columns: int | None = None
    """Only the edges of the columns in use are driven, and those of so many more."""


_ROUGH, _FINE = Rule(False, blur=0.3, beam=2.0), Rule(False, blur=0.03, beam=28.0)
EFFORTS = (
    Effort(_FINE, columns=10),
    Effort(_ROUGH, neighbours=10),
    Effort(_ROUGH),
    Effort(_FINE, neighbours=16),
    Effort(STRICT),
)
"""In the order of their use. The network's greatest profit lies between 16 and 32."""

SPLICING, NEAR, CHEAP, EXACT = 0, 1, 3, 4
"""Places among them. The first makes new routes of the master's own; `CHEAP` is the last that is
not exact."""


def starting_arcs(network: Network) -> Bools:
    """The network's arcs, where customers at one address are visited in order of their numbers.

    That loses no solution if they are alike in every arc, and leaves no cycle among them.
    """
    together = (network.mean + network.mean.T == 0) & (network.variance + network.variance.T == 0)
    together[[0, -1]] = together[:, [0, -1]] = False
    if not network.is_metric and together.sum() > len(together) - 2:
        rows = np.hstack([network.mean, network.mean.T, network.variance, network.variance.T])
        kind = np.unique(rows, axis=0, return_inverse=True)[1].ravel()
        together &= kind[:, None] == kind
    return network.arcs & ~np.tril(together)


class Pricer:
    """Holds the labels of the latest pass, and reuses their memory for the next."""

    def __init__(
        self, network: Network, most_labels: int = MOST_LABELS, crowds: Sequence[Ints] = ()
    ) -> None:
        self._network = network
        self._n = len(network.profits)
        self._most_labels = most_labels
        self._is_crowded = np.zeros(self._n, dtype=bool)
        for crowd in crowds:
            self._is_crowded[crowd] = len(crowd) > 1
        self.window = first_window(network)
        """For the exact passes."""
        self._stores = [empty_store(self._n, _UNEVEN * most_labels // self._n) for _ in range(2)]
        self._sides = sides(network, network.arcs, 0.5, self._is_crowded)
        self._is_mirrored = False
        self._share = 0.5
        self._counts: dict[Effort, int] = {}
        self._holds: tuple[Prices, float] | None = None
        """If the labels are exact: their prices, and the threshold above which they are grown to
        full length."""
        self._swap = np.array([self._n - 1, *range(1, self._n - 1), 0])
        self._is_symmetric = self._mirrors(network.mean) and self._mirrors(network.variance)
        self._nearness = np.minimum(network.mean, network.mean.T)
        self._bridges = gabriel_arcs(self._nearness, nearest_customers(network))

    @property
    def labels(self) -> int:
        """How many labels the latest pass stored."""
        return int(sum(store.size.sum() for store in self._stores[: 2 - self._is_mirrored]))

    def price(
        self, prices: Prices, arcs: Bools, effort: Effort, threshold: float, seconds: float
    ) -> tuple[Paths, Floats] | None:
        """Routes that pass the threshold, with their reduced profits.

        None if the time ran out or the labels outgrew their room.
        """
        self._holds = None
        if effort.neighbours is not None:
            arcs = self._thinned(arcs, prices, effort.neighbours)
        self._is_mirrored = self._is_symmetric and self._mirrors(arcs)
        share = 0.5 if self._is_mirrored else self._share
        self._sides = sides(self._network, arcs, share, self._is_crowded)
        expected = self._counts.get(effort, 5 * self.labels)
        slices = int(np.clip(2 * np.sqrt(expected / self._n), 16, 400))
        blur = effort.rule.blur * float(np.clip(prices.hi.max() / _SMALL_GAIN, 0, 1))
        with alarm(seconds) as stop:
            if not self._grow(prices, effort.rule._replace(blur=blur), np.inf, slices, stop):
                return None
            graph = self._network, self._sides[0], prices, self._pair()
            paths, values = best_routes(*graph, threshold, stop)
        if stop[0]:
            return None
        forward, backward = (float(store.size.sum()) for store in self._stores)
        self._counts[effort] = self.labels
        self._holds = (prices, np.inf) if effort == EFFORTS[EXACT] else None
        if not (self._is_mirrored or effort.columns):
            self._share = float(np.clip(share + np.log(backward / forward) / 100, 0.2, 0.8))
        best = np.argsort(-values, kind="stable")[:_MOST_ROUTES]
        if effort.neighbours is None:
            tails, heads = paths[best, :-1], paths[best, 1:]
            self._bridges[tails, heads] = self._bridges[heads, tails] = True
        return paths[best], values[best]

    def narrow(self, prices: Prices, threshold: float, seconds: float) -> Bools | None:
        """The arcs of the routes that pass the threshold. None unless it directly follows an exact
        pass at these prices, and the time and the room suffice."""
        held, self._holds = self._holds, None
        if not held or held[0] is not prices or held[1] < np.inf:
            return None
        with alarm(seconds) as stop:
            if not self._grow(prices, STRICT, threshold, 200, stop):
                return None
            arcs = useful_arcs(self._network, self._sides[0], prices, self._pair(), threshold, stop)
        if self._is_mirrored:
            arcs |= self._mirrored(arcs)
        self._sides = sides(self._network, arcs, 0.5, self._is_crowded)
        self._holds = prices, threshold
        return arcs

    def enumerate(
        self, prices: Prices, threshold: float, capacity: int, seconds: float
    ) -> Paths | None:
        """All routes that pass the threshold. None unless it follows `narrow` at these prices and
        at no higher a threshold, and the time and the room suffice."""
        if not self._holds or self._holds[0] is not prices or self._holds[1] > threshold:
            return None
        table = np.zeros(capacity | 1, dtype=np.int64)  # NumPy's zeros are free until touched
        with alarm(seconds) as stop:
            paths, is_complete = enumerate_routes(
                self._network, self._sides[0], prices, self._pair()[1], threshold, table, stop
            )
        return paths if is_complete else None

    def _grow(self, prices: Prices, rule: Rule, threshold: float, slices: int, stop: Ints) -> bool:
        """Grow both sides; False if the alarm rang or the room ran out."""
        for which in range(2 - self._is_mirrored):
            own, other = self._stores[which], self._pair()[1 - which]
            side, limits = self._sides[which], (slices, self._most_labels, stop)
            if not grow(self._network, side, prices, own, other, rule, threshold, *limits):
                return False
            if self._is_mirrored:
                self._mirror_origin()
        return True

    def _mirror_origin(self) -> None:
        """Where the depots coincide, forward labels serve backwards too; so must the empty one."""
        count, reals, words, summary = self._stores[0]
        count[-1], reals[-1, 0], words[-1, 0] = 1, reals[0, 0], words[0, 0]
        summary[-1, :, 0] = summary[0, :, 0]

    def _pair(self) -> tuple[Store, Store]:
        return self._stores[0], self._stores[1 - self._is_mirrored]

    def _mirrored(self, matrix: np.ndarray) -> np.ndarray:
        return matrix.T[np.ix_(self._swap, self._swap)]

    def _mirrors(self, matrix: np.ndarray) -> bool:
        return np.array_equal(matrix, self._mirrored(matrix))

    def _thinned(self, arcs: Bools, prices: Prices, neighbours: int) -> Bools:
        """Among customers worth a visit: the arcs at the depots, between near neighbours, and
        from cluster to cluster, also where a pass over all arcs has used them."""
        worthwhile = (prices.hi > 0) | (prices.toll < 0).any(axis=0)
        if not self._network.is_metric:  # a way-point may pay for itself in time
            worthwhile |= prices.hi == 0
        worthwhile[[0, -1]] = True
        arcs = arcs & worthwhile & worthwhile[:, None]
        apart = np.where(arcs | arcs.T, self._nearness, np.inf)
        rank = min(neighbours, self._n - 1)
        near = apart <= np.partition(apart, rank, axis=1)[:, [rank]]
        near[[0, -1]] = True
        return arcs & (near | near.T | self._bridges | (prices.toll < 0))
