"""A table as a spreadsheet exports it. Its text stays as it is."""

import csv
import io
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from stopray.errors import suggestion
from stopray.problem.formats import leftovers
from stopray.problem.formats.choices import Choices, flag_word, named, typed
from stopray.problem.formats.columns import Roles, delimiter_of, find_roles, split
from stopray.problem.formats.numbers import Field, LineError, is_number, plain

_SAMPLE = 30  # lines that decide the separator, or may stand above the header
_QUOTED = re.compile(r'(?<![^\t;|, \n])"(?:[^"]|"")*+"(?![^\t;|, \n])')


class Row(NamedTuple):
    line: int
    cells: list[str]

    def field(self, column: int) -> Field:
        return Field(self.line, self.cells[column] if column < len(self.cells) else "")

    @property
    def filled(self) -> list[str]:
        return list(filter(None, self.cells))


class Sheet(NamedTuple):
    """The rows of a text, a workbook's sheet or a collection of points."""

    source: str
    rows: list[Row]
    noun: str = "line"
    """What the numbers of the rows count."""


def rows_of(text: str) -> list[Row]:
    """Without empty rows, comments and columns that are empty throughout."""
    declared = re.match(r'"?sep=(.)"?[^\S\n]*(\n|$)', text)
    lines = _QUOTED.sub('"_"', text).split("\n", _SAMPLE)[:_SAMPLE]  # a cell may hold line ends
    marks = [delimiter_of(line) for line in lines if plain(line) and line[0] != "#"]
    is_usual = (mark for mark in "\t;|," if 2 * marks.count(mark) >= len(marks) > 0)
    delimiter = (
        declared[1] if declared else next(is_usual, max(marks, key=marks.count, default=None))
    )
    if delimiter is None:
        rows = [Row(number, split(line, None)) for number, line in enumerate(text.split("\n"), 1)]
    else:
        rows = []
        try:
            reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
            rows.extend(Row(reader.line_num, list(map(str.strip, cells))) for cells in reader)
        except (csv.Error, ValueError) as error:
            line = rows[-1].line + 1 if rows else 1
            raise LineError(line, f"{error}; is a quote left open?") from None
    return compact(
        [
            row
            for row in rows[bool(declared) :]
            if not (row.cells and row.cells[0].startswith("#"))
            or (delimiter is not None and any(row.cells[1:]))
        ]
    )


def compact(rows: list[Row]) -> list[Row]:
    """Without the rows and the columns that are empty."""
    rows = [row for row in rows if any(map(plain, row.cells))]
    used = {k for row in rows for k, cell in enumerate(row.cells) if cell}
    return [Row(line, [c for k, c in enumerate(cells) if k in used]) for line, cells in rows]


@dataclass
class Headed:
    """Rows under a header. A column without a role is unused."""

    sheet: Sheet
    header: Row
    roles: dict[str, int]
    body: list[Row]
    choices: Choices
    above: list[Row] = field(default_factory=list)
    foreign: frozenset[str] = frozenset()
    """The roles of the columns whose names are not understood."""

    def column(self, role: str) -> list[Field]:
        return [row.field(self.roles[role]) for row in self.body]

    def name(self, role: str) -> str:
        return f"{self.header.cells[self.roles[role]]!r:.80}"

    def place(self, index: int) -> str:
        return f"{self.sheet.noun} {self.body[index].line}"

    def unused(self) -> dict[int, leftovers.Column]:
        settled = self.choices.ignored(self.header.cells).union(self.roles.values())
        cells: dict[int, list[str]] = {k: [] for k in range(len(self.header.cells))}
        for k in cells.keys() - settled:
            cells[k] = [row.cells[k] if k < len(row.cells) else "" for row in self.body]
        names = enumerate(self.header.cells)
        return {k: leftovers.Column(name, cells[k]) for k, name in names if any(cells[k])}

    def passed_over(self) -> list[str]:
        used = self.roles.values()
        return [f"{c!r:.80}" for k, c in enumerate(self.header.cells) if k not in used]

    def name_leftovers(self) -> None:
        pass_over_titles(self.sheet.source, self.above)
        leftovers.pass_over_columns(self.sheet.source, list(self.unused().values()))


def pass_over_titles(source: str, rows: list[Row]) -> None:
    leftovers.pass_over(source, "heading{s}", [" ".join(row.filled) for row in rows])


def with_names(header: Row) -> Row:
    """A column without a name is called by its place, so that a flag can name it."""
    return Row(header.line, [cell or f"column {k}" for k, cell in enumerate(header.cells, 1)])


def find_header(rows: list[Row], roles: Roles, needed: int, choices: Choices) -> int | None:
    """The first row that names so many of the roles; a title may stand above it."""
    for index, row in enumerate(rows[:_SAMPLE]):
        if len(find_roles(with_names(row).cells, roles, row.line, choices)) >= needed:
            return index
        if needed == 1 and index and any(map(is_number, row.cells)):
            break  # among the rows, where a stop's name may look like a column's
    return None


def under_header(sheet: Sheet, index: int, roles: Roles, choices: Choices) -> Headed:
    first = sheet.rows[index]
    body = [row for row in sheet.rows[index + 1 :] if row.cells != first.cells]
    for row in body:
        if any(row.cells[len(first.cells) :]):
            raise LineError(
                row.line,
                f"more columns than the {len(first.cells)} that line {first.line} names;"
                " quote any text or number that holds the separator",
            )
    header = with_names(first)
    found = find_roles(header.cells, roles, header.line, choices)
    _check_chosen(header, roles, choices)
    choices.meet(header.cells, found)
    foreign = frozenset(
        role
        for role, k in found.items()
        if not find_roles([header.cells[k]], {role: roles[role]}, header.line)
    )
    return Headed(sheet, header, found, body, choices, sheet.rows[:index], foreign)


def _check_chosen(header: Row, roles: Roles, choices: Choices) -> None:
    owners = dict.fromkeys(choices.ignored(header.cells), "ignored")
    for role, name in choices.columns.items():
        if role in roles:
            flag = f"--column {flag_word(role)}={typed(name)}"
            if not (found := named(name, header.cells)):
                hint = suggestion(name, header.cells)
                raise LineError(header.line, f"{flag}: there is no such column{hint}")
            owner = owners.setdefault(found[0], f"the {role}")
            if owner != f"the {role}" and {owner, f"the {role}"} != {"the id", "the name"}:
                raise LineError(header.line, f"{flag}: that column is also {owner}")
