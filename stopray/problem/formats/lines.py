"""Plain text of numbers, with any separators, comments and blank lines."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from stopray.errors import InputError
from stopray.problem import validation
from stopray.problem.formats.leftovers import pass_over
from stopray.problem.formats.numbers import Field, LineError, check_marks, is_number, plain

_COMMENT = re.compile(r"(#(?!N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!)|//|^\s*%).*")  # not Excel's errors
_COMMA_OUTSIDE_QUOTES = re.compile(r',(?=(?:[^"]*"[^"]*")*[^"]*$)')
_ENTRY = re.compile(r"[^\W\d][^\d:=,;|]*?[\s:=,;|]++[\d.,]++(\s*+[^\W\d]++)?")
_LONGEST_LINE = 1000


class Line(NamedTuple):
    number: int
    raw: str
    text: str
    """Without its comment, quotes and padding; empty for a line that is all comment."""

    @property
    def words(self) -> list[str]:
        """Where anything else parts the fields, a comma between digits is a decimal mark."""
        text = self.text
        if "," not in text and ";" not in text and "|" not in text:
            return text.split()
        if ";" in text or "|" in text:
            return [word.strip() for word in re.split("[;|]", text)]
        words = re.split(r"\s*,\s+|\s+,(?!\d)|\s+", text)
        if len(words) >= 3 or (len(words) == 2 and all(map(is_number, words))):
            return words
        return re.split(r"\s*,\s*|\s+", text)

    @property
    def numbers(self) -> int:
        """How many fields it has, if they are all numbers; else 0."""
        words = self.words
        return len(words) if all(map(is_number, words)) else 0


def without_comment(text: str) -> str:
    return _COMMENT.sub("", text).strip()


def lines_of(text: str) -> list[Line]:
    lines = []
    for number, raw in enumerate(text.split("\n"), 1):
        line = without_comment(raw)
        if len(line) > _LONGEST_LINE:
            raise LineError(number, f"longer than {_LONGEST_LINE} characters; is this an instance?")
        if '"' in line and ";" not in line:  # a spreadsheet quotes a field with a decimal comma
            line = _COMMA_OUTSIDE_QUOTES.sub(";", line)
        if plain(raw).strip(",;| \t"):
            lines.append(Line(number, raw, plain(line).rstrip(",;| \t").strip()))
    return lines


def pass_over_entries(source: str, lines: Sequence[Line]) -> None:
    """Name the lines above the rows that are no mere title, but give a word a number."""
    entries = [line.text for line in lines if _ENTRY.fullmatch(line.text)]
    pass_over(source, "line{s}", entries)


def checked(check: Callable[[float], Any], field: Field) -> Any:
    try:
        return check(field.value())
    except InputError as error:
        raise LineError(field.line, error) from None


def three_fields(line: Line) -> list[Field]:
    """x, y and profit, in a file without a column header."""
    words, hint = line.words, ""
    if len(words) > 3 and "," in line.text and ";" not in line.text:
        hint = "; with decimal commas, part the fields by semicolons"
    elif len(words) > 3:
        hint = "; to pass over the other columns, name them all in a line above the first row"
    if len(words) != 3:
        raise LineError(line.number, f"expected x, y and profit, found {len(words)} columns{hint}")
    return [Field(line.number, word) for word in words]


def nodes_of(rows: Sequence[Sequence[Field]], budget: Field, source: str) -> list[list[float]]:
    """The values of rows of x, y and profit."""
    if len(rows) > (most := validation.MOST_NODES):
        raise LineError(rows[most][0].line, f"more nodes than the limit of {most:,}")
    nodes = [[x.value(), y.value(), profit.amount("profit")] for x, y, profit in rows]
    check_marks([[budget], *zip(*rows, strict=True)], source)
    return nodes
