"""All about one cell, as text: its settings, result, routes and log, and how to repeat it."""

import re
import shlex
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from stopray.errors import InputError, StoprayError
from stopray.methods.result import Result
from stopray.methods.settings import Settings
from stopray.problem import chao
from stopray.problem.catalogue import find_instance
from stopray.problem.instance import Instance
from stopray.report.facts import fact_lines, route_lines
from stopray.report.selection import Selection, Where, select
from stopray.results.carried import configuration, instances_of, plugins_of, setting_keys
from stopray.results.cells import problem_of
from stopray.results.dataset import open_results
from stopray.results.design import spell
from stopray.results.doubts import doubt, is_doubtful
from stopray.results.store import Store
from stopray.results.variables import parse_routes
from stopray.trials.saving import as_flags

_UNSHOWN = ("routes", "trace", "requested")


def describe_cell(path: Path, where: Where) -> str:
    dataset = open_results(path)
    cell, instances = _only_cell(select(dataset, None, where)), instances_of(dataset)
    instance = instances[cell["instance"]]
    settings = configuration(cell, setting_keys(dataset), plugins_of(dataset))
    labels = {name: cell[name] for name in ("instance", "configuration") if name in cell}
    given = {key: spell(v) for key, v in settings.flat().items() if settings.applies(key)}
    given |= {plugin.key: plugin.file for plugin in settings.plugins_in_use()}
    names = dict.fromkeys([*Result.model_fields, *map(str, dataset.data_vars)])
    result = {name: cell[name] for name in names if name in dataset and name not in _UNSHOWN}
    try:
        routes = list(
            route_lines(instance, problem_of(cell, instances), parse_routes(cell["routes"]))
        )
    except (ValueError, IndexError):
        routes = [f"{cell['routes']!r:.200} cannot be read"]
    sections = {
        "settings": fact_lines(labels | given),
        "result": fact_lines(result) + [doubt(1)] * is_doubtful(cell),
        "routes": routes or ["none"],
        "log": _log(path, cell).splitlines(),
        "to solve it again": _command(path, instance, settings, str(dataset.attrs.get("spec", ""))),
    }
    text = "\n\n".join("\n".join([f"# {title}", *lines]) for title, lines in sections.items())
    return "".join(c if c.isprintable() or c in "\n\t" else "?" for c in text)


def _only_cell(selection: Selection) -> dict[Any, Any]:
    """Cells that differ only in settings that do not apply to them are one."""
    cells = selection.cells
    is_one_solve = cells.key.nunique() == 1 and cells.key.iloc[0] != ""
    if cells.instance.nunique() > 1 or not (is_one_solve or len(selection.once().labelled()) == 1):
        names = [name for name in ("instance", *selection.varying) if cells[name].nunique() > 1]
        example = shlex.join(f"{name}={spell(cells[name].iloc[0])}" for name in names)
        raise InputError(f"{len(cells)} cells match; choose one, as by adding --where {example}")
    return cells.iloc[0].to_dict()


def _log(path: Path, cell: Mapping[Any, Any]) -> str:
    if not re.fullmatch(r"[0-9a-f]{32}-[0-9.e+-]+s", key := cell["key"]):
        return "none"
    is_failure = cell["status"] == "failed"
    with suppress(StoprayError):
        if (log := Store(path.parent).log(key, is_failure)) is not None:
            return log.decode(errors="replace").rstrip() or "empty"
    name = f"{key}{'.failed' * is_failure}.log"
    return f"not here: the sweep wrote it as runs/{name}, beside its dataset"


def _command(path: Path, instance: Instance, settings: Settings, spec: str) -> list[str]:
    """It takes from the dataset what the user may not have, or may have edited since."""
    plugins, name = settings.plugins_in_use(), f"{path}:{instance.name}"
    known = f"{'chao' if instance.name in chao.checksums() else 'demo'}:{instance.name}"
    with suppress(InputError):
        if not plugins and find_instance(known).fingerprint == instance.fingerprint:
            name = known
    given = {k: v for k, v in settings.essentials().items() if not k.startswith("plugins.")}
    if limit := re.search(r"""(?m)^\s*memory_limit\s*=\s*["']?([\w. ]+)""", spec):
        given["memory_limit"] = limit[1].strip()
    words = ["stopray", "solve", name, *as_flags(given), *["--run-plugins"] * bool(plugins)]
    return ["# this runs the code that the dataset holds"] * bool(plugins) + [shlex.join(words)]
