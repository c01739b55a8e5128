"""Schedules for branch-and-price that are drawn at random, to show that none can make it wrong."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from unittest.mock import patch

from numpy.random import Generator

from stopray.methods.clock import Clock
from stopray.methods.pricing import steps
from stopray.methods.pricing.labelling.pricer import EFFORTS, EXACT
from stopray.methods.pricing.node import Progress, Step
from stopray.methods.pricing.schedule import Schedule
from stopray.methods.pricing.tuning import Tuning

SIGNS = {
    "branched": r"node 2,",
    "cut": r" [1-9]\d* cuts",
    "fixed arcs": r"arcs fixed",
    "listed routes": r"routes listed",
    "merged crowds": r"crowds merged",
    "took a coarse bound": r"coarse bound",
}
"""What the log holds if a solve has done that."""

_EXTREMES: dict[str, list[Any]] = {
    "crowd": [2, 8],
    "centrings": [0, 30],
    "crowd_width": [0, 0.005, 0.3],
    "few_arcs": [0, math.inf, math.inf],
    "coarse_rounds": [0, 1, 3],
    "neighbours": [0, 1, 1, 4],
    "first_columns": [1, 500],
    "most_columns": [10, 1200],
    "smoothing": [0, 0.5, 0.95],
    "some_labels": [0, math.inf],
    "many_labels": [1, math.inf],
    "too_many_labels": [0, math.inf],
    "is_polished": [False, False, False, True],
    "most_stalls": [0, 3],
    "fixing_gap": [-math.inf, math.inf],
    "listing_gap": [-math.inf, math.inf],
}
"""Values of the constants that make a small instance lean on steps which it would seldom reach."""


class RandomSchedule(Schedule):
    """At each node: any steps with any budgets, and then the usual ones under odd constants, so
    that the solve still has to end with a proof."""

    def __init__(self, clock: Clock, draw: Generator) -> None:
        self._draw = draw
        super().__init__(clock, Tuning(**{k: self._pick(*v) for k, v in _EXTREMES.items()}))

    def steps(self, now: Progress) -> Iterator[Step]:
        usual, obedience = super().steps(now), self._pick(0, 0.5, 0.9)
        for _ in range(self._pick(0, 5, 20, 40)):
            step = next(usual, None) if self._draw.random() < obedience else None
            yield from [step] if step else self._any_steps()
        yield from super().steps(now)

    def _any_steps(self) -> list[Step]:
        """One step, or most of the three that build on each other."""
        pick, draw = self._pick, self._draw

        def price(effort: int) -> Step:
            pull, window = pick(0, 0, 1, draw.random()), pick("whole", "fitted", "crude")
            return steps.Price(effort, pull, window, pick(2, 1200))

        ample = self._clock.remaining / 20  # a step may spend it all, and the proof must follow
        fix = steps.FixArcs(pick(0, 1e-4, ample, ample, ample))
        share, room = pick(1, 1, draw.random(), 1.5), pick(1, 30, 100_000, 100_000)
        listing = steps.ListRoutes(share, room, pick(0, ample, ample), pick(0, 30), pick(1, 10**6))
        single = pick(
            price(EXACT),
            price(pick(*range(len(EFFORTS)))),
            steps.CentreDuals(),
            steps.Round(pick(*range(100))),
            steps.Cut(pick(1, 50), pick(1, 9)),
            steps.GrowMemory(pick(0, 1, math.inf)),
            steps.Forget(pick(None, 0, 2)),
            steps.Branch(pick(1, 8), pick(0, 500)),
            fix,
            listing,
        )
        if draw.random() < 0.8:
            return [single]
        chain = [step for step in (price(EXACT), fix, listing) if draw.random() < 0.9]
        chain.insert(draw.integers(len(chain) + 1), single)
        return chain

    def _pick(self, *options: Any) -> Any:
        return options[self._draw.integers(len(options))]


@contextmanager
def random_schedules(draw: Generator) -> Iterator[None]:
    with patch("stopray.methods.pricing.method.Schedule", lambda c: RandomSchedule(c, draw)):
        yield


def deeds(log: str) -> list[str]:
    return [deed for deed, sign in SIGNS.items() if re.search(sign, log)]
