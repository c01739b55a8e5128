"""Reading a sweep spec. Everything that is wrong with it is reported at once."""

import math
import os
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

from stopray.errors import InputError, MissingChaoError, suggestion
from stopray.files import decode, describe_character, name_fault, read_bytes
from stopray.methods.plugin import Plugin
from stopray.methods.settings import (
    SETTING_NAMES,
    TABLES,
    UNSET,
    Settings,
    check_options,
    flatten,
    parse_setting,
)
from stopray.plugins.reading import read_plugins
from stopray.problem import catalogue
from stopray.problem.instance import Instance
from stopray.results.variables import MOST_CELLS
from stopray.solvers.parameters import Scalar
from stopray.sweep.limits import LIMIT_NAMES, Limits, parse_limit

ALWAYS_DIMENSIONS = ("cut_family", "lifting", "alpha")

_OWN_KEYS = ("name", "instances", "grid", "plugins", *LIMIT_NAMES)


@dataclass(frozen=True)
class Spec:
    name: str
    text: str
    instances: list[Instance]
    axes: dict[str, list[Scalar]]
    """The dataset's dimensions before `instance`, in order."""
    fixed: dict[str, Scalar]
    """Every other setting, the defaults included."""
    limits: Limits
    plugins: dict[str, Plugin] = field(default_factory=dict)

    def configurations(self) -> Iterator[Settings]:
        """One for each point of the axes, in order."""
        base = Settings().model_copy(update={"plugins": self.plugins}).with_parsed(self.fixed)
        for values in product(*self.axes.values()):
            chosen = zip(self.axes, values, strict=True)
            yield base.with_parsed({k: v for k, v in chosen if "." not in k or v != UNSET})


class _Faults(list[str]):
    chao_faults = 0
    """How many of them fetching the Chao instances would mend."""

    @contextmanager
    def noted(self, place: str = "") -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.chao_faults += isinstance(error, MissingChaoError)
            self.extend(place + line for line in str(error).splitlines())


def read_spec(path: str | os.PathLike[str], *, with_instances: bool = True) -> Spec:
    path = Path(path)
    text = decode(read_bytes(path, 16), str(path))
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}{_culprit(text, error)}") from None

    faults = _Faults()
    name = document.get("name", path.stem)
    if fault := name_fault(name) if isinstance(name, str) else "it is not quoted text":
        faults.append(f"name {name!r:.60} cannot be a file's name: {fault}")
    plugins = _plugins(document.get("plugins", {}), path)
    limits, fixed = _top_level(document, plugins, faults)
    grid = _grid(document.get("grid", {}), plugins, faults)
    with faults.noted():
        check_options([*fixed, *grid], plugins)
    faults += [f"{key} is both fixed and in [grid]; keep one" for key in grid if key in fixed]
    sources = _sources(document.get("instances"), path.parent, faults) if with_instances else []
    cells = math.prod(map(len, grid.values())) * max(len(set(sources)), 1)
    instances = []
    if cells > MOST_CELLS:
        faults.append(f"{cells:,} cells are more than the limit of {MOST_CELLS:,}; split the sweep")
    else:
        with faults.noted():
            instances = catalogue.load(sources)
    if faults:
        listed = "".join(f"\n  - {fault}" for fault in faults[:40])
        kind = MissingChaoError if faults.chao_faults == len(faults) else InputError
        raise kind(f"{path}: {faults[0]}" if len(faults) == 1 else f"{path}:{listed}")

    fixed = Settings().flat() | fixed
    axes = {key: [fixed[key]] for key in ALWAYS_DIMENSIONS} | grid
    fixed = {key: value for key, value in fixed.items() if key not in axes}
    return Spec(name, text, instances, axes, fixed, limits, plugins)


def _plugins(table: Any, path: Path) -> dict[str, Plugin]:
    """Their faults come alone, or each would also show as an unknown value."""
    try:
        return read_plugins(table, path.parent)
    except InputError as error:
        lines = (f"{path}: in [plugins], {line}" for line in str(error).splitlines())
        raise InputError("\n".join(lines)) from None


def _culprit(text: str, error: Exception) -> str:
    """A word processor's quotes and spaces look like the plain ones."""
    if place := re.search(r"line (\d+), column (\d+)", str(error)):
        mark = text.split("\n")[int(place[1]) - 1][int(place[2]) - 1 :][:1]
        if not mark.isascii():
            return f"; there stands {describe_character(mark)}"
    return ""


def _check_known(key: str, known: tuple[str, ...]) -> None:
    if key.partition(".")[0] not in TABLES and key not in known:
        raise InputError(f"unknown key {key!r:.60}{suggestion(key, (*known, *TABLES))}")


def _top_level(
    document: Mapping[str, Any], plugins: Collection[str], faults: _Faults
) -> tuple[Limits, dict[str, Scalar]]:
    limits, fixed = {}, dict[str, Scalar]()
    for key, value in flatten(document).items():
        with faults.noted():
            _check_known(key, (*_OWN_KEYS, *SETTING_NAMES))
            if key in LIMIT_NAMES:
                limits[key] = parse_limit(key, value)
            elif key in _OWN_KEYS:
                continue
            elif isinstance(value, list):
                raise InputError(f"{key} is a list; to sweep it, move it under [grid]")
            else:
                fixed.update([parse_setting(key, value, plugins)])
    return Limits(**limits), fixed


def _grid(table: Any, plugins: Collection[str], faults: _Faults) -> dict[str, list[Scalar]]:
    if not isinstance(table, dict):
        faults.append("grid must be a table: write [grid], and the swept settings under it")
        return {}
    if "plugins" in table:
        faults.append("in [grid], plugins cannot be swept; give them a table [plugins]")
    grid: dict[str, dict[Scalar, None]] = {}
    for key, values in flatten(table).items():
        with faults.noted("in [grid], "):
            if key in _OWN_KEYS:
                raise InputError(f"{key} cannot be swept; move it above [grid]")
            _check_known(key, SETTING_NAMES)
            if values == []:
                raise InputError(f"{key} is an empty list; give it a value or remove it")
            for value in values if isinstance(values, list) else [values]:
                with faults.noted("in [grid], "):
                    name, parsed = parse_setting(key, value, plugins)
                    grid.setdefault(name, {})[parsed] = None
                if len(faults) > 40:
                    break
    faults += [
        f"in [grid], {key} mixes text, switches and numbers; keep to one kind"
        for key, values in grid.items()
        if len({float if type(value) is int else type(value) for value in values}) > 1
    ]
    faults[:] = dict.fromkeys(faults)
    return {key: list(values) for key, values in grid.items()}


def _sources(entries: Any, base: Path, faults: _Faults) -> list[catalogue.Source]:
    entries = [entries] if isinstance(entries, str) else entries
    if not entries or not isinstance(entries, list) or not all(isinstance(e, str) for e in entries):
        state = {None: "is missing", "[]": "is an empty list"}.get(
            None if entries is None else repr(entries), "must be a list of quoted names"
        )
        faults.append(f'instances {state}; write for example instances = ["demo"]')
        return []
    sources = []
    for entry in dict.fromkeys(entries):
        with faults.noted("in instances, "):
            sources += catalogue.find_sources(entry, base)
    return sources
