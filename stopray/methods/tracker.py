"""The clock, the best routes and the best bound of one solve."""

import math
from collections.abc import Callable, Iterable

from stopray.errors import CheckError
from stopray.methods.clock import Clock
from stopray.methods.result import Progress
from stopray.problem.arrays import Route
from stopray.problem.check import OPTIMALITY_GAP, solution_faults
from stopray.problem.numbering import to_numbers
from stopray.problem.problem import Problem
from stopray.solvers.mip import Model

_BOUND_STEP = 1.1  # a bound alone is reported once the elapsed time has grown by this factor


class Tracker:
    """Methods hand in every solution and bound that they find, and ask how long is left."""

    def __init__(
        self,
        problem: Problem,
        time_limit: float,
        on_progress: Callable[[Progress], None] | None = None,
        log: Callable[[str], None] | None = None,
        *,
        is_shared_out: bool = True,
        room: float = 1.0,
        on_model: Callable[[Model], None] | None = None,
    ) -> None:
        self.problem = problem
        self.time_limit = time_limit
        self.routes: list[list[int]] = []
        self.objective = 0.0
        self.trace: list[tuple[float, float, float | None]] = []
        self.solver_log = log
        self._bound = math.inf
        self._on_progress = on_progress
        self.room = room
        """The memory that a solver may take, as a multiple of the usual."""
        self.on_model = on_model
        self.clock = Clock(time_limit, is_shared_out=is_shared_out)

    @property
    def elapsed(self) -> float:
        """Seconds since the solve began."""
        return self.clock.elapsed

    @property
    def remaining(self) -> float:
        """Seconds to the time limit, by which a method must return."""
        return self.time_limit - self.elapsed

    @property
    def bound(self) -> float | None:
        """The best bound, if any.

        A solver's bound may fall short of the objective by its own rounding, and is then raised
        to it. A larger shortfall stays, for the final check to refuse.
        """
        if math.isinf(self._bound):
            return None
        if self._bound >= self.objective * (1 - OPTIMALITY_GAP):
            return max(self._bound, self.objective)
        return self._bound

    @property
    def is_closed(self) -> bool:
        """Whether the bound proves the routes optimal."""
        return self._bound <= self.objective * (1 + OPTIMALITY_GAP)

    def offer(self, routes: Iterable[Route]) -> bool:
        """Keep the routes if they are the best so far, and say whether they were. Nodes count
        from 0, and the depots are left out."""
        used = [[int(k) for k in route] for route in routes if len(route)]
        last = self.problem.n_nodes - 2
        if strangers := [k for route in used for k in route if not 0 < k <= last]:
            raise CheckError(f"a route holds {strangers[0]}, but the customers are 1 to {last}")
        objective = self.problem.objective(used)
        if objective <= self.objective:
            return False
        if faults := solution_faults(self.problem, used, objective):
            raise CheckError("a method offered an infeasible solution: " + "; ".join(faults))
        self.routes, self.objective = sorted(used), objective
        self.report()
        return True

    def tighten(self, bound: float) -> None:
        """Take a proven upper bound on the optimum."""
        if bound < self._bound:
            first, self._bound = math.isinf(self._bound), max(float(bound), 0.0)
            if first or self.elapsed > _BOUND_STEP * self.trace[-1][0]:
                self.report()

    def retract(self, bound: float) -> None:
        """Go back to this earlier bound: those since came from a solver that then went wrong."""
        self._bound = bound
        self.trace[:] = [(t, o, None if b is None else max(b, bound)) for t, o, b in self.trace]
        self.report()

    def report(self) -> None:
        """Add the present state to the trace, and tell the listener."""
        progress = Progress(self.elapsed, self.objective, self.bound, to_numbers(self.routes))
        self.trace.append((progress.time, progress.objective, progress.bound))
        if self._on_progress:
            self._on_progress(progress)

    def log(self, line: str) -> None:
        if self.solver_log:
            self.solver_log(f"[{self.elapsed:8.2f} s] {line}\n")
