"""Recognising the formats with time windows, which are refused."""

import re
from collections.abc import Sequence

from stopray.problem.formats.leftovers import NO_WINDOWS
from stopray.problem.formats.lines import Line
from stopray.problem.formats.numbers import LineError

_SOLOMON = re.compile(r"READY\s+TIME.*DUE\s+DATE", re.IGNORECASE)


def refuse_time_windows(lines: Sequence[Line]) -> None:
    """Solomon's layout, and Cordeau's, in which the TOPTW benchmarks come: a line of four numbers,
    lines of two, and rows of at least nine."""
    for line in lines[:20]:
        if _SOLOMON.search(line.raw):
            raise LineError(line.number, f"this is Solomon's format; {NO_WINDOWS}")
    numeric = [line for line in lines[:30] if line.numbers]
    widths = [line.numbers for line in numeric]
    if widths[:2] == [4, 2] and max(widths) >= 9:
        raise LineError(numeric[0].number, f"this is the format of the TOPTW sets; {NO_WINDOWS}")
