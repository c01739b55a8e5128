"""Objective and bound over time for one cell of each series; for more, their mean gap."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from stopray.problem.arrays import Floats
from stopray.report.figure import add_legend, log_scale, new_axes, style
from stopray.report.plots.cactus import EARLIEST
from stopray.report.selection import Selection
from stopray.results.variables import parse_trace


def draw(selection: Selection) -> Figure:
    selection.announce()
    series = selection.run()
    is_single = selection.cells.instance.nunique() == 1 and all(len(c) <= 1 for _, c in series)
    if is_single:
        title = f"{selection.cells.instance.iloc[0]}: bound (thick) and objective (thin)"
        figure, axes = new_axes("time (s)", "expected profit", title)
    else:
        figure, axes = new_axes("time (s)", "mean gap (%, each capped at 100)")
    moments = moments_of(selection.cells)
    entries = []
    for index, (label, cells) in enumerate(series):
        if cells.empty or (is_single and not cells.trace.iloc[0]):
            continue
        if is_single:
            time, objective, bound = np.array(parse_trace(cells.trace.iloc[0])).T
            found = np.where(objective > 0, objective, np.nan)
            axes.step(time, found, where="post", linewidth=0.9, **style(index))
            (line,) = axes.step(time, bound, where="post", linewidth=2, **style(index))
        else:
            (line,) = axes.plot(moments, _mean_gap(cells, moments), **style(index))
        entries.append((line, label))
    log_scale(axes, "x")
    add_legend(figure, entries)
    return figure


def moments_of(cells: pd.DataFrame) -> Floats:
    return np.geomspace(EARLIEST, max(1.02 * cells.runtime.max(), 10 * EARLIEST), 300)


def at_moments(trace: str, moments: Floats) -> tuple[Floats, Floats]:
    """The objective and the bound at each moment."""
    time, objective, bound = np.array([[0, 0, np.nan], *parse_trace(trace)]).T
    latest = np.searchsorted(time, moments, side="right") - 1
    return objective[latest], bound[latest]


def _mean_gap(cells: pd.DataFrame, moments: Floats) -> Floats:
    total = np.zeros(len(moments))
    for text in cells.trace:
        objective, bound = at_moments(text, moments)
        with np.errstate(divide="ignore", invalid="ignore"):
            total += np.fmin(np.where(bound == objective, 0, 100 * (bound / objective - 1)), 100)
    return total / len(cells)
