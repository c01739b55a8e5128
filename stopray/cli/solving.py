"""`stopray solve`, whose flags follow from the settings."""

import json
import math
import os
import sys
from collections.abc import Iterator
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from stopray.cli.flags import METAVARS, with_setting_flags
from stopray.cli.sweeping import AsJson
from stopray.errors import InputError, suggestion
from stopray.methods.settings import SETTING_NAMES, TABLES, Settings, literal

if TYPE_CHECKING:
    from stopray.methods.plugin import Plugin
    from stopray.methods.result import Result
    from stopray.problem.instance import Instance
    from stopray.problem.problem import Problem


@with_setting_flags(Settings.model_fields)
def solve(
    instance: Annotated[
        str,
        typer.Argument(help="A file, a name such as chao:p1.2.k or demo1, or DATASET.nc:NAME."),
    ],
    as_json: AsJson = False,
    plot: Annotated[Path | None, typer.Option(help="Draw the routes: PNG, SVG or PDF.")] = None,
    verbose: Annotated[
        bool, typer.Option("--verbose", "-v", help="Show the solver's log.")
    ] = False,
    write_model: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write an ILM's model: .lp or .mps.")
    ] = None,
    memory_limit: Annotated[
        str | None, typer.Option(metavar="SIZE", help="The solvers' caps follow it, as in a spec.")
    ] = None,
    run_plugins: Annotated[
        bool, typer.Option("--run-plugins", help="Use the plug-ins that the dataset holds.")
    ] = False,
    **flags: Any,
) -> None:
    """Solve one instance, here, without Ray."""
    from stopray.methods.compiling import on_compiling
    from stopray.methods.posing import problem_for
    from stopray.methods.result import COMPILING
    from stopray.plugins.reading import read_plugins
    from stopray.solving import solve as solve_instance
    from stopray.sweep.limits import parse_limit

    subject, held = find_subject(instance, run_plugins)
    plugins = held | read_plugins(dict(_pairs("plugins", flags["plugins"])))
    settings = Settings.from_flat(_settings_from(flags) | {"plugins": plugins})
    memory = parse_limit("memory_limit", memory_limit) if memory_limit else None
    if plot:
        from stopray.report.figure import check_suffix

        check_suffix(plot)
    with on_compiling(lambda: _to_stderr(f"{COMPILING}\n")), redirect_stdout(sys.stderr):
        log = _to_stderr if verbose else None
        result = solve_instance(
            subject, settings, log=log, write_model=write_model, memory_limit=memory
        )
    problem = problem_for(subject, vars(settings))
    _print(subject, problem, result, as_json)
    if plot:
        from stopray.report.figure import save_figure
        from stopray.report.plots.routes import draw_solution

        save_figure(draw_solution(subject, problem, result.routes, subject.name), plot)


def find_subject(text: str, with_plugins: bool) -> tuple["Instance", dict[str, "Plugin"]]:
    """The instance; and, if it is a dataset's and they are wanted, that one's plug-ins."""
    from stopray.problem.catalogue import find_instance

    path, is_held, label = text.partition(".nc:")
    if not is_held or os.path.exists(text):
        if with_plugins:
            raise InputError("--run-plugins is for an instance of a dataset, as in DATASET.nc:NAME")
        return find_instance(text), {}
    from stopray.results.carried import instances_of, plugins_of
    from stopray.results.dataset import open_results

    instances = instances_of(dataset := open_results(f"{path}.nc"))
    if label not in instances:
        raise InputError(f"{path}.nc has no instance {label!r:.60}{suggestion(label, instances)}")
    return instances[label], plugins_of(dataset) if with_plugins else {}


def _print(instance: "Instance", problem: "Problem", result: "Result", as_json: bool) -> None:
    import platform

    from stopray.problem.reach import why_nothing
    from stopray.report.facts import fact_lines, route_lines
    from stopray.results.provenance import peak_memory
    from stopray.results.variables import area_under

    facts = {"instance": instance.name, **result.model_dump(exclude={"trace", "own"})}
    facts |= {"host": platform.node(), "peak_memory": peak_memory(), "error": None}
    if result.status == "optimal" and result.objective == 0:
        facts["why_zero"] = why_nothing(problem)
    facts |= {"own_" * (facts.get(k, v) != v) + k: v for k, v in result.own.items()}
    if not as_json:
        routes = route_lines(instance, problem, facts.pop("routes"))
        print("\n".join([*fact_lines(facts), *routes]))
        return
    facts |= {k: None for k, v in facts.items() if isinstance(v, float) and not math.isfinite(v)}
    facts["objective_area"] = area_under(result.trace, result.runtime or 0)
    if names := instance.names:
        facts["route_names"] = [[names[k - 1] for k in route] for route in result.routes]
    print(json.dumps(facts))


def _to_stderr(text: str) -> None:
    print(text, end="", file=sys.stderr, flush=True)


def _settings_from(flags: dict[str, Any]) -> dict[str, Any]:
    values = {key: value for key, value in flags.items() if key in SETTING_NAMES}
    for table in TABLES:
        values |= {f"{table}.{name}": literal(text) for name, text in _pairs(table, flags[table])}
    return values


def _pairs(flag: str, words: list[str] | None) -> Iterator[tuple[str, str]]:
    for word in words or []:
        name, equals, text = word.partition("=")
        if not equals:
            raise InputError(f"--{flag} takes {METAVARS.get(flag, 'NAME=VALUE')}, not {word!r}")
        yield name.strip(), text.strip()
