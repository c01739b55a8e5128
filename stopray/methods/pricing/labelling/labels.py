"""The labels of one direction of the search, with the dominance test and the search for a partner.

A label is a partial route. `hi` and `lo` are its reduced profit if the whole route ends with the
most and the least reliability of the window. Its tailed mean adds the window's tail in standard
deviations, counting the least mean and variance of the way on to the far depot.
"""

import math
import mmap
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from stopray.methods.jit import inline, inner, lowest_bit
from stopray.methods.network import Network, deviation, fits, reliability
from stopray.problem.arrays import Floats, Ints

TAIL = 6.5
"""Beyond this many standard deviations, reliability differs from 1 by less than 5e-11."""

BLOCK = 16  # labels that one vector operation scans
MEAN, TAILED, HI, LO, VARIANCE = range(5)
SEEN, ODD, PARENT = range(3)
TOP_HI, TOP_LO, LEAST_MEAN, LEAST_VARIANCE = range(4)
_OF_GROUP, PEAK, FLOOR = 4, 8, 9  # the first is an offset: the same four, for eight blocks

_LENIENT = 1 + 2.0**-50  # on the deadline, in tests that prune and round otherwise than `fits`
_STEPS = 128  # in the table, to a standard deviation; finer prunes a little more
_LATE = np.append(ndtr(-np.arange(1, 6 * _STEPS) / _STEPS), 0.0)


class Window(NamedTuple):
    """The reliabilities that pricing tells apart. Beyond them it overrates a route, so every
    bound stays valid, and a narrow window leaves far fewer labels."""

    risk: float
    """A route that is late more often counts as late this often."""
    tail: float
    """A route with so many standard deviations to spare counts as never late."""


def whole_window(network: Network) -> Window:
    return Window(1 - network.alpha, max(TAIL, network.quantile))


class Label(NamedTuple):
    mean: float
    variance: float
    hi: float
    lo: float
    seen: int
    """Remembered customers."""
    odd: int
    """Remembered triples of which an odd number of customers has been visited."""


class Store(NamedTuple):
    """Each node's labels, roughly in order of mean, in blocks that one vector operation scans."""

    size: Ints
    reals: Floats
    """By node, block, field and lane."""
    words: Ints
    summary: Floats
    """By node, field and block. PEAK is the greatest `hi` up to the block, and FLOOR the least
    mean from it on."""


def empty_store(n_nodes: int, capacity: int) -> Store:
    blocks = capacity // BLOCK + 1
    return Store(
        size=np.zeros(n_nodes, dtype=np.int64),
        reals=_on_demand((n_nodes, blocks, 5, BLOCK), np.float64),
        words=_on_demand((n_nodes, blocks, 3, BLOCK), np.int64),
        summary=_on_demand((n_nodes, 10, blocks), np.float64),
    )


def _on_demand(shape: tuple[int, ...], kind: type) -> np.ndarray:
    """Memory that costs only where it is touched. NumPy's own would come in huge pages."""
    room = mmap.mmap(-1, 8 * math.prod(shape), flags=mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS)
    return np.frombuffer(room, kind).reshape(shape)


@inline
def label_at(store: Store, node: int, index: int) -> Label:
    block, lane = np.uint64(index >> 4), index & 15
    reals, words = store.reals[node, block], store.words[node, block]
    return Label(
        reals[MEAN, lane],
        reals[VARIANCE, lane],
        reals[HI, lane],
        reals[LO, lane],
        words[SEEN, lane],
        words[ODD, lane],
    )


@inline
def corner(store: Store, node: int, block: int) -> Label:
    """A label at least as good as every label of the block: where it fails, they all do."""
    return _corner(store.summary[node], 0, block)


@inline
def _corner(summary: Floats, offset: int, index: int) -> Label:
    b = np.uint64(index)
    mean, variance = summary[offset + LEAST_MEAN, b], summary[offset + LEAST_VARIANCE, b]
    return Label(mean, variance, summary[offset + TOP_HI, b], summary[offset + TOP_LO, b], 0, 0)


@inline
def _widen(summary: Floats, offset: int, index: int, label: Label, is_first: bool) -> None:
    old = label if is_first else _corner(summary, offset, index)
    summary[offset + TOP_HI, index] = max(old.hi, label.hi)
    summary[offset + TOP_LO, index] = max(old.lo, label.lo)
    summary[offset + LEAST_MEAN, index] = min(old.mean, label.mean)
    summary[offset + LEAST_VARIANCE, index] = min(old.variance, label.variance)


@inline
def peak(store: Store, node: int) -> float:
    """The greatest `hi` at the node."""
    size = store.size[node]
    return store.summary[node, PEAK, np.uint64((size - 1) >> 4)] if size else -np.inf


@inner
def append(store: Store, node: int, label: Label, tailed: float, parent: int) -> bool:
    """Store a label, unless the node is full."""
    block, lane = store.size[node] >> 4, store.size[node] & 15
    if block == store.reals.shape[1]:
        return False
    reals, words, summary = store.reals[node, block], store.words[node, block], store.summary[node]
    if lane == 0:
        for unused in range(BLOCK):
            reals[HI, unused], reals[MEAN, unused] = -np.inf, np.inf
        summary[PEAK, block] = summary[PEAK, block - 1] if block else -np.inf
        summary[FLOOR, block] = np.inf
    reals[MEAN, lane], reals[TAILED, lane], reals[VARIANCE, lane] = (
        label.mean,
        tailed,
        label.variance,
    )
    reals[HI, lane], reals[LO, lane] = label.hi, label.lo
    words[SEEN, lane], words[ODD, lane], words[PARENT, lane] = label.seen, label.odd, parent
    _widen(summary, 0, block, label, lane == 0)
    _widen(summary, _OF_GROUP, block >> 3, label, lane == 0 and block & 7 == 0)
    summary[PEAK, block] = max(summary[PEAK, block], label.hi)
    while block >= 0 and summary[FLOOR, block] > label.mean:
        summary[FLOOR, block] = label.mean
        block -= 1
    store.size[node] += 1
    return True


@inline
def penalty(prices: Floats, triples: int) -> float:
    paid = 0.0
    while triples:
        paid += prices[lowest_bit(triples)]
        triples &= triples - 1
    return paid


@inline
def _no_worse(reals: Floats, words: Ints, lane: int, label: Label, tailed: float) -> bool:
    return (
        (reals[MEAN, lane] <= label.mean)
        & (reals[TAILED, lane] <= tailed)
        & (reals[HI, lane] >= label.hi)
        & (reals[LO, lane] >= label.lo)
        & (words[SEEN, lane] & ~label.seen == 0)
    )


@inline
def dominates(
    store: Store, node: int, index: int, label: Label, tailed: float, prices: Floats
) -> bool:
    """Whether the stored label is no worse, even after paying for the triples that only it has
    half filled."""
    block, lane = np.uint64(index >> 4), index & 15
    reals, words = store.reals[node, block], store.words[node, block]
    if not _no_worse(reals, words, lane, label, tailed):
        return False
    lead = min(reals[HI, lane] - label.hi, reals[LO, lane] - label.lo)
    return penalty(prices, words[ODD, lane] & ~label.odd) <= lead


@inline
def find_dominator(
    store: Store, node: int, since: int, label: Label, tailed: float, prices: Floats
) -> int:
    """A label stored at or after `since` that dominates this one, or -1."""
    summary = store.summary[node]
    for block in range((store.size[node] - 1) >> 4, (since >> 4) - 1, -1):
        b = np.uint64(block)
        if summary[PEAK, b] < label.hi:
            break
        if summary[TOP_HI, b] < label.hi or summary[TOP_LO, b] < label.lo:
            continue
        reals, words, lanes = store.reals[node, b], store.words[node, b], 0
        for lane in range(reals.shape[1]):
            lanes |= int(_no_worse(reals, words, lane, label, tailed)) << lane
        while lanes:
            index = BLOCK * block + lowest_bit(lanes)
            if dominates(store, node, index, label, tailed, prices):
                return index
            lanes &= lanes - 1
    return -1


@inline
def _least_loss(network: Network, window: Window, mean: float, variance: float) -> float:
    """How far at least a route's reduced profit lies from `hi` towards `lo`, as a share that a
    table gives. Infinite if it is infeasible."""
    z = (network.deadline * _LENIENT - mean + 1e-300) / deviation(network, mean, variance)
    if z < network.quantile - 1e-9:
        return np.inf
    late = _LATE[np.uint64(min(max(z, 0.0) * _STEPS, len(_LATE) - 1.0))]
    return min(late / window.risk, 1.0) if z < window.tail - 1e-9 else 0.0


@inline
def _hope(network: Network, window: Window, one: Label, other: Label) -> tuple[float, float]:
    """An upper bound on the reduced profit of the two together, and the loss that it counts."""
    loss = _least_loss(network, window, one.mean + other.mean, one.variance + other.variance)
    hi, lo = one.hi + other.hi, one.lo + other.lo
    return (hi - (hi - lo) * loss if loss <= 1 else -np.inf), loss


@inline
def _joined(network: Network, window: Window, one: Label, other: Label) -> float:
    """The reduced profit of the two together, which is linear in the reliability."""
    mean, variance = one.mean + other.mean, one.variance + other.variance
    hi, lo = one.hi + other.hi, one.lo + other.lo
    if not fits(network, mean, variance):
        return -np.inf
    if mean + window.tail * deviation(network, mean, variance) <= network.deadline:
        return hi
    return hi - (hi - lo) * min((1 - reliability(network, mean, variance)) / window.risk, 1.0)


@inline
def best_partner(
    network: Network,
    window: Window,
    store: Store,
    node: int,
    arrival: Label,
    prices: Floats,
    threshold: float,
    any_will_do: bool,
) -> tuple[float, int]:
    """The stored label that completes an arrival from the other side to the best route.

    Returns that route's reduced profit and the label, or -1 if none passes the threshold.
    """
    summary, blocks, partner = store.summary[node], (store.size[node] + 15) >> 4, -1
    first, last = 0, blocks
    while first < last:
        middle = (first + last) >> 1
        if summary[PEAK, np.uint64(middle)] + arrival.hi > threshold:
            last = middle
        else:
            first = middle + 1
    room = network.plain_deadline * _LENIENT - arrival.mean
    room -= network.plain_quantile * math.sqrt(arrival.variance)
    for group in range(first >> 3, (blocks + 7) >> 3):
        if summary[FLOOR, np.uint64(8 * group)] > room:
            break
        if _hope(network, window, arrival, _corner(summary, _OF_GROUP, group))[0] <= threshold:
            continue
        for block in range(max(first, 8 * group), min(blocks, 8 * group + 8)):
            hope, loss = _hope(network, window, arrival, _corner(summary, 0, block))
            if hope <= threshold:
                continue
            b, needed = np.uint64(block), threshold - arrival.hi + (arrival.hi - arrival.lo) * loss
            reals, words, lanes = store.reals[node, b], store.words[node, b], 0
            for lane in range(reals.shape[1]):
                worth = reals[HI, lane] - (reals[HI, lane] - reals[LO, lane]) * loss
                fitting = (worth > needed) & (reals[MEAN, lane] <= room)
                lanes |= int(fitting & (words[SEEN, lane] & arrival.seen == 0)) << lane
            while lanes:
                index = BLOCK * block + lowest_bit(lanes)
                lanes &= lanes - 1
                other = label_at(store, node, index)
                lead = _hope(network, window, arrival, other)[0] - threshold
                if lead <= 0:
                    continue
                paid = penalty(prices, arrival.odd & other.odd)
                value = _joined(network, window, arrival, other) - paid if paid < lead else -np.inf
                if value > threshold:
                    threshold, partner = value, index
                    if any_will_do:
                        return threshold, partner
    return threshold, partner
