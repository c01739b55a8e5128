"""Column generation at one node, with smoothed duals and cheap passes first."""

from typing import NamedTuple

from stopray.methods.jit import alarm
from stopray.methods.packing.paths import Paths, recourses
from stopray.methods.pricing.goal import Goal
from stopray.methods.pricing.labelling.graph import Prices
from stopray.methods.pricing.labelling.labels import Window, whole_window
from stopray.methods.pricing.labelling.pricer import CHEAP, EFFORTS, Pricer
from stopray.methods.pricing.labelling.window import crude_window, widened
from stopray.methods.pricing.master import Master
from stopray.problem.arrays import Floats

_SMOOTHING, _SMOOTHING_STEP = 0.65, 0.3  # the pull of the centre, and its fall after a vain pass
_IMPROVING = 1e-6  # the least reduced profit of a new column, in the network's units
_EXACT_COST = 25  # cheap passes that an exact one may take; with less time left it is made crude
_IF_DEAR = 0.0007  # nor a dear one on less than this share of the best: listing takes that in
_MOST_COLUMNS = 1200  # more spare passes, and slow the master
_OF_GAP, _OF_BEST = 0.2, 0.002  # no pass is spent on closing less than both of these shares
_EXACT = len(EFFORTS) - 1
# Labels of a cheap pass, from which it pays to narrow the window, and to put off exact passes:
_SOME_LABELS, MANY_LABELS = 3000, 30_000


class Pass(NamedTuple):
    """An exact pass, whose labels the pricer still holds."""

    prices: Prices
    best_route: float
    bound: float
    seconds: float


class Generator:
    """Solves one master, again after each change to it."""

    def __init__(self, master: Master, pricer: Pricer, goal: Goal) -> None:
        self._master, self._pricer, self._goal = master, pricer, goal
        self._bounded_at, self._has_converged = goal.remaining, False
        self._seconds = [0.0] * len(EFFORTS)
        """Of the latest pass of each effort."""

    @property
    def is_dear(self) -> bool:
        """Whether an exact pass is worth sparing."""
        return self._pricer.labels_of(EFFORTS[CHEAP]) > MANY_LABELS

    def cheaply(self) -> bool:
        """Over the routes that cheap passes find. False if time or the labels' room ran out."""
        if self._generate(0, CHEAP) is None:
            return False
        self._has_converged = True
        if self.is_dear and self._is_bound_due(0.3):
            self._bound_at_centre()
        return True

    def exactly(self) -> Pass | None:
        """Then over all routes. Returns the last pass; None if time or room ran out."""
        return self._generate(_EXACT, _EXACT)

    def _generate(self, level: int, last_level: int) -> Pass | None:
        master, goal, smoothing = self._master, self._goal, _SMOOTHING * (level < _EXACT)
        is_solved, whole = master.solve(goal.remaining), whole_window(master.network)
        while is_solved and goal.remaining > 0:
            if not self._has_converged and self._is_bound_due(2.0):
                self._bound_at_centre()
            enough = master.objective + self._tolerance()
            at_centre = master.bound(master.centre, master.best_known(master.centre))
            pull = smoothing if at_centre > enough else 0.0
            duals = pull * master.centre + (1 - pull) * master.duals
            known, started = master.best_known(duals), goal.remaining
            floor = max(0.0, min(known, duals[0]) if pull else known) + _IMPROVING
            if (found := self._price(duals, level, floor)) is None:
                return None

            prices, paths, best_route = found
            estimate = master.bound(duals, max(best_route, known))
            if estimate < at_centre or not pull:
                master.centre = duals
            new = paths[self._reduced(paths, master.duals) > _IMPROVING / 2]
            is_widened = prices.window not in (self._pricer.window, whole)
            is_settled = estimate <= enough or not (pull or len(new) or is_widened)
            if level == last_level and (is_settled or goal.is_node_closed):
                bound = master.bound(duals, best_route)
                return Pass(prices, best_route, bound, started - goal.remaining)

            if len(new):
                if len(master.values) > _MOST_COLUMNS:
                    master.prune(_MOST_COLUMNS // 2)
                master.add(paths)
                is_solved = master.solve(goal.remaining)
            if is_settled:
                level = level + 1
                smoothing = _SMOOTHING * (level < _EXACT)
            elif len(new):
                level, smoothing = CHEAP if level >= CHEAP else 0, _SMOOTHING
            else:
                smoothing = max(0.0, smoothing - _SMOOTHING_STEP)
        return None

    def _price(
        self, duals: Floats, level: int, floor: float, window: Window | None = None
    ) -> tuple[Prices, Paths, float] | None:
        """One pass: its routes above the floor, and their best reduced profit. An exact one
        bounds the node."""
        master, goal, pricer = self._master, self._goal, self._pricer
        is_fitted = (
            level == _EXACT and not window and pricer.labels_of(EFFORTS[CHEAP]) > _SOME_LABELS
        )
        if is_fitted:
            self._fit_window(duals, floor)
        prices, started = (
            master.prices(duals, pricer.window if is_fitted else window),
            goal.remaining,
        )
        with alarm(goal.remaining) as stop:
            found = pricer.price(prices, master.arcs, EFFORTS[level], floor, stop)
        if found is None:
            return None
        best_route, self._seconds[level] = (
            float(found[1].max(initial=floor)),
            started - goal.remaining,
        )
        if level == _EXACT:
            goal.bound_node(master.bound(duals, best_route))
            self._bounded_at = goal.remaining
        if is_fitted:
            self._widen(duals, floor, *found)
        return prices, found[0], best_route

    def _fit_window(self, duals: Floats, floor: float) -> None:
        """Cheap passes show most of the widening that an exact one would."""
        master, pricer, tried = self._master, self._pricer, whole_window(self._master.network)
        while pricer.window not in (tried, whole_window(master.network)):
            tried = pricer.window
            with alarm(self._goal.remaining) as stop:
                prices = master.prices(duals, tried)
                if found := pricer.price(prices, master.arcs, EFFORTS[CHEAP], floor, stop):
                    self._widen(duals, floor, *found)

    def _widen(self, duals: Floats, floor: float, paths: Paths, values: Floats) -> None:
        pricer, network = self._pricer, self._master.network
        excesses = values - (self._reduced(paths, duals) + duals[0]).max(initial=floor)
        overrated = excesses > _IMPROVING / 10
        pricer.window = widened(network, pricer.window, paths[overrated], excesses[overrated])

    def _reduced(self, paths: Paths, duals: Floats) -> Floats:
        return recourses(self._master.network, paths) - self._master.columns(paths) @ duals

    def _is_bound_due(self, share: float) -> bool:
        """Whether this share of the time left has gone by since the last exact pass."""
        since = self._bounded_at - self._goal.remaining
        return since > self._seconds[_EXACT] and not self._goal.tracker.clock.has(since / share)

    def _bound_at_centre(self) -> None:
        """In case the time runs out, an exact pass turns the best duals so far into a bound."""
        master, goal = self._master, self._goal
        floor = max(master.best_known(master.centre), 0.0)
        is_short = goal.remaining < _EXACT_COST * max(self._seconds[CHEAP], 4 * self._seconds[0])
        window = crude_window(master.network, goal.tracker.routes) if is_short else None
        if master.bound(master.centre, floor) < min(goal.node_bound, goal.bound):
            self._price(master.centre, _EXACT, floor, window)
        self._bounded_at = goal.remaining

    def _tolerance(self) -> float:
        """How far the bound may stay above the master's objective."""
        master, cutoff = self._master, self._goal.cutoff
        gap = master.objective - cutoff
        if gap < 0:
            return min(-0.99 * gap, _OF_BEST * cutoff)
        least = _IF_DEAR * cutoff * self.is_dear
        return min(max(_OF_GAP * gap, least), _OF_BEST * cutoff) if master.is_fractional else 0.0
