"""What a solve returns. Each field with units is a variable of the dataset."""

from typing import Any, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

COMPILING = (
    "compiling the inner loops, which takes a minute or two on first use, and is in no timing"
)
COMPUTE_SERVER = (
    "Gurobi ran on a Compute Server, which sends no node callbacks. So no cut is separated at a"
    " fractional point: the results are right, but times and gaps are not the method's own"
)


Stop = Literal["", "time", "memory", "work", "nodes", "gap", "size", "solver"]


def _measure(long_name: str, units: str) -> Any:
    return Field(None, description=long_name, json_schema_extra={"units": units})


class Progress(NamedTuple):
    """The best routes and the best proven bound at one moment of a solve."""

    time: float
    objective: float
    bound: float | None
    routes: list[list[int]]


class Result(BaseModel):
    """The outcome of one solve. What is unknown, or does not apply to the method, is None."""

    model_config = ConfigDict(frozen=True, ser_json_inf_nan="strings")

    status: Literal["optimal", "time_limit", "feasible", "failed"]
    routes: list[list[int]] = Field(
        default_factory=list, description="Node numbers, the source being 1; depots left out"
    )
    trace: list[tuple[float, float, float | None]] = Field(
        default_factory=list, description="Seconds, objective and bound at each improvement"
    )
    solver_used: str | None = None
    stopped_by: Stop = Field(default="", description="Empty if nothing stopped the solve")

    objective: float | None = _measure("expected profit", "profit")
    bound: float | None = _measure("proven upper bound", "profit")
    root_bound: float | None = _measure("the bound when the root node ended", "profit")
    gap: float | None = _measure("optimality gap", "percent")
    runtime: float | None = _measure("wall time", "s")
    cpu_time: float | None = _measure("CPU time", "s")
    work: float | None = _measure("Gurobi's work in the search", "work units")
    needed_limit: float | None = _measure("least time limit that cuts no step short", "s")
    bounds_time: float | None = _measure("time in the bound loops", "s")
    callback_time: float | None = _measure("time in separation callbacks", "s")
    nodes: int | None = _measure("branch-and-bound nodes", "1")
    cuts: int | None = _measure("cuts added", "1")
    cuts_feasibility: int | None = _measure("feasibility cuts added", "1")
    cuts_optimality: int | None = _measure("optimality cuts added", "1")
    cuts_ubf: int | None = _measure("upper-bounding functionals added", "1")
    cuts_subtour: int | None = _measure("subtour cuts added", "1")
    cuts_envelope: int | None = _measure("envelope cuts added", "1")
    profit_bound: float | None = _measure("bound on the profit of m routes", "profit")
    customer_bound: int | None = _measure("bound on the customers of m routes", "1")
    heuristic_objective: float | None = _measure("expected profit of the heuristic", "profit")
    customers_served: int | None = _measure("customers served", "1")
    min_reliability: float | None = _measure("least reliability of a route", "1")
    compute_server: int | None = _measure("1 if Gurobi ran on a Compute Server", "1")
    own: dict[str, float] = Field(
        default_factory=dict, description="Numbers that a method returned under names of its own"
    )


def gap_percent(objective: float, bound: float) -> float:
    """100 * (bound - objective) / objective; 0 when both are 0, infinite when only one is."""
    if objective > 0:
        return 100 * (bound - objective) / objective
    return float("inf") if bound > 0 else 0.0
