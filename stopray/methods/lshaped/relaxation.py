"""The continuous relaxation of the STOP, under the objectives that bounds and liftings ask for."""

import math
from collections.abc import Sequence
from copy import copy

import numpy as np

from stopray.methods.clock import Clock
from stopray.methods.flow import FlowProgram, unlifted
from stopray.methods.lshaped.context import Context
from stopray.methods.lshaped.cutting import MANY_ARCS, CuttingProgram
from stopray.methods.lshaped.inequality import inequality
from stopray.problem.arrays import Floats
from stopray.solvers.mip import Cut

_ARCS_A_SECOND = 250_000  # at which a program is built and started, with no look at the clock


class Relaxation:
    """Every value that it returns is a valid bound, also once its time has run out."""

    def __init__(self, context: Context, clock: Clock) -> None:
        self._context, self.network, self._clock = context, context.network, clock
        self.context = copy(context)
        """With the settings as the lifting sees them."""
        self.context.settings = context.given.seen_by("lifting")
        self.lifting = unlifted(context.network)
        self._programs: dict[tuple[str, int], CuttingProgram] = {}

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
        program = self.profit_program(vehicles)
        return program.maximise() if program else math.inf

    def profit_program(self, vehicles: int) -> CuttingProgram | None:
        objective = np.zeros(self._context.width)
        objective[self._context.recourse] = 1
        rows = self._context.family.inequalities(self._context)
        return self.program("profit", vehicles, objective, rows)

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
        program = self.program(name, vehicles, objective, rows)
        return program.maximise() if program else math.inf

    def program(
        self, name: str, vehicles: int, objective: Floats, rows: Sequence[Cut]
    ) -> CuttingProgram | None:
        """With the last cuts and basis of this name; None if there is no time to build it."""
        context, bounds = self._context, self._context.bounds
        arcs = len(context.layout.tails)
        if not self._clock.has(max(arcs / _ARCS_A_SECOND - 0.2, 0)):
            return None
        most = min(bounds.customers, vehicles * bounds.route_customers)
        rows = [inequality("", (context.visits, 1.0), upper=most), *rows]
        upper = context.upper()[: len(objective)]
        flow = FlowProgram(context.layout, self.lifting, vehicles, objective, upper)
        program = CuttingProgram(
            context, self._clock, flow, rows, self._programs.get((name, vehicles))
        )
        if arcs <= MANY_ARCS:
            self._programs[name, vehicles] = program
        return program
