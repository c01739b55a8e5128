"""What a solver calls back during the branch-and-cut."""

import numpy as np

from stopray.methods.lshaped.context import Context
from stopray.methods.lshaped.formulation import Formulation
from stopray.methods.lshaped.point import point_of
from stopray.methods.lshaped.separation import violated_cuts
from stopray.methods.tracker import Tracker
from stopray.problem.arrays import Floats
from stopray.solvers.mip import Cut

_FRACTIONAL_VIOLATION = 0.1  # of a cut worth adding; less saves nodes, and slows each
_ROOT_ROUNDS, _NODE_ROUNDS = 60, 2  # of separation; likewise
_EVERY_NODE_UNTIL, _THEN_EVERY = 200, 5  # cuts pay most near the root
_SOLVER_ROUNDING = 1e-7  # relative; what a solver's feasibility tolerance can take off its bound
_CRUMB = 2e-7  # a profit that a solver may overlook, and that its bound is therefore raised by
_LEAST_TRUSTED = 7.9
"""A smaller bound would drown in the solver's tolerances. This one already rules out the best
customer, who earns at least 8, and `solve` goes on without it."""


class Callbacks:
    """The solver's side of the method: see `stopray.solvers.mip.Search`."""

    def __init__(self, context: Context, formulation: Formulation, tracker: Tracker) -> None:
        self._context, self._formulation, self._tracker = context, formulation, tracker
        self.watched = context.width
        self._has_news = True
        self._crumbs = float(context.network.alone.sum(where=context.network.alone < _CRUMB))
        self._node, self._rounds = -1, 0
        self.root_bound: float | None = None

    def remaining(self) -> float:
        return self._tracker.remaining

    def has(self, seconds: float) -> bool:
        return self._tracker.clock.has(seconds)

    def at_integer(self, values: Floats) -> list[Cut]:
        context = self._context
        tolerance = max(2e-6, 1e-7 * values[context.recourse].sum() / context.network.n_vehicles)
        point = point_of(context.network, context.layout, values, tolerance)
        routes = [route for route in point.routes if route.is_feasible]
        if sum(route.recourse for route in routes) * context.network.unit > self._tracker.objective:
            served = [k for route in routes for k in route.customers.tolist()]
            if len(set(served)) == len(served) and len(routes) <= context.network.n_vehicles:
                self._has_news |= self._tracker.offer([r.customers.tolist() for r in routes])
                if context.envelope:
                    context.envelope.raise_floor(self._tracker.objective / context.network.unit)
        return violated_cuts(context, point)

    def wants_fraction(self, nodes: int) -> bool:
        """Many rounds at the root, a few at each of the first nodes, and then at every fifth."""
        self._rounds = self._rounds + 1 if nodes == self._node else 1
        self._node = nodes
        if nodes == 0:
            return self._rounds <= _ROOT_ROUNDS
        return self._rounds <= _NODE_ROUNDS and (
            nodes < _EVERY_NODE_UNTIL or nodes % _THEN_EVERY == 0
        )

    def at_fraction(self, values: Floats) -> list[Cut]:
        context = self._context
        point = point_of(context.network, context.layout, values, _FRACTIONAL_VIOLATION)
        return violated_cuts(context, point, chance=not self._formulation.holds_chance_constraints)

    def suggestion(self) -> Floats | None:
        return self.incumbent() if self._has_news else None

    def incumbent(self) -> Floats:
        self._has_news, routes = False, self._tracker.routes
        return np.append(self._context.encode(routes), self._formulation.complete(routes))

    def on_root_end(self) -> None:
        self.root_bound = self.root_bound or self._tracker.bound

    def on_bound(self, bound: float) -> None:
        network = self._context.network
        trusted = max(
            bound * (1 + _SOLVER_ROUNDING) + self._crumbs,
            0 if network.is_metric else _LEAST_TRUSTED,
        )
        self._tracker.tighten(trusted * network.unit)
