"""The Integer L-shaped method around either formulation: start, bounds, branch-and-cut."""

import math
import warnings
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from stopray.errors import SolverWarning
from stopray.methods.flow import Lifting
from stopray.methods.heuristic import method as heuristic
from stopray.methods.lshaped.bounds import tighten_bounds
from stopray.methods.lshaped.context import Context
from stopray.methods.lshaped.inequality import inequality
from stopray.methods.lshaped.point import point_of
from stopray.methods.lshaped.separation import violated_cuts
from stopray.methods.network import Network, reduce_problem
from stopray.methods.settings import Settings
from stopray.methods.statistics import Statistics
from stopray.methods.tracker import Tracker
from stopray.problem.arrays import Floats, Ints, Route
from stopray.problem.problem import Problem
from stopray.solvers.choice import BranchAndCut, can_hold, open_solver
from stopray.solvers.mip import Cut, Model, Options, Report

BOUNDS_SHARE = 0.3
"""The most of the time limit that the bound loops may take."""

_FRACTIONAL_VIOLATION = 0.1  # of a cut worth adding; less saves nodes, and slows each
_ROOT_ROUNDS, _NODE_ROUNDS = 60, 2  # of separation; likewise
_EVERY_NODE_UNTIL, _THEN_EVERY = 200, 5  # cuts pay most near the root
_SOLVER_ROUNDING = 1e-7  # relative; what a solver's feasibility tolerance can take off its bound
_CRUMB = 2e-7  # a profit that a solver may overlook, and that its bound is therefore raised by
_OVERCLAIM = 1 + 3e-7  # with the solver's gap and rounding, more than this leaves a gap open
_LEAST_TRUSTED = 7.9
"""A smaller bound would drown in the solver's tolerances. This one already rules out the best
customer, who earns at least 8, and `solve` goes on without it."""
_NOT_BUILT = (
    "a model of {:,} variables does not fit into {} within the time left and {:.2g} GB, so the"
    " routes are the heuristic's; method bp bounds large instances"
)
_NO_WORK = "the model is too large for the Gurobi licence, and SCIP knows no work_limit"
_RECOURSE = {"solution": "theta", "route": "omega", "customer": "lambda"}
_KINDS = ("feasibility", "optimality", "ubf", "subtour")


class Formulation(Protocol):
    model: Model
    holds_chance_constraints: bool

    def __init__(self, context: Context, lifting: Lifting) -> None: ...

    @staticmethod
    def columns_an_arc(network: Network) -> int: ...

    @classmethod
    def for_reading(cls, context: Context, lifting: Lifting) -> Model:
        """In the paper's variables, with the objective in the instance's units."""

    def complete(self, routes: Sequence[Route]) -> Floats:
        """The values, in a solution, of the variables that follow the context's columns."""


def base_model(context: Context) -> tuple[Model, Ints, Ints]:
    """The context's columns and the valid inequalities on them; and the columns of x and y."""
    model, layout, customers = Model(), context.layout, context.network.customers + 1
    arcs = "x", layout.tails + 1, layout.heads + 1
    x = model.add_variables(np.ones(len(layout.tails)), binary=True, name=arcs)
    y = model.add_variables(np.ones(len(customers)), binary=True, priority=1, name=("y", customers))
    letter = _RECOURSE.get(context.settings.cut_family, "recourse")
    name = (letter, customers) if letter in ("omega", "lambda") else (letter,)
    model.add_variables(context.upper()[context.recourse], profit=1.0, name=name)
    model.add_cuts([inequality("", (y, 1.0), upper=context.bounds.customers)], ("most_customers",))
    model.add_cuts(context.family.inequalities(context), ("recourse_cap",))
    return model, x, y


class _Search:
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


def _solve(
    branch_and_cut: BranchAndCut, context: Context, formulation: Formulation, tracker: Tracker
) -> Report:
    """A solver gets one more, careful try if it ends unexpectedly, which costs it its bounds; or
    if its tolerance let a cut pass, so that it finished on more than the routes are worth."""
    unit, work = context.network.unit, 0.0
    for is_second_try in (False, True):
        search = _Search(context, formulation, tracker)
        report = branch_and_cut(formulation.model, search, is_second_try, work)
        if report.work is not None:
            report.work = work = work + report.work
        report.root_bound = None if report.trouble else search.root_bound
        if report.trouble:
            tracker.retract(context.bounds.profit * unit)
            tracker.log(f"{report.trouble}; its bounds are dropped")
        elif tracker.is_closed or (report.optimum or 0) * unit <= tracker.objective * _OVERCLAIM:
            break
    if report.trouble:
        report.stopped_by = "solver"
        message = f"{report.trouble}, twice; the routes stand, with the bound from before it ran"
        warnings.warn(message, SolverWarning, stacklevel=2)
    return report


def _warn(message: str, tracker: Tracker) -> None:
    tracker.log(message)
    warnings.warn(message, SolverWarning, stacklevel=3)


def run_method(
    formulate: type[Formulation],
    problem: Problem,
    settings: Settings,
    tracker: Tracker,
) -> Statistics:
    options = {
        name: Options(
            settings.seed,
            settings.warm_start,
            getattr(settings, name),
            tracker.solver_log,
            room=tracker.room,
            work_limit=settings.work_limit or math.inf,
        )
        for name in ("gurobi", "scip")
    }
    with open_solver(settings.solver, options) as branch_and_cut:
        network = reduce_problem(problem)
        context = Context(network, settings)
        bounds, statistics = context.bounds, dict[str, Any]()
        tracker.tighten(bounds.profit * network.unit)
        if settings.warm_start:
            clock = tracker.clock.part(heuristic.WARM_START_SHARE)
            heuristic.Heuristic(network, settings.seed, tracker).search(clock)
            statistics["heuristic_objective"] = tracker.objective

        report = Report("scip" if settings.solver == "scip" else "gurobi")
        started = finished = tracker.elapsed
        if len(network.customers):
            lifting = tighten_bounds(context, tracker.clock.part_of_limit(BOUNDS_SHARE))
            finished = tracker.elapsed
            tracker.tighten(bounds.profit * network.unit)
            tracker.log(
                f"C^1 {bounds.route_customers}, C^m {bounds.customers},"
                f" P^1 {bounds.route_profit * network.unit:.4f},"
                f" P^m {bounds.profit * network.unit:.4f}, lifted budget {lifting.budget:.4f}"
            )
            columns = len(context.layout.tails) * formulate.columns_an_arc(network)
            if tracker.on_model:
                tracker.on_model(formulate.for_reading(context, lifting))
            report.was_built = can_hold(settings.solver, columns, tracker.clock.has, tracker.room)
            if tracker.remaining > 0 and report.was_built:
                report = _solve(branch_and_cut, context, formulate(context, lifting), tracker)
            if tracker.remaining > 0 and not report.was_built:
                report.stopped_by = "size"
                _warn(_NOT_BUILT.format(columns, report.solver, 2 * tracker.room), tracker)
            elif report.solver == "scip" and settings.work_limit and settings.solver == "auto":
                _warn(_NO_WORK, tracker)
    is_closed_at_root = tracker.is_closed and report.nodes <= 1
    return statistics | {
        "stopped_by": report.stopped_by,
        "root_bound": tracker.bound if is_closed_at_root else report.root_bound,
        "work": report.work,
        "solver_used": report.solver,
        "compute_server": int(report.is_remote),
        "bounds_time": finished - started,
        "callback_time": report.callback_time,
        "nodes": report.nodes,
        "cuts": report.cuts.total(),
        **{f"cuts_{kind}": report.cuts[kind] for kind in _KINDS},
        "profit_bound": bounds.profit * network.unit,
        "customer_bound": bounds.customers,
    }
