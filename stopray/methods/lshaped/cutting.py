"""One program of the relaxation, solved and cut in rounds."""

from collections.abc import Sequence

import numpy as np

from stopray.methods.clock import Clock
from stopray.methods.flow import FlowProgram
from stopray.methods.lshaped.context import Context
from stopray.methods.lshaped.point import point_of
from stopray.methods.lshaped.separation import violated_cuts
from stopray.problem.arrays import Floats
from stopray.solvers.mip import Cut

MANY_ARCS = 150_000
"""With more there is no memory for cuts, or for keeping the programs."""

_VIOLATION = 0.02  # of a cut worth adding; less gives tighter bounds, in more rounds
_STALL_ROUNDS, _STALL = 3, 1e-3  # converged once so many rounds lower the bound by less than this
_SHARE = 0.3  # of the time left: no new round of cuts starts later


class CuttingProgram:
    def __init__(
        self,
        context: Context,
        clock: Clock,
        flow: FlowProgram,
        rows: Sequence[Cut],
        previous: "CuttingProgram | None",
    ) -> None:
        """The rows stand for good. The cuts and the basis of `previous` are taken over."""
        self._context, self._clock, self._rows = context, clock, len(rows)
        self.flow = flow
        self.cuts: list[Cut] = previous.cuts if previous else []
        self.values: Floats | None = None
        """The last optimal point."""
        flow.add([*rows, *self.cuts])
        if previous:
            flow.start_from(previous.flow)

    def solve(self) -> float:
        """A bound, with the cuts as they are."""
        bound, self.values = self.flow.solve(self._clock.remaining)
        self._clock.has()
        return bound

    def maximise(self, most_rounds: float = np.inf) -> float:
        """A bound, after rounds of cuts."""
        context, rounds, history = self._context, self._clock.part(_SHARE), list[float]()
        while True:
            history.append(bound := self.solve())
            if len(context.layout.tails) > MANY_ARCS or len(history) > most_rounds:
                break
            if (values := self.values) is None or _has_stalled(history) or not rounds.has():
                break
            point = point_of(context.network, context.layout, values, _VIOLATION)
            if not (new := violated_cuts(context, point, recourse=len(values) == context.width)):
                break
            if len(history) > 1 and bound < history[-2] - 1e-6 * abs(bound):
                self.drop_slack_cuts()
            self.flow.add(new)
            self.cuts = self.cuts + new
        return min(history)

    def bound(self, most_rounds: float = np.inf) -> float:
        """The same, but infinite where the program is infeasible, which then rules out nothing."""
        bound = self.maximise(most_rounds)
        return bound if np.isfinite(bound) else np.inf

    def drop_slack_cuts(self) -> None:
        if (values := self.values) is not None:
            slack = np.array([cut.violation(values) < -0.05 for cut in self.cuts], dtype=bool)
            self.flow.drop(np.append(np.zeros(self._rows, dtype=bool), slack))
            self.cuts = [cut for cut, out in zip(self.cuts, slack, strict=True) if not out]


def _has_stalled(history: list[float]) -> bool:
    if len(history) <= _STALL_ROUNDS:
        return False
    return history[-1 - _STALL_ROUNDS] - history[-1] <= _STALL * abs(history[-1])
