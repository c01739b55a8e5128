"""The spec's three tables that vary settings: grid, configurations and per_instance."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from stopray.errors import InputError, suggestion
from stopray.methods.settings import SETTING_NAMES, TABLES, UNSET, flatten, hint_for, parse_setting
from stopray.problem import catalogue
from stopray.problem.instance import Instance
from stopray.results.design import Values, spell
from stopray.solvers.parameters import Scalar
from stopray.sweep.limits import LIMIT_NAMES
from stopray.sweep.plan.faults import MOST_FAULTS, Faults

OWN_KEYS = ("name", "instances", "grid", "configurations", "per_instance", "plugins", *LIMIT_NAMES)

Entries = dict[str, dict[str, Scalar]]
"""By the name of a configuration, or by what names some instances: the settings that it gives."""

_EXAMPLES = {
    "configurations": 'secant = { lifting = "secant" }',
    "per_instance": '"chao:large" = { time_limit = 1200 }',
}
_LONGEST_NAME = 100


def check_known(key: str, known: tuple[str, ...]) -> None:
    if key.partition(".")[0] not in TABLES and key not in known:
        raise InputError(f"unknown key {key!r:.60}{hint_for(key, (*known, *TABLES))}")


def read_grid(table: Any, plugins: Collection[str], faults: Faults) -> Values:
    if not isinstance(table, dict):
        faults.append("grid must be a table: write [grid], and the swept settings under it")
        return {}
    if "plugins" in table:
        faults.append("in [grid], plugins cannot be swept; give them a table [plugins]")
    grid: dict[str, dict[Scalar, None]] = {}
    for key, values in flatten(table).items():
        with faults.noted("in [grid], "):
            if key in OWN_KEYS:
                raise InputError(f"{key} cannot be swept; move it above [grid]")
            check_known(key, SETTING_NAMES)
            if values == []:
                raise InputError(f"{key} is an empty list; give it a value or remove it")
            for value in values if isinstance(values, list) else [values]:
                with faults.noted("in [grid], "):
                    name, parsed = parse_setting(key, value, plugins)
                    grid.setdefault(name, {})[parsed] = None
                if len(faults) > MOST_FAULTS:
                    break
    faults += [
        f"in [grid], {key} mixes text, switches and numbers; keep to one kind"
        for key, values in grid.items()
        if len({float if type(value) is int else type(value) for value in values}) > 1
    ]
    return {key: list(values) for key, values in grid.items()}


def read_entries(
    document: Mapping[str, Any], title: str, plugins: Collection[str], faults: Faults
) -> Entries:
    """`title` is configurations or per_instance."""
    table, example = document.get(title, {}), _EXAMPLES[title]
    if not isinstance(table, dict) or (title == "configurations" in document and not table):
        faults.append(f"{title} must be a table: write [{title}], and under it {example}")
        return {}
    entries: Entries = {}
    for name, given in table.items():
        place = f"in [{title}], {name!r:.60}"
        if not isinstance(given, dict):
            is_misplaced = name in (*SETTING_NAMES, *OWN_KEYS)
            hint = "move it above the first table" if is_misplaced else f"write as in {example}"
            faults.append(f"{place} is not a table of settings; {hint}")
            continue
        if not (name.strip() and name.isprintable()) or (
            title == "configurations" and len(name) > _LONGEST_NAME
        ):
            faults.append(f"{place} needs a name of 1 to {_LONGEST_NAME} printable characters")
        entries[name] = {}
        for key, value in (flatten(given) | {k: 0 for k in given if k == "plugins"}).items():
            with faults.noted(f"{place}: "):
                entries[name].update([_one_setting(key, value, plugins)])
    return entries


def _one_setting(key: str, value: Any, plugins: Collection[str]) -> tuple[str, Scalar]:
    if key in OWN_KEYS:
        raise InputError(f"{key} holds for the whole sweep; move it out of this table")
    if isinstance(value, dict) and "." not in key and key not in SETTING_NAMES:
        raise InputError(f"unknown table {key!r:.60}; a name with a dot in it needs quotes")
    check_known(key, SETTING_NAMES)
    if isinstance(value, list):
        raise InputError(f"{key} is a list; to sweep it, move it under [grid]")
    return parse_setting(key, value, plugins)


def keys_of(entries: Entries) -> list[str]:
    return list(dict.fromkeys(key for given in entries.values() for key in given))


def as_values(
    entries: Sequence[Mapping[str, Scalar]], keys: Sequence[str], usual: Mapping[str, Scalar]
) -> Values:
    """By setting: each entry's value, or else the usual one."""
    return {key: [given.get(key, usual.get(key, UNSET)) for given in entries] for key in keys}


def assign(
    entries: Entries,
    instances: Sequence[Instance],
    sources: Sequence[catalogue.Source],
    base: Path,
    faults: Faults,
) -> list[dict[str, Scalar]]:
    """For each instance, the settings that per_instance gives it."""
    given = [dict[str, Scalar]() for _ in instances]
    givers, clashes = dict[tuple[int, str], str](), dict[tuple[str, ...], str]()
    for entry, settings in entries.items():
        if not (chosen := _named_by(entry, instances, sources, base)):
            hint = suggestion(entry, (instance.name for instance in instances))
            faults.append(
                f"in [per_instance], {entry!r:.60} names none of the sweep's instances"
                + hint * ("did you" in hint)
            )
        for k, (key, value) in ((k, item) for k in chosen for item in settings.items()):
            other = givers.setdefault((k, key), entry)
            if (earlier := given[k].setdefault(key, value)) != value:
                clashes.setdefault(
                    (other, entry, key),
                    f"in [per_instance], {other!r:.60} and {entry!r:.60} disagree on"
                    f" {instances[k].name}: {key} is {spell(earlier)} and {spell(value)}",
                )
    faults.extend(clashes.values())
    return given


def _named_by(
    entry: str, instances: Sequence[Instance], sources: Sequence[catalogue.Source], base: Path
) -> list[int]:
    """An entry is written as under `instances`; or it is a label, a glob of labels or a group."""

    def place(source: catalogue.Source) -> object:
        return source.resolve() if isinstance(source, Path) else source.name

    found, own = [], set(map(place, sources))
    with suppress(InputError):
        found = catalogue.load(s for s in catalogue.find_sources(entry, base) if place(s) in own)
    names = {instance.fingerprint: list[str]() for instance in found}
    for instance in found:
        names[instance.fingerprint].append(instance.name)
    labels, word = {instance.name for instance in instances}, entry.removeprefix("chao:")
    return [
        k
        for k, i in enumerate(instances)
        if any(name == i.name or name not in labels for name in names.get(i.fingerprint, ()))
        or word in (i.name, i.group)
        or (not found and fnmatchcase(i.name, word))
    ]
