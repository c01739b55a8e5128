"""Gurobi's licence: taking a seat, and what its errors mean."""

from collections.abc import Iterator
from contextlib import contextmanager

import gurobipy

from stopray.errors import ModelTooLargeError, SetupError


@contextmanager
def gurobi_environment() -> Iterator[gurobipy.Env]:
    """Hold a seat for the length of the block, and turn licence errors into stopray's own."""
    try:
        with gurobipy.Env(params={"OutputFlag": 0}) as environment:
            yield environment
    except gurobipy.GurobiError as error:
        if error.errno == gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise ModelTooLargeError(
                "the Gurobi licence is too small for this model; set solver to auto or scip"
            ) from error
        if error.errno == gurobipy.GRB.Error.NO_LICENSE:
            raise SetupError(f"Gurobi has no usable licence: {error}") from error
        raise
