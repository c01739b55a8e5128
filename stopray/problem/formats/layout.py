"""The column header of a file in the Chao format."""

import re

from stopray.problem import validation
from stopray.problem.formats import columns, leftovers
from stopray.problem.formats.lines import Line, without_comment
from stopray.problem.formats.numbers import Field, LineError
from stopray.problem.formats.units import DEGREES, parse_name

CONVERT = "`stopray instances convert`"
_BY_CONVERT = f"{CONVERT} with "


class Layout:
    """What a column header says of the rows."""

    def __init__(self, line: Line, body: list[Line], source: str) -> None:
        first_row = body[0]
        text = _uncommented(line)
        self._names, self.line = columns.header_names(text), line.number
        self._delimiter = columns.delimiter_of(text)
        if self._delimiter is None or self._delimiter not in first_row.raw:
            self._delimiter = columns.delimiter_of(re.sub(r"\d,\d", "", first_row.text))
        if line.raw.lstrip().startswith("# ") and len(self._cells(first_row)) > len(self._names):
            self._names.insert(0, "#")
        found = columns.find_roles(self._names, columns.STOP_COLUMNS, line.number)
        if not {"x", "y"} <= found.keys() and {"latitude", "longitude"} & found.keys():
            raise LineError(
                line.number,
                "latitude and longitude are not a plane; make an instance of these rows with"
                f" {CONVERT} and --speed",
            )
        self._wanted = [found[role] for role in ("x", "y", "profit") if role in found]
        labels = [found[role] for role in ("id", "name") if role in found]
        rows = list(map(self._cells, body[: validation.MOST_NODES]))
        self._unused = [
            leftovers.Column(name or f"column {k + 1}", [r[k] for r in rows if k < len(r)])
            for k, name in enumerate(self._names)
            if k not in self._wanted + labels and name != "#"
        ]
        leftovers.refuse_windows(self._unused, line.number, _BY_CONVERT)
        columns.check_profit(
            found, self._names, line.number, "name one profit, score, prize or reward"
        )
        if lacking := [role for role in "xy" if role not in found]:
            raise LineError(line.number, f"no column is named {' or '.join(lacking)}")
        units = {unit for role in "xy" for unit in parse_name(self._names[found[role]]).units}
        if len(units) > 1 or DEGREES in units:
            raise LineError(
                line.number,
                f"x and y are in {' and '.join(sorted(unit.name for unit in units))}; make an"
                f" instance of these rows with {CONVERT}",
            )
        self._source = source

    def name_leftovers(self) -> None:
        leftovers.pass_over_columns(self._source, self._unused, _BY_CONVERT)

    @staticmethod
    def names_a_place(line: Line) -> bool:
        names = columns.header_names(_uncommented(line))
        found = columns.find_roles(names, columns.STOP_COLUMNS, line.number) if line.text else {}
        if not line.text and len(names) <= 8:  # a comment counts only if it is nothing but names
            with_roles = [
                columns.find_roles([n], columns.STOP_COLUMNS, 0) for n in names if n != "#"
            ]
            found = {role: 0 for roles in with_roles for role in roles} if all(with_roles) else {}
        return {"x", "y"} <= found.keys() or {"latitude", "longitude"} <= found.keys()

    @classmethod
    def find(
        cls, heading: list[Line], body: list[Line], header: dict[str, Field], source: str
    ) -> "Layout | None":
        """The last line before the rows that names their columns. Failing that, a line of words
        below the header that is as wide as the rows is taken for one, and never skipped."""
        last_entry = max((field.line for field in header.values()), default=0)
        named = [line for line in heading if cls.names_a_place(line)] or [
            line
            for line in heading
            if body
            and 0 < last_entry < line.number
            and len(columns.header_names(line.text)) == len(body[0].words)
        ]
        return cls(named[-1], body, source) if named and body else None

    def fields(self, line: Line) -> list[Field]:
        cells = self._cells(line)
        if len(cells) > len(self._names) or len(cells) <= max(self._wanted):
            raise LineError(
                line.number,
                f"{len(cells)} columns, but line {self.line} names {len(self._names)}"
                + "; quote any text or number that holds the separator"
                * (len(cells) > len(self._names)),
            )
        if self._delimiter is None and len(cells) < len(self._names):
            raise LineError(line.number, f"a column is empty: line {self.line} names more")
        return [Field(line.number, without_comment(cells[k])) for k in self._wanted]

    def _cells(self, line: Line) -> list[str]:
        """A comment may follow the last column; before that, `#` is a user's text."""
        cells = columns.split(line.raw, self._delimiter)
        while len(cells) > len(self._names) and not cells[-1]:
            cells.pop()
        if len(cells) > len(self._names):
            return columns.split(without_comment(line.raw), self._delimiter)
        return cells


def _uncommented(line: Line) -> str:
    """A header may itself be a comment, or have `#` for its first name."""
    if line.text:
        return re.sub(r"\s(#|//)\s.*", "", line.raw).rstrip(",;|\t ")
    return re.sub(r"^\s*(#+(?![,;|\t])|//|%)\s*", "", line.raw).rstrip(",;|\t ")
