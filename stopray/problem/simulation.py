"""Driving routes many times, with a random time for each leg."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from stopray.errors import InputError
from stopray.problem.arrays import Floats, Route
from stopray.problem.problem import Problem

Distribution = Literal["normal", "lognormal", "gamma"]

_BATCH = 100_000  # days at once
_KEPT = 256  # batches of legs, at 0.4 MB each
_NORMAL_BELOW = 1e-6  # a leg's deviation over its mean; its skew is then lost in rounding


class Outcome(NamedTuple):
    on_time: list[int]
    """By route: the days on which it was."""
    profit: float
    standard_error: float
    """A day's mean profit, and its error, which counts that a shared delay hits all routes."""


class Simulator:
    """A leg's times depend on the seed and that leg alone. So all solutions meet the same days,
    and a solution's figures do not depend on which others are simulated."""

    def __init__(self, distribution: Distribution, draws: int, seed: int) -> None:
        self.distribution, self.draws, self._seed = distribution, draws, seed % 2**64
        self._noise = lru_cache(_KEPT)(self._draw)

    def __call__(self, problem: Problem, routes: Sequence[Route]) -> Outcome:
        profits = np.array([problem.profits[list(route)].sum() for route in routes])
        together = np.zeros((len(routes), len(routes)))  # the days on which both were on time
        for first in range(0, self.draws if routes else 0, _BATCH):
            on_time = np.array([self._on_time(problem, route, first) for route in routes], float)
            together += on_time @ on_time.T
        shares = together.diagonal() / self.draws
        variance = profits @ (together / self.draws - np.outer(shares, shares)) @ profits
        error = math.sqrt(max(variance, 0) / max(self.draws - 1, 1))
        return Outcome(together.diagonal().astype(int).tolist(), float(profits @ shares), error)

    def _on_time(self, problem: Problem, route: Route, first: int) -> np.ndarray:
        arcs = list(pairwise([0, *route, problem.n_nodes - 1])) if len(route) else []
        mean = math.fsum(problem.summable[0][arc] for arc in arcs)
        delay = np.zeros(min(_BATCH, self.draws - first))
        for arc in (arc for arc in arcs if problem.variance[arc] > 0):
            deviation = np.sqrt(problem.variance[arc])
            delay += deviation * self._noise(first, *arc, self._spread(problem, arc, deviation))
        if problem.common_deviation:
            delay += np.float64(problem.common_deviation * mean) * self._noise(first, 0, 0, 0.0)
        return delay <= problem.deadline - mean

    def _spread(self, problem: Problem, arc: tuple[int, int], deviation: float) -> float:
        """The leg's deviation over its mean, which gives its shape; 0 for a normal one."""
        if self.distribution == "normal":
            return 0.0
        if problem.mean[arc] * 1e100 < deviation:
            raise InputError(
                f"the leg from node {arc[0] + 1} to node {arc[1] + 1} has a variance but no mean"
                f" time, and no {self.distribution} law has that; use the normal one"
            )
        return float(deviation / problem.mean[arc])

    def _draw(self, first: int, tail: int, head: int, spread: float) -> Floats:
        """With a mean of 0 and a variance of 1. The day's own is that of the leg from 0 to 0."""
        generator = np.random.default_rng([self._seed, first, tail, head])
        size = min(_BATCH, self.draws - first)
        if spread < _NORMAL_BELOW:
            noise = generator.standard_normal(size)
        elif self.distribution == "gamma":
            noise = generator.standard_gamma(spread**-2, size) * spread - 1 / spread
        else:
            sigma = math.sqrt(math.log1p(spread**2))
            noise = np.expm1(sigma * generator.standard_normal(size) - sigma**2 / 2) / spread
        return noise.astype(np.float32)
