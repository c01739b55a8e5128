"""The problem that an instance and its settings pose together."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from stopray.problem import validation
from stopray.problem.instance import Instance
from stopray.problem.problem import Problem


def posed(instance: Instance, values: Mapping[Any, Any]) -> Instance:
    """With the fleet and the budget of these settings, where they give any."""
    vehicles, budget = values.get("vehicles"), values.get("budget")
    budget = (instance.time_budget if budget is None else budget) * values.get("budget_scale", 1)
    if vehicles in (None, instance.n_vehicles) and budget == instance.time_budget:
        return instance
    return replace(
        instance,
        n_vehicles=int(vehicles or instance.n_vehicles),
        time_budget=validation.time_budget(budget),
    )


def problem_for(instance: Instance, values: Mapping[Any, Any]) -> Problem:
    model = values["alpha"], values["variance_scale"], values["variance_power"]
    return Problem.of(posed(instance, values), *model, values.get("common_deviation", 0))
