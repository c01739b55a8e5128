"""What given routes are worth: by formula for normal legs, and else by simulation."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any, cast, get_args

from pydantic import BaseModel, ConfigDict

from stopray.errors import InputError, suggestion
from stopray.problem.arrays import Route
from stopray.problem.check import structure_faults
from stopray.problem.numbering import to_numbers
from stopray.problem.problem import Problem
from stopray.problem.simulation import Distribution, Simulator

USUAL_DRAWS, MOST_DRAWS = 100_000, 10**9


class _Facts(BaseModel):
    """They can be read as attributes, or by name as in the JSON."""

    model_config = ConfigDict(frozen=True)

    def __getitem__(self, name: str) -> Any:
        return vars(self)[name]


class RouteScore(_Facts):
    nodes: list[int]
    """The source being 1; depots left out."""
    names: list[str] | None
    profit: float
    mean: float
    deviation: float
    reliability: float
    standard_error: float
    """Of the reliability; 0 by formula."""
    feasible: bool
    """Whether the reliability is at least alpha."""


class Evaluation(_Facts):
    objective: float
    """The expected profit. A late route earns nothing."""
    standard_error: float
    min_reliability: float | None
    feasible: bool
    alpha: float
    distribution: Distribution
    draws: int | None
    """None by formula."""
    routes: list[RouteScore]


def simulator_for(distribution: str, draws: float | None, seed: int) -> Simulator | None:
    """None for normal legs, which need none."""
    laws = get_args(Distribution)
    if (law := "".join(filter(str.isalpha, str(distribution).lower()))) not in laws:
        raise InputError(f"there is no distribution {distribution!r:.60}{suggestion(law, laws)}")
    draws = USUAL_DRAWS if draws is None else draws
    if not (isinstance(draws, Real) and 2 <= draws <= MOST_DRAWS and draws == int(draws)):
        raise InputError(f"draws takes a whole number from 2 to {MOST_DRAWS:,}, not {draws!r:.40}")
    return None if law == "normal" else Simulator(cast(Distribution, law), int(draws), seed)


def evaluate_routes(
    problem: Problem,
    routes: Sequence[Route],
    simulator: Simulator | None = None,
    names: Sequence[str] | None = None,
) -> Evaluation:
    if faults := structure_faults(problem, routes):
        raise InputError("these routes cannot be driven: " + "; ".join(faults[:10]))
    routes = [route for route in routes if len(route)]
    if simulator:
        on_time, objective, error = simulator(problem, routes)
        chances = [count / simulator.draws for count in on_time]
    else:
        objective, error = problem.objective(routes), 0.0
        chances = list(map(problem.reliability, routes))
    scores = []
    for route, numbers, chance in zip(routes, to_numbers(routes), chances, strict=True):
        mean, variance = problem.moments(route)
        scores.append(
            RouteScore(
                nodes=numbers,
                names=[names[k] for k in route] if names else None,
                profit=problem.profits[list(route)].sum(),
                mean=mean,
                deviation=math.sqrt(variance),
                reliability=chance,
                standard_error=math.sqrt(chance * (1 - chance) / (simulator.draws - 1))
                if simulator
                else 0.0,
                feasible=chance >= problem.alpha if simulator else problem.is_feasible(route),
            )
        )
    return Evaluation(
        objective=objective,
        standard_error=error,
        min_reliability=min(chances, default=None),
        feasible=all(score.feasible for score in scores),
        alpha=problem.alpha,
        distribution=simulator.distribution if simulator else "normal",
        draws=simulator.draws if simulator else None,
        routes=scores,
    )
