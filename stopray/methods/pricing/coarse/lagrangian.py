"""The coarse bounds themselves. Each holds whatever the multipliers are, if none is negative.

The duals' sum plus m times the best reduced profit of a route bounds the optimum. Every feasible
route is a walk of a grid, and the subtour cuts pay it at least what they charge.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.special import ndtr

from stopray.methods.flow import Lifting
from stopray.methods.network import Network
from stopray.methods.pricing.coarse.grid import grid_of
from stopray.methods.pricing.coarse.subtours import Subtours
from stopray.methods.pricing.coarse.walks import best_walks
from stopray.problem.arrays import Floats, Ints

_REMEMBERED = 3
_ROUNDING = 1e-9  # of the terms of a sum


class Multipliers(NamedTuple):
    duals: Floats
    """By node: on serving it at most once."""
    price: float
    """On a route's length. It wins back what the grid loses by rounding."""
    subtours: Subtours
    subtour_duals: Floats


class Bracket(NamedTuple):
    """The routes whose variance lies in a range. The other fields only steer how tight their bound
    is."""

    least: float
    most: float
    slope: float
    """An arc's length is its mean plus so many times its variance. Not negative."""
    price: float = 0.0
    """On variance. Either sign holds the walks to one end of the range."""
    reliabilities: Sequence[float] = (1.0,)
    """One pass for each, in rising order up to 1. Others are interpolated."""


def knapsack_bound(network: Network) -> float:
    """Each served customer needs half of a shortest arc in and half of one out."""
    lifting = lifting_of(network, whole_bracket(network))
    needs = _needs(network, lifting)
    worth = network.alone[network.customers][needs < np.inf]
    needs, room = needs[needs < np.inf], network.n_vehicles * lifting.budget * (1 + _ROUNDING)
    order = np.argsort(needs / np.maximum(worth, 1e-100), kind="stable")
    before = np.cumsum(needs[order]) - needs[order]
    is_whole = before + needs[order] <= room
    taken = np.where(is_whole, 1, (room - before) / np.maximum(needs[order], 1e-100))
    return float(worth[order] @ taken.clip(0, 1)) * (1 + _ROUNDING)


def _needs(network: Network, lifting: Lifting) -> Floats:
    usable = np.where(network.arcs, lifting.lengths, np.inf)
    return ((usable.min(axis=0) + usable.min(axis=1)) / 2)[network.customers]


def whole_bracket(network: Network) -> Bracket:
    """Of every feasible route. A route enters each node once, so for any rate its variance is at
    most rate * T plus each node's most of variance - rate * mean."""
    mean, variance = network.mean, network.variance
    q, deadline = network.plain_quantile, network.plain_deadline
    total = variance.sum(where=network.arcs)
    most = (deadline / q) ** 2 if q else math.inf
    for rate in total / (mean.sum(where=network.arcs) or np.inf) * 2.0 ** np.arange(6):
        excess = (variance - rate * mean).max(axis=0, where=network.arcs, initial=0)
        most = min(most, rate * deadline + excess.sum())
    most = float(most) * (1 + _ROUNDING)
    return Bracket(0.0, most, q / math.sqrt(most) if most else 0.0)


def lifting_of(network: Network, bracket: Bracket) -> Lifting:
    """A feasible route's length is at most T + slope * v - q * sqrt(v). That is convex in v, and so
    greatest at an end of the bracket."""
    ends = np.array(bracket[:2])
    more = float((bracket.slope * ends - network.plain_quantile * np.sqrt(ends)).max())
    budget = max(network.plain_deadline * (1 + 1e-12) + more, 0.0)
    return Lifting(network.mean + bracket.slope * network.variance, budget)


def most_reliability(network: Network, bracket: Bracket, lengths: Floats) -> Floats:
    """Of a route in the bracket that is at least so long. Its deviations to spare are at most
    (a + slope * v) / sqrt(v + b) for constants a and b, which has no maximum inside a range."""
    ends = np.array(bracket[:2])[:, None]
    shared = network.common_deviation * np.maximum(lengths - bracket.slope * bracket.most, 0)
    spare = network.deadline * (1 + 1e-12) - lengths + bracket.slope * ends
    deviation = np.sqrt(ends + shared**2)
    z = np.divide(spare, deviation, out=np.full(spare.shape, np.inf), where=deviation > 0)
    return ndtr(z.max(axis=0))


def best_route(
    network: Network, multipliers: Multipliers, bracket: Bracket, resolution: int, stop: Ints
) -> float:
    """At least 0, and at least the reduced profit of each feasible route in the bracket.

    The routes are taken by their true length, one step at a time. That caps their reliability, and
    leaves a window for the steps that they take in the grid, where each arc loses less than one.
    The best walk's value is convex and rising in the reliability, so it lies under its chords.
    """
    lifting = lifting_of(network, bracket)
    grid = grid_of(network, lifting, network.arcs, resolution, _REMEMBERED)
    charged, paid = multipliers.subtours.tolls(multipliers.subtour_duals)
    costs = multipliers.price * lifting.lengths + bracket.price * network.variance - paid
    if not np.isfinite(costs.sum() + charged.sum() + multipliers.duals.sum()):
        return math.inf
    needs = np.cumsum(np.sort(_needs(network, lifting)))
    behind, ahead = int((needs <= lifting.budget * (1 + _ROUNDING)).sum()) + 1, int(grid.spare) + 1
    size, passes = behind + 1 + ahead, []
    for reliability in bracket.reliabilities:
        gains = reliability * network.profits - multipliers.duals - charged
        by_steps = best_walks(grid, gains, costs, stop)
        if np.isposinf(by_steps).any():
            return math.inf
        window = maximum_filter1d(by_steps, size, mode="nearest", origin=behind - size // 2)
        passes.append(window[:resolution])

    lengths = np.linspace(0, lifting.budget, resolution + 1)
    caps, values = most_reliability(network, bracket, lengths[:-1]), np.array(passes)
    is_reached = values[-1] > -np.inf
    levels = bracket.reliabilities
    shares = np.array([np.interp(caps, levels, unit) for unit in np.eye(len(levels))])
    best = (shares[:, is_reached] * values[:, is_reached]).sum(axis=0)
    best += multipliers.price * lengths[1:][is_reached]
    refund = max(bracket.price * bracket.least, bracket.price * bracket.most)
    terms = network.profits.sum() + multipliers.duals.sum() + multipliers.subtour_duals.sum()
    terms += multipliers.price * lifting.budget + abs(refund)
    return max(float(best.max(initial=-np.inf) + refund + 1e-3 * _ROUNDING * terms), 0.0)


def fleet_bound(network: Network, multipliers: Multipliers, route: float) -> float:
    """Given a bound on the reduced profit of every feasible route."""
    return float(multipliers.duals.sum() + network.n_vehicles * route) * (1 + _ROUNDING)
