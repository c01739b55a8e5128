"""Checking the parameters that users pass to a solver, without taking a licence seat."""

import os
import re
import warnings
from functools import cache
from typing import Any

from stopray.errors import InputError, InputWarning, suggestion

Scalar = bool | int | float | str
PARAMETER_TABLES = ("gurobi", "scip")

SCIP_INCOMPLETE_MODEL = {
    "misc/usesymmetry": 0,
    "misc/allowstrongdualreds": False,
    "misc/allowweakdualreds": False,
    "constraints/components/maxprerounds": 0,
    "constraints/components/propfreq": -1,
}
"""Off, because each would reason as if there were no lazy cuts."""

SAFEGUARDS: dict[str, dict[str, Scalar]] = {
    "gurobi": {
        "PreMIQCPForm": 0,  # presolving the cone into another form can lose the optimum
        "OptimalityTol": 1e-9,  # else the bound leaves out profits a millionth of the largest
        "BarConvTol": 1e-8,  # the defaults: a barrier stopped earlier gives no bound
        "BarQCPConvTol": 1e-6,
    },
    "scip": {"numerics/dualfeastol": 1e-7, "numerics/epsilon": 1e-9, "numerics/sumepsilon": 1e-6},
}
"""These override the user's values, which a stored sweep may hold and so are not refused."""

_REFUSALS = {
    r"thread|^concurrent(mip|method|/)|jobs$|^parallel/": "every solve runs on one thread",
    r"^worklimit$": "work is set by work_limit alone",
    r"timelimit|worklimit|^limits/(soft)?time$|^timing/": "time is set by time_limit alone",
    "|".join(["^lazyconstraints$|^cutoff$", *SCIP_INCOMPLETE_MODEL]): "it could make a bound wrong",
    r"^(wls|cs|cloud|server|worker|token|computeserver|licenseid|tsport|username)": (
        "licence details belong in gurobi.lic, and must stay out of the records"
    ),
}


def check_parameter(solver: str, name: str, value: Any) -> tuple[str, Scalar]:
    """The parameter's own spelling of its name, and the value in its own type."""
    known = _gurobi_parameters() if solver == "gurobi" else _scip_parameters()
    for pattern, reason in _REFUSALS.items():
        if re.search(pattern, name.lower()):
            raise InputError(f"{solver}.{name} cannot be set: {reason}")
    if (word := name.lower()) not in known:
        hint = suggestion(name, (entry[0] for entry in known.values()))
        raise InputError(f"{solver} has no parameter {name!r:.60}{hint}")
    name, kind, least, most = known[word]
    if kind is str:
        fits = isinstance(value, str)
    else:
        fits = isinstance(value, int | float) and least <= value <= most and kind(value) == value
    if not fits:
        wanted = {str: "text", bool: "true or false", int: "a whole number", float: "a number"}[
            kind
        ]
        limits = f" from {least:g} to {most:g}" if kind in (int, float) else ""
        raise InputError(f"{solver}.{name} must be {wanted}{limits}, not {value!r:.60}")
    if name == "Record" and value:
        raise InputError(
            "gurobi.Record cannot be set: Gurobi takes it only before it has a licence"
        )
    if (safe := SAFEGUARDS[solver].get(name, value)) != value:
        message = f"{solver}.{name} stays at {safe}: another value can make a bound wrong"
        warnings.warn(message, InputWarning, stacklevel=2)
    return name, kind(value)


def ignored_file() -> str | None:
    """A warning, if Gurobi would take parameters from the current folder."""
    if not os.path.isfile("gurobi.env"):
        return None
    return "the solver parameters in gurobi.env are ignored; set them as gurobi.NAME"


@cache
def _gurobi_parameters() -> dict[str, tuple[str, type, float, float]]:
    import gurobipy

    known: dict[str, Any] = {}
    with gurobipy.Env(empty=True) as environment:
        for name in (name for name in dir(gurobipy.GRB.Param) if not name.startswith("_")):
            if info := environment._getParamInfo(name):  # type: ignore[attr-defined]
                limits = (0, 0) if info[1] is str else (max(info[3], -1e100), min(info[4], 1e100))
                known[name.lower()] = (name, info[1], *limits)
    return known


@cache
def _scip_parameters() -> dict[str, tuple[str, type, float, float]]:
    """SCIP tells the ranges only in the settings file that it writes."""
    import tempfile
    from pathlib import Path

    import pyscipopt

    with tempfile.TemporaryDirectory() as folder:
        model, path = pyscipopt.Model(), Path(folder, "all.set")
        model.writeParams(str(path), comments=True, onlychanged=False, verbose=False)
        ranges = re.findall(r"range: \[([-+.\de]+),([-+.\de]+)\].*\n(\S+) =", path.read_text())
    limits = {name: (float(least), float(most)) for least, most, name in ranges}
    return {
        name.lower(): (name, type(value), *limits.get(name, (0, 1)))
        for name, value in model.getParams().items()
    }
