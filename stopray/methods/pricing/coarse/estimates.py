"""Bounds and good duals long before column generation has any: first multipliers, then passes that
turn them into a bound. Only the second part proves anything."""

import math
import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from stopray.methods.jit import alarm
from stopray.methods.network import Network, is_certain, measure
from stopray.methods.pricing.coarse.descent import Descent
from stopray.methods.pricing.coarse.lagrangian import (
    Bracket,
    Multipliers,
    best_route,
    fleet_bound,
    whole_bracket,
)
from stopray.problem.arrays import Floats, Route

_STEPS_AN_ARC, _FEWEST_STEPS, _MOST_STEPS = 80, 48, 6000  # in a fine pass
_ROUGH = 3  # a rough pass has this many times fewer
_MOVES_A_SECOND = 1e9  # the speed of a pass, counting each arc once for each step
_BOUNDING_SHARE = 0.3  # the most of the time that the bounding passes should take
_PASSES = 6  # the fine passes that they amount to
_TRIED_FROM = 0.55  # the share of the rounds that go by before their multipliers are tried
_LIKELY = 0.95  # good routes are more reliable than this, so it gets a pass of its own
_BELOW, _ABOVE = 0.7, 1.35  # the middle bracket, around the variances of the best known routes
_OUTER_PASSES = ((0.4, _ROUGH), (0.15, _ROUGH), (0.15, 1), (0.4, 1))
"""For the other two, until they lie under it: a share of their price on variance, and how rough."""


class Estimate(NamedTuple):
    bound: float
    duals: Floats
    """By node, for the master."""


def estimates(
    network: Network, routes: Sequence[Route], seconds: float, rounds: int
) -> Iterator[Estimate]:
    """One that counts every route as certain, and then one that does not, as the time allows.
    The routes are the best known."""
    routes = [route for route in routes if network.profits[list(route)].any()]
    if not routes or not network.deadline:
        return
    started, one_step = time.perf_counter(), int(network.arcs.sum()) / _MOVES_A_SECOND
    wanted = min(_STEPS_AN_ARC * max(map(len, routes)), _MOST_STEPS)
    steps = int(min(wanted, _BOUNDING_SHARE * seconds / _PASSES / one_step))
    if steps < _FEWEST_STEPS:
        return
    searching = seconds - _PASSES * steps * one_step
    best, (middle, *outer) = _search(network, routes, searching, rounds, steps)

    def route_in(bracket: Bracket, rough: float) -> float:
        if (left := started + (1 + _BOUNDING_SHARE / 2) * seconds - time.perf_counter()) <= 0:
            return math.inf
        with alarm(left) as stop:
            return best_route(network, best, bracket, max(int(steps / rough), _FEWEST_STEPS), stop)

    is_hurried = steps < wanted / _ROUGH  # then one finer pass is worth more than the brackets
    rough = 0.5 if is_hurried else 1 if is_certain(network) else _ROUGH
    route = route_in(whole_bracket(network), rough)
    yield Estimate(fleet_bound(network, best, route), best.duals)
    if is_hurried or is_certain(network):
        return
    route = route_in(middle, 1)
    for bracket in outer:
        least = math.inf
        for share, rough in _OUTER_PASSES:
            if least > route:
                least = min(least, route_in(bracket._replace(price=share * bracket.price), rough))
        route = max(route, least)
    yield Estimate(fleet_bound(network, best, route), best.duals)


def _search(
    network: Network, routes: Sequence[Route], seconds: float, rounds: int, steps: int
) -> tuple[Multipliers, list[Bracket]]:
    """The best multipliers of the descent's rounds, and brackets that suit them. A cool round may
    fit the rounding of its grid, so each is tried on a fine grid of the likely arcs."""
    end, descent = time.perf_counter() + seconds, Descent(network, routes)
    best, lowest = descent.best, math.inf
    for done in range(rounds):
        if (left := end - time.perf_counter()) <= 0:
            break
        progress, score = max(done / max(rounds - 1, 1), 1 - left / seconds), math.inf
        descent.go_round(progress, end)
        if progress > _TRIED_FROM:
            bracket = _brackets(network, routes, descent)[0]._replace(reliabilities=[1.0])
            likely = network._replace(arcs=descent.arcs, profits=descent.on_time * network.profits)
            with alarm(end - time.perf_counter()) as stop:
                route = best_route(likely, descent.best, bracket, steps, stop)
            score = fleet_bound(network, descent.best, route)
        if score <= lowest:
            best, lowest = descent.best, score
    return best, _brackets(network, routes, descent)


def _brackets(network: Network, routes: Sequence[Route], descent: Descent) -> list[Bracket]:
    """Together they hold every feasible route. The first is where the best are likely to be."""
    whole, levels = (
        whole_bracket(network),
        sorted({network.alpha, max(network.alpha, _LIKELY), 1.0}),
    )
    if not descent.variance:
        return [whole._replace(reliabilities=levels)]
    variances = [measure(network, np.array(route))[1] for route in routes]
    low = min(_BELOW * min(variances), whole.most)
    high = min(_ABOVE * max(variances), whole.most)
    slope = 2 * descent.slope * math.sqrt(descent.variance) / (math.sqrt(low) + math.sqrt(high))
    price = descent.best.price * network.deadline / descent.variance
    brackets = [Bracket(low, high, slope, 0.0, levels), Bracket(0.0, low, slope, price)]
    if high < whole.most:
        brackets.append(Bracket(high, whole.most, slope, -price))
    return brackets
