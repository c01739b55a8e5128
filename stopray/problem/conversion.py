"""Making an instance of what people have: a table of stops, and perhaps their travel times."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from stopray.errors import InputError
from stopray.problem import travel
from stopray.problem.arrays import Floats
from stopray.problem.earth import great_circles
from stopray.problem.formats.choices import Choices
from stopray.problem.formats.geojson import GEOMETRY, parse_geojson
from stopray.problem.formats.leftovers import warn
from stopray.problem.formats.measures import in_unit_of_times, may_hide_unit, unit_of
from stopray.problem.formats.numbers import located
from stopray.problem.formats.sheets import Document, open_file
from stopray.problem.formats.stops import Stops, parse_stops
from stopray.problem.formats.times import Times
from stopray.problem.formats.units import MINUTES
from stopray.problem.formats.workbook import Workbooks
from stopray.problem.instance import Instance
from stopray.problem.plausibility import Causes, look_over

_ROUND_TRIP = "if routes return to the first stop, give --round-trip"
_SLOWEST = 1e-6  # km/h
_NEAR_ZERO = 100  # km from latitude and longitude 0, where there is only sea


class Conversion(NamedTuple):
    instance: Instance
    account: dict[str, str]
    """What was understood, by topic."""

    @property
    def description(self) -> str:
        return f"Times and the time budget are in {self.account['unit']}."


def convert(
    stops_file: str | os.PathLike[str],
    vehicles: int,
    time_budget: float,
    times_file: str | os.PathLike[str] | None = None,
    speed: float | None = None,
    open_end: bool = False,
    *,
    columns: Mapping[str, str] | None = None,
    ignore: Iterable[str] = (),
    units: Mapping[str, str] | None = None,
    round_trip: bool = False,
    symmetric: bool = False,
    sheet: str | Sequence[str] | None = None,
) -> Conversion:
    """The first stop is the source. The last is the destination if it has no profit; else, or with
    `round_trip`, routes return to the first. With `open_end` they end anywhere.

    `columns` gives a column's name by its role, and `units` its unit. What is neither used nor in
    `ignore` is named in an `InputWarning`.
    """
    if speed is not None and (times_file or not _SLOWEST < speed < math.inf):
        raise InputError("--speed must be above 0, and does not go with --times")
    if round_trip and open_end:
        raise InputError("--round-trip and --open-end do not go together")
    choices, books = Choices(columns, ignore, units), Workbooks(sheet or ())
    stops = _read_stops(Path(stops_file), choices, books)
    if times_file:
        times = travel.from_file(Path(times_file), stops, books, symmetric)
        places = travel.map_of(stops)
    else:
        places, times = travel.from_places(stops, speed)
    choices.check_all_met()
    books.check_all_met()
    service, spread, times = _service(stops, times)

    profits, source = stops.numbers["profit"], stops.table.sheet.source
    may_end_last = not open_end and (not round_trip or stops.ends_where_it_starts)
    ends_last = may_end_last and len(stops) > 1 and profits[-1] == 0
    order = np.array([*range(len(stops)), *([] if ends_last else [0])])

    def nodes(values: Floats | None) -> Floats | None:
        """An added destination is only a place: it has no profit, and takes no service."""
        return None if values is None else np.append(values, [] if ends_last else [0])

    def arcs(matrix: Floats | None) -> Floats | None:
        if matrix is not None:
            matrix = matrix[np.ix_(order, order)]
            matrix[:, -1] = 0 if open_end else matrix[:, -1]
        return matrix

    names = stops.texts("name") or stops.texts("id") or stops.texts("label")
    is_plane = not times_file and speed is None and not open_end
    try:
        instance = Instance.from_arrays(
            nodes(profits),  # type: ignore[arg-type]
            vehicles,
            time_budget,
            coordinates=None if places is None else places[order],
            mean=None if is_plane else arcs(times.mean),
            variance=arcs(times.variance),
            service_mean=nodes(service),
            service_variance=nodes(spread),
            names=names
            and [*(names[k] for k in order[:-1]), "anywhere" if open_end else names[order[-1]]],
            name=Path(stops_file).stem,
        )
    except InputError as error:
        raise InputError(f"{source}: {error}") from None

    for table in filter(None, (stops.table, times.table)):
        table.name_leftovers()
    has_own_end = bool(ends_last) and not stops.ends_where_it_starts
    look_over(instance, source, _causes(stops, times, has_own_end, bool(times_file)))
    written = [field.text for field in stops.table.column("profit")]
    if has_own_end and written[0] and not written[-1]:
        last = stops.describe(len(stops) - 1)
        warn(source, f"the profit of {last} is empty, which makes it the end; {_ROUND_TRIP}")
    ending = "the last stop, which has no profit" if ends_last else "the first stop again"
    return Conversion(
        instance, _account(instance, stops, times, "anywhere" if open_end else ending)
    )


def _read_stops(path: Path, choices: Choices, books: Workbooks) -> Stops:
    sheet = open_file(path, books)
    if isinstance(sheet, Document):
        sheet = parse_geojson(sheet.content, sheet.source, choices)
        if not choices.columns.keys() & {"x", "y", *GEOMETRY}:
            choices.columns |= GEOMETRY
    with located(sheet.source, sheet.noun):
        return parse_stops(sheet, choices)


def _service(stops: Stops, times: Times) -> tuple[Floats | None, Floats | None, Times]:
    """Its means and variances in the unit of the times, and those with that unit."""
    table, unit, values = stops.table, times.unit, {}
    roles = [r for r in ("service", "service deviation", "service variance") if r in table.roles]
    named = {role: unit_of(table, role) for role in roles if stops.numbers[role].any()}
    shared = next(filter(None, named.values()), None)
    for role, own in named.items():
        is_bare = own is None and role == "service" and not may_hide_unit(table, role)
        if is_bare and (taken := shared or unit) and taken != MINUTES:
            warn(
                table.sheet.source,
                f"{table.name(role)} names no unit, and is taken for {taken.name};"
                " --unit service=UNIT settles it",
            )
        values[role], unit = in_unit_of_times(stops.numbers[role], own or shared, unit, table, role)
    deviation = values.get("service deviation")
    variance = values.get("service variance") if deviation is None else deviation**2
    return values.get("service"), variance, times._replace(unit=unit)


def _causes(stops: Stops, times: Times, has_own_end: bool, is_measured: bool) -> Causes:
    budget = f"is the budget in {times.unit.name}?" if times.unit else Causes().customers
    degrees = None
    if not is_measured and "x" in stops.numbers and not travel.has_unit(stops):
        degrees = travel.as_degrees(stops)
        if times.unit == MINUTES:
            budget += " At a speed, x and y are km, unless --unit x=UNIT says otherwise"
    ending = f"the last stop is the destination, because it has no profit; {_ROUND_TRIP}"
    missing = "if each leg takes as long both ways, give --symmetric"
    if not times.one_way.any():
        missing = "an empty cell or an absent pair is a missing arc"
    return Causes(
        destination=f"{ending}. Else, {budget}" if has_own_end else budget,
        customers=budget,
        missing=missing + f"; {ending}" * has_own_end,
        degrees=degrees,
        strays=_at_zero(stops),
    )


def _at_zero(stops: Stops) -> dict[int, str]:
    if (degrees := stops.pair("latitude", "longitude")) is None:
        return {}
    away = great_circles(degrees, np.zeros((1, 2)))[:, 0]
    if not (away > 0).any() or away[away > 0].min() < _NEAR_ZERO:
        return {}
    fault = "lies at 0, 0, far from all others; a geocoder puts there what it cannot find"
    return dict.fromkeys(np.flatnonzero(away == 0).tolist(), fault)


def _account(instance: Instance, stops: Stops, times: Times, ending: str) -> dict[str, str]:
    table, n = stops.table, instance.n_nodes
    lengths = times.mean[~np.eye(len(stops), dtype=bool)]
    known = lengths[np.isfinite(lengths)]
    extent = f", from {known.min():.4g} to {known.max():.4g}" if len(known) else ""
    unit = times.unit.name if times.unit else None
    passed_over = table.passed_over() + (times.table.passed_over() if times.table else [])
    account = {
        "columns": ", ".join(f"{role} from {table.name(role)}" for role in table.roles),
        "passed over": ", ".join(passed_over),
        "source": f"node {instance.describe(1)}: the first stop",
        "destination": f"node {instance.describe(n)}: {ending}",
        "customers": f"{n - 2}, with a profit of {instance.profits.sum():g} in all",
        "times": times.account + f", in {unit}" * bool(unit),
        "unit": unit or "the unit of the files, which do not name it",
        "arcs": f"{len(known)} between the stops{extent}; {len(lengths) - len(known)} missing",
        "service": "" if instance.service_mean is None else _extent(instance.service_mean, unit),
        "variances": "from the times"
        if times.variance is not None
        else "variance_scale * mean^variance_power; for a deviation of 20% of the mean, solve"
        " with variance_power = 2 and variance_scale = 0.04",
        "fleet": f"{instance.n_vehicles}, each with {instance.time_budget:g}"
        f" {unit or 'in the unit of the times'}",
    }
    return {topic: text for topic, text in account.items() if text}


def _extent(service: Floats, unit: str | None) -> str:
    return f"up to {service.max():.4g} {unit or 'in the unit of the times'} at a stop"
