"""How many cells each configuration has solved by a given time."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from stopray.report.figure import add_legend, log_scale, new_axes, style
from stopray.report.selection import Selection

EARLIEST = 0.01  # seconds; shorter times are drawn here
_MARGIN = 1.2  # the axis starts this factor before the first solved cell


def draw(selection: Selection) -> Figure:
    selection.announce()
    figure, axes = new_axes("time (s)", "cells solved to optimality")
    everything = selection.cells.runtime.clip(lower=EARLIEST)
    solved = everything[selection.cells.status == "optimal"]
    start = (solved if len(solved) else everything).min() / _MARGIN
    start, entries = EARLIEST if np.isnan(start) else start, []
    end = np.fmax(everything.max(), 2 * start)
    for index, (label, cells) in enumerate(selection.labelled()):
        times = np.sort(cells.runtime[cells.status == "optimal"].clip(lower=EARLIEST))
        counts = [0, *range(1, len(times) + 1), len(times)]
        (line,) = axes.step([start, *times, end], counts, where="post", **style(index))
        entries.append((line, f"{label} ({len(times)}/{len(cells)})"))
    axes.set_xlim(start, 1.05 * end)
    log_scale(axes, "x")
    axes.set_ylim(bottom=0)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    add_legend(figure, entries)
    return figure
