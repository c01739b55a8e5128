"""One seeded trial: an instance and a configuration drawn at random, solved and judged.

Configurations come from the registry, so a new cut family or lifting is tried with no edit here.
"""

import math
import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from stopray.errors import SolverWarning, StoprayError
from stopray.methods.registry import CUT_FAMILIES, LIFTINGS, METHODS
from stopray.methods.result import Result
from stopray.methods.solve import solve
from stopray.problem.check import OPTIMALITY_GAP
from stopray.trials.awkward import Case, awkward_case, permuted, rescaled, reversed_, taut_case
from stopray.trials.judge import Judge
from stopray.trials.narrowed import narrowed

_TINY = {"2ilm": 6, "3ilm": 5, "bp": 10, "heuristic": 10}
"""By method: the customers that it must always settle within the patience."""

_PATIENCE, _BRIEF = 60.0, 1.0  # seconds for a tiny instance, and for a larger one
_ROUNDING = 1e-9  # relative; between two sums of the same numbers
_LARGER, _MID_SIZE, _CUT_SHORT, _DELAYED = 0.04, 0.02, 0.25, 0.2  # shares of the trials

DRAWN = "drawn"


@dataclass
class Trial:
    """What was solved, and each fault with the case and the settings that show it."""

    solves: Counter[str] = field(default_factory=Counter)
    faults: list[tuple[str, Case, dict[str, Any]]] = field(default_factory=list)
    deeds: Counter[str] = field(default_factory=Counter)
    """Under random schedules: the solves that branched, that cut, and so on."""


def _delay(seed: int, fixed: dict[str, Any]) -> float:
    """Takes `common_deviation` from the settings, or draws it from a stream of its own. If it is
    given as `DRAWN`, it is never 0."""
    draw = np.random.default_rng([seed, 3])
    drawn = float(draw.choice([0.02, 0.1, 0.1, 0.3, 1, draw.random()]))
    given = fixed.pop("common_deviation", DRAWN if draw.random() < _DELAYED else 0.0)
    return drawn if given == DRAWN else given


def run_trial(seed: int, *, metric: bool | None = None, **fixed: Any) -> Trial:
    """Settings given by keyword are not drawn."""
    delay = _delay(seed, fixed)
    draw, trial = np.random.default_rng(seed), Trial()

    def pick(options: Any) -> Any:
        return list(options)[draw.integers(len(options))]

    settings = {
        "method": pick([*METHODS, "2ilm", "3ilm", "3ilm", "bp", "bp"]),
        "cut_family": pick(CUT_FAMILIES),
        "lifting": pick(LIFTINGS),
        "solver": pick(["auto", "auto", "scip"]),
        "warm_start": pick([False, False, True]),
        "ubf": pick([False, True, True]),
        "phi": pick([1, 3]),
        "seed": pick(range(100)),
    }
    # From a stream of their own, so that a seed keeps its instance and its other settings.
    envelope, fixing = (np.random.default_rng([seed, 1]).random(2) < 0.5).tolist()
    settings |= {"envelope": envelope, "fixing": fixing} | fixed
    is_metric, size = pick([False, True]) if metric is None else metric, draw.random()
    tiny = _TINY.get(settings["method"], 5)
    if size < _MID_SIZE:
        case = awkward_case(draw, pick(range(16, 23)), metric=is_metric, common_deviation=delay)
        _try_variants(trial, case, settings | {"time_limit": _BRIEF}, is_metric, draw)
        return trial

    is_tiny = size > _MID_SIZE + _LARGER
    customers = pick([1, 2, *range(3, tiny + 1), *range(3, tiny + 1)] if is_tiny else range(7, 16))
    case = awkward_case(draw, customers, metric=is_metric, common_deviation=delay)
    optimum = Judge(case.instance, **case.model).optimum()
    settings["time_limit"] = _PATIENCE if is_tiny else _BRIEF
    result = _attempt(trial, case, settings, is_metric, optimum, is_tiny)
    if result and result.runtime and draw.random() < _CUT_SHORT:
        settings["time_limit"] = result.runtime * draw.uniform(0.05, 1)
        _attempt(trial, case, settings, is_metric, optimum, False)
    return trial


def run_narrowed_trial(seed: int, *, metric: bool | None = None, **fixed: Any) -> Trial:
    """An ILM with envelope cuts, fixing or both, made to take every step of them however small
    the instance. It starts from the optimum, which leaves no room for rounding, or from poorer
    routes, so that a lost optimum shows."""
    delay = _delay(seed, fixed)
    draw, trial = np.random.default_rng([seed, 2]), Trial()
    is_metric = bool(draw.integers(2)) if metric is None else metric
    envelope, fixing = [(True, True), (True, True), (True, False), (False, True)][draw.integers(4)]
    settings = {
        "method": str(draw.choice(["2ilm", "2ilm", "3ilm"])),
        "cut_family": str(draw.choice(list(CUT_FAMILIES))),
        "lifting": str(draw.choice(list(LIFTINGS))),
        "solver": str(draw.choice(["auto", "auto", "scip"])),
        "envelope": envelope,
        "fixing": fixing,
        "time_limit": _BRIEF,
    } | fixed
    make = taut_case if draw.random() < 0.3 else awkward_case
    case = make(
        draw,
        int(draw.integers(3, 10 if settings["method"] == "2ilm" else 7)),
        metric=is_metric,
        common_deviation=delay,
    )
    optimum = Judge(case.instance, **case.model).optimum()
    with narrowed(start_under=optimum * (1 - 1e-9) if draw.random() < 0.7 else math.inf):
        _attempt(trial, case, settings, is_metric, optimum, False)
    return trial


def run_scheduled_trial(seed: int, *, metric: bool | None = None, **fixed: Any) -> Trial:
    """Branch-and-price from a cold start, under a schedule drawn at random. Several vehicles and
    even profits make a fractional master likely."""
    from stopray.trials.scheduling import deeds, random_schedules

    delay = _delay(seed, fixed)
    draw, trial, log = np.random.default_rng(seed), Trial(), list[str]()
    is_metric = bool(draw.integers(2)) if metric is None else metric
    instance, model = awkward_case(
        draw, int(draw.integers(6, 10)), metric=is_metric, common_deviation=delay
    )
    if draw.random() < 0.7:
        profits = np.pad(draw.integers(5, 10, instance.n_nodes - 2), 1).astype(float)
        instance = replace(instance, profits=profits, n_vehicles=int(draw.integers(2, 5)))
    settings = {"method": "bp", "warm_start": False, "time_limit": _PATIENCE} | fixed
    optimum = Judge(instance, **model).optimum()
    with random_schedules(np.random.default_rng([seed, 4])):
        _attempt(trial, Case(instance, model), settings, is_metric, optimum, True, log.append)
    trial.deeds.update(deeds("".join(log)))
    return trial


def _attempt(
    trial: Trial,
    case: Case,
    settings: dict[str, Any],
    is_metric: bool,
    optimum: float | None,
    must_finish: bool,
    log: Callable[[str], None] | None = None,
) -> Result | None:
    try:
        with warnings.catch_warnings(action="ignore", category=SolverWarning):
            result = solve(case.instance, log=log, **case.model, **settings)
    except (StoprayError, ArithmeticError, LookupError, ValueError) as error:
        trial.faults.append((f"{type(error).__name__}: {error}", case, dict(settings)))
        return None
    on = f" on {result.solver_used}" if result.solver_used else ""
    if result.cuts_envelope is not None:
        on += "".join(f", {name}" for name in ("envelope", "fixing") if settings.get(name))
    trial.solves[f"{settings['method']}{on}, {'metric' if is_metric else 'not metric'}"] += 1
    if fault := fault_in(case, result, optimum, must_finish):
        trial.faults.append((fault, case, dict(settings)))
    return result


def fault_in(case: Case, result: Result, optimum: float | None, must_finish: bool) -> str | None:
    objective, worth = (
        result.objective or 0.0,
        Judge(case.instance, **case.model).worth(result.routes),
    )
    if worth is None or not math.isclose(worth, objective, rel_tol=_ROUNDING):
        return f"the routes {result.routes} are worth {worth}, not {objective}"
    if optimum is None:
        return None
    if objective > optimum * (1 + _ROUNDING):
        return f"the objective {objective} beats the judge's optimum {optimum}"
    if result.bound is not None and result.bound < optimum * (1 - _ROUNDING):
        return f"the bound {result.bound} lies under the optimum {optimum}"
    if result.status == "optimal" and objective * (1 + OPTIMALITY_GAP) < optimum * (1 - _ROUNDING):
        return f"called optimal at {objective}, but the optimum is {optimum}"
    if must_finish and result.status == "time_limit":
        return f"a tiny instance is left at a gap of {result.gap}% after {result.runtime:.1f} s"
    return None


def _try_variants(
    trial: Trial, case: Case, settings: dict[str, Any], is_metric: bool, draw: np.random.Generator
) -> None:
    """Beyond the judge's reach: no variant's bound may lie under another's routes."""
    factor = 10 ** draw.uniform(-3, 3)
    variants = {
        "as drawn": (case, 1.0),
        "permuted": (permuted(case, draw), 1.0),
        "reversed": (reversed_(case), 1.0),
        "rescaled": (rescaled(case, 2.0 ** draw.integers(-6, 7), factor), factor),
    }
    objectives, bounds = {}, {}
    for name, (variant, unit) in variants.items():
        if result := _attempt(trial, variant, settings, is_metric, None, False):
            objectives[name] = (result.objective or 0.0) / unit
            bounds[name] = math.inf if result.bound is None else result.bound / unit
    for name, bound in bounds.items():
        if bound < (best := max(objectives.values())) * (1 - _ROUNDING):
            fault = f"{name}, the bound {bound} lies under a variant's routes, worth {best}"
            trial.faults.append((fault, variants[name][0], dict(settings)))
