"""The unit of a column that is used, and bringing columns to the unit of the times."""

import re

from stopray.errors import InputError
from stopray.problem.arrays import Floats
from stopray.problem.formats.choices import flag_word
from stopray.problem.formats.leftovers import warn
from stopray.problem.formats.table import Headed
from stopray.problem.formats.units import MINUTES, Unit, parse_name, words_of


def unit_of(table: Headed, role: str) -> Unit | None:
    """By the user's word, or else by the column's name."""
    if role not in table.roles:
        return None
    if role in table.choices.units:
        return table.choices.units[role]
    source, remedy = table.sheet.source, f"--unit {flag_word(role)}=UNIT"
    text = table.header.cells[table.roles[role]]
    name = parse_name(text, is_time=role not in ("x", "y"))
    if any(unit.kind == "share" for unit in name.units):
        raise InputError(f"{source}: {table.name(role)} is in per cent; give the amounts instead")
    if role not in ("service", "mean") and re.search(r"(?i)[(\[]std\.?[])]", text):
        name = name._replace(units=(), remark="std")  # a deviation, or German hours
    may_be_hours = role in ("service", "mean") and not name.units and name.whole.endswith("std")
    if len(name.units) > 1 or name.is_scaled or may_be_hours:
        raise InputError(
            f"{source}: {table.name(role)} names no plain unit; if its numbers have one, give"
            f" {remedy}"
        )
    if name.units == (MINUTES,) and (largest := re.sub("(?i)min", "max", text)) != text:
        others = map(str.casefold, table.header.cells)
        if largest.casefold() in others:
            raise InputError(
                f"{source}: beside {largest!r:.80}, {table.name(role)} seems a minimum, and not"
                f" minutes; name the right column with --column {flag_word(role)}=NAME, or keep"
                f" this one with {remedy}"
            )
    if not name.units and (name.remark or may_hide_unit(table, role)):
        warn(
            source,
            f"{table.name(role)} names no unit that is known, so it is not converted; {remedy}"
            " gives one",
        )
    return name.units[0] if name.units else None


def may_hide_unit(table: Headed, role: str) -> bool:
    """Whether its name has a remark, or is of several words that are not understood."""
    text = table.header.cells[table.roles[role]][:200]
    n_words = sum(map(str.isalpha, words_of(text)))
    return bool(parse_name(text).remark) or (role in table.foreign and n_words > 1)


def in_unit_of_times(
    values: Floats, unit: Unit | None, times: Unit | None, table: Headed, role: str
) -> tuple[Floats, Unit | None]:
    """The values of this column, and the unit of the times, which it may have settled."""
    if unit is None:
        return values, times
    if times is None:
        warn(
            table.sheet.source,
            f"{table.name(role)} is in {unit.name}, and the travel times name no unit, so they and"
            f" the budget are taken for {unit.name} too; --unit times=UNIT settles it",
        )
        return values, unit
    if unit.kind != times.kind:
        raise InputError(
            f"{table.sheet.source}: {table.name(role)} is in {unit.name}, but travel is in"
            f" {times.name}; give both as times, with --speed for x and y, or correct a unit with"
            " --unit ROLE=UNIT"
        )
    return unit.convert(values, times, 2 if role.endswith("variance") else 1), times
