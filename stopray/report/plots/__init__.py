"""The plots. Each module has `draw(selection)`, and is named in `KINDS`."""

from collections.abc import Sequence
from importlib import import_module
from typing import TYPE_CHECKING

from stopray.errors import InputError, suggestion

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

    from stopray.report.selection import By, Where

KINDS = ("cactus", "profile", "scatter", "gap", "alpha", "convergence", "routes", "loss", "line")


def plot(
    dataset: "xr.Dataset",
    kind: str,
    by: "By" = None,
    where: "Where" = None,
    *,
    x: str | None = None,
    y: str | None = None,
    size: str | Sequence[float] | None = None,
    title: str | None = None,
    log: str | bool | None = None,
) -> "Figure":
    """A matplotlib figure with one series for each value of `by`, in which seeds and repeats are
    pooled unless it names them.

    `x` and `y` are the axes of a line. `size` is a width and a height in inches, or text such as
    "8.5x6cm". `log` names the axes that are logarithmic: "x", "y", "xy" or "none".
    """
    from stopray.report.finish import Finish
    from stopray.report.selection import select

    if (name := kind.lower()) not in KINDS:
        raise InputError(f"there is no plot {kind!r}{suggestion(kind, KINDS)}")
    if name != "line" and (x or y):
        raise InputError(f"x and y are for the plot line; {name} has axes of its own")
    finish = Finish.parse(size, title, log)
    if name == "routes" and finish.log:
        raise InputError("a map has no logarithmic axes")
    selection = select(dataset, by, where, pool_runs=True).once()
    if selection.cells.objective.isna().all():
        raise InputError(
            f"there is nothing to plot: none of the {len(selection.cells)} cells is done"
        )
    draw = import_module(f"{__name__}.{name}").draw
    return finish.apply(draw(selection, x, y) if name == "line" else draw(selection))
