"""The look that all plots share, and saving them."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from stopray.errors import InputError
from stopray.files import write_atomically

_COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#000000",
)  # Okabe-Ito
_DASHES = ("-", "--", "-.", ":", (0, (6, 1.5, 1, 1.5, 1, 1.5)))
_SUFFIXES = (".png", ".svg", ".pdf")
_NARROW = 5.0  # inches; then the legend goes below, and the type is smaller


class Plot(Figure):
    """Saves its text as TrueType: publishers refuse the Type 3 fonts that are the default."""

    entries: Sequence[tuple[Any, str]] = ()
    """Of its legend."""

    def savefig(self, fname: Any, **options: Any) -> None:
        is_shared = type(fname).__name__ == "PdfPages"  # whose fonts are written when it closes
        with matplotlib.rc_context({} if is_shared else {"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(fname, **options)


def style(index: int) -> dict[str, Any]:
    """Colour and dashes both change from one series to the next, so grey print works too."""
    return {"color": _COLOURS[index % len(_COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


def new_axes(
    x_label: str, y_label: str, title: str = "", height: float = 4.2
) -> tuple[Figure, Axes]:
    """Text is never read as mathematics: a name may hold dollar signs."""
    figure = Plot(figsize=(7.0, height), layout="constrained")
    axes = figure.add_subplot()
    axes.set_xlabel(x_label, parse_math=False)
    axes.set_ylabel(y_label, parse_math=False)
    axes.set_title(title, parse_math=False, loc="left", fontsize=11)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="0.9", linewidth=0.6)
    axes.set_axisbelow(True)
    return figure, axes


def log_scale(axes: Axes, which: str) -> None:
    """A logarithmic axis with plain numbers on it. Call it once the data is drawn."""
    getattr(axes, f"set_{which}scale")("log")
    axis = getattr(axes, f"{which}axis")
    low, high = axis.get_view_interval()
    steps = (
        (1,) if high > 300 * low else (1, 2, 5) if high > 6 * low else (1, 1.2, 1.5, 2, 3, 4, 5, 7)
    )
    axis.set_major_locator(LogLocator(subs=steps))
    plain_numbers(axis)


def plain_numbers(axis: Axis) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def add_legend(figure: Figure, entries: Sequence[tuple[Any, str]]) -> None:
    """In place of any that it has."""
    assert isinstance(figure, Plot)
    figure.entries, width = entries, figure.get_figwidth()
    figure.legends.clear()
    handles, labels = zip(*entries, strict=True)
    place: dict[str, Any] = {"loc": "outside right center", "fontsize": 8, "handlelength": 3}
    if width < _NARROW:
        longest = max(len(line) for label in labels for line in label.split("\n"))
        across = max(1, int(72 * width / (3.9 * longest + 32)))
        place = {"loc": "outside lower center", "fontsize": 7, "ncols": across, "columnspacing": 1}
    blanks = ["x"] * len(labels)  # a label with a leading underscore would be dropped
    legend = figure.legend(handles, blanks, frameon=False, **place)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False)


def resize(figure: Plot, width: float, height: float) -> None:
    figure.set_size_inches(width, height)
    if width < _NARROW:
        (axes,) = figure.axes
        axes.tick_params(labelsize=7)
        for label in (axes.xaxis.label, axes.yaxis.label):
            label.set(fontsize=8, wrap=True)
        axes.set_title(axes.get_title("left"), parse_math=False, loc="left", fontsize=8, wrap=True)
    add_legend(figure, figure.entries)


def check_suffix(path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{path}: a plot's name must end in {', '.join(_SUFFIXES)}")


def render(figure: Figure, file_format: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=file_format, dpi=200)
    return buffer.getvalue()


def save_figure(figure: Figure, path: Path) -> None:
    check_suffix(path)
    write_atomically(path, render(figure, path.suffix[1:].lower()))
