"""Envelope cuts: planes over a route's worth, as a function of its profit, mean and variance.

Such a plane, summed over the routes, is linear in x and y. Its slopes come from a small linear
program, and may be anything. Only its intercept carries the proof.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from stopray.methods.flow import Layout
from stopray.methods.network import Network, route_variance
from stopray.problem.arrays import Floats, Ints
from stopray.solvers.highs import LinearProgram, Outcome
from stopray.solvers.mip import Cut

KIND = "envelope"

_MEAN_STEPS, _VARIANCE_STEPS = 300, 40  # of the boxes; more lower the planes a little
_STEEPEST = 20.0  # slope, with each of the three as a share of its largest value
_PASSES = 20  # over the boxes, in the search for one plane
_LEAST_VIOLATION = 0.01  # the family's cuts settle what is smaller
_NEWS = 0.02  # of a route's most profit: a smaller rise of the floor leaves the boxes as they are
_ROUNDING = 1e-7  # relative; every step of the proof gives this much away
_TINY = 1e-6  # a smaller coefficient, which a solver might drop, moves to the right side


class Region(NamedTuple):
    """What is known of each route in a solution that is as good as the incumbent."""

    low: Floats
    high: Floats
    """The range of its profit, mean and variance."""
    normals: Floats
    supports: Floats
    """normals @ (profit, mean, variance) <= supports."""
    most: float
    """It is worth no more."""
    others: float
    """The solution's other routes together are worth no more."""


def totals(network: Network, layout: Layout) -> Floats:
    """Four rows over x and y: a solution's profit, mean, variance and number of routes."""
    rows, arcs = np.zeros((4, layout.first_recourse)), (layout.tails, layout.heads)
    rows[0, len(layout.tails) :] = network.profits[network.customers]
    rows[1:, : len(layout.tails)] = network.mean[arcs], network.variance[arcs], layout.tails == 0
    return rows * layout.is_open


def cover(network: Network, region: Region, least: float) -> tuple[Floats, Floats]:
    """Boxes in mean and variance that hold the region's routes worth `least` or more.

    Each box gives two columns, for its least and its most profit: that profit, the middle mean
    and variance, and the most that such a route is worth. With them come a box's half-widths.
    """
    low, high = region.low * (1 - _ROUNDING), region.high * (1 + _ROUNDING)
    means = np.linspace(low[1], high[1], _MEAN_STEPS + 1)[:, None]
    variances = np.linspace(low[2], high[2], _VARIANCE_STEPS + 1)
    half = (high - low) / [math.inf, 2 * _MEAN_STEPS, 2 * _VARIANCE_STEPS]
    slack, deviations = network.deadline - means, np.sqrt(route_variance(network, means, variances))
    fits = slack[:-1] + _ROUNDING * network.deadline >= network.quantile * deviations[:-1, :-1]
    with np.errstate(divide="ignore", invalid="ignore"):
        on_time = np.where(deviations > 0, ndtr(slack / deviations), 1.0)
    best, worst = (
        np.maximum(at[fits], network.alpha) for at in (on_time[:-1, :-1], on_time[1:, 1:])
    )
    middle = np.array(np.broadcast_arrays(means[:-1] + half[1], variances[:-1] + half[2]))[:, fits]

    poorest = np.maximum(low[0], least / best * (1 - _ROUNDING))
    richest = np.minimum(high[0], region.most / worst * (1 + _ROUNDING))
    for normal, support in zip(region.normals, region.supports, strict=True):
        room = support + np.abs(normal) @ (half + _ROUNDING * high) - normal[1:] @ middle
        if normal[0] > 0:
            richest = np.minimum(richest, room / normal[0])
        elif normal[0] < 0:
            poorest = np.maximum(poorest, room / normal[0])
        else:
            richest[room < 0] = -1
    held = poorest <= richest
    ends = [np.vstack([profit, middle, profit * best])[:, held] for profit in (poorest, richest)]
    return np.hstack(ends), half


class Envelope:
    """Its cuts hold for every solution worth `floor` or more, and may undervalue the rest."""

    def __init__(
        self, network: Network, layout: Layout, recourse: Ints, region: Region, floor: float
    ) -> None:
        self._network, self._region, self._recourse = network, region, recourse
        self._totals = totals(network, layout)
        self._scale = region.high
        self._least = max(floor - region.others, 0.0)
        self._build()

    def raise_floor(self, worth: float) -> None:
        """Some solution is worth this much, so the region narrows."""
        least = floor_under(worth) - self._region.others
        if least > self._least + _NEWS * self._region.most:
            self._least = least
            self._build()

    def _build(self) -> None:
        """The program mixes ends of boxes into a given point, for the most worth. Its duals are
        the slopes, which six columns of slack keep within bounds."""
        ends, half = cover(self._network, self._region, self._least)
        self._ends = ends / np.append(self._scale, self._scale[0])[:, None]
        self._half = half / self._scale
        self._lp = LinearProgram(np.array([0.0, 0, 0, 1]), np.array([0.0, 0, 0, 1]))
        axes = np.eye(3, 4)
        self._lp.add_columns(np.vstack([-axes, axes, -axes]), np.repeat([0, -_STEEPEST], [3, 6]))
        if ends.size:
            self._offer(int(ends[3].argmax()))

    def _offer(self, end: int) -> None:
        self._lp.add_columns(np.append(self._ends[:3, end], 1.0)[None], self._ends[3, [end]])

    def plane(self, route: Floats, claim: float = math.inf, within: float = 0.0) -> Floats | None:
        """Slopes on profit, mean and variance, and an intercept: about the lowest plane at this
        route, `within` so much. None if it would not pass under the claim."""
        unit, slopes = self._scale[0], None
        if not self._ends.size:
            return None
        self._lp.set_bounds(np.arange(3), *[route / self._scale] * 2)
        for _ in range(_PASSES):
            if self._lp.solve(math.inf) is not Outcome.OPTIMAL or self._lp.objective * unit > claim:
                return None
            duals = self._lp.solution()[1]
            slopes = duals[:3]
            heights = np.append(-slopes, 1.0) @ self._ends
            if (height := heights[end := int(heights.argmax())]) <= duals[3] + within / unit:
                break
            self._offer(end)
        assert slopes is not None
        intercept = height + np.abs(slopes) @ (self._half + _ROUNDING) + _ROUNDING
        return unit * np.append(slopes / self._scale, intercept)

    def separate(self, values: Floats, tolerance: float) -> list[Cut]:
        """sum(recourse) <= the plane that is lowest at the point's average route, summed."""
        *sums, routes = self._totals @ values[: self._totals.shape[1]]
        tolerance = max(tolerance, _LEAST_VIOLATION)
        if routes < 0.1:
            return []
        claim = (values[self._recourse].sum() - tolerance) / routes
        if (plane := self.plane(np.array(sums) / routes, claim, tolerance / routes / 4)) is None:
            return []
        row = plane @ self._totals
        large = np.abs(row) >= _TINY
        columns = np.append(np.flatnonzero(large), self._recourse)
        coefficients = np.append(-row[large], np.ones(len(self._recourse)))
        cut = Cut(KIND, columns, coefficients, float(np.maximum(row[~large], 0).sum()) + _TINY)
        return [cut] if cut.violation(values) > tolerance else []


def floor_under(worth: float) -> float:
    """So far below a solution's worth that no rounding takes that solution for a worse one."""
    return worth * (1 - 10 * _ROUNDING) - _TINY
