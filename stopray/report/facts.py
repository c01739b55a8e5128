"""A result as lines for a person to read."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from stopray.problem.instance import Instance
from stopray.problem.numbering import to_indices
from stopray.problem.problem import Problem


def fact_lines(facts: Mapping[str, Any]) -> list[str]:
    return [
        f"{name:<20} {_rounded(name, value)}"
        for name, value in facts.items()
        if value not in (None, "") and not (isinstance(value, float) and math.isnan(value))
    ]


def route_lines(instance: Instance, problem: Problem, routes: list[list[int]]) -> Iterator[str]:
    for numbers, route in zip(routes, to_indices(routes), strict=True):
        stops = (", " if instance.names else " ").join(map(instance.describe, numbers))
        yield f"{'route':<21}{stops}  (reliability {problem.reliability(route):.4f})"


def _rounded(name: str, value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    if name in ("gap", "runtime", "needed_limit") or name.endswith("_time"):
        return f"{value:.2f} {'%' if name == 'gap' else 's'}"
    if name == "peak_memory":
        return f"{value:.0f} MiB"
    if name == "min_reliability":
        return f"{value:.4f}"
    return f"{value:.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.6g}"
