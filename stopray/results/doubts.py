"""Stored results that a fault, since mended, may have made wrong."""

from collections.abc import Mapping
from typing import Any


def is_doubtful(cell: Mapping[Any, Any]) -> bool:
    """Release 0.1.0 let Gurobi presolve the 3ILM's cones, and take the route family's objective
    for a whole number. Either can lose the optimum."""
    if (cell["stopray_version"], cell["solver_used"]) != ("0.1.0", "gurobi"):
        return False
    is_route_family = cell["method"] == "2ilm" and cell.get("cut_family") == "route"
    return (cell["method"] == "3ilm" or is_route_family) and cell["status"] != "failed"


def doubt(count: int, spec: str = "SPEC") -> str:
    return (
        f"{count} cells are doubtful: stopray 0.1.0 solved them on Gurobi, by the 3ILM or with the"
        f" route family, where a bound or an optimum may be wrong. `stopray sweep {spec} --rerun"
        " doubtful` solves only those again"
    )
