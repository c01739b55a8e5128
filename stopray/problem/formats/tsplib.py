"""The keys and sections of a file in TSPLIB's format, and its rules for distances.

Of the libraries for TSPLIB, `vrplib` lacks its rounding rules and most layouts, and `tsplib95`
would hold its users to old versions of other packages.
"""

import re

import numpy as np

from stopray.problem.arrays import Floats
from stopray.problem.formats.numbers import Field, LineError

_LAYOUT = re.compile(r"FULL_MATRIX|(UPPER|LOWER)(_DIAG)?_(ROW|COL)")
_BARE_KEY = re.compile(r"([A-Za-z]+(?:_\w+)|[A-Z]{4,})(?:[\s=]+(.*))?")
_PI, _EARTH = 3.141592, 6378.388  # as TSPLIB defines them


class File:
    """Remembers which of its entries were asked for."""

    def __init__(self, text: str) -> None:
        self.entries: dict[str, Field] = {}
        self.strays: list[str] = []
        """The lines that belong to no entry."""
        self._sections: dict[str, list[Field]] = {}
        self._used: set[str] = set()
        section: list[Field] | None = None
        lines = enumerate(map(str.strip, text.split("\n")), 1)
        for number, line in lines:
            key, colon, value = (part.strip() for part in line.partition(":"))
            if key.upper() == "EOF":
                self.strays += [rest for _, rest in lines if rest]
            elif line.startswith("#"):
                continue
            elif colon or (bare := _BARE_KEY.fullmatch(line)):
                key, value = (key, value) if colon or not bare else bare.groups("")
                section = self._enter("_".join(key.upper().split()), Field(number, value))
            elif section is not None:
                section += [Field(number, word) for word in line.split()]
            elif line:
                self.strays.append(line)

    def _enter(self, key: str, field: Field) -> list[Field] | None:
        if key in self.entries and key != "COMMENT":
            raise LineError(
                field.line, f"{key:.60} was already given on line {self.entries[key].line}"
            )
        self.entries[key] = field
        if not key.endswith("_SECTION"):
            return None
        return self._sections.setdefault(key, [Field(field.line, w) for w in field.text.split()])

    def given(self, *keys: str) -> list[str]:
        return [key for key in keys if key in self.entries]

    def unused(self) -> dict[str, Field]:
        return {key: field for key, field in self.entries.items() if key not in self._used}

    def entry(self, key: str) -> Field:
        if key not in self.entries:
            raise LineError(1, f"this is TSPLIB's format, but {key} is missing, which OPLib has")
        self._used.add(key)
        return self.entries[key]

    def numbers(self, key: str, count: int, signed: bool = False) -> Floats:
        line, fields = self.entry(key).line, self._sections[key]
        values = np.array([f.value() if signed else f.amount("number") for f in fields])
        if len(values) != count:
            raise LineError(
                line, f"{key} has {len(values)} numbers, where DIMENSION asks for {count}"
            )
        return values

    def by_node(self, key: str, n: int, width: int) -> Floats:
        rows = self.numbers(key, n * (width + 1), signed=width > 1).reshape(n, -1)
        if lacking := set(range(1, n + 1)).difference(rows[:, 0].tolist()):
            raise LineError(self.entry(key).line, f"{key} has no row for node {min(lacking)}")
        return rows[np.argsort(rows[:, 0]), 1:]

    def depot(self, n: int) -> int:
        self._used.add("DEPOT_SECTION")
        depots = [f for f in self._sections.get("DEPOT_SECTION", []) if f.value() != -1]
        if len(depots) > 1 or (depots and depots[0].value() not in range(1, n + 1)):
            raise LineError(depots[-1].line, f"there must be one depot, a node from 1 to {n}")
        return int(depots[0].value()) - 1 if depots else 0


def lengths_of(file: File, n: int) -> tuple[Floats, Floats | None]:
    """The distances by TSPLIB's rules, and any places for a map."""
    line, kind = file.entry("EDGE_WEIGHT_TYPE")
    if (kind := kind.upper()) == "EXPLICIT":
        shown = "DISPLAY_DATA_SECTION"
        return _explicit(file, n), file.by_node(shown, n, 2) if shown in file.entries else None
    if kind not in ("EUC_2D", "CEIL_2D", "ATT", "GEO"):
        known = "EUC_2D, CEIL_2D, ATT, GEO and EXPLICIT"
        raise LineError(line, f"the EDGE_WEIGHT_TYPE {kind!r:.40} is not one of {known}")
    places = file.by_node("NODE_COORD_SECTION", n, 2)
    if kind == "GEO":
        degrees = np.trunc(places) + 5 * (places - np.trunc(places)) / 3  # from degrees.minutes
        north, east = _PI * degrees.T / 180
        across, apart = np.cos(east[:, None] - east), np.cos(north[:, None] - north)
        cosine = ((1 + across) * apart - (1 - across) * np.cos(north[:, None] + north)) / 2
        return np.floor(_EARTH * np.arccos(np.clip(cosine, -1, 1)) + 1), degrees[:, ::-1]
    squares = ((places[:, None] - places) ** 2).sum(axis=2)
    if kind == "EUC_2D":
        return np.floor(np.sqrt(squares) + 0.5), places
    return np.ceil(np.sqrt(squares / (10 if kind == "ATT" else 1))), places


def _explicit(file: File, n: int) -> Floats:
    line, layout = file.entry("EDGE_WEIGHT_FORMAT")
    if not (match := _LAYOUT.fullmatch(layout.upper())):
        raise LineError(line, f"the EDGE_WEIGHT_FORMAT {layout!r:.40} is not one of TSPLIB's")
    half, diagonal, order = match.groups()
    if half is None:
        return file.numbers("EDGE_WEIGHT_SECTION", n * n).reshape(n, n)
    is_upper = (half == "UPPER") == (order == "ROW")  # by columns, it reads as the other half does
    cells = np.triu_indices(n, not diagonal) if is_upper else np.tril_indices(n, -(not diagonal))
    lengths = np.zeros((n, n))
    lengths[cells] = lengths[cells[::-1]] = file.numbers("EDGE_WEIGHT_SECTION", len(cells[0]))
    return lengths
