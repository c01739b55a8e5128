"""The settings of one solve, declared once.

The spec, the flags, the cache key, the dataset's dimensions and the reference page all follow
from `Settings`. A default never changes: stored keys leave out the settings that are at theirs.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

from stopray.methods.registry import CUT_FAMILIES, LIFTINGS, METHODS

Scalar = bool | int | float | str


@dataclass(frozen=True)
class OneOf:
    """Marks a setting that takes one of these names."""

    names: Collection[str]


class When:
    """Marks a setting that applies only while other settings have the given values."""

    def __init__(self, **conditions: Collection[Scalar]) -> None:
        self.conditions = conditions


_ILM = ("2ilm", "3ilm")


class Settings(BaseModel):
    """How to solve an instance."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    method: Annotated[str, OneOf(METHODS)] = Field("2ilm", description="Solution method")
    cut_family: Annotated[str, OneOf(CUT_FAMILIES), When(method=_ILM)] = Field(
        "customer", description="Family of optimality cuts"
    )
    lifting: Annotated[str, OneOf(LIFTINGS), When(method=_ILM)] = Field(
        "sedrakyan", description="Lifting of the flow constraints"
    )
    alpha: float = Field(0.95, ge=0.5, lt=1, description="Least reliability of a route")
    ubf: Annotated[bool, When(method=_ILM, cut_family=["customer"])] = Field(
        True, description="Separate upper-bounding functionals"
    )
    phi: Annotated[int, When(method=_ILM, cut_family=["customer"])] = Field(
        3, ge=1, description="Most violated customer cuts added for each route"
    )
    warm_start: Annotated[bool, When(method=(*_ILM, "bp"))] = Field(
        True, description="Start from the heuristic's solution"
    )
    solver: Annotated[str, OneOf(("auto", "gurobi", "scip")), When(method=_ILM)] = Field(
        "auto", description="MIP solver; auto is Gurobi, or SCIP where the licence is too small"
    )
    time_limit: float = Field(1200.0, gt=0, description="Seconds of wall time for the whole solve")
    seed: int = Field(0, description="Seed of the heuristic and the solver")
    variance_scale: float = Field(1.0, ge=0, description="Variance = scale * distance^power")
    variance_power: float = Field(0.5, gt=0, le=1, description="The power in that formula")
    gurobi: Annotated[dict[str, Scalar], When(method=_ILM, solver=["auto", "gurobi"])] = Field(
        default_factory=dict, description="Parameters passed to Gurobi"
    )
    scip: Annotated[dict[str, Scalar], When(method=_ILM, solver=["auto", "scip"])] = Field(
        default_factory=dict, description="Parameters passed to SCIP"
    )

    @classmethod
    def from_flat(cls, values: Mapping[str, Any]) -> "Settings":
        """Settings from spec keys, where a solver parameter is written `gurobi.NAME`."""
        nested: dict[str, Any] = {}
        for key, value in values.items():
            solver, dot, name = key.partition(".")
            if dot:
                nested[solver] = {**nested.get(solver, {}), name: value}
            else:
                nested[key] = value
        return cls(**nested)

    def applies(self, name: str) -> bool:
        """Whether the setting can affect this solve."""
        return all(
            getattr(self, other) in values
            for mark in type(self).model_fields[name].metadata
            if isinstance(mark, When)
            for other, values in mark.conditions.items()
        )
