"""A coarse relaxation of the routes, in which a pass costs the same whatever the duals are.

A state is a customer, which of its few nearest neighbours it remembers (an ng-set), and the time in
whole steps. An arc takes its length rounded down, but at least one step. The horizon leaves room
for that, so every feasible route is a walk here. What the rounding loses, a price on the true
length wins back.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stopray.methods.flow import Lifting
from stopray.methods.jit import kernel
from stopray.methods.network import Network
from stopray.methods.shortest import depot_trees
from stopray.problem.arrays import Bools, Ints

_MASKS = 1 << 6  # room for what a state remembers


class Grid(NamedTuple):
    """A step's row of values has a place for each node, over all its states, and then for each
    state."""

    first: Ints
    """By number of steps: where the moves that take so many start."""
    node: Ints
    """By state."""
    source: NDArray[np.uint32]
    target: NDArray[np.uint32]
    arc: Ints
    """By move: the places that it joins, and its arc as an index into a flattened matrix."""
    last_steps: Ints
    """By node: the arc to the destination, which takes more than the horizon if there is none."""
    steps: NDArray[np.int16]
    """By pair of nodes."""
    earliest: Ints
    latest: Ints
    """By node: the times between which a walk can be there."""
    horizon: int
    spare: float
    """The most steps that rounding up adds to a route."""


def grid_of(
    network: Network,
    lifting: Lifting,
    arcs: Bools,
    resolution: int,
    remembered: int,
    is_relaxation: bool = True,
) -> Grid:
    """Over these arcs, with so many steps to the lifting's budget. Each neighbour that is
    remembered nearly doubles the states. Unless `is_relaxation`, lengths are rounded to the nearest
    step, which is truer and bounds nothing."""
    n, lengths = len(arcs), lifting.lengths
    exact = np.minimum(lengths * (resolution / (lifting.budget or 1)) * (1 - 1e-9), 2 * resolution)
    steps = np.maximum(exact + (0 if is_relaxation else 0.5), 1).astype(np.int16)
    spare = float(np.where(arcs, steps - exact, 0).max(axis=0).clip(0).sum()) * is_relaxation + 1e-6
    horizon = int(resolution + spare)

    apart = network.least_mean + network.least_mean.T
    apart[:, np.setdiff1d(np.arange(n), network.customers)] = np.inf
    np.fill_diagonal(apart, np.inf)
    nearest = np.argsort(apart, axis=1, kind="stable")[:, :remembered]
    nearest[np.take_along_axis(apart, nearest, axis=1) == np.inf] = -1
    tails, heads = np.nonzero(arcs[:, :-1])
    source, target, arc = _moves(np.ascontiguousarray(nearest), tails.copy(), heads.copy())

    states, move_steps = np.flatnonzero(np.bincount(target)), steps[tails, heads][arc]
    place = np.zeros(n * _MASKS, dtype=np.uint32)
    place[states] = n + np.arange(len(states))
    # Moves that follow each other seldom share a place, so the processor can overlap them.
    order = np.lexsort(((source % _MASKS).astype(np.int8), move_steps))
    starts, ends = np.nonzero(arcs)
    trees = depot_trees(starts, ends, steps[arcs].astype(float), n)
    out, back = (np.minimum(tree, horizon + 1).astype(np.int64) for tree in trees)
    return Grid(
        first=np.searchsorted(move_steps[order], np.arange(horizon + 2)),
        node=states // _MASKS,
        source=np.where(source < 0, tails[arc], place[source]).astype(np.uint32)[order],
        target=place[target[order]],
        arc=(tails * n + heads)[arc[order]],
        last_steps=np.where(arcs[:, -1], steps[:, -1], horizon + 1).astype(np.int64),
        steps=steps,
        earliest=out,
        latest=horizon - back,
        horizon=horizon,
        spare=spare,
    )


@kernel
def _moves(nearest: Ints, tails: Ints, heads: Ints) -> tuple[Ints, Ints, Ints]:
    """Source state, target state and arc of each move; a state is node * _MASKS + mask. Where what
    the tail remembers makes no difference, one move with the source -1 stands for all."""
    n, width = nearest.shape
    carried, banned = np.zeros((len(tails), width), dtype=np.int8), np.zeros(len(tails), np.int8)
    entered = np.zeros(len(tails), dtype=np.int8)
    matters = np.zeros(len(tails), dtype=np.bool_)
    for a in range(len(tails)):
        i, j = tails[a], heads[a]
        for s in range(width if i else 0):
            banned[a] |= (nearest[i, s] == j) << s
            entered[a] |= (nearest[j, s] == i) << s
            for t in range(width):
                carried[a, s] |= (nearest[i, s] >= 0 and nearest[i, s] == nearest[j, t]) << t
            matters[a] |= banned[a] != 0 or carried[a, s] != 0

    size = len(tails) + (2**width - 1) * matters.sum()
    source, target, arc = (
        np.empty(size, np.int64),
        np.empty(size, np.int64),
        np.empty(size, np.int64),
    )
    is_reached, count, reached = np.zeros(n * _MASKS, dtype=np.bool_), 0, -1
    while reached < count:  # until no further state can be reached
        reached, count = count, 0
        for a in range(len(tails)):
            for mask in range(1 << width if matters[a] else 1):
                state, onward = tails[a] * _MASKS + mask, entered[a]
                if matters[a] and (mask & banned[a] or not is_reached[state]):
                    continue
                for s in range(width):
                    onward |= carried[a, s] * (mask >> s & 1)
                source[count] = state if matters[a] else -1
                target[count], arc[count] = heads[a] * _MASKS + onward, a
                is_reached[target[count]] = True
                count += 1
    return source[:count], target[:count], arc[:count]
