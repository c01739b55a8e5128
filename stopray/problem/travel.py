"""The travel times of a conversion: from the stops' places, or from a file in any format."""

from pathlib import Path

import numpy as np

from stopray.errors import InputError
from stopray.problem.arrays import Floats
from stopray.problem.earth import flattened, great_circles
from stopray.problem.formats import pairs
from stopray.problem.formats.choices import typed
from stopray.problem.formats.columns import listed
from stopray.problem.formats.leftovers import warn
from stopray.problem.formats.measures import unit_of
from stopray.problem.formats.numbers import LineError, is_number, located
from stopray.problem.formats.replies import parse_reply
from stopray.problem.formats.sheets import Document, open_file
from stopray.problem.formats.square import has_zero_diagonal, parse_square
from stopray.problem.formats.stops import Stops
from stopray.problem.formats.table import Sheet, pass_over_titles, under_header
from stopray.problem.formats.times import Times
from stopray.problem.formats.units import DEGREES, KM, MINUTES, Unit, parse_name
from stopray.problem.formats.workbook import Workbooks

_EQUATOR = 40_075  # km


def as_degrees(stops: Stops) -> str:
    """The flags that take x and y for degrees."""
    x, y = (typed(stops.table.header.cells[stops.table.roles[role]]) for role in "xy")
    return f"give --speed with --column lon={x} --column lat={y} (or the reverse, if x is north)"


def has_unit(stops: Stops) -> bool:
    """Whether x or y has one."""
    table = stops.table
    names = (table.header.cells[table.roles[role]] for role in "xy")
    return bool(table.choices.units.keys() & {"x", "y"}) or any(parse_name(n).units for n in names)


def map_of(stops: Stops) -> Floats | None:
    """The places, where they serve only for maps."""
    if (degrees := stops.pair("latitude", "longitude")) is None:
        return stops.pair("x", "y")
    stops.drop("x", "y")
    return flattened(degrees)


def from_places(stops: Stops, speed: float | None) -> tuple[Floats | None, Times]:
    """The places and the times between them."""
    source, degrees = stops.table.sheet.source, stops.pair("latitude", "longitude")
    if degrees is not None and speed:
        minutes = great_circles(degrees, degrees) * 60 / speed
        account = f"great circles at {speed:g} km/h"
        return map_of(stops), _stated(Times(minutes, None, account, MINUTES), stops)
    if "x" not in stops.numbers:
        lack = (
            "no x and y, nor latitude and longitude; name them with --column x=NAME --column y=NAME"
            " (or lat and lon), or give --times"
        )
        has = "latitude and longitude; give --speed in km/h, or --times"
        raise InputError(f"{source} has {lack if degrees is None else has}")
    stops.drop("latitude", "longitude")
    plane, unit = _plane(stops, speed)
    distances = np.linalg.norm(plane[:, None] - plane, axis=2)
    if speed is None:
        times = Times(distances, None, "straight lines between x and y", unit)
    else:
        account = f"straight lines at {speed:g} km/h with x and y in {(unit or KM).name}"
        times = Times(distances * 60 / speed, None, account, MINUTES)
    return plane, _stated(times, stops)


def _plane(stops: Stops, speed: float | None) -> tuple[Floats, Unit | None]:
    """x and y in one unit, which is km at a speed; and the unit that x came in."""
    table = stops.table
    units = unit_of(table, "x"), unit_of(table, "y")
    of_x, of_y = units[0] or units[1], units[1] or units[0]
    x, y = stops.numbers["x"], stops.numbers["y"]
    if of_x is None or of_y is None:
        if speed and (largest := max(abs(x).max(), abs(y).max())) > _EQUATOR:
            warn(
                table.sheet.source,
                f"{table.name('x')} and {table.name('y')} are taken for km, but reach"
                f" {largest:,.0f}; if they are metres, give --unit x=m",
            )
        return np.column_stack([x, y]), None
    if DEGREES in units:
        raise InputError(f"{table.sheet.source}: x and y are in degrees; {as_degrees(stops)}")
    if of_x.kind != of_y.kind or (speed and of_x.kind != "length"):
        raise InputError(
            f"{table.sheet.source}: x is in {of_x.name} and y in {of_y.name}, which are not both"
            " lengths; correct that with --unit x=UNIT --unit y=UNIT"
        )
    target = KM if speed else of_x
    return np.column_stack([of_x.convert(x, target), of_y.convert(y, target)]), of_x


def _stated(times: Times, stops: Stops) -> Times:
    """With the unit that the user gave, where the times can have another."""
    unit = stops.table.choices.units.get("mean")
    if unit and times.unit and unit != times.unit:
        raise InputError(
            f"--unit times: these times are in {times.unit.name}, and the budget must be too"
        )
    return times._replace(unit=unit or times.unit)


def from_file(path: Path, stops: Stops, books: Workbooks, symmetric: bool) -> Times:
    opened = open_file(path, books, of_times=True)
    if isinstance(opened, Document):
        times = _stated(parse_reply(opened.content, opened.source, stops), stops)
    else:
        with located(opened.source, opened.noun):
            times = _from_sheet(opened, stops, symmetric)
        times = times._replace(unit=stops.table.choices.units.get("mean", times.unit))
    n, legs = len(stops), times.mean[~np.eye(len(stops), dtype=bool)]
    if np.isfinite(legs).any() and not legs[np.isfinite(legs)].any():
        warn(opened.source, "all its times are 0; were they measured for these stops?")
    places = n - stops.ends_where_it_starts
    if not symmetric and times.one_way[:places, :places].sum() == places * (places - 1) / 2 > 0:
        warn(
            opened.source,
            "each leg is given one way only, and is missing the other way; if it takes as long"
            " both ways, give --symmetric",
        )
    return times.both_ways() if symmetric else times


def _from_sheet(sheet: Sheet, stops: Stops, symmetric: bool) -> Times:
    choices, rows = stops.table.choices, sheet.rows
    is_title = [len(row.filled) == 1 and bool(row.cells[0].strip("0.,")) for row in rows]
    first = is_title.index(False) if False in is_title else len(rows)
    titles, bare = rows[:first], sheet._replace(rows=rows[first:])
    if not bare.rows:
        raise LineError(1, "there is no table of times")
    top, width = bare.rows[0], max(len(row.cells) for row in bare.rows)
    is_shaped = abs(len(bare.rows) - width) <= 1

    def square() -> Times:
        return parse_square(bare, titles, stops, symmetric, "mean" in choices.units)

    if (index := pairs.header_of(sheet, choices)) is not None:
        table = under_header(sheet, index, pairs.COLUMNS, choices)
        is_square = is_shaped and "mean" not in table.roles and has_zero_diagonal(rows, len(stops))
        return square() if is_square else pairs.parse_pairs(table, stops)  # stops "Start" and "End"
    has_header = not is_number(top.field(2).text)
    if width in (3, 4) and not has_header and not has_zero_diagonal(bare.rows, len(stops)):
        try:
            times = pairs.parse_pairs(pairs.by_position(bare, choices), stops)
        except LineError:
            starts_with_zero = not top.cells[0].strip("0.,")
            if not (is_shaped and (starts_with_zero or has_zero_diagonal(bare.rows, width))):
                raise
        else:
            pass_over_titles(sheet.source, titles)
            return times
    try:
        return square()
    except LineError as error:
        may_be_pairs = has_header and all(top.cells) and width > 2
        if not may_be_pairs or has_zero_diagonal(bare.rows, len(stops)):
            raise
        cause = error.args[1] if is_shaped else "this is no square table of the stops"
        raise LineError(
            error.args[0],
            f"{cause}; if these are rows of pairs, choose among {listed(top.cells)} with"
            f" {pairs.NAME_THEM}",
        ) from None
