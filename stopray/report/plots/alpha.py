"""Expected profit against alpha: the price of reliability."""

from matplotlib.figure import Figure

from stopray.errors import InputError
from stopray.report.figure import add_legend, new_axes, style
from stopray.report.selection import Selection, note


def draw(selection: Selection) -> Figure:
    alphas = sorted(selection.cells.alpha.unique())
    if len(alphas) < 2:
        raise InputError("this plot needs a sweep over two values of alpha or more")
    selection = selection.without("alpha")
    selection.announce(besides=["alpha"])
    figure, axes = new_axes("alpha (least probability of ending in time)", "mean expected profit")
    entries = []
    for index, (label, cells) in enumerate(selection.labelled()):
        table = cells.pivot_table(values="objective", index="instance", columns="alpha")
        complete = table.reindex(columns=alphas).dropna()
        (line,) = axes.plot(alphas, complete.mean(), marker="o", markersize=4, **style(index))
        entries.append((line, f"{label} ({len(complete)} instances)"))
    if selection.cells.objective.isna().any():
        note("a series averages only the instances that it has done at every alpha")
    if unproven := int(selection.cells.status.isin(["time_limit", "feasible"]).sum()):
        note(f"{unproven} of the profits are the best found, and not proven optimal")
    axes.set_xticks(alphas)
    add_legend(figure, entries)
    return figure
