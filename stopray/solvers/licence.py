"""Gurobi's licence: taking a seat, and what its errors mean."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import gurobipy
from gurobipy import GRB

from stopray.errors import LicenceBusyError, ModelTooLargeError, SetupError, SolverError

SMALL_LICENCE = "2,000 variables and 2,000 constraints; 200 variables with quadratic terms"

_BUSY = re.compile(
    r"use limit|too many sessions|tokens? .*in use|no tokens|request denied|overage"
    r"|failed to connect to token server",
    re.IGNORECASE,
)


@contextmanager
def gurobi_errors() -> Iterator[None]:
    """Turn Gurobi's errors into stopray's own."""
    try:
        yield
    except gurobipy.GurobiError as error:
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise ModelTooLargeError(
                "the Gurobi licence is too small for this model; set solver to auto or scip"
            ) from error
        if error.errno in (GRB.Error.NETWORK, GRB.Error.JOB_REJECTED) or _BUSY.search(str(error)):
            raise LicenceBusyError(f"the Gurobi licence server is busy: {error}") from error
        if error.errno == GRB.Error.NO_LICENSE:
            raise SetupError(
                f"Gurobi has no usable licence ({error}); mend it, or set solver to scip"
            ) from error
        if error.errno == GRB.Error.OUT_OF_MEMORY:
            raise MemoryError(str(error)) from error
        raise SolverError(f"Gurobi: {error}") from error


@contextmanager
def gurobi_environment() -> Iterator[gurobipy.Env]:
    """Hold a seat for the length of the block."""
    with gurobi_errors():
        environment = gurobipy.Env(params={"OutputFlag": 0})
    with environment:
        yield environment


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
