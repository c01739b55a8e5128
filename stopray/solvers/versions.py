"""The installed version of each solver, found without loading it."""

from functools import cache
from importlib import metadata

PACKAGES = {"gurobi": "gurobipy", "scip": "pyscipopt", "highs": "highspy"}


@cache
def package_version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def solver_version(solver: str | None) -> str | None:
    return package_version(PACKAGES[solver]) if solver in PACKAGES else None
