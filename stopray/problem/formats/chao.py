"""The Chao text format: `n`, `m` and `tmax`, then `x y profit` for each node."""

import re
from collections.abc import Sequence

from stopray.errors import InputError
from stopray.problem import validation
from stopray.problem.formats.layout import CONVERT, Layout
from stopray.problem.formats.lines import (
    Line,
    checked,
    nodes_of,
    pass_over_entries,
    three_fields,
)
from stopray.problem.formats.numbers import Field, LineError, is_number
from stopray.problem.instance import Instance

_WORDS = ("n", "m", "tmax")
_HEADER = re.compile(r"(n|m|t_?max)(?=$|[\s:=,;|])[\s:=,;|]*(.*)", re.IGNORECASE)


def header_entry(line: Line) -> tuple[str, Field] | None:
    """Such as `tmax 7.5`; but not a title or a column header that starts with such a word."""
    match = _HEADER.fullmatch(line.text)
    if not match or (len(line.words) > 2 and not any(map(is_number, line.words))):
        return None
    return match[1].lower().replace("_", ""), Field(line.number, match[2])


def parse_chao(lines: Sequence[Line], name: str, source: str) -> Instance:
    header, heading, body = _sections(lines)
    layout = Layout.find(heading, body, header, source)
    if missing := [word for word in _WORDS if word not in header]:
        remedy = (
            f"make an instance of a table of stops with {CONVERT}"
            if layout and not header
            else "a file starts with three lines such as 'n 32', 'm 2' and 'tmax 7.5'"
        )
        place = body[0].number if body else 1
        raise LineError(place, f"the header lacks {' and '.join(missing)}; {remedy}")

    rows = list(map(layout.fields if layout else three_fields, body))
    nodes = nodes_of(rows, header["tmax"], source)
    if len(rows) != (expected := checked(_node_count, header["n"])):
        raise LineError(header["n"].line, f"n is {expected}, but {len(rows)} rows of nodes follow")
    pass_over_entries(source, heading)
    if layout:
        layout.name_leftovers()
    return Instance.from_arrays(
        [node[2] for node in nodes],
        checked(validation.vehicles, header["m"]),
        checked(validation.time_budget, header["tmax"]),
        coordinates=[node[:2] for node in nodes],
        name=name,
    )


def format_chao(instance: Instance) -> str:
    assert instance.coordinates is not None
    rows = zip(instance.coordinates.tolist(), instance.profits.tolist(), strict=True)
    lines = [f"n {instance.n_nodes}", f"m {instance.n_vehicles}", f"tmax {instance.time_budget!r}"]
    lines += ["\t".join(repr(v).removesuffix(".0") for v in (*place, p)) for place, p in rows]
    return "\n".join(lines) + "\n"


def _sections(lines: Sequence[Line]) -> tuple[dict[str, Field], list[Line], list[Line]]:
    """The header's entries, the other lines before the first row, and the rows."""
    header: dict[str, Field] = {}
    heading: list[Line] = []
    body: list[Line] = []
    has_columns = False
    for line in lines:
        is_whole = len(header) == len(_WORDS)
        numbers = sum(map(is_number, re.split(r"[\s,;|\"]+", line.raw)))
        if has_columns and is_whole and line.text and numbers >= 3:
            body.append(line)  # whatever its name, which may start like an entry
        elif entry := header_entry(line) or _bare_entry(line, len(header), bool(body)):
            word, field = entry
            if word in header:
                raise LineError(
                    line.number, f"{word} was already given on line {header[word].line}"
                )
            header[word] = field
            if word == "n":
                checked(_node_count, field)
        elif line.text and (body or _is_row(line, is_whole or has_columns, has_columns)):
            body.append(line)
        elif not body:
            heading.append(line)
            has_columns |= Layout.names_a_place(line)
    return header, heading, body


def _bare_entry(line: Line, given: int, has_rows: bool) -> tuple[str, Field] | None:
    """Three lines of one number each are n, m and tmax."""
    if has_rows or given == len(_WORDS) or not is_number(line.text):
        return None
    return _WORDS[given], Field(line.number, line.text)


def _is_row(line: Line, is_expected: bool, may_have_words: bool) -> bool:
    """Whether this first line is a node, and not a title or the columns' names."""
    words = line.words
    numbers = sum(map(is_number, words))
    if not is_expected:
        return numbers == len(words) >= 3
    return numbers >= 3 or (numbers == 2 and (may_have_words or len(words) <= 3))


def _node_count(value: float) -> int:
    if value != int(value):
        raise InputError(f"n must be a whole number, not {value}")
    return validation.node_count(int(value))
