"""The JSON form of an instance, which can hold measured travel times."""

import json
from typing import Any

import numpy as np

from stopray.errors import InputError, suggestion
from stopray.files import decode
from stopray.problem.instance import CONTENT, Instance

_REQUIRED = ("n_vehicles", "time_budget", "profits")
_FIELDS = (*CONTENT, "deviation", "names")
_KEYS = (*_FIELDS, "repair", "description")
_AS_TIMES = "STOPS.csv --times THIS_FILE"
_PARTS = {
    "durations": ("an OSRM table, which has times but no profits", _AS_TIMES),
    "sources_to_targets": ("a matrix from Valhalla, which has no profits", _AS_TIMES),
    "times": ("a matrix from GraphHopper, which has no profits", _AS_TIMES),
    "features": ("GeoJSON, which has no fleet or time budget", "THIS_FILE"),
}
"""By the key that marks them: the files that an instance is made of."""


def load_json(data: bytes, source: str) -> Any:
    text = decode(data, source, code_page="ignore")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        decode(data, source)  # a code page is the likelier cause: it may hold a backslash's byte
        raise InputError(f"{source}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source}: {error}") from None


def parse_json(data: bytes, name: str, source: str, repair: bool = False) -> Instance:
    document = load_json(data, source)
    try:
        fields = _fields(document)
        fields["repair"] |= repair
        instance = Instance.from_arrays(**fields, name=name)
    except (ValueError, RecursionError) as error:
        if not str(error).isascii():  # it quotes text that may have been decoded wrongly
            decode(data, source)
        raise InputError(f"{source}: {error}") from None
    if instance.names:
        decode(data, source, code_page="guess")
    return instance


def as_document(instance: Instance) -> dict[str, Any]:
    fields = {key: getattr(instance, key) for key in CONTENT}
    if instance.mean is not None and (missing := np.isinf(instance.mean)).any():
        for key in ("mean", "variance"):
            if fields[key] is not None:
                fields[key] = np.where(missing, None, fields[key])  # type: ignore[call-overload]
    document = {k: np.asarray(value).tolist() for k, value in fields.items() if value is not None}
    return document | ({"names": list(instance.names)} if instance.names else {})


def from_document(document: dict[str, Any], name: str) -> Instance:
    """The inverse of `as_document`, for an instance that was checked when it was first read."""
    fields = dict(document)
    for key, value in document.items():
        if key == "names":
            fields[key] = tuple(value)
        elif isinstance(value, list):
            lacking = np.inf if key == "mean" else 0.0
            fields[key] = np.nan_to_num(np.array(value, float), nan=lacking)
    return Instance(name=name, **fields)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    document: dict[str, Any] = {}
    for key, value in pairs:
        if key in document:
            raise InputError(f"the key {key!r:.60} is given twice")
        document[key] = value
    return document


def in_lower_case(document: dict[str, Any]) -> dict[str, Any]:
    return _without_repeats([(key.strip().lower(), value) for key, value in document.items()])


def _fields(document: Any) -> dict[str, Any]:
    if not isinstance(document, dict):
        raise InputError(f"expected an object with the keys {', '.join(_REQUIRED)}")
    document = in_lower_case(document)
    for key, (what, arguments) in _PARTS.items():
        if key in document and "profits" not in document:
            raise InputError(
                f"this is {what}; make an instance of it with `stopray instances convert"
                f" {arguments}`"
            )
    unknown: dict[str, list[str]] = {}  # by the hint, which may list every key
    for key in [key for key in document if key not in _KEYS][:10]:
        unknown.setdefault(suggestion(key, _KEYS), []).append(f"unknown key {key!r:.40}")
    faults = [", ".join(keys) + hint for hint, keys in unknown.items()]
    faults += [f"the key {key!r} is missing" for key in _REQUIRED if key not in document]
    if not isinstance(document.get("repair", False), bool):
        faults.append("repair must be true or false")
    if faults:
        raise InputError("; ".join(faults[:10]))
    return {key: document.get(key) for key in _FIELDS} | {"repair": document.get("repair", False)}
