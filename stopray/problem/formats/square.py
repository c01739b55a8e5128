"""A square table of mean times: from the row's stop to the column's, with or without labels."""

import re
from typing import NamedTuple

import numpy as np

from stopray.problem.arrays import Floats
from stopray.problem.formats import labels as matching
from stopray.problem.formats.choices import folded
from stopray.problem.formats.leftovers import pass_over
from stopray.problem.formats.numbers import (
    Field,
    LineError,
    check_marks,
    doubt_points,
    is_blank,
    is_number,
)
from stopray.problem.formats.stops import Stops
from stopray.problem.formats.table import Row, Sheet, pass_over_titles
from stopray.problem.formats.times import Times
from stopray.problem.formats.units import Unit, parse_name

_SIMPLE = re.compile(r"[0-9]{1,15}(\.[0-9]*)?")
_OF_TIMES = re.compile(r"(mean|average)?(travel|driv(e|ing))?(times?|durations?|distances?)?")
_FROM_ROWS = re.compile(rf"(from|origin|source|start).*|id|name|stop|node|{_OF_TIMES.pattern}")
_SET_APART = re.compile(r"[)\]]|\b[ie]n \w+\W*$", re.IGNORECASE)
_MOST_LABELS = 4  # lines above the times, or columns beside them


class _Frame(NamedTuple):
    tops: list[Row]
    body: list[Row]
    n_sides: int
    """The columns of labels."""


def parse_square(
    sheet: Sheet, titles: list[Row], stops: Stops, symmetric: bool, has_unit: bool
) -> Times:
    """Unless the user gave the unit, a title or the corner may name it."""
    tops, body, n_sides = _frame(sheet.rows, len(stops))
    size = len(body)
    cells = _cells(body, n_sides)
    values = np.array([_times(row.line, texts) for row, texts in zip(body, cells, strict=True)])
    if any("," in text for texts in cells for text in texts):
        given = np.argwhere(np.isfinite(values)).tolist()
        check_marks([[Field(body[i].line, cells[i][j]) for i, j in given]], sheet.source)
    else:
        doubt_points([[text for texts in cells for text in texts]], sheet.source)

    side = [[row.field(k) for row in body] for k in range(n_sides)]
    heads = [[Field(top.line, cell) for cell in top.cells[-size:]] for top in tops]
    line = body[0].line
    kind, labels, rows = _order(side or heads, size, stops, line)
    columns = _order(heads, size, stops, line)[2] if side and heads else rows
    for i, j in zip(rows, columns, strict=True):
        if 0 < values[i, j] < np.inf:
            raise LineError(
                body[i].line,
                f"the diagonal holds {cells[i][j]:.20}, but the time from a stop to itself must be"
                " 0 or empty; is a row or a column out of place?",
            )
    if sorted(rows) == sorted(columns):
        _blank_other_half(values, sorted(set(rows)), symmetric, line)
    mean = values[np.ix_(rows, columns)]
    mean[np.equal.outer(rows, rows)] = 0

    others = sorted(set(range(size)).difference(rows))
    pass_over(sheet.source, "times of the place{s}", [labels[k].text for k in others])
    corner = [" ".join(top.cells[:-size]) for top in tops]
    units = {text: _unit(text) for text in (*(row.filled[0] for row in titles), *corner)}
    if len(named := set(filter(None, units.values()))) > 1 and not has_unit:
        raise LineError(line, "the headings name several units; give --unit times=UNIT")
    pass_over_titles(sheet.source, [row for row in titles if not units[row.filled[0]]])
    if not np.array_equal(mean, mean.T):
        _name_corner(sheet.source, [text for text in corner if not units[text]], stops)
    how = f"matched to the stops by {kind}" if kind else "in the order of the stops"
    return Times(mean, None, f"a square table from row to column, {how}", min(named, default=None))


def _name_corner(source: str, corner: list[str], stops: Stops) -> None:
    """It may say that the table runs from column to row."""
    known = set(map(folded, stops.table.header.cells))
    texts = [text.strip() for text in corner if folded(text) not in known and _is_word(text)]
    unknown = [text for text in texts if not _FROM_ROWS.fullmatch(parse_name(text).whole)]
    remedy = "times are read from row to column, so transpose the table or else empty its corner"
    pass_over(source, "corner{s}", unknown, remedy)


def _unit(heading: str) -> Unit | None:
    """Only where it is plainly meant as one: "First day" names none."""
    name = parse_name(heading, is_time=True)
    if len(name.units) != 1 or name.is_scaled or name.units[0].kind not in ("time", "length"):
        return None
    is_plain = _OF_TIMES.fullmatch(name.stem) or _SET_APART.search(heading[:200])
    return name.units[0] if is_plain else None


def _is_word(text: str) -> bool:
    return not is_number(text) and not is_blank(text)


def _is_zero(text: str) -> bool:
    return is_blank(text) or not text.strip("0.,")


def has_zero_diagonal(rows: list[Row], n_stops: int) -> bool:
    """Whether the last rows end in a square of the stops' size, with nothing on its diagonal."""
    shift = max(len(row.cells) for row in rows) - n_stops
    diagonal = (row.field(k + shift).text for k, row in enumerate(rows[-n_stops:]))
    return shift in (0, 1) and len(rows) - n_stops in (0, 1) and all(map(_is_zero, diagonal))


def _frame(rows: list[Row], n_stops: int) -> _Frame:
    """The shape tells where the labels are, unless they are both above and beside, or neither."""
    width, corner = max(len(row.cells) for row in rows), rows[0].cells[0]
    worded = [
        k + 1
        for k in range(min(width - 1, _MOST_LABELS))
        if sum(_is_word(row.field(k).text) for row in rows[1:]) > (k > 0) * len(rows) / 2
    ]
    n_sides = max(worded, default=0)
    if not n_sides and width == len(rows):
        is_blank_throughout = all(is_blank(row.field(k).text) for k, row in enumerate(rows))
        is_bare = width == n_stops and is_blank_throughout  # the corner is on the diagonal
        n_sides = width == n_stops + 1 or not (is_number(corner) or is_bare)
    elif not n_sides:
        n_sides = width == len(rows) + 1
    n_tops = len(rows) - (size := width - n_sides)
    are_labels = all(any(map(_is_word, row.cells)) or not row.cells[0] for row in rows[1:n_tops])
    if not size or not 0 <= n_tops <= _MOST_LABELS or not are_labels:
        raise LineError(rows[0].line, f"{len(rows)} rows of {size} times are not a square table")
    if short := [row for row in rows[:n_tops] if len(row.cells) < size]:
        raise LineError(short[0].line, f"{len(short[0].cells)} labels for {size} columns")
    return _Frame(rows[:n_tops], rows[n_tops:], int(n_sides))


def _cells(body: list[Row], n_sides: int) -> list[list[str]]:
    """The rows of a triangle may be short."""
    cells, size = [row.cells[n_sides:] for row in body], len(body)
    lengths = list(map(len, cells))
    if lengths in (list(range(size)), list(range(1, size + 1))):
        return [texts + [""] * (size - len(texts)) for texts in cells]
    if lengths in (list(range(size, 0, -1)), list(range(size - 1, -1, -1))):
        return [[""] * (size - len(texts)) + texts for texts in cells]
    if short := [row for row in body if len(row.cells) < size + n_sides]:
        raise LineError(
            short[0].line, f"{len(short[0].cells)} columns, where others have {size + n_sides}"
        )
    return cells


def _times(line: int, texts: list[str]) -> list[float]:
    def unusual(text: str) -> float:
        return np.inf if is_blank(text) else Field(line, text).amount("time")

    return [float(text) if _SIMPLE.fullmatch(text) else unusual(text) for text in texts]


def _blank_other_half(values: Floats, places: list[int], symmetric: bool, line: int) -> None:
    """A triangle may be filled up with zeros, which are then no times."""
    above = np.array(places)[np.array(np.triu_indices(len(places), 1))]
    for i, j in (above, above[::-1]):
        if (len(i) > 1 or symmetric) and not values[i, j].any() and values[j, i].any():
            if not symmetric:
                raise LineError(
                    line,
                    "one half of the table is all 0; if each leg takes as long both ways, give"
                    " --symmetric, and if there are no such legs, leave their cells empty",
                )
            values[i, j] = np.inf


def _order(
    lines: list[list[Field]], size: int, stops: Stops, line: int
) -> tuple[str, list[Field], list[int]]:
    """What the labels are, the labels, and for each stop its row or column. Of labels on several
    lines, all together may name the stops, or any one."""
    if not lines:
        if size != len(stops):
            raise LineError(
                line,
                f"the table is {size} by {size}, but there are {len(stops)} stops, and it has no"
                " labels to find them by",
            )
        return "", [], list(range(size))
    joined = [Field(f[0].line, " ".join(t for _, t in f).strip()) for f in zip(*lines, strict=True)]
    faults, found = [], []
    for labels in (joined, *lines) if len(lines) > 1 else lines:
        try:
            found.append(_places(labels, stops, line))
        except LineError as fault:
            faults.append(fault)
    if not found:
        raise faults[0]
    found = [one for one in found if one[0] not in ("", matching.ROW_NUMBER)] or found
    if any(one[2] != found[0][2] for one in found):
        raise LineError(line, "the lines of labels name the stops in different orders; keep one")
    return found[0]


def _places(labels: list[Field], stops: Stops, line: int) -> tuple[str, list[Field], list[int]]:
    kind, matches = matching.match(stops, labels, is_square=True)
    order: dict[int, int] = {}
    for place, (label, found) in enumerate(zip(labels, matches, strict=True)):
        if found and found[0] in order and len(found) == 1:
            raise LineError(label.line, f"the label {label.text!r:.40} is given twice")
        order |= dict.fromkeys(found[-1:] if found and found[0] in order else found, place)
    if lacking := [k for k in range(len(stops)) if k not in order]:
        raise LineError(line, f"{stops.describe(lacking[0])} has no times: no label is its {kind}")
    return kind * (kind != matching.POSITION), labels, [order[k] for k in range(len(stops))]
