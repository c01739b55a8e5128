"""The replies of routing services, held against the stops: OSRM, Valhalla and GraphHopper."""

from typing import Any, NamedTuple

import numpy as np

from stopray.errors import InputError
from stopray.problem import validation
from stopray.problem.arrays import Floats, Ints
from stopray.problem.earth import great_circles
from stopray.problem.formats.columns import ignoring
from stopray.problem.formats.json import in_lower_case
from stopray.problem.formats.leftovers import pass_over_keys, warn
from stopray.problem.formats.stops import Stops
from stopray.problem.formats.times import Times
from stopray.problem.formats.units import SECONDS

_FORMS = {"durations": "OSRM", "sources_to_targets": "Valhalla", "times": "GraphHopper"}
_KNOWN = ", ".join(f"`{key}` from {service}" for key, service in _FORMS.items())
_ENDS = ("sources", "destinations", "targets")
_ENVELOPE = ("code", "info", "hints", "units", "algorithm", "id", "data_version", "metadata")
_ROUNDED = 2.0  # seconds below 0, which OSRM gives between stops on one stretch of road
_NOISE, _NEAR, _FAR = 0.05, 0.25, 0.5  # km


class _Points(NamedTuple):
    degrees: Floats
    """Latitude and longitude, on the road."""
    snaps: Floats
    """How far each was moved to get there, in km; 0 if the reply does not say."""


def parse_reply(reply: Any, source: str, stops: Stops) -> Times:
    try:
        reply = in_lower_case(reply) if isinstance(reply, dict) else {}
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    key = next((key for key in _FORMS if key in reply), None)
    if reply.get("code", "Ok") not in ("Ok", "OK", "ok") or (
        key is None and reply.keys() & {"error", "message"}
    ):
        cause = reply.get("message") or reply.get("error") or reply.get("code")
        who = "OSRM" if "code" in reply else "the service"
        raise InputError(f"{source}: {who} refused: {cause!r:.200}")
    if key is None:
        raise InputError(f"{source}: it has none of the matrices that are read: {_KNOWN}")
    try:
        mean = _durations(reply[key], key, source, len(stops))
    except (InputError, RecursionError) as error:
        raise InputError(f"{source}: {error}") from None

    choices, names = stops.table.choices, list(reply)
    choices.meet(names)
    ignored = choices.ignored(names)
    kept = {name: reply[name] for k, name in enumerate(names) if k not in ignored}
    starts = _points(kept.get("sources"), len(stops))
    ends = _points(kept.get("destinations", kept.get("targets")), len(stops))
    rows, columns, how = _orders(starts or ends, ends or starts, stops, source, kept)
    mean = mean[np.ix_(rows, columns)]
    try:
        mean = validation.matrix("durations", mean, len(stops))
    except InputError as error:
        raise InputError(f"{source}: {error}; are its sources its destinations?") from None
    used = (key, *_ENVELOPE, *(_ENDS if starts or ends else ()))
    unused = {name: value for name, value in kept.items() if name not in used}
    if unused.pop("fallback_speed_cells", None):
        warn(source, "its `fallback_speed_cells` have no route, and their times are only estimates")
    pass_over_keys(source, unused, choices)
    return Times(mean, None, f"a matrix from {_FORMS[key]}, {how}", SECONDS)


def _durations(rows: Any, key: str, source: str, n_stops: int) -> Floats:
    if isinstance(rows, dict):  # Valhalla's concise form
        rows = rows.get("durations")
    if not isinstance(rows, list):
        raise InputError(f"`{key}` is not a list of rows; the matrices that are read are {_KNOWN}")
    if len(rows) != n_stops:
        raise InputError(
            f"{len(rows)} rows of durations, but {n_stops} stops; each stop needs its row in"
            f" {_KNOWN}"
        )
    rows = [
        [_time(cell, i, j) for j, cell in enumerate(row)] if isinstance(row, list) else row
        for i, row in enumerate(rows)
    ]
    mean = validation.shaped("durations", rows, (n_stops, n_stops), may_lack=True)
    if (below := (mean < 0) & (mean >= -_ROUNDED)).any():
        warn(source, f"{below.sum()} negative durations, down to {mean[below].min():g} s, become 0")
    return np.where(below, 0.0, mean)


def _time(cell: Any, i: int, j: int) -> Any:
    if not isinstance(cell, dict) or "time" not in cell:
        return cell
    if (cell.get("from_index", i), cell.get("to_index", j)) != (i, j):
        raise InputError(f"row {i + 1}, column {j + 1} has another `from_index` or `to_index`")
    return cell["time"]


def _points(entries: Any, n_stops: int) -> _Points | None:
    if isinstance(entries, list) and len(entries) == 1 and isinstance(entries[0], list):
        entries = entries[0]  # as older versions of Valhalla nest them
    found = []
    for entry in entries if isinstance(entries, list) else []:
        match entry:
            case {"location": [lon, lat]} | {"lat": lat, "lon": lon}:
                found.append([lat, lon, entry.get("distance", entry.get("snapped_distance")) or 0])
    try:
        numbers = validation.shaped("locations", found, (n_stops, 3))
    except InputError:
        return None
    return _Points(numbers[:, :2], numbers[:, 2] / 1000)


def _orders(
    starts: _Points | None, ends: _Points | None, stops: Stops, source: str, reply: dict[str, Any]
) -> tuple[Ints, Ints, str]:
    """For each stop its row and its column, and how they were found."""
    same, degrees = np.arange(len(stops)), stops.pair("latitude", "longitude")
    unchecked = "in the order of the stops (unconfirmed:"
    if starts is None or ends is None:
        return same, same, f"{unchecked} it has no locations)"
    flags = ignoring([name for name in _ENDS if name in reply])
    if degrees is None:
        rows, columns = (
            same,
            _order(starts.degrees, ends._replace(snaps=0 * ends.snaps), source, flags),
        )
        away, how = starts.snaps, f"{unchecked} they have no lat and lon)"
    else:
        rows, columns = (_order(degrees, points, source, flags) for points in (starts, ends))
        apart = great_circles(degrees, starts.degrees[rows]).diagonal()
        away, how = np.maximum(apart, starts.snaps[rows]), "matched to the stops by its locations"
    if moved := int(((rows != same) | (columns != same)).sum()):
        warn(source, f"its locations show {moved} stops in another order, which is put right")
    if far := int((away > _FAR).sum()):
        worst = int(away.argmax())
        warn(
            source,
            f"{stops.describe(worst)} was snapped {away[worst]:.3g} km away"
            + f", and {far - 1} more over {_FAR:g} km" * (far > 1)
            + ", so the times are for other places; does the map cover the stops, and did the"
            " request give the longitude first?",
        )
    return rows, columns, how


def _order(degrees: Floats, points: _Points, source: str, flags: str) -> Ints:
    """A stop lies as far from its own point as the reply says that it moved that."""
    from scipy.optimize import linear_sum_assignment

    misfit = abs(great_circles(degrees, points.degrees) - points.snaps)
    same, best = linear_sum_assignment(misfit)
    moved = np.flatnonzero((points.degrees[best] != points.degrees).any(axis=1))
    before, after = misfit[moved, moved], misfit[moved, best[moved]]
    if (before - after).max(initial=0) <= _NOISE or before.sum() - after.sum() <= _NOISE:
        return same
    if after.max() <= _NEAR and after.sum() <= before.sum() / 4:
        return best
    if after.sum() > 0.9 * before.sum():  # no order fits, and the far snaps will say so
        return same
    raise InputError(
        f"{source}: its locations fit the stops better in another order, but not well; ask for it"
        f" again in the order of the stops or, if you know that it is in that order, give {flags}"
    )
