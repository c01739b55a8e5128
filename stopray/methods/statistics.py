"""What a method returns: numbers by name, which become fields of its `Result`."""

import re
import warnings
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any, get_args

import numpy as np

from stopray.errors import CheckError, SolverWarning
from stopray.methods.result import Result, Stop

Statistics = Mapping[str, Any]
"""Numbers by name, and perhaps the texts `solver_used` and `stopped_by`."""

_OURS = {"status", "routes", "trace", "objective", "bound", "gap", "runtime", "cpu_time", "own"}
_OURS |= {"customers_served", "min_reliability"}
ONCE_FREE = ("work", "root_bound")
"""Fields that a plug-in's number of the same name fills, while it also stays in `own`."""


def as_fields(statistics: object, log: Callable[[str], None], is_plugin: bool) -> dict[str, Any]:
    if not isinstance(statistics, Mapping | None):
        raise CheckError(
            f"run returned {statistics!r:.60}, and not numbers by name; routes go to tracker.offer"
        )
    fields: dict[str, Any] = {"own": {}}
    for name, value in (statistics or {}).items():
        if name in _OURS:
            raise CheckError(
                f"run returned {name!r}, which stopray sets itself: routes go to tracker.offer,"
                " bounds to tracker.tighten, and other numbers need another name"
            )
        is_name = isinstance(name, str) and re.fullmatch(r"[A-Za-z]\w{0,59}", name, re.ASCII)
        is_number = isinstance(value, Real | np.bool_ | None)
        if name == "stopped_by" and isinstance(value, str) and value in get_args(Stop):
            fields[name] = value
        elif not (is_name and (name == "solver_used" or is_number)):
            log(message := f"{name!r:.60} is dropped: only numbers with plain names are kept")
            warnings.warn(message, SolverWarning, stacklevel=2)
        elif name in Result.model_fields and name not in ("stopped_by", "needed_limit"):
            fields[name] = value
            if is_plugin and name in ONCE_FREE and value is not None:
                fields["own"][name] = float(value)
        elif value is not None:
            fields["own"][name] = float(value)
    return fields
