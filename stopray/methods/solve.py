"""The one way into every method, and the check on the way out."""

import os
import time
import warnings
from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from functools import cache
from importlib import import_module
from typing import Any, Literal

from stopray.errors import CheckError, SetupError, SolverWarning
from stopray.methods.plugin import blaming, module_for
from stopray.methods.posing import problem_for
from stopray.methods.registry import METHODS
from stopray.methods.result import COMPUTE_SERVER, Progress, Result, Stop, gap_percent
from stopray.methods.settings import Settings
from stopray.methods.statistics import as_fields
from stopray.methods.tracker import Tracker
from stopray.problem.check import OPTIMALITY_GAP, solution_faults
from stopray.problem.instance import Instance
from stopray.problem.numbering import to_numbers
from stopray.problem.problem import Problem
from stopray.solvers.memory import room_within
from stopray.solvers.mip import Model

_NEARLY_ALL = 0.95  # of the limit; a plug-in has to stop a little before it


@cache
def warm_up(method: str) -> None:
    """Import one of our methods and compile its kernels, so that no timing includes either.

    This takes no licence seat and starts no thread, so a process may fork afterwards.
    """
    try:
        getattr(import_module(METHODS[method]), "warm_up", lambda: None)()
    except ImportError as error:
        raise SetupError(f"method {method} needs a package that is missing: {error}") from error


def solve(
    instance: Instance,
    settings: Settings | None = None,
    *,
    on_progress: Callable[[Progress], None] | None = None,
    log: Callable[[str], None] | None = None,
    memory_limit: float | None = None,
    on_model: Callable[[Model], None] | None = None,
    **overrides: Any,
) -> Result:
    """As `stopray.solve`, with the files already read. The solvers' caps follow `memory_limit`,
    in MiB, and `on_model` receives an ILM's model as its search begins."""
    given = {**settings.flat(), "plugins": settings.plugins} if settings else {}
    settings = Settings.from_flat(given | overrides)
    settings = settings.effective() if (plugins := settings.plugins_in_use()) else settings
    is_own = (method := settings.plugin("method")) is not None
    if not is_own:
        warm_up(settings.method)
    for plugin in plugins:
        plugin.load()
    with blaming(plugins):
        cpu_start = _cpu_time()
        problem = problem_for(instance, vars(settings))
        tracker = Tracker(
            problem,
            settings.time_limit,
            on_progress,
            log,
            is_shared_out=not (settings.work_limit and settings.applies("work_limit")),
            room=room_within(memory_limit),
            on_model=on_model,
        )
        if any(plugin.mentions("time_limit") for plugin in plugins) or (
            method and method.mentions("remaining")
        ):
            tracker.clock.follow()  # there is no telling what it does with the time
        fields = _run(deepcopy(problem) if is_own else problem, settings, tracker)
        result = _checked(instance.name, tracker, fields | {"cpu_time": _cpu_time() - cpu_start})
        is_cold = is_own or (settings.applies("warm_start") and not settings.warm_start)
        if result.bound is not None and is_cold:
            from stopray.methods.second_look import look_again

            look_again(instance.name, problem, settings.seed, result.bound)
    if result.compute_server:
        warnings.warn(COMPUTE_SERVER, SolverWarning, stacklevel=2)
    return result


def _cpu_time() -> float:
    """With that of the outside programs that have ended."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def _run(problem: Problem, settings: Settings, tracker: Tracker) -> dict[str, Any]:
    run, is_ours = module_for(settings, "method").run, not settings.plugin("method")
    fields = as_fields(run(problem, settings.seen_by("method"), tracker), tracker.log, not is_ours)
    while is_ours and tracker.remaining > 0 and (rest := _without_false_prizes(problem, tracker)):
        again = as_fields(run(problem := rest, settings, tracker), tracker.log, False)
        fields |= again | {name: fields[name] for name in ["root_bound"] if fields.get(name)}
    return fields


def _checked(name: str, tracker: Tracker, fields: dict[str, Any]) -> Result:
    routes, objective, bound = tracker.routes, tracker.objective, tracker.bound
    if faults := solution_faults(tracker.problem, routes, objective, bound):
        raise CheckError(f"the result for {name} is wrong: " + "; ".join(faults))
    tracker.report()
    tracker.clock.has()
    fields = fields | {"stopped_by": _stop(tracker, fields.get("stopped_by"))}
    return Result(
        status=_status(tracker),
        needed_limit=tracker.clock.needed_limit,
        routes=to_numbers(routes),
        trace=tracker.trace,
        objective=objective,
        bound=bound,
        gap=None if bound is None else gap_percent(objective, bound),
        runtime=tracker.elapsed,
        customers_served=sum(map(len, routes)),
        min_reliability=min(map(tracker.problem.reliability, routes), default=None),
        **fields,
    )


def _without_false_prizes(problem: Problem, tracker: Tracker) -> Problem | None:
    """The problem less the profits that the bound shows no route to collect, if there are any.

    Without the triangle inequality a customer may seem within reach and not be. If its profit
    dwarfs the rest, the solvers' tolerances hide them until it is gone.
    """
    if tracker.bound is None or tracker.is_closed:
        return None
    is_false = problem.alpha * problem.profits > tracker.bound * (1 + OPTIMALITY_GAP)
    if not is_false.any():
        return None
    from stopray.methods.network import reduce_problem

    if not reduce_problem(problem).alone[is_false].any():
        return None
    return replace(problem, profits=problem.profits * ~is_false)


def _stop(tracker: Tracker, told: Stop | None) -> Stop:
    if tracker.is_closed:
        return ""
    if told is not None:
        return told
    if tracker.elapsed >= _NEARLY_ALL * tracker.time_limit:
        return "time"
    return "" if tracker.bound is None else "solver"


def _status(tracker: Tracker) -> Literal["optimal", "time_limit", "feasible"]:
    if tracker.bound is None:
        return "feasible"
    return "optimal" if tracker.is_closed else "time_limit"
