"""One dataset from several, whatever their instances, grids and fixed settings."""

import json
import math
import os
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd
import xarray as xr

from stopray.errors import InputError, InputWarning
from stopray.methods.plugin import Plugin
from stopray.methods.settings import Settings
from stopray.problem.instance import Instance
from stopray.results.carried import design_of, in_order, instances_of, plugin_attribute
from stopray.results.cells import FINISHED, agrees, cell_name, refutes
from stopray.results.dataset import build_dataset, open_results
from stopray.results.design import CONFIGURATION
from stopray.results.doubts import is_doubtful
from stopray.results.uniting import Outline, Point, unite
from stopray.results.variables import EVALUATION, MOST_CELLS, NUMBERS, TEXTS, UNREQUESTED, Row

Source = xr.Dataset | str | os.PathLike[str]

_MOST_NAMED = 10


class _Part:
    def __init__(self, source: Source, number: int) -> None:
        is_open = isinstance(source, xr.Dataset)
        self.name = f"dataset {number}" if is_open else str(source)
        dataset = source if isinstance(source, xr.Dataset) else open_results(source)
        self.title, self.spec = dataset.attrs.get("name", self.name), dataset.attrs.get("spec", "")
        self.evaluation = dataset.attrs.get(EVALUATION)
        self.instances, design = instances_of(dataset), design_of(dataset)
        self.plugins, self.cells = design.plugins, list[tuple[Point, Instance, Row]]()
        """Those that were asked for."""
        rows, points = _rows_of(dataset), list[Point]()
        for name, each in design.rows(len(self.instances)):
            new: dict[int, Point] = {}
            for settings, instance in zip(each, self.instances.values(), strict=True):
                if (row := next(rows)).get("requested", 1):
                    point = new.get(id(settings)) or new.setdefault(
                        id(settings), Point(name, settings)
                    )
                    point.instances.append(instance.name)
                    self.cells.append((point, instance, row))
            points += new.values()
        self.outline = Outline(str(self.title), design, points)


def _rows_of(dataset: xr.Dataset) -> Iterator[Row]:
    columns = {str(name): in_order(dataset, str(name)).tolist() for name in dataset.data_vars}
    own = [n for n in columns if n not in NUMBERS | TEXTS and dataset[n].dtype.kind in "biuf"]
    for k in range(dataset["status"].size):
        row = {name: values[k] for name, values in columns.items() if not pd.isna(values[k])}
        yield row | {"own": {name: columns[name][k] for name in own}}


def merge_results(*sources: Source | Iterable[Source]) -> xr.Dataset:
    """Join datasets, or their files. Cells that none asked for are pending, and not `requested`.

    Of a cell that was solved twice the earlier dataset's result stays, with a warning if the other
    differs. Results that refute each other are an error, and so is one name for two things.
    """
    listed = [
        each
        for s in sources
        for each in ([s] if isinstance(s, xr.Dataset | str | os.PathLike) else s)
    ]
    if not listed:
        raise InputError("there are no datasets to merge")
    parts = [_Part(source, number) for number, source in enumerate(listed, 1)]
    evaluated = {part.evaluation: part.name for part in parts if part.evaluation}
    if len(evaluated) > 1:
        raise InputError(
            "conflict: "
            + ", but ".join(f"{name} is evaluated under {how}" for how, name in evaluated.items())
            + "; merge the sweeps' own datasets, and then evaluate"
        )
    instances: dict[str, Instance] = _united(parts, "instances", "fingerprint", "the instance")
    plugins: dict[str, Plugin] = _united(parts, "plugins", "code", "the plug-in")
    design = unite([part.outline for part in parts], list(instances), plugins)
    if (size := math.prod(map(len, design.axes.values())) * len(instances)) > MOST_CELLS:
        raise InputError(f"merged, they have {size:,} cells, over the limit of {MOST_CELLS:,}")

    stem = _Stems()
    known = _best_rows(parts, [k for k, steps in design.axes.items() if len(steps) > 1], stem)
    asked = {(p.name, stem(p.settings), i.name) for part in parts for p, i, _ in part.cells}
    rows = [
        known.get((stem(settings), instance.fingerprint))
        if (name, stem(settings), instance.name) in asked
        else UNREQUESTED
        for name, each in design.rows(len(instances))
        for settings, instance in zip(each, instances.values(), strict=True)
    ]
    attributes = {
        "name": "+".join(dict.fromkeys(str(part.title) for part in parts)),
        "spec": "\n".join(f"# {part.title}\n{part.spec}" for part in parts),
        **plugin_attribute(plugins),
        **({EVALUATION: next(iter(evaluated))} if evaluated else {}),
    }
    everything = list(instances.values())
    return build_dataset(design.axes, design.fixed, everything, rows, attributes, design.along)


def _united(parts: list[_Part], things: str, content: str, noun: str) -> dict[str, Any]:
    first: dict[str, tuple[Any, _Part]] = {}
    for part in parts:
        for name, thing in getattr(part, things).items():
            other, home = first.setdefault(name, (thing, part))
            if getattr(other, content) != getattr(thing, content):
                raise InputError(
                    f"conflict: {noun} {name} is not the same in {home.name} and {part.name};"
                    " give one of them another name in its sweep"
                )
    return {name: thing for name, (thing, _) in first.items()}


class _Stems:
    """Equal for cells that share a solve. In one grid, 1 and 1.0 are one value."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[Settings, str]] = {}

    def __call__(self, settings: Settings) -> str:
        if id(settings) not in self._known:
            items = sorted(settings.essentials().items())
            plain = [(k, float(v) if type(v) is int and abs(v) < 2**53 else v) for k, v in items]
            self._known[id(settings)] = settings, json.dumps(plain)
        return self._known[id(settings)][1]


def _best_rows(
    parts: list[_Part], dimensions: list[str], stem: _Stems
) -> dict[tuple[str, str], Row]:
    known: dict[tuple[str, str], tuple[int, Row, _Part]] = {}
    refuted, differing = dict[Any, str](), dict[Any, str]()
    for part in parts:
        for point, instance, row in part.cells:
            if row.get("status", "pending") in ("pending", ""):
                continue
            is_sound = not is_doubtful(dict.fromkeys(TEXTS) | vars(point.settings) | row)
            rank, place = (
                (row["status"] in FINISHED) * (1 + is_sound),
                (stem(point.settings), instance.fingerprint),
            )
            other_rank, other, home = known.setdefault(place, (rank, row, part))
            if rank > other_rank:
                known[place] = rank, row, part
            elif rank == other_rank > 0 and (refutes(row, other) or not agrees(row, other)):
                faults = refuted if refutes(row, other) else differing
                labels = {"instance": instance.name, CONFIGURATION: point.name}
                name = cell_name({key: point.value(key) for key in dimensions} | labels, dimensions)
                faults.setdefault(
                    place,
                    f"{name} is {_told(other)} in {home.name}, but {_told(row)} in {part.name}",
                )
    if refuted:
        raise InputError(
            _listed("conflict: one result refutes the other; solve these again", refuted)
        )
    if differing:
        message = _listed(
            "conflict: these were solved twice, and the first result stays", differing
        )
        warnings.warn(message, InputWarning, stacklevel=3)
    return {place: row for place, (_, row, _) in known.items()}


def _listed(heading: str, faults: dict[Any, str]) -> str:
    more = [f"and {len(faults) - _MOST_NAMED} more"] * (len(faults) > _MOST_NAMED)
    return "\n  - ".join([heading, *list(faults.values())[:_MOST_NAMED], *more])


def _told(row: Row) -> str:
    bound = f" with the bound {row['bound']:.9g}" if "bound" in row else ""
    return f"{row['status']} at {row.get('objective', 0):.9g}{bound}"
