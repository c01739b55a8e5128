"""Trying a user's plug-in on small awkward instances, against their exact optima."""

import time
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from stopray.methods.plugin import Plugin
from stopray.methods.registry import KINDS
from stopray.methods.result import Result
from stopray.methods.settings import PROBLEM_SETTINGS, UNSET, Settings
from stopray.problem.instance import Instance
from stopray.trials.awkward import Case, awkward_case, taut_case
from stopray.trials.judge import Judge
from stopray.trials.trial import fault_in

Solver = Callable[[Instance, Settings], tuple[Result, str | None]]
"""Gives the result and, if the solve failed, why."""

_SIZES = (3, 1, 4, 2, 5, 3, 4, 6)  # customers, in turn
_DRAWN = [name for name in PROBLEM_SETTINGS if name != "common_deviation"]  # that stays the spec's
_TIME_LIMITS = {"method": 0.15, "cut_family": 2.0, "lifting": 2.0}  # a method may use all of it


class Fault(NamedTuple):
    what: str
    case: Case
    settings: Settings


class Verdict(NamedTuple):
    tried: int
    reached: int
    """How many of those it solved to the optimum."""
    fault: Fault | None
    """On the smallest instance that showed one."""


def configurations_for(plugin: Plugin, swept: Iterable[Settings]) -> list[Settings]:
    """The ways in which a sweep uses the plug-in, without any other, from a cold start. Envelope
    cuts and fixing work from the warm start, so with them it is tried from that too."""
    everything, found = list(swept), {}
    using = [settings for settings in everything if settings.plugin(plugin.kind) == plugin]
    for settings in using or [s.with_parsed({"method": "2ilm"}) for s in everything]:
        usual = Settings().flat()
        reset = [*(kind for kind in KINDS if settings.plugin(kind)), *_DRAWN]
        own: dict[str, Any] = {
            plugin.kind: plugin.name,
            "warm_start": False,
            "time_limit": _TIME_LIMITS[plugin.kind],
        }
        alone = (
            settings.with_parsed({key: usual.get(key, UNSET) for key in reset})
            .with_parsed(own)
            .effective()
        )
        found[repr(alone.essentials())] = alone
        if alone.envelope or alone.fixing:
            warm = alone.with_parsed({"warm_start": True})
            found[repr(warm.essentials())] = warm
    return list(found.values())


def check_plugin(
    configurations: list[Settings], solve: Solver, count: int, seconds: float, metric: bool
) -> Verdict:
    """Up to `count` instances within the seconds. After a fault, only smaller ones are tried."""
    tried, reached, fault, end = 0, 0, None, np.inf
    for seed in range(count):
        draw, size = np.random.default_rng(seed), _SIZES[seed % len(_SIZES)]
        if time.monotonic() > end:
            break
        if fault and size >= fault.case.instance.n_nodes - 2:
            continue
        make = taut_case if draw.random() < 0.6 else awkward_case
        settings = configurations[np.random.default_rng([seed, 1]).integers(len(configurations))]
        is_metric = metric or draw.random() < 0.6
        case = make(draw, size, metric=is_metric, common_deviation=settings.common_deviation)
        result, error = solve(case.instance, settings.with_parsed(case.model))
        end = min(end, time.monotonic() + seconds)  # the first solve may have had to compile
        optimum = Judge(case.instance, **case.model).optimum()
        if what := error or fault_in(case, result, optimum, must_finish=False):
            fault = Fault(what, case, settings)
        tried += 1
        reached += (result.objective or 0) >= optimum * (1 - 1e-6)
    return Verdict(tried, reached, fault)
