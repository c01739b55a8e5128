"""Which step comes next. The schedule sees a node's `Progress` and the clock, and touches neither
the master nor a bound: it can make a solve slow, but not wrong."""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from itertools import count

from stopray.methods.clock import Clock
from stopray.methods.pricing.labelling.pricer import CHEAP, EFFORTS, EXACT, NEAR, SPLICING
from stopray.methods.pricing.node import Progress, Step
from stopray.methods.pricing.steps import (
    Branch,
    CentreDuals,
    Cut,
    FixArcs,
    Forget,
    GrowMemory,
    ListRoutes,
    Price,
    Round,
    WindowKind,
)
from stopray.methods.pricing.tuning import Tuning

Steps = Generator[Step, None, bool]
"""Some steps, and then whether they did what they were for."""


@dataclass
class _Cost:
    """Of the latest pass of one effort."""

    labels: int = 0
    seconds: float = 0.0


@dataclass
class _Pace:
    """How fast the rounds at a node close its gap."""

    tuning: Tuning
    gap: float = math.inf
    fixed_at: float = math.inf
    """The gap when arcs were last fixed."""
    stalls: int = 0
    holds_cuts: bool = False
    """Whether forbidding cycles is enough for now."""

    def note(self, now: Progress) -> None:
        tuning, previous, self.gap = self.tuning, self.gap, now.objective - now.cutoff
        self.stalls += self.gap > (1 - tuning.stalled) * previous
        is_brisk = self.gap < (1 - tuning.brisk) * previous
        self.holds_cuts = is_brisk and now.cyclic > tuning.many_cycles

    @property
    def has_stalled(self) -> bool:
        return self.stalls >= self.tuning.most_stalls


class Schedule:
    def __init__(self, clock: Clock, tuning: Tuning | None = None) -> None:
        self.tuning, self._clock = tuning or Tuning(), clock
        self._neighbours, self._next_spell = self.tuning.neighbours, self.tuning.first_spell
        self._costs, self._seeds = [_Cost() for _ in EFFORTS], count()
        self._bounded_at, self._has_bound, self._centrings = 0.0, False, 0
        self._failed_listing = math.inf
        """The smallest gap, at any node, at which the routes were too many."""

    def steps(self, now: Progress) -> Iterator[Step]:
        """For one node: rounds, and then a split. `now` is brought up to date after each step."""
        self._bounded_at, self._has_bound, before = self._clock.elapsed, False, math.inf
        self._centrings = self.tuning.centrings
        while True:
            while not (yield from self._rounds(now)):
                if self._has_bound:  # split under the last memory and cuts that fitted
                    yield Forget(None)
                    break
                if not self._neighbours:
                    return
                self._neighbours //= 2
                yield Forget(self._neighbours)
            yield Branch(self.tuning.branches_tried, self.tuning.first_columns)
            yield GrowMemory(0.0)  # a cycle, driven half the time, may leave nothing to split on
            if now.estimate >= before and not now.has_changed:  # more pricing has not helped
                return
            before = math.inf if now.has_changed else now.estimate

    def _rounds(self, now: Progress) -> Steps:
        """Price, round, fix arcs, list, cut and grow the memory, until that stalls. False if the
        labels outgrow their room."""
        pace = _Pace(self.tuning)
        while (yield from self._generate(now, SPLICING, CHEAP, is_first=pace.gap == math.inf)):
            if self._dearness > 1:
                yield from self._bound_if_due(now, self.tuning.bound_due)
            yield self._rounding()
            pace.note(now)
            needs_bound = pace.has_stalled or self._may_fix(now, pace.gap, pace.fixed_at)
            if self._dearness > 1 and not needs_bound and (yield from self._tighten(now, pace)):
                continue

            if not (yield from self._generate(now, EXACT, EXACT)):
                break
            self._has_bound = True
            if not now.is_fractional:
                yield Round()
            if self._may_fix(now, now.estimate - now.cutoff, pace.fixed_at):
                pace.fixed_at = now.estimate - now.cutoff
                if (yield from self._fix_and_list(now)):
                    yield from self._generate(now, SPLICING, CHEAP)
            if pace.has_stalled and now.is_fractional:
                return True
            if not (yield from self._tighten(now, pace)):
                return True
        return False

    def _generate(self, now: Progress, effort: int, last: int, is_first: bool = False) -> Steps:
        """Column generation with smoothed duals, until a pass of the last effort settles it.

        New columns are spliced first. Once the rough passes have come up empty, they are left out.
        """
        tuning = self.tuning
        smoothing, resumed = tuning.smoothing * (effort < EXACT), NEAR
        while True:
            if is_first:
                yield from self._bound_if_due(now, tuning.first_bound_due)
            enough = now.objective + self._tolerance(now)
            pull = smoothing if now.at_centre > enough else 0.0
            if not (yield from self._price(now, effort, pull)):
                return False
            if now.estimate <= enough or not (pull or now.has_changed):
                if effort == last:
                    return True
                effort = max(effort + 1, resumed)
                smoothing = tuning.smoothing * (effort < EXACT)
            elif now.has_changed:
                resumed = CHEAP if effort >= CHEAP else resumed
                effort, smoothing = SPLICING, tuning.smoothing
            else:
                smoothing = max(0.0, smoothing - tuning.smoothing_step)

    def _price(self, now: Progress, effort: int, pull: float, is_crude: bool = False) -> Steps:
        is_fitted = effort == EXACT and self._costs[CHEAP].labels > self.tuning.some_labels
        if is_fitted and not is_crude:  # a cheap pass shows most of the widening that is needed
            yield Price(CHEAP, pull, "fitted", self.tuning.most_columns)
        is_dear = self._costs[EXACT].labels > self.tuning.many_labels
        is_closing = now.objective <= now.cutoff and effort >= CHEAP and not pull
        if is_dear and is_closing and self._centrings:
            self._centrings -= 1
            yield CentreDuals()
        started = self._clock.elapsed
        window: WindowKind = "crude" if is_crude else "fitted" if is_fitted else "whole"
        yield Price(effort, pull, window, self.tuning.most_columns)
        if now.has_failed:
            return False
        self._costs[effort] = _Cost(now.labels, self._clock.elapsed - started)
        if effort == EXACT:
            self._bounded_at = self._clock.elapsed
        return True

    def _tolerance(self, now: Progress) -> float:
        """How far the bound may stay above the master's objective."""
        tuning, gap = self.tuning, now.objective - now.cutoff
        most = tuning.most_open_gap * now.cutoff
        if gap < 0:  # just near enough to close the node
            return min(-0.99 * gap, most)
        least = tuning.least_dear_gap * now.cutoff * (self._dearness > 1)
        return min(max(tuning.tolerance * gap, least), most) * now.is_fractional

    def _bound_if_due(self, now: Progress, share: float) -> Iterator[Step]:
        """In case the time runs out, an exact pass turns the best duals so far into a bound."""
        clock, costs = self._clock, self._costs
        since = clock.elapsed - self._bounded_at
        if since > costs[EXACT].seconds and not clock.has(since / share):
            if now.at_centre < now.bound:
                cheap = max(costs[CHEAP].seconds, self.tuning.cheap_cost * costs[NEAR].seconds)
                is_short = clock.remaining < self.tuning.exact_cost * cheap
                yield from self._price(now, EXACT, 1.0, is_crude=is_short)
            self._bounded_at = clock.elapsed

    def _rounding(self) -> Round:
        seconds, elapsed = 0.0, self._clock.elapsed
        if elapsed > self._next_spell:
            seconds, self._next_spell = self.tuning.spell * elapsed, 2 * elapsed
        seed = next(self._seeds)
        return Round(seed, self.tuning.is_polished, seed % self.tuning.packed_every == 0, seconds)

    def _tighten(self, now: Progress, pace: _Pace) -> Steps:
        """False if there is neither a cut to add nor a cycle to forbid."""
        tuning, was_cut = self.tuning, False
        if not pace.holds_cuts and self._costs[EXACT].labels < tuning.too_many_labels:
            yield Cut(int(tuning.cuts / self._dearness**0.5), tuning.cuts_a_customer)
            was_cut = now.has_changed
        yield GrowMemory(tuning.near_basis)
        return was_cut or now.has_changed

    def _fix_and_list(self, now: Progress) -> Steps:
        """True if the master lost a column that it used."""
        tuning, elapsed, gap = self.tuning, self._clock.elapsed, now.estimate - now.cutoff
        yield FixArcs(1 + min(tuning.fixing_cost * self._costs[EXACT].seconds, elapsed))
        has_lost = now.has_changed
        if not now.has_failed and self._may_list(now, gap):
            room = min(tuning.most_listed, int(tuning.listed_a_second * (1 + elapsed)))
            seconds = 4 * room / tuning.listed_a_second
            part = tuning.trial_room
            yield ListRoutes(tuning.trial, room // part, seconds / part, *tuning.trial_packing)
            if not now.has_failed:
                yield ListRoutes(1.0, room, seconds, *tuning.packing)
            self._failed_listing = now.estimate - now.cutoff
        return has_lost

    @property
    def _dearness(self) -> float:
        """Above 1 where an exact pass is worth sparing."""
        return max(1.0, self._costs[CHEAP].labels / self.tuning.many_labels)

    def _may_list(self, now: Progress, gap: float) -> bool:
        shrunk = self.tuning.listing_again * self._failed_listing
        return gap < min(self.tuning.listing_gap * now.cutoff, shrunk)

    def _may_fix(self, now: Progress, gap: float, fixed_at: float) -> bool:
        """Fixing costs several exact passes, and more the wider the gap is."""
        tuning = self.tuning
        again = tuning.listing_again if self._may_list(now, gap) else tuning.fixing_again
        return gap < min(tuning.fixing_gap / self._dearness**0.8 * now.cutoff, again * fixed_at)
