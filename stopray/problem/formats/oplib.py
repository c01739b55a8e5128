"""OPLib and VRPLIB: TSPLIB's format with prizes and a limit on a route. Routes leave the depot
and return."""

import re

import numpy as np

from stopray.errors import InputError
from stopray.problem import validation
from stopray.problem.arrays import Floats
from stopray.problem.formats.leftovers import NO_WINDOWS, pass_over, warn
from stopray.problem.formats.lines import checked
from stopray.problem.formats.numbers import LineError
from stopray.problem.formats.tsplib import File, lengths_of
from stopray.problem.instance import Instance

_MARK = re.compile(r"^[ \t]*(DIMENSION|EDGE_WEIGHT_TYPE)[ \t]*:", re.MULTILINE | re.IGNORECASE)
_PRIZES = ("NODE_SCORE_SECTION", "PRIZE_SECTION")
_ON_TRAVEL = ("VEHICLES_MAX_DISTANCE", "MAX_DISTANCE")
_LIMITS = ("COST_LIMIT", "VEHICLES_MAX_DURATION", "MAX_DURATION", "DISTANCE", "TMAX", *_ON_TRAVEL)
_LABELS = ("NAME", "COMMENT", "TYPE", "DISPLAY_DATA_TYPE", "NODE_COORD_TYPE", "EDGE_WEIGHT_FORMAT")
_RECORD = re.compile(
    r"NODE_COORD_SECTION|DISPLAY_DATA_SECTION|AUTHORS?|SOURCE|DATE|YEAR|VERSION|SEED|URL|LICEN[CS]E"
    r"|REFERENCE|DESCRIPTION|NOTES?|GENERAT\w+|CREAT\w+|BKS|TSPSOL|(BEST|OPTIM(AL|UM))\w*"
)
"""What is known not to bear on the problem where it is unused."""


def is_oplib(text: str) -> bool:
    return bool(_MARK.search(text[:5000]))


def parse_oplib(text: str, name: str, source: str) -> Instance:
    """Nodes keep their numbers if the depot is node 1. A copy of it is the destination."""
    file = File(text)
    for key, (line, _) in file.entries.items():
        if "TIME_WINDOW" in key:
            raise LineError(line, f"{NO_WINDOWS}; {key:.60} holds them")
        if key == "NODE_SEQUENCE_SECTION":
            raise LineError(line, "this is a route, not an instance")
    n = checked(_dimension, file.entry("DIMENSION"))
    depot = file.depot(n)
    prizes = _one_of(file, _PRIZES)
    scores, service = file.by_node(prizes, n, 1)[:, 0], _service(file, n, depot)
    budget, vehicles = _budget(file, service), _vehicles(file, prizes)
    lengths, places = lengths_of(file, n)
    np.fill_diagonal(lengths, 0)
    _settle_the_rest(file, source)

    if scores[depot]:
        warn(source, f"OPLib adds the depot's score of {scores[depot]:g}; it is left out here")
    scores[depot] = 0
    order = np.array([depot, *(k for k in range(n) if k != depot), depot])
    try:
        return Instance.from_arrays(
            scores[order],
            vehicles,
            budget,
            coordinates=None if places is None else places[order],
            mean=lengths[np.ix_(order, order)],
            service_mean=np.append(service[order[:-1]], 0),
            names=[f"(OPLib {k + 1})" for k in order] if depot else None,
            name=name,
        )
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _dimension(value: float) -> int:
    if value != int(value) or not 1 <= value < validation.MOST_NODES:
        most = validation.MOST_NODES - 1
        raise InputError(f"DIMENSION must be a whole number from 1 to {most}, not {value:g}")
    return int(value)


def _one_of(file: File, keys: tuple[str, str]) -> str:
    if not (given := file.given(*keys)):
        raise LineError(1, f"this is TSPLIB's format, but it has no {keys[0]} or {keys[1]}")
    if len(given) > 1:
        raise LineError(file.entry(given[1]).line, f"{given[0]} is given too; keep one")
    return given[0]


def _service(file: File, n: int, depot: int) -> Floats:
    """One time for all is spent at each customer. The depot's own is spent once, at the start."""
    if not file.given(*(keys := ("SERVICE_TIME", "SERVICE_TIME_SECTION"))):
        return np.zeros(n)
    if (key := _one_of(file, keys)) == "SERVICE_TIME_SECTION":
        return file.by_node(key, n, 1)[:, 0]
    return np.where(np.arange(n) == depot, 0, file.entry(key).amount("service time"))


def _budget(file: File, service: Floats) -> float:
    """A distance is a time, so of several limits the least holds."""
    if not (keys := file.given(*_LIMITS)):
        raise LineError(
            1,
            "this is TSPLIB's format, but COST_LIMIT is missing, and neither VEHICLES_MAX_DURATION"
            " nor DISTANCE limits a route",
        )
    limits = {key: checked(validation.time_budget, file.entry(key)) for key in keys}
    key = min(limits, key=limits.__getitem__)
    if key in _ON_TRAVEL and service.any():
        raise LineError(
            file.entry(key).line,
            f"{key} limits the travel without the service times, and only a limit on both together"
            " is supported",
        )
    return float(limits[key])


def _vehicles(file: File, prizes: str) -> int:
    """Only OPLib's own problem has one route without saying so."""
    if file.given("VEHICLES"):
        return int(checked(validation.vehicles, file.entry("VEHICLES")))
    kind = file.entry("TYPE").text.upper() if file.given("TYPE") else ""
    if kind != "OP" and (prizes != _PRIZES[0] or re.search("TOP|VRP", kind)):
        raise LineError(1, "the number of routes is not given; add a line such as 'VEHICLES : 2'")
    return 1


def _settle_the_rest(file: File, source: str) -> None:
    rest = {key: field for key, field in file.unused().items() if key not in _LABELS}
    if unknown := [key for key in rest if not _RECORD.fullmatch(key)]:
        names = ", ".join(f"{key!r:.60}" for key in unknown[:10])
        raise LineError(
            rest[unknown[0]].line,
            f"{names} may bear on the problem, and {'are' if len(unknown) > 1 else 'is'} not"
            " supported; remove those lines only to solve the problem without them",
        )
    pass_over(source, "key{s}", list(rest))
    pass_over(source, "line{s}", file.strays)
