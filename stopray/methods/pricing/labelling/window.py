"""Keeping the window of reliabilities as narrow as the best routes allow.

It starts too narrow, and widens whenever a pass returns a route that only the window makes best.
"""

import math
from collections.abc import Sequence

import numpy as np

from stopray.methods.network import Network, deviation, is_certain, measure
from stopray.methods.packing.paths import Paths
from stopray.methods.pricing.labelling.labels import Window, whole_window
from stopray.problem.arrays import Floats, Route

_FIRST = Window(risk=0.03, tail=2.8)
_CRUDE = 0.03  # of the time budget
_SPARE = Window(risk=1.2, tail=0.4)  # a factor and a step; more saves passes, and costs labels


def first_window(network: Network) -> Window:
    whole = whole_window(network)
    if is_certain(network):
        return whole
    return Window(min(_FIRST.risk, whole.risk), max(_FIRST.tail, network.quantile + _SPARE.tail))


def crude_window(network: Network, routes: Sequence[Route]) -> Window | None:
    """One in which every feasible route counts as certain, if these routes vary so little that
    this overrates them by only a few percent."""
    deviations = (deviation(network, *measure(network, np.array(route))[:2]) for route in routes)
    gained = (_FIRST.tail - network.quantile) * max(deviations, default=math.inf)
    return Window(1e-12, network.quantile) if 0 < gained < _CRUDE * network.deadline else None


def widened(network: Network, window: Window, paths: Paths, excesses: Floats) -> Window:
    """So that each of these overrated routes loses its excess."""
    whole, (risk, tail) = whole_window(network), window
    for path, excess in zip(paths, excesses, strict=True):
        mean, variance, profit = measure(network, path.astype(np.int64))
        spread = deviation(network, mean, variance)
        spare = (network.deadline - mean) / spread if spread else math.inf
        if spare >= window.tail - 1e-9:
            tail = max(tail, spare + _SPARE.tail)
        elif profit:
            risk = max(risk, (window.risk + excess / profit) * _SPARE.risk)
    return Window(min(risk, whole.risk), min(tail, whole.tail))
