"""Dolan and Moré's performance profile."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from stopray.errors import InputError
from stopray.report.figure import add_legend, log_scale, new_axes, style
from stopray.report.plots.cactus import EARLIEST
from stopray.report.selection import Selection


def ratios(selection: Selection) -> pd.DataFrame:
    """Each configuration's time over the fastest's, infinite where it did not solve the instance.

    Only instances that every started configuration has run count.
    """
    times = {}
    for label, cells in selection.labelled():
        done = cells[cells.status != "pending"].set_index(selection.unit)
        times[label] = done.runtime.clip(lower=EARLIEST).where(done.status == "optimal", np.inf)
    table = pd.DataFrame({label: time for label, time in times.items() if len(time)}).dropna()
    if table.empty:
        raise InputError("a profile needs instances that every series has run; group by a setting")
    return table.div(table.min(axis=1), axis=0).fillna(np.inf)


def draw(selection: Selection) -> Figure:
    selection.announce()
    table = ratios(selection)
    figure, axes = new_axes("time, as a multiple of the fastest", f"solved (% of {len(table)})")
    end, entries = 1.2 * table.to_numpy()[np.isfinite(table.to_numpy())].max(initial=2), []
    for index, (label, column) in enumerate(table.items()):
        solved = np.sort(column[np.isfinite(column)])
        shares = 100 * np.array([0, *range(1, len(solved) + 1), len(solved)]) / len(table)
        entries.append(
            (axes.step([1, *solved, end], shares, where="post", **style(index))[0], str(label))
        )
    axes.set(xlim=(1, end), ylim=(0, 102))
    log_scale(axes, "x")
    add_legend(figure, entries)
    return figure
