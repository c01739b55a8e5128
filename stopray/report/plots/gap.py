"""The distribution of the final gap."""

import numpy as np
from matplotlib.figure import Figure

from stopray.report.figure import add_legend, new_axes, style
from stopray.report.selection import Selection


def draw(selection: Selection) -> Figure:
    selection.announce()
    figure, axes = new_axes("final gap (%)", "cells within that gap (% of those run)")
    everything = selection.cells.gap.to_numpy()
    end, entries = 1.05 * everything[np.isfinite(everything)].max(initial=1), []
    for index, (label, cells) in enumerate(selection.run()):
        run = max(len(cells), 1)
        gaps = np.sort(cells.gap[np.isfinite(cells.gap) & (cells.status != "failed")])
        shares = 100 * np.array([0, *range(1, len(gaps) + 1), len(gaps)]) / run
        entries.append((axes.step([0, *gaps, end], shares, where="post", **style(index))[0], label))
    axes.set_ylim(0, 102)
    add_legend(figure, entries)
    return figure
