"""The continuous relaxation of the STOP, under the objectives that bounds and liftings ask for."""

import math
from collections.abc import Sequence
from copy import copy

import numpy as np

from stopray.methods.clock import Clock
from stopray.methods.flow import FlowProgram, unlifted
from stopray.methods.lshaped.context import Context
from stopray.methods.lshaped.inequality import inequality
from stopray.methods.lshaped.point import point_of
from stopray.methods.lshaped.separation import violated_cuts
from stopray.problem.arrays import Floats
from stopray.solvers.mip import Cut

_VIOLATION = 0.02  # of a cut worth adding; less gives tighter bounds, in more rounds
_STALL_ROUNDS, _STALL = 3, 1e-3  # converged once so many rounds lower the bound by less than this
_SHARE = 0.3  # of the time left: no new round of cuts starts later
_ARCS_A_SECOND = 250_000  # at which a program is built and started, with no look at the clock
_MANY_ARCS = 150_000  # with more there is no memory for cuts, or for keeping the programs


class Relaxation:
    """Every value that it returns is a valid bound, also once its time has run out."""

    def __init__(self, context: Context, clock: Clock) -> None:
        self._context, self.network, self._clock = context, context.network, clock
        self.context = copy(context)
        """With the settings as the lifting sees them."""
        self.context.settings = context.given.seen_by("lifting")
        self.lifting = unlifted(context.network)
        self._programs: dict[tuple[str, int], tuple[FlowProgram, list[Cut]]] = {}

    @property
    def remaining(self) -> float:
        self._clock.has()
        return self._clock.remaining

    def most_customers(self, vehicles: int) -> float:
        """The number of customers that so many routes serve, at most."""
        objective = np.zeros(self._context.layout.first_recourse)
        objective[self._context.visits] = 1
        bound = self._maximise("customers", vehicles, objective, [])
        # A bound of 7 may come back as 6.9999999.
        return math.floor(bound + 1e-6) if math.isfinite(bound) else bound

    def most_profit(self, vehicles: int) -> float:
        """The expected profit of so many routes, at most."""
        objective = np.zeros(self._context.width)
        objective[self._context.recourse] = 1
        rows = self._context.family.inequalities(self._context)
        return self._maximise("profit", vehicles, objective, rows)

    def most_variance(self) -> float:
        """The variance of a feasible route, at most."""
        return self._maximise("variance", 1, self._on_arcs(self.network.variance), [])

    def least_variance(self, mean: float) -> float:
        """The variance of a feasible route with at least this mean, at least; inf if none has."""
        means = self._on_arcs(self.network.mean) / self.network.deadline
        long_enough = inequality(
            "", (np.arange(len(means)), -means), upper=-mean / self.network.deadline
        )
        objective = -self._on_arcs(self.network.variance)
        return max(0.0, -self._maximise("least variance", 1, objective, [long_enough]))

    def _on_arcs(self, matrix: Floats) -> Floats:
        layout = self._context.layout
        return np.append(matrix[layout.tails, layout.heads], np.zeros(len(self._context.visits)))

    def _maximise(self, name: str, vehicles: int, objective: Floats, rows: Sequence[Cut]) -> float:
        """Solve and separate in rounds, starting from the last cuts and basis of this name."""
        arcs = len(self._context.layout.tails)
        if not self._clock.has(max(arcs / _ARCS_A_SECOND - 0.2, 0)):
            return math.inf
        context, bounds = self._context, self._context.bounds
        rounds = self._clock.part(_SHARE)
        most = min(bounds.customers, vehicles * bounds.route_customers)
        rows = [inequality("", (context.visits, 1.0), upper=most), *rows]
        upper = context.upper()[: len(objective)]
        program = FlowProgram(context.layout, self.lifting, vehicles, objective, upper)
        previous, cuts = self._programs.get((name, vehicles), (None, []))
        program.add([*rows, *cuts])
        if previous:
            program.start_from(previous)

        history: list[float] = []
        while True:
            bound, values = program.solve(self._clock.remaining)
            self._clock.has()
            if arcs > _MANY_ARCS:
                return bound
            history.append(bound)
            if values is None or _has_stalled(history) or not rounds.has():
                break
            point = point_of(context.network, context.layout, values, _VIOLATION)
            if not (new := violated_cuts(context, point, recourse=len(values) == context.width)):
                break
            if len(history) > 1 and bound < history[-2] - 1e-6 * abs(bound):
                slack = np.array([cut.violation(values) < -0.05 for cut in cuts], dtype=bool)
                program.drop(np.append(np.zeros(len(rows), dtype=bool), slack))
                cuts = [cut for cut, out in zip(cuts, slack, strict=True) if not out]
            program.add(new)
            cuts = cuts + new
        self._programs[name, vehicles] = program, cuts
        return min(history)


def _has_stalled(history: list[float]) -> bool:
    if len(history) <= _STALL_ROUNDS:
        return False
    return history[-1 - _STALL_ROUNDS] - history[-1] <= _STALL * abs(history[-1])
