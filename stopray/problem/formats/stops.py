"""A table of stops: a profit for each and, where it has them, places, names and service times."""

import re
from dataclasses import dataclass

import numpy as np

from stopray.problem import validation
from stopray.problem.arrays import Floats
from stopray.problem.formats.choices import Choices, flag_word
from stopray.problem.formats.columns import STOP_COLUMNS, check_profit, listed
from stopray.problem.formats.leftovers import refuse_windows, warn
from stopray.problem.formats.numbers import Field, LineError, check_marks, is_number
from stopray.problem.formats.table import Headed, Sheet, find_header, under_header

_DEGREES = {"latitude": 90, "longitude": 360}
_TOTAL = re.compile(r"(grand )?(total|sum)\b", re.IGNORECASE)
_AMOUNTS = ("profit", "service", "service deviation", "service variance")
_RIVALS = (
    (("x", "y"), ("latitude", "longitude")),
    (("service variance",), ("service deviation",)),
)
"""Of two ways to say one thing, the second counts, unless the user chose the first."""


@dataclass(frozen=True)
class Stops:
    table: Headed
    numbers: dict[str, Floats]
    """By role."""

    def __len__(self) -> int:
        return len(self.table.body)

    def texts(self, role: str) -> list[str] | None:
        return [f.text for f in self.table.column(role)] if role in self.table.roles else None

    def pair(self, first: str, second: str) -> Floats | None:
        if first not in self.numbers:
            return None
        return np.column_stack([self.numbers[first], self.numbers[second]])

    def describe(self, index: int) -> str:
        names = self.texts("name") or self.texts("id")
        name = f" {names[index]!r:.40}" if names and names[index] else ""
        return f"the stop{name} on {self.table.place(index)}"

    def drop(self, *roles: str) -> None:
        """Count these columns as unused."""
        for role in roles:
            self.table.roles.pop(role, None)
            self.numbers.pop(role, None)

    @property
    def ends_where_it_starts(self) -> bool:
        """Whether the last row repeats the first."""
        roles = ("id", "name", "x", "y", *_DEGREES)
        columns = [texts for role in roles if (texts := self.texts(role))]
        return len(self) > 1 and bool(columns) and all(c[0] == c[-1] for c in columns)


def parse_stops(sheet: Sheet, choices: Choices) -> Stops:
    table = under_header(sheet, _header(sheet, choices), STOP_COLUMNS, choices)
    line, roles = table.header.line, table.roles
    refuse_windows(list(table.unused().values()), line)
    check_profit(roles, table.header.cells, line, "say which with --column profit=NAME")
    for first, second in _RIVALS:
        for chosen, other in ((second, first), (first, second)):
            if choices.columns.keys() & chosen and not choices.columns.keys() & other:
                for role in other:
                    roles.pop(role, None)
    for pair in _RIVALS[0]:
        for has, lacks in (pair, pair[::-1]):
            if has in roles and lacks not in roles:
                raise LineError(
                    line,
                    f"there is a column for {has}, {table.name(has)}, but none for {lacks}; name"
                    f" it with --column {flag_word(lacks)}=NAME, or --ignore the other",
                )
    if "service deviation" in roles:
        roles.pop("service variance", None)
    if not 1 <= len(table.body) <= validation.MOST_NODES:
        raise LineError(
            line, f"{len(table.body):,} stops follow; give 1 to {validation.MOST_NODES:,}"
        )

    fields = {
        role: table.column(role) for role in (*_DEGREES, "x", "y", *_AMOUNTS) if role in roles
    }
    numbers = {role: np.array([_value(role, f) for f in column]) for role, column in fields.items()}
    check_marks(list(fields.values()), sheet.source, small=2 * ("latitude" in roles))
    stops = Stops(table, numbers)
    _check_total(stops)
    return stops


def _check_total(stops: Stops) -> None:
    """In any language, a row of totals shows in a sum of many profits, or in several sums."""
    last, profits = stops.table.body[-1], stops.numbers["profit"]
    sums = [role for role, v in stops.numbers.items() if np.isclose(v[-1], v[:-1].sum())]
    if "profit" not in sums:
        return
    if any(map(_TOTAL.match, last.cells)):
        raise LineError(last.line, "this row is a total, and no stop; remove it")
    n_summed = sum(np.count_nonzero(stops.numbers[role][:-1]) for role in sums)
    if profits[-1] and n_summed > 3:
        warn(
            stops.table.sheet.source,
            f"the profit of {stops.describe(len(stops) - 1)} is the sum of all others; if that row"
            " is a total, remove it",
        )


def _header(sheet: Sheet, choices: Choices) -> int:
    """Failing any name that is known, it is the row of words above the first with a number."""
    rows = sheet.rows
    for needed in (2, 1):
        index = find_header(rows, STOP_COLUMNS, needed, choices)
        if index is not None:
            return index
    first = next((k for k, row in enumerate(rows) if any(map(is_number, row.cells))), 0)
    if not first:
        found = f", and the first holds {listed(rows[0].filled, 6)}" if rows else ""
        raise LineError(
            rows[0].line if rows else 1,
            "no line names the columns, such as name, x, y, profit or name, lat, lon, profit"
            + found,
        )
    return first - 1


def _value(role: str, field: Field) -> float:
    if role in _AMOUNTS:
        return field.amount(role) if field.text else 0.0
    if not field.text:
        raise LineError(field.line, f"the {role} is empty")
    value = field.value()
    if abs(value) > _DEGREES.get(role, np.inf):
        raise LineError(field.line, f"{value:g} is no {role} in degrees")
    return value
