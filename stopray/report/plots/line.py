"""The mean of any variable against any setting or coordinate, with the range of what is pooled."""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stopray.errors import InputError
from stopray.report.coverage import is_shared
from stopray.report.figure import add_legend, new_axes, style
from stopray.report.selection import RUNS, Selection, in_order, note
from stopray.results.design import CONFIGURATION, spell

_MOST_TICKS = 9
_MARKERS = "os^Dv"


def draw(selection: Selection, x: str | None = None, y: str | None = None) -> Figure:
    if (x := x or usual_x(selection)) is None:
        raise InputError("no number is swept here; name the axes, as in --x n_nodes --y runtime")
    usual = "evaluated_objective" if "evaluated_objective" in selection.cells else "objective"
    x, y = selection.column(x), selection.variable(y or usual)
    if not pd.api.types.is_numeric_dtype(selection.measured(y)):
        raise InputError(f"{y} is text; --y takes a number, such as objective, gap or runtime")
    figure, axes = new_axes(_titled(selection, x), _titled(selection, y))
    return draw_lines(figure, axes, selection, x, y, with_band=True)


def usual_x(selection: Selection) -> str | None:
    """The swept number with most values; alpha, which has a plot of its own, only for want of
    another."""
    cells = selection.cells
    names = [n for n in selection.varying if n not in RUNS and cells[n].dtype.kind in "iuf"]
    return max(names, key=lambda name: (name != "alpha", cells[name].nunique()), default=None)


def draw_lines(
    figure: Figure, axes: Axes, selection: Selection, x: str, y: str, *, with_band: bool
) -> Figure:
    selection, carrier = _series_for(selection, x)
    selection.announce(besides=[x, carrier])
    places, values = _places(selection.cells[x], axes), selection.measured(y)
    values = values.where(np.isfinite(values) & places.notna())
    unit = [name for name in selection.unit if name not in (x, carrier)]
    entries, units, used = [], set(), 0
    for index, (label, cells) in enumerate(selection.labelled()):
        cells = cells[places[cells.index].notna()]
        is_done = values[cells.index].notna()
        if x in selection.dataset.coords and carrier != "instance":
            is_done = is_done.groupby([cells[n] for n in unit]).transform("all")
            is_done &= is_shared(cells, [x], unit)
        if (cells := cells[is_done]).empty:
            note(f"{label} is left out: no instance has its {y} at every {x}")
            continue
        steps = values[cells.index].groupby(places[cells.index]).agg(["mean", "min", "max"])
        marker = _MARKERS[index % len(_MARKERS)] if len(steps) <= 40 else ""
        (line,) = axes.plot(steps.index, steps["mean"], marker=marker, markersize=4, **style(index))
        if with_band and len(cells) > len(steps):
            band = {"color": line.get_color(), "alpha": 0.13, "linewidth": 0}
            axes.fill_between(steps.index, steps["min"], steps["max"], **band)  # type: ignore[arg-type]
        count = cells.instance.nunique()
        entries.append((line, f"{label} ({count} instance{'s' * (count != 1)})"))
        units.add(frozenset(cells.instance))
        used += int(cells.status.isin(["time_limit", "feasible"]).sum())
    if not entries:
        raise InputError(f"there is nothing to plot: no instance has its {y} at every {x}")
    if values[places.notna()].isna().any():
        note(f"a series averages only the instances that have its {y} at every {x}")
    if len(units) > 1 and not selection.of_instances(selection.by):
        note("the series average over different instances")
    if axes.collections:
        note("a line is the mean of what is pooled, and its band runs from the least to the most")
    if used and y == "objective":
        note(f"{used} of the profits are the best found, and not proven optimal")
    add_legend(figure, entries)
    return figure


def _series_for(selection: Selection, x: str) -> tuple[Selection, str]:
    """And the dimension that x lies along. Where configurations give x, those that differ in
    nothing else are one series."""
    dataset = selection.dataset
    carrier = str(dataset[x].dims[0]) if x in dataset.coords and dataset[x].ndim == 1 else x
    selection = selection.without(x)
    if carrier == CONFIGURATION and x != carrier and carrier in selection.by:
        given = (str(n) for n, c in dataset.coords.items() if c.dims == (carrier,) and n != carrier)
        others = [name for name in given if name != x and selection.cells[name].nunique() > 1]
        selection = replace(selection, by=list(dict.fromkeys([*others, *selection.by])))
        selection = selection.without(carrier)
    return selection, carrier


def _places(column: pd.Series, axes: Axes) -> pd.Series:
    """Along the axis: numbers as they are, and other values one after another."""
    numbers = pd.to_numeric(column, errors="coerce")
    if pd.api.types.is_bool_dtype(column) or numbers.isna().all():
        names = in_order(column)
        axes.set_xticks(range(len(names)), list(map(spell, names)), parse_math=False)
        axes.tick_params("x", labelrotation=90 * (sum(len(spell(n)) + 2 for n in names) > 60))
        return column.map(names.index).astype(float)
    if lost := int((numbers.isna() & column.notna()).sum()):
        note(f"{lost} cells are left out: their {column.name} is not a number")
    if numbers.nunique() <= _MOST_TICKS:
        axes.set_xticks(sorted(numbers.dropna().unique()))
    return numbers.astype(float)


def _titled(selection: Selection, name: str) -> str:
    units = selection.dataset[name].attrs.get("units") if name in selection.dataset else None
    units = {"percent": "%", "s": "s", "MiB": "MiB"}.get(units or "") or "%" * (name == "loss")
    return {"objective": "expected profit"}.get(name, name) + f" ({units})" * bool(units)
