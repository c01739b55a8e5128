"""Expected profit against alpha: the price of reliability."""

from matplotlib.figure import Figure

from stopray.errors import InputError
from stopray.report.figure import new_axes
from stopray.report.plots.line import draw_lines
from stopray.report.selection import Selection


def draw(selection: Selection) -> Figure:
    if selection.cells.alpha.nunique() < 2:
        raise InputError("this plot needs a sweep over two values of alpha or more")
    figure, axes = new_axes("alpha (least probability of ending in time)", "mean expected profit")
    return draw_lines(figure, axes, selection, "alpha", "objective", with_band=False)
