"""Where the profit, mean and variance of a good solution's routes lie, by the relaxation."""

import math

import numpy as np

from stopray.methods.lshaped.context import Context
from stopray.methods.lshaped.envelope import Region, totals
from stopray.methods.lshaped.inequality import inequality
from stopray.methods.lshaped.relaxation import Relaxation
from stopray.problem.arrays import Floats

_DIRECTIONS = np.array(
    [
        (0, 1, -1), (0, 0.6, -1), (0, 0.3, -1), (0, 0, -1), (0, -1, 0),
        (1, -2.2, 0), (1, -1.5, 0), (1, -1.1, 0), (1, -0.8, 0), (1, -0.5, 0),
        (1, 0, -1), (0, -1, 1), (0, -0.5, 1),
    ]
)  # fmt: skip
"""In profit, mean and variance, each as a share of its largest value. Neighbours are alike, so
that each solve starts near its end."""

_ROUNDS = 2  # of cuts in each direction


def survey(context: Context, relaxation: Relaxation, floor: float) -> Region | None:
    """None if there is no time for it, or if every route is certain."""
    network, bounds = context.network, context.bounds
    rows, others = totals(network, context.layout), 0.0
    if not rows[2].any():
        return None
    if (rest := network.n_vehicles - 1) > 0:
        others = min(rest * bounds.route_profit, bounds.profit)
    if rest > 1 and floor > 0:
        others = min(others, relaxation.most_profit(rest))
    least, every = max(floor - others, 0.0), np.arange(rows.shape[1])
    sides = [
        inequality("", (every, -rows[0]), upper=-least),
        inequality("", (every, -rows[3]), upper=-1),
    ]
    if (program := relaxation.program("region", 1, rows[0], sides)) is None:
        return None

    def support(normal: Floats) -> float:
        if relaxation.remaining <= 0:
            return math.inf
        program.flow.aim(normal @ rows[:3])
        return program.bound(_ROUNDS)

    high = np.array([support(axis) for axis in np.eye(3)[[0, 2, 1]]])[[0, 2, 1]]
    high[1] = min(high[1], network.deadline)
    if not (np.isfinite(high) & (high > 0)).all():
        return None
    normals = _DIRECTIONS / high
    supports = np.array([support(normal) for normal in normals])
    low = np.zeros(3)
    for normal, reach in zip(normals, supports, strict=True):
        if np.count_nonzero(normal) == 1:
            low[normal < 0] = max(reach / normal.sum(), 0.0)
    return Region(np.minimum(low, high), high, normals, supports, bounds.route_profit, others)
