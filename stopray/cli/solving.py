"""`stopray solve`, whose flags follow from the settings."""

import inspect
import json
import math
import sys
from collections.abc import Iterator
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated, Any

import typer

from stopray.cli.sweeping import AsJson
from stopray.errors import InputError
from stopray.methods.settings import SETTING_NAMES, TABLES, Settings, choices, literal

_METAVARS = {"plugins": "KIND.NAME=FILE"}


def solve(
    instance: Annotated[
        str, typer.Argument(help="A file, or a name such as chao:p1.2.k or demo1.")
    ],
    as_json: AsJson = False,
    plot: Annotated[Path | None, typer.Option(help="Draw the routes: PNG, SVG or PDF.")] = None,
    verbose: Annotated[
        bool, typer.Option("--verbose", "-v", help="Show the solver's log.")
    ] = False,
    **flags: Any,
) -> None:
    """Solve one instance, here, without Ray."""
    import platform

    from stopray.methods.compiling import on_compiling
    from stopray.methods.result import COMPILING
    from stopray.methods.solve import solve as solve_instance
    from stopray.plugins.reading import read_plugins
    from stopray.problem.catalogue import find_instance
    from stopray.problem.numbering import to_indices
    from stopray.problem.problem import Problem
    from stopray.results.provenance import peak_memory
    from stopray.results.variables import area_under

    plugins = read_plugins(dict(_pairs("plugins", flags["plugins"])))
    settings = Settings.from_flat(_settings_from(flags) | {"plugins": plugins})
    subject = find_instance(instance)
    if plot:
        from stopray.report.figure import check_suffix

        check_suffix(plot)
    with on_compiling(lambda: _to_stderr(f"{COMPILING}\n")), redirect_stdout(sys.stderr):
        result = solve_instance(subject, settings, log=_to_stderr if verbose else None)
    problem = Problem.of(subject, settings.alpha, settings.variance_scale, settings.variance_power)
    facts = result.model_dump(exclude={"trace", "own"})
    facts |= {"host": platform.node(), "peak_memory": peak_memory(), "error": None}
    facts |= {f"own_{k}" if k in ("instance", *facts) else k: v for k, v in result.own.items()}
    if as_json:
        finite = {
            k: None if isinstance(v, float) and not math.isfinite(v) else v
            for k, v in facts.items()
        }
        finite["objective_area"] = area_under(result.trace, result.runtime or 0)
        if names := subject.names:
            finite["route_names"] = [[names[k - 1] for k in route] for route in result.routes]
        print(json.dumps({"instance": subject.name, **finite}))
    else:
        for name, value in {"instance": subject.name, **facts}.items():
            if value is not None and name != "routes":
                print(f"{name:<20} {_rounded(name, value)}")
        for numbers, route in zip(result.routes, to_indices(result.routes), strict=True):
            stops = (", " if subject.names else " ").join(map(subject.describe, numbers))
            print(f"{'route':<21}{stops}  (reliability {problem.reliability(route):.4f})")
    if plot:
        from stopray.report.figure import save_figure
        from stopray.report.plots.routes import draw_solution

        save_figure(draw_solution(subject, problem, result.routes, subject.name), plot)


def _to_stderr(text: str) -> None:
    print(text, end="", file=sys.stderr, flush=True)


def _rounded(name: str, value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    if name in ("gap", "runtime") or name.endswith("_time"):
        return f"{value:.2f} {'%' if name == 'gap' else 's'}"
    if name == "peak_memory":
        return f"{value:.0f} MiB"
    if name == "min_reliability":
        return f"{value:.4f}"
    return f"{value:.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.6g}"


def _settings_from(flags: dict[str, Any]) -> dict[str, Any]:
    values = {key: value for key, value in flags.items() if key in SETTING_NAMES}
    for table in TABLES:
        values |= {f"{table}.{name}": literal(text) for name, text in _pairs(table, flags[table])}
    return values


def _pairs(flag: str, words: list[str] | None) -> Iterator[tuple[str, str]]:
    for word in words or []:
        name, equals, text = word.partition("=")
        if not equals:
            raise InputError(f"--{flag} takes {_METAVARS.get(flag, 'NAME=VALUE')}, not {word!r}")
        yield name.strip(), text.strip()


def _flag(name: str) -> inspect.Parameter:
    """Values other than switches arrive as text, so that a flag and a spec key read alike."""
    field = Settings.model_fields[name]
    kind: Any = bool if field.annotation is bool else str
    default, metavar = field.default, "|".join(choices(name)) or "NUMBER"
    if name not in SETTING_NAMES:
        kind, default, metavar = list[str] | None, None, _METAVARS.get(name, "NAME=VALUE")
    spellings = [f"--{name}", f"--{name[:-1]}"] if name in ("options", "plugins") else []
    option = typer.Option(
        *spellings, help=f"{field.description}.", metavar=None if kind is bool else metavar
    )
    keyword = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, keyword, default=default, annotation=Annotated[kind, option])


_own = list(inspect.signature(solve).parameters.values())[:-1]
solve.__signature__ = inspect.Signature([*_own, *map(_flag, Settings.model_fields)])  # type: ignore[attr-defined]
