"""The mean loss against the best known routes, over time."""

import numpy as np
from matplotlib.figure import Figure

from stopray.report.figure import add_legend, log_scale, new_axes, plain_numbers, style
from stopray.report.loss import best_known
from stopray.report.plots.convergence import at_moments, moments_of
from stopray.report.selection import Selection

_LINEAR_BELOW = 0.1  # percent


def draw(selection: Selection) -> Figure:
    selection.announce()
    figure, axes = new_axes("time (s)", "mean loss (% below the best known)")
    best, moments, entries = (
        best_known(selection.dataset, selection.cells),
        moments_of(selection.cells),
        [],
    )
    for index, (label, run) in enumerate(selection.run()):
        if run.empty:
            continue
        shares = [
            at_moments(text, moments)[0] / known if known else np.ones(len(moments))
            for text, known in zip(run.trace, best[run.index], strict=True)
        ]
        loss = np.maximum(100 * (1 - np.mean(shares, axis=0)), 0)
        entries.append((axes.plot(moments, loss, **style(index))[0], label))
    log_scale(axes, "x")
    axes.set_yscale("symlog", linthresh=_LINEAR_BELOW, linscale=0.5)
    axes.set_ylim(-_LINEAR_BELOW / 10, 120)
    plain_numbers(axes.yaxis)
    add_legend(figure, entries)
    return figure
