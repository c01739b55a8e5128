"""Growing one side's labels, in slices of time.

In each slice every node pulls the labels that reach it from its predecessors. So one node's list
is worked on at a time, and it grows in order of mean.
"""

from typing import NamedTuple

import numpy as np

from stopray.methods.jit import has_rung, inline, inner, kernel
from stopray.methods.network import Network
from stopray.methods.pricing.labelling.graph import (
    Prices,
    Side,
    arrive,
    may_serve,
    progress,
    serve,
    tailed_mean,
)
from stopray.methods.pricing.labelling.labels import (
    BLOCK,
    MEAN,
    Label,
    Store,
    append,
    best_partner,
    corner,
    dominates,
    find_dominator,
    label_at,
    peak,
)
from stopray.problem.arrays import Floats, Ints

DONE, FULL, STOPPED = range(3)
NODE_BITS = 16
"""A label's parent is stored as (index << NODE_BITS) | node."""

_BATCH = 256  # labels sorted together; more keep a better order, and leave the cache
_BINS = 32  # of that sort
_SHIFT = 56  # leaves a hash of 8 bits


class Rule(NamedTuple):
    """How labels are compared. Only `STRICT` never discards a best route."""

    spread: bool
    """Compare variance and `lo` too."""
    blur: float
    """A label may earn this much less than another, and still dominate it."""
    beam: float
    """A label that earns this much less than the best at its node goes, whatever it remembers."""


STRICT = Rule(True, 0.0, np.inf)


class _Batch(NamedTuple):
    """Labels that reached one node in one slice, waiting to be stored in order of mean."""

    mean: Floats
    parent: Ints
    next_in_bin: Ints
    bin_head: Ints


class _Job(NamedTuple):
    network: Network
    side: Side
    prices: Prices
    store: Store
    rule: Rule
    champions: Ints
    """By node and hash of what a label remembers: the label that last dominated such a one."""
    partners: Store
    threshold: float
    """Infinite while labels grow up to the side's reach. Otherwise they grow beyond it, as long
    as a partner completes them to a route with more than this reduced profit."""


@inline
def _as_compared(job: _Job, label: Label, j: int) -> tuple[Label, float]:
    """The label and its tailed mean, made as bad as can be in what the rule ignores."""
    spread, blur, _ = job.rule
    lo = label.lo - blur if spread else -np.inf
    compared = Label(label.mean, label.variance, label.hi - blur, lo, label.seen, label.odd)
    return compared, tailed_mean(
        job.network, job.side, job.prices.window.tail, label, j
    ) if spread else np.inf


@inner
def _store_batch(job: _Job, batch: _Batch, size: int, j: int) -> bool:
    """Sort the batch into bins by mean, and store what its earlier labels do not dominate."""
    least, most = np.inf, -np.inf
    for k in range(size):
        least, most = min(least, batch.mean[k]), max(most, batch.mean[k])
    for b in range(_BINS):
        batch.bin_head[b] = -1
    for k in range(size):
        b = int((batch.mean[k] - least) / (most - least + 1e-300) * (_BINS - 1))
        previous, following = -1, batch.bin_head[b]
        while following >= 0 and batch.mean[following] < batch.mean[k]:
            previous, following = following, batch.next_in_bin[following]
        batch.next_in_bin[k] = following
        if previous < 0:
            batch.bin_head[b] = k
        else:
            batch.next_in_bin[previous] = k

    since, store, prices = job.store.size[j], job.store, job.prices
    for k in batch.bin_head:
        while k >= 0:
            parent, k = batch.parent[k], batch.next_in_bin[k]
            i = parent & ((1 << NODE_BITS) - 1)
            arrival = arrive(job.side, prices, label_at(store, i, parent >> NODE_BITS), i, j)
            label = serve(prices, arrival, j)
            compared, tailed = _as_compared(job, label, j)
            if label.hi + job.rule.beam < peak(store, j):
                continue
            if find_dominator(store, j, since, compared, tailed, prices.triple[j]) >= 0:
                continue
            if not append(store, j, label, tailed, parent):
                return False
    return True


@inline
def _is_promising(job: _Job, arrival: Label, j: int) -> bool:
    """Whether the arrival can go on undominated."""
    network, prices, store = job.network, job.prices, job.store
    if arrival.seen & prices.ng.own[j] or arrival.hi + prices.hi[j] + job.rule.beam < peak(
        store, j
    ):
        return False
    compared, tailed = _as_compared(job, serve(prices, arrival, j), j)
    code = np.uint64((arrival.seen ^ arrival.odd * 31) * 6364136223846793005) >> np.uint64(_SHIFT)
    champion = job.champions[j, code]
    if champion >= 0 and dominates(store, j, champion, compared, tailed, prices.triple[j]):
        return False
    beyond = job.threshold < np.inf
    if not beyond and progress(network, arrival) > job.side.reach:
        return False
    if not may_serve(network, job.side, prices, arrival, j):
        return False
    if beyond:
        ending = job.partners, j, arrival, prices.triple[j]
        if best_partner(network, prices.window, *ending, job.threshold, True)[1] < 0:
            return False
    dominator = find_dominator(store, j, 0, compared, tailed, prices.triple[j])
    if dominator >= 0:
        job.champions[j, code] = dominator
    return dominator < 0


@inner
def _pull(job: _Job, batch: _Batch, tails: Ints, cursor: Ints, j: int, until: float) -> int:
    """Extend to j the labels that arrive by `until`. Returns how many, or -1 if j is full."""
    side, prices, store = job.side, job.prices, job.store
    size, pulled = 0, 0
    for i in tails:
        latest, index, tried = until - side.mean[i, j], cursor[i], -1
        while index < store.size[i] and store.reals[i, index >> 4, MEAN, index & 15] <= latest:
            is_corner = index & 15 == 0 and index != tried and index + BLOCK <= store.size[i]
            label = corner(store, i, index >> 4) if is_corner else label_at(store, i, index)
            arrival = arrive(side, prices, label, i, j)
            if (
                not is_corner
                and job.threshold < np.inf
                and progress(job.network, arrival) <= side.reach
            ):
                index += 1
                continue
            is_promising = _is_promising(job, arrival, j)
            if is_corner:
                tried, index = index, index if is_promising else index + BLOCK
                continue
            if is_promising:
                batch.mean[size], batch.parent[size] = arrival.mean, (index << NODE_BITS) | i
                size += 1
            index += 1
            if size == len(batch.mean):
                if not _store_batch(job, batch, size, j):
                    return -1
                size = 0
        pulled += index - cursor[i]
        cursor[i] = index
    return pulled if size == 0 or _store_batch(job, batch, size, j) else -1


@kernel
def grow(
    network: Network,
    side: Side,
    prices: Prices,
    store: Store,
    rule: Rule,
    partners: Store,
    threshold: float,
    slices: int,
    most_labels: int,
    stop: Ints,
) -> int:
    """Fill the store up to the side's reach or, given a finite threshold, go on from there."""
    n = len(store.size)
    champions = np.full((n, 1 << 64 - _SHIFT), -1, dtype=np.int64)
    job = _Job(network, side, prices, store, rule, champions, partners, threshold)
    size = _BATCH + 4 * slices
    links = np.empty(size, dtype=np.int64)
    batch = _Batch(np.empty(size), np.empty_like(links), links, np.empty(_BINS, dtype=np.int64))
    tails, degree = np.empty((n, n), dtype=np.int64), np.zeros(n, dtype=np.int64)
    for j in range(n):
        for i in range(n):
            tails[j, degree[j]] = i
            degree[j] += side.arcs[i, j] and j != side.target
    horizon = network.plain_deadline
    if threshold == np.inf:
        horizon = side.reach
        for j in range(n):
            store.size[j] = 0
        append(store, side.origin, Label(0.0, 0.0, 0.0, 0.0, 0, 0), 0.0, -1)

    cursor = np.zeros((n, n), dtype=np.int64)
    step, pulled = 0, 0
    while step <= slices or pulled:
        step, pulled = step + 1, 0
        until = horizon * step / slices if step <= slices else np.inf
        for j in range(n):
            count = _pull(job, batch, tails[j, : degree[j]], cursor[j], j, until)
            if count < 0:
                return FULL
            if has_rung(stop):
                return STOPPED
            pulled += count
        if store.size.sum() > most_labels:
            return FULL
    return DONE
