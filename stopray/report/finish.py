"""Fitting any plot to a journal's page: its size, its title and its scales."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from stopray.errors import InputError
from stopray.report.figure import Plot, log_scale, resize
from stopray.report.selection import note

_INCHES = {"in": 1.0, "cm": 1 / 2.54, "mm": 1 / 25.4}
_SMALLEST, _LARGEST = 1.5, 40.0  # inches


class Finish(NamedTuple):
    size: tuple[float, float] | None
    title: str | None
    log: str | None
    """The axes that are logarithmic; None leaves them as they are."""

    @classmethod
    def parse(
        cls, size: str | Sequence[float] | None, title: str | None, log: str | bool | None
    ) -> "Finish":
        word = {"true": "y", "false": "none", "both": "xy"}.get(str(log).lower(), str(log).lower())
        if not re.fullmatch(r"none|[xy](,?[xy])?", word):
            raise InputError(f"log takes x, y, xy or none, not {log!r:.40}")
        axes = None if log is None else word.replace("none", "")
        return cls(None if size is None else _inches(size), title, axes)

    def apply(self, figure: Plot) -> Plot:
        (axes,) = figure.axes
        if self.title is not None:
            axes.set_title(self.title, parse_math=False, loc="left", fontsize=11)
        for which in "xy" if self.log is not None else "":
            _set_scale(axes, which, which in (self.log or ""))
        if self.size:
            resize(figure, *self.size)
        return figure


def _inches(size: str | Sequence[float]) -> tuple[float, float]:
    text = size if isinstance(size, str) else "x".join(map(str, np.atleast_1d(size)))
    number = r"\s*([0-9]*\.?[0-9]+)\s*(in|cm|mm)?\s*"
    if found := re.fullmatch(f"{number}(?:[x, ]{number})?", text.lower()):
        width = float(found[1]) * _INCHES[found[2] or found[4] or "in"]
        height = (
            float(found[3]) * _INCHES[found[4] or found[2] or "in"] if found[3] else 0.8 * width
        )
        if min(width, height) >= _SMALLEST and max(width, height) <= _LARGEST:
            return width, height
    raise InputError(
        f"size takes a width and a height of {_SMALLEST:g} to {_LARGEST:g} inches, as in 3.4x2.8"
        f" or 8.5x7cm, not {size!r:.40}"
    )


def _set_scale(axes: Axes, which: str, is_log: bool) -> None:
    if getattr(axes, f"get_{which}scale")() == ("log" if is_log else "linear"):
        return
    if not is_log:
        getattr(axes, f"set_{which}scale")("linear")
        return
    drawn = (np.asarray(getattr(line, f"get_{which}data")(), dtype=float) for line in axes.lines)
    values = np.concatenate([np.empty(0), *drawn])
    if not (values > 0).any():
        raise InputError(f"the {which} axis cannot be logarithmic: no value on it is positive")
    if (values <= 0).any():
        note(f"values of 0 lie beyond the logarithmic {which} axis")
    least, most = values[values > 0].min(), getattr(axes, f"get_{which}lim")()[1]
    getattr(axes, f"set_{which}lim")(least / 1.25, max(most, 1.25 * np.nanmax(values)))
    log_scale(axes, which)
