"""Column headers: what the usual names mean, and splitting a line as its header is split."""

import csv
import re
from collections.abc import Mapping, Sequence

from stopray.problem.formats.choices import WITH_UNITS, Choices, flag_word, named, typed
from stopray.problem.formats.numbers import LineError
from stopray.problem.formats.units import BRACKETS, parse_name

Roles = Mapping[str, Sequence[str]]
"""For each role, patterns for its names, from the surest to the least sure."""

_AXIS, _SPREAD = "(coord|coordinate|pos|position)?", "(sd|std|stdev|stddev|deviation)"
_SERVICE = "(service|dwell)(time|duration)?"
STOP_COLUMNS: Roles = {
    "x": [rf"{_AXIS}x(coord|coordinate|pos|position|km|m)?|east(ing)?"],
    "y": [rf"{_AXIS}y(coord|coordinate|pos|position|km|m)?|north(ing)?"],
    "latitude": [r"(stop)?lat(itude)?"],
    "longitude": [r"(stop)?(lon|lng|long|longitude)"],
    "profit": [r"(profit|score|prize|reward)s?", r"value|gain|benefit|revenue|points|p|s"],
    "id": [r"(stop|node|zone|customer|location)?(id|no|nr|number)", r"node|zone|index|code"],
    "name": [r"(stop|node|customer|location)?name|label", r"stop|customer|location|place|address"],
    "service": [r"service(time|mean|duration|minutes|seconds)?|dwell(time)?", rf"{_SERVICE}mean"],
    "service deviation": [rf"service{_SPREAD}", rf"{_SERVICE}{_SPREAD}"],
    "service variance": [r"servicevar(iance)?", rf"{_SERVICE}var(iance)?"],
}

_LONGEST_HEADER = 100_000


def delimiter_of(header: str) -> str | None:
    """None for runs of spaces."""
    bare = re.sub(r'"[^"]*"', "", BRACKETS.sub("", header[:_LONGEST_HEADER]))
    return next((mark for mark in "\t;|," if mark in bare.strip()), None)


def split(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return [quoted or word for quoted, word in re.findall(r'"([^"]*)"|(\S+)', line)]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def header_names(header: str) -> list[str]:
    """A unit in brackets stays with its name, whatever parts the names."""
    whole = BRACKETS.sub(lambda found: re.sub(r"[\s,;|]", "\xb7", found[1]), header)
    return [name.replace("\xb7", " ") for name in split(whole, delimiter_of(header))]


def find_roles(
    names: Sequence[str], roles: Roles, line: int, choices: Choices | None = None
) -> dict[str, int]:
    """The column of each role that the header has: by the user's word, or else by its name."""
    given = choices.columns if choices else {}
    chosen = {role: named(given[role], names) for role in roles if role in given}
    taken = {k for found in chosen.values() for k in found}
    taken |= choices.ignored(names) if choices else set()
    free = {k: parse_name(name) for k, name in enumerate(names) if k not in taken}
    found = {}
    for role, patterns in roles.items():
        forms = ("whole", "stem") if role in (*WITH_UNITS, "latitude", "longitude") else ("whole",)
        tries = (
            [k for k, name in free.items() if re.fullmatch(pattern, getattr(name, form) or "?")]
            for pattern in patterns
            for form in forms
        )
        if matches := chosen[role] if role in chosen else next(filter(None, tries), []):
            if len(matches) > 1 and (role in chosen or role not in ("id", "name")):
                first, second = (names[k] for k in matches[:2])
                remedy = "rename one"
                if choices and first != second:
                    remedy = f"choose with --column {flag_word(role)}=NAME"
                raise LineError(
                    line, f"both {first!r:.40} and {second!r:.40} may be the {role}; {remedy}"
                )
            found[role] = matches[0]
            free.pop(matches[0], None)
    return found


def listed(names: Sequence[str], most: int = 12) -> str:
    return ", ".join(f"{name!r:.200}" for name in names[:most]) + ", ..." * (len(names) > most)


def check_profit(found: Mapping[str, int], names: Sequence[str], line: int, remedy: str) -> None:
    if "profit" not in found:
        raise LineError(line, f"none of the columns {listed(names)} is the profit; {remedy}")


def ignoring(names: Sequence[str]) -> str:
    return " ".join(f"--ignore {typed(name)}" for name in names[:12])
