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

NODE_BITS = 16
"""A label's parent is stored as (index << NODE_BITS) | node."""

_BATCH = 256  # labels sorted together; more keep a better order, and leave the cache
_BINS = 32  # of that sort
_CHAMPION_BITS, _KIN_BITS = 8, 12  # of the two hashes of what a label remembers


class Rule(NamedTuple):
    """How labels are compared. Only `STRICT` never discards a best route."""

    is_strict: bool
    """Compare variance and `lo` too, and in a crowd what is remembered."""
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


class _Kin(NamedTuple):
    """Hash chains of the labels at a node that remember the same customers."""

    latest: Ints
    """By node and hash."""
    earlier: Ints
    """By node and label."""


class _Job(NamedTuple):
    network: Network
    side: Side
    prices: Prices
    store: Store
    rule: Rule
    champions: Ints
    """By node and hash of what a label remembers: the label that last dominated such a one."""
    kin: _Kin
    ripe: Ints
    """By node: its labels when the slice began. In a crowd only those go on, so that all orders of
    the same customers arrive together, and the best is the only one to be stored."""
    partners: Store
    threshold: float
    """Infinite while labels grow up to the side's reach. Otherwise they grow beyond it, as long
    as a partner completes them to a route with more than this reduced profit."""
    stop: Ints


@inline
def _hash(word: int, bits: int) -> np.uint64:
    return np.uint64(word * 6364136223846793005) >> np.uint64(64 - bits)


@inline
def _as_compared(job: _Job, label: Label, j: int) -> tuple[Label, float]:
    """The label and its tailed mean, made as bad as can be in what the rule ignores."""
    hi, lo = label.hi - job.rule.blur, label.lo - job.rule.blur
    if job.rule.is_strict:
        tailed = tailed_mean(job.network, job.side, job.prices.window.tail, label, j)
        return Label(label.mean, label.variance, hi, lo, label.seen, label.odd), tailed
    seen = -1 if job.side.is_crowded[j] else label.seen
    return Label(label.mean, label.variance, hi, -np.inf, seen, label.odd), np.inf


@inline
def _dominator(job: _Job, j: int, since: int, label: Label, tailed: float) -> int:
    """As `find_dominator`. A crowd has a label for each of its subsets, and those seldom dominate
    each other, so there only a label's kin are looked at. To miss a dominator loses no route."""
    if not (job.rule.is_strict and job.side.is_crowded[j]):
        return find_dominator(job.store, j, since, label, tailed, job.prices.triple[j])
    index = job.kin.latest[j, _hash(label.seen, _KIN_BITS)]
    while index >= since:
        if dominates(job.store, j, index, label, tailed, job.prices.triple[j]):
            return index
        index = job.kin.earlier[j, index]
    return -1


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
            if _dominator(job, j, since, compared, tailed) >= 0:
                continue
            if not append(store, j, label, tailed, parent):
                return False
            if job.side.is_crowded[j]:
                code, index = _hash(label.seen, _KIN_BITS), store.size[j] - 1
                job.kin.earlier[j, index], job.kin.latest[j, code] = job.kin.latest[j, code], index
    return True


@inline
def _is_promising(job: _Job, arrival: Label, j: int) -> bool:
    """Whether the arrival can go on undominated."""
    network, prices, store = job.network, job.prices, job.store
    is_far_behind = arrival.hi + prices.hi[j] + job.rule.beam < peak(store, j)
    if arrival.seen & prices.ng.own[j] or is_far_behind:
        return False
    compared, tailed = _as_compared(job, serve(prices, arrival, j), j)
    code = _hash(arrival.seen ^ arrival.odd * 31, _CHAMPION_BITS)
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
    dominator = _dominator(job, j, 0, compared, tailed)
    if dominator >= 0:
        job.champions[j, code] = dominator
    return dominator < 0


@inner
def _pull(job: _Job, batch: _Batch, tails: Ints, cursor: Ints, j: int, until: float) -> int:
    """Extend to j the labels that arrive by `until`. Returns how many, or -1 if full or stopped."""
    side, prices, store = job.side, job.prices, job.store
    size, pulled = 0, 0
    for i in tails:
        latest, index, tried = until - side.mean[i, j], cursor[i], -1
        ripe = job.ripe[i] if side.is_crowded[i] else store.size[i]
        while index < ripe and store.reals[i, index >> 4, MEAN, index & 15] <= latest:
            if has_rung(job.stop):
                return -1
            is_corner = index & 15 == 0 and index != tried and index + BLOCK <= ripe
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
    partners: Store,
    rule: Rule,
    threshold: float,
    slices: int,
    most_labels: int,
    stop: Ints,
) -> bool:
    """Fill the store up to the side's reach or, given a finite threshold, go on from there.
    False if the alarm rang or the room ran out."""
    n = len(store.size)
    champions = np.full((n, 1 << _CHAMPION_BITS), -1, dtype=np.int64)
    ripe = np.empty(n, dtype=np.int64)
    rows, capacity = n * side.is_crowded.any(), BLOCK * store.reals.shape[1]
    kin = _Kin(np.full((rows, 1 << _KIN_BITS), -1), np.empty((rows, capacity), dtype=np.int64))
    job = _Job(network, side, prices, store, rule, champions, kin, ripe, partners, threshold, stop)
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
    step, pulled, room = 0, 0, most_labels - store.size.sum()
    while step <= slices or pulled:
        step, pulled = step + 1, 0
        until = horizon * step / slices if step <= slices else np.inf
        for j in range(n):
            ripe[j] = store.size[j]
        for j in range(n):
            room += store.size[j]
            count = _pull(job, batch, tails[j, : degree[j]], cursor[j], j, until)
            room -= store.size[j]
            if count < 0 or room < 0 or has_rung(stop):
                return False
            pulled += count
    return True
