"""The priced graph that labels travel, seen from either depot, and one step along it."""

import math
from typing import NamedTuple

from stopray.methods.jit import inline
from stopray.methods.network import Network, deviation, fits
from stopray.methods.pricing.labelling.labels import Label, Window, penalty
from stopray.methods.pricing.labelling.memory import Memory
from stopray.problem.arrays import Bools, Floats


class Prices(NamedTuple):
    """The master's duals, as labels meet them."""

    hi: Floats
    """By node: profit less dual."""
    lo: Floats
    """The same at the window's least reliability."""
    toll: Floats
    """By edge: the dual of a branching row."""
    triple: Floats
    """By node and slot: the dual of the triple there."""
    ng: Memory
    triples: Memory
    window: Window


class Side(NamedTuple):
    """One direction of the search. The backward side sees every arc reversed."""

    origin: int
    target: int
    mean: Floats
    variance: Floats
    arcs: Bools
    rest_mean: Floats
    rest_variance: Floats
    """By node: the least that the way on to the target takes."""
    reach: float
    """Labels stop where `progress` passes this. The two sides' reaches add up to the budget."""
    is_crowded: Bools
    """By node: whether it is one of many at about one address."""


def sides(network: Network, arcs: Bools, share: float, is_crowded: Bools) -> tuple[Side, Side]:
    """The forward side, with this share of the time budget, and the backward side."""
    sink, budget = len(network.profits) - 1, network.plain_deadline * (1 + 1e-12)
    ahead = network.mean, network.variance, arcs
    reverse = network.mean.T.copy(), network.variance.T.copy(), arcs.T.copy()
    least = network.least_mean, network.least_variance
    onward, back = [m[:, -1].copy() for m in least], [m[0].copy() for m in least]
    return (
        Side(0, sink, *ahead, onward[0], onward[1], share * budget, is_crowded),
        Side(sink, 0, *reverse, back[0], back[1], (1 - share) * budget, is_crowded),
    )


@inline
def progress(network: Network, label: Label) -> float:
    """A measure whose values on the two parts of a feasible route add up to at most the budget,
    because sqrt(a / 2) + sqrt(b / 2) <= sqrt(a + b)."""
    return label.mean + network.plain_quantile * math.sqrt(0.5 * label.variance)


@inline
def arrive(side: Side, prices: Prices, label: Label, i: int, j: int) -> Label:
    """The label after driving from i to j, before it serves j."""
    return Label(
        label.mean + side.mean[i, j],
        label.variance + side.variance[i, j],
        label.hi - prices.toll[i, j],
        label.lo - prices.toll[i, j],
        label.seen & prices.ng.keeps[i, j],
        label.odd & prices.triples.keeps[i, j],
    )


@inline
def may_serve(network: Network, side: Side, prices: Prices, arrival: Label, j: int) -> bool:
    """Whether j is forgotten, and the far depot still within reach."""
    return arrival.seen & prices.ng.own[j] == 0 and fits(
        network,
        arrival.mean + side.rest_mean[j],
        arrival.variance + side.rest_variance[j],
    )


@inline
def serve(prices: Prices, arrival: Label, j: int) -> Label:
    paid = penalty(prices.triple[j], arrival.odd & prices.triples.own[j])
    return Label(
        arrival.mean,
        arrival.variance,
        arrival.hi + prices.hi[j] - paid,
        arrival.lo + prices.lo[j] - paid,
        arrival.seen | prices.ng.own[j],
        arrival.odd ^ prices.triples.own[j],
    )


@inline
def tailed_mean(network: Network, side: Side, tail: float, label: Label, j: int) -> float:
    mean, variance = label.mean + side.rest_mean[j], label.variance + side.rest_variance[j]
    return label.mean + tail * deviation(network, mean, variance)
