"""Tightening the master: subset-row cuts with limited memory, and ng-memory against cycles."""

from collections.abc import Iterable, Sequence
from copy import deepcopy
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from stopray.methods.packing.paths import Paths, as_routes
from stopray.methods.pricing.labelling.memory import (
    Memory,
    edges_among,
    empty_memory,
    remember,
    triple_counts,
)
from stopray.problem.arrays import Bools, Ints

_LONG_CYCLE = 12  # longer ones cost many labels, and are forbidden only when no other is left


class Triple(NamedTuple):
    """A route counts once for each pair of visits to these customers that are joined by these
    edges alone. The routes of a solution count at most once together."""

    customers: Ints
    edges: Ints


def triple_for(customers: Ints, routes: Iterable[Sequence[int]]) -> Triple:
    """The cut, remembered among just enough nodes to count every pair of visits on these routes."""
    members = set(customers.tolist())
    nodes = set(members)
    for route in routes:
        visits = [position for position, k in enumerate(route) if k in members]
        for first, second in zip(visits[::2], visits[1::2], strict=False):
            nodes.update(route[first:second])
    return Triple(customers.copy(), edges_among(sorted(nodes)))


def memory_of(triples: Sequence[Triple], n_nodes: int) -> tuple[Memory, Bools]:
    """The memory of the cuts that find a slot, numbered in their order, and which those are."""
    memory, placed = empty_memory(n_nodes, max(len(triples), 1)), np.zeros(len(triples), dtype=bool)
    for t, cut in enumerate(triples):
        placed[t] = remember(memory, int(placed.sum()), *cut)
    return memory, placed


def are_ng_routes(paths: Paths, ng: Memory) -> Bools:
    """Whether each path returns only to customers that it has forgotten."""
    return triple_counts(paths, ng).sum(axis=1) == 0


def without_cycles(ng: Memory, paths: Paths) -> Memory | None:
    """A copy of the memory, grown along the paths' cycles, shortest first; None if it cannot."""
    cycles: dict[tuple[int, ...], None] = {}
    for route in as_routes(paths):
        last_seen: dict[int, int] = {}
        for position, k in enumerate(route):
            if k in last_seen:
                cycles[tuple(route[last_seen[k] : position + 1])] = None
            last_seen[k] = position
    ng, grew = deepcopy(ng), False
    for cycle in sorted(cycles, key=len):
        if len(cycle) > _LONG_CYCLE and grew:
            break
        edges = np.array(list(pairwise(cycle)))
        grew |= remember(ng, cycle[0], np.array(cycle[:1]), edges)
    return ng if grew else None
