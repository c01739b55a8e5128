"""The Integer L-shaped method around either formulation: start, bounds, branch-and-cut."""

import math
import warnings
from typing import Any

from stopray.errors import SolverWarning
from stopray.methods.heuristic import method as heuristic
from stopray.methods.lshaped.bounds import tighten_bounds
from stopray.methods.lshaped.callbacks import Callbacks
from stopray.methods.lshaped.context import Context
from stopray.methods.lshaped.formulation import Formulation
from stopray.methods.network import reduce_problem
from stopray.methods.settings import Settings
from stopray.methods.statistics import Statistics
from stopray.methods.tracker import Tracker
from stopray.problem.problem import Problem
from stopray.solvers.choice import BranchAndCut, can_hold, open_solver
from stopray.solvers.mip import Options, Report
from stopray.solvers.shrinking import shrunk

BOUNDS_SHARE = 0.3
"""The most of the time limit that the bound loops may take."""

_OVERCLAIM = 1 + 3e-7  # with the solver's gap and rounding, more than this leaves a gap open
_NOT_BUILT = (
    "a model of {:,} variables does not fit into {} within the time left and {:.2g} GB, so the"
    " routes are the heuristic's; method bp bounds large instances"
)
_NO_WORK = "the model is too large for the Gurobi licence, and SCIP knows no work_limit"
_KINDS = ("feasibility", "optimality", "ubf", "subtour", "envelope")


def _solve(
    branch_and_cut: BranchAndCut, context: Context, formulation: Formulation, tracker: Tracker
) -> Report:
    """A solver gets one more, careful try if it ends unexpectedly, which costs it its bounds; or
    if its tolerance let a cut pass, so that it finished on more than the routes are worth."""
    unit, work = context.network.unit, 0.0
    for is_second_try in (False, True):
        search = Callbacks(context, formulation, tracker)
        model = formulation.model
        posed = (model, search) if context.layout.is_open.all() else shrunk(model, search)
        report = branch_and_cut(*posed, is_second_try, work)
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
            has_strong_cuts=settings.envelope or settings.fixing,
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
            clock = tracker.clock.part_of_limit(BOUNDS_SHARE)
            lifting = tighten_bounds(context, clock, tracker.objective / network.unit)
            finished = tracker.elapsed
            tracker.tighten(bounds.profit * network.unit)
            tracker.log(
                f"C^1 {bounds.route_customers}, C^m {bounds.customers},"
                f" P^1 {bounds.route_profit * network.unit:.4f},"
                f" P^m {bounds.profit * network.unit:.4f}, lifted budget {lifting.budget:.4f}"
            )
            arcs = int(context.layout.is_open[: len(context.layout.tails)].sum())
            if settings.fixing:
                left = context.layout.is_open[context.visits].sum()
                tracker.log(f"fixing leaves {left} customers and {arcs} arcs")
            columns = arcs * formulate.columns_an_arc(network)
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
