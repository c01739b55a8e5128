"""Choosing and grouping a dataset's cells by any dimension, coordinate or variable."""

import fnmatch
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd
import xarray as xr

from stopray.errors import InputError, ReportNote, suggestion
from stopray.methods.plugin import Plugin
from stopray.methods.settings import UNSET, literal
from stopray.report.coverage import is_shared
from stopray.report.loss import losses
from stopray.results.carried import configuration, plugins_of, setting_keys
from stopray.results.cells import FINISHED, cell_table, swept
from stopray.results.design import CONFIGURATION, spell
from stopray.results.stops import stop_warnings
from stopray.results.variables import EVALUATION

By = str | Sequence[str] | None
Where = Mapping[str, Any] | None

RUNS = ("seed", "repeat")
"""The settings that only tell runs of one configuration apart."""

_GROUP_ORDER = ["small", "medium", "large"]


def note(message: str) -> None:
    """Tell the reader something that the figures alone would hide."""
    warnings.warn(message, ReportNote, stacklevel=3)


@dataclass(frozen=True)
class Selection:
    dataset: xr.Dataset
    cells: pd.DataFrame
    by: list[str]
    is_once: bool = False

    def once(self) -> "Selection":
        """Groups that differ only in settings that do not apply to them become one, in which
        those settings are None."""
        return replace(self, is_once=True)

    @cached_property
    def varying(self) -> list[str]:
        """The swept settings that take several values among these cells."""
        return [name for name in swept(self.dataset) if self.cells[name].nunique() > 1]

    @cached_property
    def pooled(self) -> list[str]:
        """Those of them that do so within a group."""
        others = [name for name in self.varying if name not in self.by]
        if not (others and self.by):
            return others
        most = self.cells.groupby(self.by, dropna=False)[others].nunique().max()
        return [name for name in others if most[name] > 1]

    @property
    def unit(self) -> list[str]:
        """The columns by which a cell of one group is matched with one of another."""
        return ["instance", *self.pooled]

    def column(self, name: str) -> str:
        """As the dataset spells it."""
        return _column(self.cells, name)

    def variable(self, name: str) -> str:
        return name if name == "loss" else self.column(name)

    def measured(self, name: str) -> pd.Series:
        """A variable to be averaged: without the numbers of cells that failed."""
        if name == "loss" and name not in self.cells:
            return losses(self.dataset, self.cells).loss
        values = self.cells[name]
        is_result = name in self.dataset.data_vars and pd.api.types.is_numeric_dtype(values)
        return values.where(self.cells.status.isin(FINISHED)) if is_result else values

    def of_instances(self, names: Iterable[str]) -> list[str]:
        """Those that an instance alone decides."""
        coordinates = self.dataset.coords
        return [n for n in names if n in coordinates and coordinates[n].dims == ("instance",)]

    def announce(self, besides: Iterable[str] = ()) -> None:
        """Say what is pooled, and how much is missing."""
        for name in (name for name in self.pooled if name not in besides):
            values = ", ".join(map(spell, self.cells[name].unique()[:12]))
            note(f"pooled over {name} ({values}); group by it or filter on it to keep them apart")
        for status in ("pending", "failed"):
            if count := int((self.cells.status == status).sum()):
                note(f"{count} of {len(self.cells)} cells are {status}")
        if how := self.dataset.attrs.get(EVALUATION):
            note(f"the routes are evaluated under {how}")
        for warning in stop_warnings(self.cells):
            note(warning)
        if lone := self.cells.instance[~is_shared(self.cells, self.by, self.unit)].nunique():
            note(
                f"not every configuration has the same cells for {lone} of the"
                f" {self.cells.instance.nunique()} instances, so their means are over different"
                " ones; filter to compare like with like"
            )

    def groups(self) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
        """Each group's values and cells, in the dataset's order."""
        if not self.by:
            yield {}, self.cells
            return
        ranks = [_ranks(self.cells[name]) for name in self.by]
        shown = set()
        for _, cells in self.cells.groupby(ranks):
            values = {name: cells[name].iloc[0] for name in self.by}
            values |= dict.fromkeys(self._idle(cells) if self.is_once else ())
            if (spelt := tuple(map(repr, values.values()))) not in shown:
                shown.add(spelt)
                yield values, cells

    def _idle(self, cells: pd.DataFrame) -> list[str]:
        """The settings among `by` that apply to none of these cells."""
        keys, plugins = self._carried
        if "method" not in keys:
            return []
        distinct = cells[list(keys)].drop_duplicates().to_dict("records")
        settings = [configuration(cell, keys, plugins) for cell in distinct]
        return [n for n in self.by if n in keys and not any(s.applies(keys[n]) for s in settings)]

    @cached_property
    def _carried(self) -> tuple[dict[str, str], dict[str, Plugin]]:
        return setting_keys(self.dataset), plugins_of(self.dataset)

    def labelled(self) -> list[tuple[str, pd.DataFrame]]:
        return [(label(values) or "all", cells) for values, cells in self.groups()]

    def run(self) -> list[tuple[str, pd.DataFrame]]:
        """The groups, less their pending cells. Where they then differ in size, or lack any, each
        label says how many it has."""
        groups = [(name, c, c[c.status != "pending"]) for name, c in self.labelled()]
        is_even = len({len(part) for group in groups for part in group[1:]}) == 1
        return [
            (name if is_even else f"{name} ({len(done)} of {len(cells)} cells)", done)
            for name, cells, done in groups
        ]

    def without(self, *names: str) -> "Selection":
        return replace(self, by=[other for other in self.by if other not in names])


def as_names(names: By) -> list[str]:
    return [names] if isinstance(names, str) else list(names or ())


def select(
    dataset: xr.Dataset, by: By = None, where: Where = None, *, pool_runs: bool = False
) -> Selection:
    """With no `by`, every setting that still varies is kept apart, but perhaps for the runs."""
    cells = narrow(cell_table(dataset), where)
    selection = Selection(dataset, cells, [])
    usual = [name for name in selection.varying if not (pool_runs and name in RUNS)]
    names = usual if by is None else as_names(by)
    return replace(selection, by=list(dict.fromkeys(_column(cells, name) for name in names)))


def narrow(cells: pd.DataFrame, where: Where) -> pd.DataFrame:
    """Each entry holds a value or a list of them; text may be a glob, such as `p4.*`."""
    for key, wanted in (where or {}).items():
        column = cells[_column(cells, key)]
        present, kept = column.dropna().unique().tolist(), []
        for value in wanted if pd.api.types.is_list_like(wanted) else [wanted]:
            if not (found := _matches(value, present)):
                hint = suggestion(spell(value), map(spell, present))
                raise InputError(f"no cell has {key} = {spell(value)}{hint}")
            kept += found
        cells = cells[column.isin(kept)]
    if cells.empty:
        raise InputError("the dataset has no cells")
    return cells


def label(values: Mapping[str, Any]) -> str:
    """Names stand alone, where a number or a switch needs its setting beside it."""
    return ", ".join(
        value if _speaks_for_itself(name, value) else f"{name}={spell(value)}"
        for name, value in values.items()
        if value is not None
    )


def _speaks_for_itself(name: str, value: Any) -> bool:
    is_word = isinstance(value, str) and value not in ("", "none", UNSET)
    return name == CONFIGURATION or (is_word and literal(value) == value)


def _column(cells: pd.DataFrame, name: str) -> str:
    for spelling in (name, name.replace("/", "."), name.strip().lower().replace("-", "_")):
        if spelling in cells.columns:
            return spelling
    known = (column for column in cells.columns if " " not in column)
    raise InputError(f"the dataset has no {name!r}{suggestion(name, known)}")


def _matches(value: Any, present: list[Any]) -> list[Any]:
    text = spell(value)
    if exact := [other for other in present if spell(other) == text]:
        return exact
    with suppress(ValueError):
        if equal := [
            other for other in present if not isinstance(other, str) and other == float(text)
        ]:
            return equal
    loose = text.lower().replace("-", "_")
    if found := [o for o in present if fnmatch.fnmatch(spell(o).lower().replace("-", "_"), loose)]:
        return found
    parts = [_matches(part.strip(), present) for part in text.split(",")] if "," in text else [[]]
    return [match for part in parts for match in part] if all(parts) else []


def in_order(column: pd.Series) -> list[Any]:
    """Its values: numbers by size, groups from small to large, and others as they come."""
    values = column.dropna().unique().tolist()
    if column.name == "group":
        return [name for name in dict.fromkeys([*_GROUP_ORDER, *values]) if name in values]
    return sorted(values) if pd.api.types.is_numeric_dtype(column) else values


def _ranks(column: pd.Series) -> Any:
    ranks = {value: rank for rank, value in enumerate(in_order(column))}
    return column.map(ranks).fillna(len(ranks)).to_numpy(dtype=int)
