"""The design of a merged dataset, in which every cell of its parts has a place."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from stopray.errors import InputError
from stopray.methods.plugin import Plugin
from stopray.methods.settings import UNSET, Settings
from stopray.results.design import CONFIGURATION, Design, Values, spell
from stopray.solvers.parameters import Scalar


@dataclass
class Point:
    """One set of settings in a part, and the instances that it is asked for."""

    name: str | None
    settings: Settings
    instances: list[str] = field(default_factory=list)

    def value(self, key: str) -> Scalar:
        return self._flat.get(key, UNSET)

    @cached_property
    def _flat(self) -> dict[str, Scalar]:
        return self.settings.flat()


@dataclass
class Outline:
    name: str
    design: Design
    points: list[Point]


def unite(parts: Sequence[Outline], labels: Sequence[str], plugins: dict[str, Plugin]) -> Design:
    """A setting stays along `configuration` or `instance` where it can, and else becomes an axis.
    Each point gets the name that it has there."""
    values, points = _all_values(parts), [point for part in parts for point in part.points]
    swept = {key for part in parts for key, steps in part.design.axes.items() if len(steps) > 1}
    along: dict[str, Values] = {CONFIGURATION: {}, "instance": {}}
    axes: Values = {}

    def place(dimension: str, key: str, owners: Callable[[Point], Sequence[Hashable]]) -> None:
        found: dict[Hashable, Scalar] = {}
        for point in points:
            value = point.value(key)
            if any(found.setdefault(owner, value) != value for owner in owners(point)):
                return
        usual, order = values.pop(key)[0], labels if dimension == "instance" else axes[dimension]
        along[dimension][key] = [found.get(label, usual) for label in order]

    if any(CONFIGURATION in part.design.axes for part in parts):
        keys = list(dict.fromkeys(_keys_along(parts, CONFIGURATION)))
        axes[CONFIGURATION] = _name_points(parts, keys)
        keys += [k for k, v in values.items() if len(v) > 1 and k not in (*keys, *swept)]
        for key in keys:
            place(CONFIGURATION, key, lambda point: [point.name])
    for key in dict.fromkeys(_keys_along(parts, "instance")):
        if key in values and key not in swept:
            place("instance", key, lambda point: point.instances)
    order = [key for part in parts for key in part.design.axes if key in values]
    axes |= {key: values[key] for key in [*order, *(k for k, v in values.items() if len(v) > 1)]}
    fixed = {key: steps[0] for key, steps in values.items() if key not in axes}
    return Design(axes=axes, fixed=fixed, along=along, plugins=plugins)


def _keys_along(parts: Sequence[Outline], dimension: str) -> Iterator[str]:
    return (key for part in parts for key in part.design.along.get(dimension, ()))


def _all_values(parts: Sequence[Outline]) -> Values:
    """A setting that one part never gave is `UNSET` there, if it would have applied."""
    given = [{k: [v] for k, v in Settings().flat().items()} | p.design.values for p in parts]
    united: Values = {}
    for key in dict.fromkeys(key for values in given for key in values):
        found: list[Scalar] = []
        for part, values in zip(parts, given, strict=True):
            found += values.get(key) or [UNSET] * any(p.settings.applies(key) for p in part.points)
        united[key] = list(dict.fromkeys(found))
        if all(type(value) in (int, float) for value in found):
            united[key].sort()
    return united


def _name_points(parts: Sequence[Outline], keys: list[str]) -> list[Scalar]:
    """A name stands for one value of each of these settings. A part without configurations takes
    the names of equal ones, or else its own."""
    meanings: dict[str, tuple[tuple[Scalar, ...], Outline]] = {}
    for part in sorted(parts, key=lambda part: CONFIGURATION not in part.design.axes):
        stated = part.design.along.get(CONFIGURATION, {})
        split = [k for k in keys if k not in stated and len({p.value(k) for p in part.points}) > 1]
        for point in part.points:
            meaning = tuple(map(point.value, keys))
            told = [f"{key}={spell(point.value(key))}" for key in split]
            equal = (name for name, (other, _) in meanings.items() if other == meaning)
            if point.name is None:
                point.name = next(equal, None) or " ".join(told) or part.name
            else:
                point.name = " ".join([point.name, *told])
            other, home = meanings.setdefault(point.name, (meaning, part))
            if other != meaning:
                key = next(k for k, a, b in zip(keys, other, meaning, strict=True) if a != b)
                raise InputError(
                    f"conflict: the configuration {point.name} has another {key} in {home.name}"
                    f" than in {part.name}; give one of them another name in its sweep, which"
                    " solves nothing again"
                )
    return list(meanings)
