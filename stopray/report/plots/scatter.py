"""One configuration's time against another's, a point for each instance."""

import numpy as np
from matplotlib.figure import Figure

from stopray.errors import InputError
from stopray.report.comparison import pair
from stopray.report.figure import add_legend, log_scale, new_axes, style
from stopray.report.plots.cactus import EARLIEST
from stopray.report.selection import Selection, note
from stopray.report.summary import SHIFT


def draw(selection: Selection) -> Figure:
    series = selection.labelled()
    if len(series) != 2:
        raise InputError(
            f"a scatter plot compares two configurations, not {len(series)};"
            " choose them as in --by lifting --where lifting=sedrakyan,none"
        )
    selection.announce()
    (first, first_cells), (second, second_cells) = series
    pairs = pair(selection, first_cells, second_cells)
    x, y = ((np.exp(pairs[name]) - SHIFT).clip(lower=EARLIEST) for name in ("time_a", "time_b"))
    figure, axes = new_axes(f"time of {first} (s)", f"time of {second} (s)", height=5.0)
    solved = (pairs.solved_a > 0).astype(int) + (pairs.solved_b > 0)
    if partly := int((pairs[["solved_a", "solved_b"]] % 1 > 0).any(axis=1).sum()):
        note(f"{partly} instances count as solved although some of their runs reached the limit")
    entries: list[tuple[object, str]] = []
    for index, (label, marker) in enumerate((("both", "o"), ("one", "^"), ("neither", "x"))):
        shown = solved == 2 - index
        points = axes.scatter(
            x[shown], y[shown], 22, style(index)["color"], marker=marker, alpha=0.75
        )
        entries.append((points, f"solved by {label} ({shown.sum()})"))
    span = min(x.min(), y.min()) / 1.5, max(x.max(), y.max()) * 1.5
    entries.append((axes.plot(span, span, color="0.4", linewidth=0.8, zorder=0.9)[0], "equal time"))
    axes.set(xlim=span, ylim=span)
    log_scale(axes, "x")
    log_scale(axes, "y")
    add_legend(figure, entries)
    return figure
