"""The shape of a sweep: which settings each of its cells has."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np

from stopray.methods.plugin import Plugin
from stopray.methods.settings import Settings
from stopray.solvers.parameters import Scalar

CONFIGURATION = "configuration"

Values = dict[str, list[Scalar]]


@dataclass(frozen=True, kw_only=True)
class Design:
    """Each setting stands in one of `axes`, `along` and `fixed`."""

    axes: Values
    """The dataset's dimensions before `instance`, in order. One may be `configuration`."""
    fixed: dict[str, Scalar]
    along: dict[str, Values] = field(default_factory=dict)
    """For `configuration` and `instance`: the settings that each of their labels gives."""
    plugins: dict[str, Plugin] = field(default_factory=dict)

    def rows(self, instances: int) -> Iterator[tuple[str | None, list[Settings]]]:
        """For each point of the axes, in order: the name of its configuration, and its settings
        for each instance. Instances that have the same settings there share the object."""
        base = Settings().model_copy(update={"plugins": self.plugins}).with_parsed(self.fixed)
        names = self.axes.get(CONFIGURATION, [])
        given = dict(zip(names, self._given(CONFIGURATION, len(names)), strict=True))
        own = self._given("instance", instances)
        kinds = [repr(values) for values in own]
        variants = dict(zip(kinds, own, strict=True))
        for values in product(*self.axes.values()):
            point = dict(zip(self.axes, values, strict=True))
            name = point.pop(CONFIGURATION, None)
            point |= {} if name is None else given[name]
            made = {kind: base.with_parsed(point | more) for kind, more in variants.items()}
            yield None if name is None else str(name), [made[kind] for kind in kinds]

    def configurations(self) -> Iterator[Settings]:
        """All the settings that occur, whatever the instances."""
        instances = max(map(len, self.along.get("instance", {}).values()), default=1)
        for _, row in self.rows(instances):
            yield from {id(settings): settings for settings in row}.values()

    @property
    def values(self) -> Values:
        """By setting: the values that it takes."""
        values = {key: [value] for key, value in self.fixed.items()} | self.axes
        for settings in self.along.values():
            values |= {key: list(dict.fromkeys(given)) for key, given in settings.items()}
        values.pop(CONFIGURATION, None)
        return values

    def _given(self, dimension: str, labels: int) -> list[dict[str, Scalar]]:
        settings = self.along.get(dimension, {})
        return [{key: values[k] for key, values in settings.items()} for k in range(labels)]


def spell(value: Any) -> str:
    """A coordinate's value as a spec would write it."""
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    return str(value).lower() if isinstance(value, bool | np.bool_) else str(value)
