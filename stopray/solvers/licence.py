"""Gurobi's licence: taking a seat, and what its errors mean."""

import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import gurobipy
from gurobipy import GRB

from stopray.errors import (
    InputWarning,
    LicenceBusyError,
    ModelTooLargeError,
    SetupError,
    SolverError,
    StoprayError,
)
from stopray.solvers.parameters import ignored_file

SMALL_LICENCE = "2,000 variables and 2,000 constraints; 200 variables with quadratic terms"
OLDEST_VERSION = 11

_NO_SEAT = re.compile(
    r"use limit|tokens? .*in use|no tokens|overage|single-use licen[cs]e",
    re.IGNORECASE,
)
_NO_ANSWER = re.compile(r"failed to connect to token server", re.IGNORECASE)
_OTHER_VERSION = re.compile(r"not valid for Gurobi version|license is for version (\d+)", re.I)
_LOG_IN = re.compile(
    r"unauthori[sz]ed|forbidden|authenticat|password|credential|api ?key|access ?id", re.IGNORECASE
)
_REMOTE = (10028, 10030, 10032)  # the Instant Cloud, a log-in, a Compute Server's worker
_REMOTE_PARAMETERS = ("ComputeServer", "CSManager", "CloudAccessID")
_QUEUEING = 5  # seconds in a Compute Server's queue; a longer wait would count as solving


@contextmanager
def gurobi_errors() -> Iterator[None]:
    """Turn Gurobi's errors into stopray's own."""
    try:
        yield
    except gurobipy.GurobiError as error:
        raise _meaning(error.errno, str(error).strip().rstrip(".")) from error


def _meaning(code: int, words: str) -> StoprayError | MemoryError:
    """Only what is known to pass counts as busy: waiting for anything else idles a cluster."""
    is_away = code in (GRB.Error.NETWORK, GRB.Error.JOB_REJECTED)
    if code == GRB.Error.SIZE_LIMIT_EXCEEDED:
        return ModelTooLargeError(
            "the Gurobi licence is too small for this model; set solver to auto or scip"
        )
    if version := _OTHER_VERSION.search(words):
        return SetupError(f"Gurobi has no usable licence ({words}); {_downgrade(version[1])}")
    if "too many sessions" in words.lower():
        return LicenceBusyError(f"{LicenceBusyError.BY_MACHINE} ({words})")
    if "could not resolve" in words.lower():
        return LicenceBusyError(f"{LicenceBusyError.NAMELESS} ({words})")
    if _NO_SEAT.search(words):
        return LicenceBusyError(f"the Gurobi licence is busy ({words})")
    if code in _REMOTE or (is_away and _LOG_IN.search(words)):
        return SetupError(
            f"Gurobi's remote server refuses us ({words}); check the address and the log-in in"
            " gurobi.lic, or set solver to scip"
        )
    if is_away or _NO_ANSWER.search(words):
        return LicenceBusyError(f"Gurobi's server is busy or does not answer ({words})")
    if code == GRB.Error.NO_LICENSE:
        remedy = "ask its administrator to admit you" if "denied" in words.lower() else "mend it"
        return SetupError(
            f"Gurobi has no usable licence ({words}); {remedy}, or set solver to scip"
        )
    if code == GRB.Error.OUT_OF_MEMORY:
        return MemoryError(words)
    return SolverError(f"Gurobi: {words}")


def _downgrade(stated: str | None) -> str:
    """A token server does not say which version it serves, only that ours is too new."""
    ours, version = gurobipy.gurobi.version()[0], int(stated or _version_in_file() or 0)
    if not 0 < version < ours and ours > OLDEST_VERSION:
        return (
            f'it is for an older Gurobi: run `pip install "gurobipy<{ours}"` on every node, and'
            " again with a lower number if need be; or set solver to scip"
        )
    if OLDEST_VERSION <= version < ours:
        return f'run `pip install "gurobipy=={version}.*"` on every node, or set solver to scip'
    return f"stopray needs Gurobi {OLDEST_VERSION} or later: renew it, or set solver to scip"


def _version_in_file() -> str | None:
    places = os.environ.get("GRB_LICENSE_FILE"), "~/gurobi.lic", "/opt/gurobi/gurobi.lic"
    for place in filter(None, places):
        with suppress(OSError):
            text = Path(place).expanduser().read_text(errors="replace")
            return next(iter(re.findall(r"^\s*VERSION\s*=\s*(\d+)", text, re.MULTILINE)), None)
    return None


@contextmanager
def gurobi_environment() -> Iterator[gurobipy.Env]:
    """Hold a seat for the length of the block."""
    if warning := ignored_file():
        warnings.warn(warning, InputWarning, stacklevel=1)
    with gurobi_errors():
        environment = gurobipy.Env(params={"OutputFlag": 0, "CSQueueTimeout": _QUEUEING})
    with environment:
        yield environment


def is_remote(environment: gurobipy.Env) -> bool:
    """Whether models are solved on a Compute Server, the Instant Cloud's included."""
    return any(map(environment.getParam, _REMOTE_PARAMETERS))


def is_size_limited() -> bool:
    """Whether the licence refuses large models. Raises if there is no licence to ask."""
    with gurobi_environment() as environment, gurobipy.Model(env=environment) as model:
        model.Params.Threads = 1
        model.addMVar(2001)
        try:
            with gurobi_errors():
                model.optimize()
        except ModelTooLargeError:
            return True
    return False
