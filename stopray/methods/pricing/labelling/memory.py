"""What a label remembers: customers that it may not revisit, and half-filled triples.

Each node has 64 slots, so a label's memory is one word however large the instance is. An item has
the same slot wherever it is held. It survives a step only if the edge keeps it, and edges keep the
same items in both directions.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from stopray.methods.jit import inner, kernel, lowest_bit
from stopray.methods.network import Network
from stopray.methods.packing.paths import Paths
from stopray.problem.arrays import Bools, Floats, Ints

SLOTS = 64

_MOST_LAPS = 200  # of a cycle that is not remembered; a small instance allows fewer


class Memory(NamedTuple):
    item: Ints
    """By node and slot: the item held there, or -1."""
    slot: Ints
    """By item, or -1."""
    held: Ints
    """By node: the slots that are taken."""
    keeps: Ints
    """By arc: the slots of its tail that survive the step."""
    own: Ints
    """By node: the slots of the items that a visit to it sets."""


def empty_memory(n_nodes: int, n_items: int) -> Memory:
    return Memory(
        item=np.full((n_nodes, SLOTS), -1, dtype=np.int64),
        slot=np.full(n_items, -1, dtype=np.int64),
        held=np.zeros(n_nodes, dtype=np.int64),
        keeps=np.zeros((n_nodes, n_nodes), dtype=np.int64),
        own=np.zeros(n_nodes, dtype=np.int64),
    )


@inner
def _move(memory: Memory, item: int, holds: Bools, slot: int) -> None:
    old = memory.slot[item]
    for i in range(len(holds)):
        if holds[i] and memory.item[i, old] == item:
            memory.item[i, old] = -1
            memory.held[i] ^= 1 << old
            memory.own[i] ^= (memory.own[i] >> old & 1) * (1 << old | 1 << slot)
            for j in range(len(holds)):
                memory.keeps[i, j] ^= (memory.keeps[i, j] >> old & 1) * (1 << old | 1 << slot)


@kernel
def remember(memory: Memory, item: int, setters: Ints, edges: Ints) -> bool:
    """Keep an item along the edges. False, and nothing changes, if its nodes share no free slot."""
    old, holds, taken = memory.slot[item], np.zeros(len(memory.own), dtype=np.bool_), 0
    for nodes in (setters, edges.ravel()):
        for node in nodes:
            holds[node] = True
    for node in range(len(holds)):
        is_held = old >= 0 and memory.item[node, old] == item
        holds[node] |= is_held
        taken |= holds[node] * (memory.held[node] ^ (1 << old if is_held else 0))
    if taken == -1:
        return False
    slot = lowest_bit(~taken)
    if old >= 0 and old != slot:
        _move(memory, item, holds, slot)
    memory.slot[item] = slot
    for node in range(len(holds)):
        if holds[node]:
            memory.item[node, slot] = item
            memory.held[node] |= 1 << slot
    for node in setters:
        memory.own[node] |= 1 << slot
    for e in range(len(edges)):
        memory.keeps[edges[e, 0], edges[e, 1]] |= 1 << slot
        memory.keeps[edges[e, 1], edges[e, 0]] |= 1 << slot
    return True


@kernel
def triple_counts(paths: Paths, memory: Memory) -> Floats:
    """Each path's coefficient in each remembered cut."""
    counts = np.zeros((len(paths), len(memory.slot)))
    for r in range(len(paths)):
        odd = last = 0
        for stop in paths[r]:
            if stop == 0:
                break
            odd &= memory.keeps[last, stop]
            paired = odd & memory.own[stop]
            while paired:
                counts[r, memory.item[stop, lowest_bit(paired)]] += 1
                paired &= paired - 1
            odd, last = odd ^ memory.own[stop], stop
    return counts


def edges_among(nodes: Iterable[int]) -> Ints:
    members = np.fromiter(nodes, dtype=np.int64)
    return np.ascontiguousarray(members[np.column_stack(np.triu_indices(len(members), 1))])


def neighbourhoods(network: Network, size: int) -> Memory:
    """Ng-memory in which a customer is remembered among its nearest neighbours.

    Neighbours that are on top, or almost on top, of it all count: circling among them is free.
    """
    n, customers = len(network.profits), network.customers
    memory = empty_memory(n, n)
    apart = network.least_mean + network.least_mean.T
    short_cycle = network.deadline / min(2 * len(customers) + 1, _MOST_LAPS)
    for k in customers:
        remember(memory, k, np.array([k]), edges_among([]))
    for k in customers:
        others = customers[customers != k]
        others = others[np.argsort(apart[k, others], kind="stable")]
        count = max(size, min(SLOTS // 2, int((apart[k, others] <= short_cycle).sum())))
        remember(memory, k, np.array([k]), edges_among([k, *others[:count]]))
    return memory
