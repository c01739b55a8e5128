"""GeoJSON points as a table of stops: a row for each feature, and a column for each property."""

import json
import re
from typing import Any

from stopray.errors import InputError
from stopray.problem import validation
from stopray.problem.formats.choices import Choices
from stopray.problem.formats.leftovers import pass_over_keys
from stopray.problem.formats.numbers import LineError, located
from stopray.problem.formats.table import Row, Sheet

GEOMETRY = {"longitude": "geometry 1", "latitude": "geometry 2"}
"""The names of the columns that the points fill."""

_IN_DEGREES = re.compile(r"CRS:?84|\b(4326|4258|4269|4283)\b")
_MOST_PROPERTIES = 1000
_OF_FEATURE = ("type", "geometry", "geometry_name", "properties", "id", "bbox")
_OF_COLLECTION = ("type", "features", "crs", "bbox", "name")


def parse_geojson(document: Any, source: str, choices: Choices) -> Sheet:
    features = document.get("features") if isinstance(document, dict) else None
    if not isinstance(features, list):
        raise InputError(
            f"{source}: stops in JSON must be a GeoJSON FeatureCollection of points, and this has"
            " no `features`"
        )
    if (crs := document.get("crs")) and not _IN_DEGREES.search(_text(crs)):
        raise InputError(
            f"{source}: its `crs` is not longitude and latitude; export it in EPSG:4326"
        )
    if not 1 <= len(features) <= (most := validation.MOST_NODES):
        raise InputError(f"{source}: {len(features):,} features; give 1 to {most:,}")
    with located(source, "feature"):
        records = [_record(feature, number) for number, feature in enumerate(features, 1)]
    names = list(dict.fromkeys(name for record in records for name in record))
    if len(names) > _MOST_PROPERTIES:
        raise InputError(f"{source}: more properties than the limit of {_MOST_PROPERTIES:,}")
    pass_over_keys(source, {k: v for k, v in document.items() if k not in _OF_COLLECTION}, choices)
    rows = [Row(k, [_text(r.get(name)) for name in names]) for k, r in enumerate(records, 1)]
    return Sheet(source, [Row(1, names), *rows], "feature")


def _record(feature: Any, number: int) -> dict[str, Any]:
    match feature:
        case {"geometry": {"type": "Point", "coordinates": [_, _, *_] as point}}:
            pass
        case {"geometry": {"type": "MultiPoint", "coordinates": [[_, _, *_] as point]}}:
            pass
        case _:
            raise LineError(number, "its geometry is not a Point with a longitude and a latitude")
    if not isinstance(properties := feature.get("properties") or {}, dict):
        raise LineError(number, "its `properties` are not an object")
    record = {f"feature {k}": v for k, v in feature.items() if k not in _OF_FEATURE} | properties
    if "id" in feature:
        record["feature id" if "id" in map(str.casefold, record) else "id"] = feature["id"]
    return record | {f"geometry {k}": value for k, value in enumerate(point[:3], 1)}


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value.strip().encode(errors="replace").decode()  # JSON may hold half a character
    return "" if value is None else json.dumps(value)
