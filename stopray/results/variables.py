"""The dataset's variables, and a record as one row of them.

Routes and traces are text, so that every variable lies on the sweep's own dimensions.
"""

import sys
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from stopray.methods.result import Result
from stopray.results.record import Record

Row = dict[str, Any]

MOST_CELLS = 1_000_000

UNREQUESTED: Row = {"status": "pending", "requested": 0}

NUMBERS = {
    name: (field.description or "", str(field.json_schema_extra["units"]))
    for name, field in Result.model_fields.items()
    if isinstance(field.json_schema_extra, dict)
} | {
    "objective_area": ("the objective, integrated over the solve's time", "profit s"),
    "peak_memory": ("peak resident memory of the solve's process", "MiB"),
    "core": ("CPU that the solve was pinned to", "1"),
    "requested": ("0 for a cell of a merged dataset that no part asked for", "1"),
}
"""By name: the long name and the units."""

EVALUATED = {
    "evaluated_objective": ("expected profit of the routes, as evaluated", "profit"),
    "evaluated_reliability": ("least reliability of a route, as evaluated", "1"),
    "evaluated_feasible": ("1 if every route reaches alpha, as evaluated", "1"),
    "evaluated_error": ("standard error of evaluated_objective", "profit"),
}
EVALUATION = "evaluation"
"""Those are only in an evaluated dataset, and this attribute says under what."""

TEXTS = {
    "status": "optimal, time_limit, feasible, failed or pending",
    "stopped_by": "time, memory, work, nodes, gap, size or solver; empty if nothing did",
    "routes": "node numbers, the source being 1; depots left out, | between routes",
    "trace": "seconds, objective and bound over the solve; | between moments",
    "solver_used": "solver",
    "error": "cause of the failure",
    "key": "name of the record in runs/",
    "host": "host name",
    "cpu_model": "CPU model",
    "stopray_version": "version of stopray",
    "code_fingerprint": "hash of the code that the solve used",
    "python_version": "version of Python",
    "solver_version": "version of the solver's package",
    "finished": "end of the solve, in UTC",
}

_MOMENTS = 20
_ERROR_LENGTH = 400


def row_of(record: Record) -> Row:
    result, trace = record.result, record.result.trace
    if len(trace) > _MOMENTS:
        trace = [trace[round(k * (len(trace) - 1) / (_MOMENTS - 1))] for k in range(_MOMENTS)]
    place = {
        k: sys.intern(v) if isinstance(v, str) else v for k, v in vars(record.provenance).items()
    }
    return (
        vars(result)
        | place
        | {
            "routes": "|".join(" ".join(map(str, route)) for route in result.routes),
            "trace": "|".join(
                f"{t:.4g} {o:.8g} {float('nan') if b is None else b:.8g}" for t, o, b in trace
            ),
            "error": record.error and record.error[:_ERROR_LENGTH].replace("\0", ""),
            "key": record.key,
            "objective_area": area_under(result.trace, result.runtime or 0) if trace else None,
            "peak_memory": record.peak_memory,
            "memory_limit": record.memory_limit,
            "strays": record.strays,
        }
    )


def area_under(trace: Sequence[Sequence[Any]], end: float) -> float:
    steps = pairwise([*trace, [end]])
    return float(sum(now[1] * max(then[0] - now[0], 0) for now, then in steps))


def parse_routes(text: str) -> list[list[int]]:
    return [list(map(int, route.split())) for route in text.split("|") if route]


def parse_trace(text: str) -> list[list[float]]:
    return [list(map(float, moment.split())) for moment in text.split("|") if moment]
