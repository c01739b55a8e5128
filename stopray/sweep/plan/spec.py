"""Reading a sweep spec. Everything that is wrong with it is reported at once."""

import math
import os
import re
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

from stopray.errors import InputError
from stopray.files import decode, describe_character, name_fault, read_bytes
from stopray.methods.plugin import Plugin, as_name
from stopray.methods.settings import SETTING_NAMES, Settings, check_options, flatten, parse_setting
from stopray.plugins.reading import by_key, read_plugins
from stopray.problem import catalogue
from stopray.problem.instance import Instance
from stopray.results.design import CONFIGURATION, Design, Values
from stopray.results.variables import MOST_CELLS
from stopray.solvers.parameters import Scalar
from stopray.sweep.limits import LIMIT_NAMES, Limits, parse_limit
from stopray.sweep.plan.configurations import (
    OWN_KEYS,
    as_values,
    assign,
    check_known,
    keys_of,
    read_entries,
    read_grid,
)
from stopray.sweep.plan.faults import Faults

USUAL_DIMENSIONS = ("cut_family", "lifting", "alpha")
"""Unless configurations or instances give them."""


@dataclass(frozen=True, kw_only=True)
class Spec(Design):
    name: str
    text: str
    instances: list[Instance]
    limits: Limits
    unrequested: frozenset[int] = frozenset()
    """Of a merged dataset: the places, in the order of `rows`, that are no cells."""


def is_dataset(path: str | os.PathLike[str]) -> bool:
    return Path(path).suffix.lower() == ".nc"


def read_spec(path: str | os.PathLike[str], *, with_instances: bool = True) -> Spec:
    """Without instances, each entry of per_instance stands for one, after one that has none."""
    path, faults = Path(path), Faults()
    text = decode(read_bytes(path, 16), str(path))
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}{_culprit(text, error)}") from None

    name = document.get("name", path.stem)
    if fault := name_fault(name) if isinstance(name, str) else "it is not quoted text":
        faults.append(f"name {name!r:.60} cannot be a file's name: {fault}")
    plugins, declared = _plugins(document.get("plugins", {}), path.parent, faults)
    limits, fixed = _top_level(document, declared, faults)
    grid = read_grid(document.get("grid", {}), declared, faults)
    named = read_entries(document, "configurations", declared, faults)
    special = read_entries(document, "per_instance", declared, faults)
    given = {"grid": list(grid), "configurations": keys_of(named), "per_instance": keys_of(special)}
    with faults.noted():
        check_options([*fixed, *(key for keys in given.values() for key in keys)], declared)
    faults += [f"{key} is both fixed and in [grid]; keep one" for key in grid if key in fixed]
    for one, other in combinations(given, 2):
        twice = (key for key in given[one] if key in given[other])
        faults += [f"{key} is in both [{one}] and [{other}]; keep one" for key in twice]

    axes: Values = {CONFIGURATION: list(named)} if named else {}
    instances, own = [], [{}, *special.values()]
    if with_instances:
        sources, is_whole = _sources(document.get("instances"), path.parent, faults)
        instances = _instances(sources, math.prod(map(len, (axes | grid).values())), faults)
        if instances:  # an entry may be for instances that are missing
            own = assign(special, instances, sources, path.parent, faults if is_whole else Faults())
    faults.raise_any(path)

    usual = Settings().flat() | fixed
    along = {
        CONFIGURATION: as_values(list(named.values()), given["configurations"], usual),
        "instance": as_values(own, given["per_instance"], usual),
    }
    taken = {*along[CONFIGURATION], *along["instance"]}
    axes |= {key: [usual[key]] for key in USUAL_DIMENSIONS if key not in taken} | grid
    return Spec(
        name=name,
        text=text,
        instances=instances,
        limits=limits,
        axes=axes,
        along=along,
        fixed={key: value for key, value in usual.items() if key not in taken | axes.keys()},
        plugins=plugins,
    )


def _plugins(table: Any, base: Path, faults: Faults) -> tuple[dict[str, Plugin], list[str]]:
    """Those that can be read; and the keys of all, so that none also shows as an unknown value."""
    declared: list[str] = []
    with faults.noted("in [plugins], "):
        parts = (key.strip().partition(".") for key in by_key(table))
        declared = [f"{kind}.{as_name(name)}" for kind, _, name in parts]
        return read_plugins(table, base), declared
    return {}, declared


def _culprit(text: str, error: Exception) -> str:
    """A word processor's quotes and spaces look like the plain ones."""
    if place := re.search(r"line (\d+), column (\d+)", str(error)):
        mark = text.split("\n")[int(place[1]) - 1][int(place[2]) - 1 :][:1]
        if not mark.isascii():
            return f"; there stands {describe_character(mark)}"
    return ""


def _top_level(
    document: Mapping[str, Any], plugins: Collection[str], faults: Faults
) -> tuple[Limits, dict[str, Scalar]]:
    limits, fixed = {}, dict[str, Scalar]()
    for key, value in flatten(document).items():
        with faults.noted():
            check_known(key, (*OWN_KEYS, *SETTING_NAMES))
            if key in LIMIT_NAMES:
                limits[key] = parse_limit(key, value)
            elif key in OWN_KEYS:
                continue
            elif isinstance(value, list):
                raise InputError(f"{key} is a list; to sweep it, move it under [grid]")
            else:
                fixed.update([parse_setting(key, value, plugins)])
    return Limits(**limits), fixed


def _sources(entries: Any, base: Path, faults: Faults) -> tuple[list[catalogue.Source], bool]:
    """And whether all were found."""
    entries = [entries] if isinstance(entries, str) else entries
    if not entries or not isinstance(entries, list) or not all(isinstance(e, str) for e in entries):
        state = {None: "is missing", "[]": "is an empty list"}.get(
            None if entries is None else repr(entries), "must be a list of quoted names"
        )
        faults.append(f'instances {state}; write for example instances = ["demo"]')
        return [], False
    sources, before = [], len(faults)
    for entry in dict.fromkeys(entries):
        with faults.noted("in instances, "):
            sources += catalogue.find_sources(entry, base)
    return sources, len(faults) == before


def _instances(sources: list[catalogue.Source], points: int, faults: Faults) -> list[Instance]:
    if (cells := points * max(len(set(sources)), 1)) > MOST_CELLS:
        faults.append(f"{cells:,} cells are more than the limit of {MOST_CELLS:,}; split the sweep")
        return []
    with faults.noted():
        return catalogue.load(sources)
    return []
