"""The rule of every reader: all that a file holds is used, or ignored by the user's word, or named
in a warning. What is known to make it another problem is refused."""

import re
import warnings
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from stopray.errors import InputWarning
from stopray.problem.formats.choices import Choices
from stopray.problem.formats.columns import ignoring, listed
from stopray.problem.formats.numbers import LineError, is_blank, is_number
from stopray.problem.formats.units import parse_name

NO_WINDOWS = "time windows are not supported, and leaving them out would solve another problem"

_HOUR = r"(?<![\d:])([01]?\d|2\d)"
_CLOCK = re.compile(
    rf"{_HOUR}([:\uff1ah][0-5]\d(?!\d)|([.:][0-5]\d)? ?([ap]\.?m\b|uhr\b|[時点시])|\.[0-5]\d ?h\b)",
    re.IGNORECASE,
)
_DOTTED = re.compile(r"[0-2]\d\.[0-5]\d")  # 08.30, whose leading zero no number has
_DATE = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{2,4}")
_STAMP = re.compile("creat|updat|modif|edit|export|stamp")
_WINDOW, _AT = "(tw|window|timewindow)", "(time|hour|at)?s?"
_OPENS = re.compile(
    rf"(open(s|ing)?|ready|earliest(start|arrival)?){_AT}|{_WINDOW}(start|open|from|early|begin)"
)
_CLOSES = re.compile(
    rf"(clos(es?|ing)|due(date)?|latest(start|arrival)?){_AT}|{_WINDOW}(end|close|to|late)"
)
_MOST_LETTERS = 10  # beside the clock times of a cell, as in "Mon-Fri 9am to 5pm"
_LONGEST_CELL = 200


class Column(NamedTuple):
    name: str
    cells: list[str]


def warn(source: str, message: str) -> None:
    warnings.warn(f"{source}: {message}", InputWarning, stacklevel=2)


def pass_over(source: str, noun: str, names: Sequence[str], remedy: str = "") -> None:
    """Name the parts of a file that are not used. `noun` has {s} where its plural has an s."""
    if names:
        ending, verb = ("s", "are") if len(names) > 1 else ("", "is")
        what = f"the {noun.format(s=ending)} {listed(names, 100)}"
        warn(source, f"{what} {verb} not used" + f"; {remedy}" * bool(remedy))


def pass_over_keys(source: str, unused: Mapping[str, object], choices: Choices) -> None:
    choices.meet(keys := list(unused))
    ignored = choices.ignored(keys)
    names = [key for k, key in enumerate(keys) if unused[key] and k not in ignored]
    pass_over(source, "key{s}", names, f"{ignoring(names)} says that this is meant")


def pass_over_columns(source: str, unused: Sequence[Column], command: str = "") -> None:
    """`command` is what takes the flags, if this reader does not."""
    numeric = [name for name, cells in unused if any(map(is_number, cells))]
    pass_over(
        source,
        "column{s} of numbers",
        numeric,
        f"if the problem depends on {'it' if len(numeric) == 1 else 'one'}, give {command}--column"
        f" ROLE=NAME, and else {ignoring(numeric)}",
    )
    others = [name for name, cells in unused if any(cells) and not any(map(is_number, cells))]
    pass_over(source, "column{s}", others, f"{command}{ignoring(others)} says that this is meant")


def refuse_windows(unused: Sequence[Column], line: int, command: str = "") -> None:
    """Among the unused columns of stops: clock times, or the names of a window or its two ends."""
    filled = [column for column in unused if any(column.cells)]
    clocks = [column for column in filled if _holds_clock_times(column.cells)]
    windows = [column.name for column in clocks if not _is_record(column, len(clocks))]
    opens, closes, whole = (
        [name for name, _ in filled if any(map(pattern.fullmatch, parse_name(name)[:2]))]
        for pattern in (_OPENS, _CLOSES, re.compile("tw|timewindows?"))
    )
    if names := list(dict.fromkeys(windows + whole + (opens + closes) * bool(opens and closes))):
        raise LineError(
            line,
            f"{NO_WINDOWS}; the column{'s' * (len(names) > 1)} {listed(names)} seem"
            f"{'s' * (len(names) == 1)} to hold them. To solve that other problem, or if they are"
            f" no windows, give {command}{ignoring(names)}",
        )


def _holds_clock_times(cells: list[str]) -> bool:
    timed = [cell for cell in cells if any(map(str.isdigit, cell[:_LONGEST_CELL]))]
    clocks = [
        cell
        for cell in timed
        if len(cell) <= _LONGEST_CELL
        and _CLOCK.search(cell)
        and sum(map(str.isalpha, _CLOCK.sub("", cell))) <= _MOST_LETTERS
    ]
    is_dotted = all(map(_DOTTED.fullmatch, timed)) and any(cell[0] == "0" for cell in timed)
    return is_dotted or 2 * len(clocks) >= len(timed) > 0


def _is_record(column: Column, n_clocks: int) -> bool:
    """Times with dates may say when a row was written: by their name, or if they are the only
    ones and lie on many days."""
    dates = [_DATE.search(cell[:_LONGEST_CELL]) for cell in column.cells if not is_blank(cell)]
    days = {date[0] for date in dates if date}
    name = parse_name(column.name).whole
    is_scattered = n_clocks == 1 and len(days) > 2 and not _CLOSES.fullmatch(name)
    return all(dates) and (bool(_STAMP.search(name)) or is_scattered)
