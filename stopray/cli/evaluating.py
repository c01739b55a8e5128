"""`stopray evaluate`, for given routes or for every cell of a dataset."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import stopray
from stopray.cli.flags import with_setting_flags
from stopray.cli.solving import find_subject
from stopray.cli.sweeping import AsJson
from stopray.errors import InputError
from stopray.methods.settings import PROBLEM_SETTINGS

if TYPE_CHECKING:
    from stopray.problem.evaluation import Evaluation
    from stopray.problem.instance import Instance


@with_setting_flags([*PROBLEM_SETTINGS, "seed"], has_defaults=False)
def evaluate(
    subject: Annotated[
        str, typer.Argument(metavar="INSTANCE|DATASET", help="As for solve; or a sweep's .nc file.")
    ],
    routes: Annotated[
        str | None,
        typer.Option(
            metavar="TEXT|FILE", help='As in "2 7 5|9 4", by names, or from solve --json.'
        ),
    ] = None,
    distribution: Annotated[
        str, typer.Option(metavar="normal|lognormal|gamma", help="The law of a leg's time.")
    ] = "normal",
    draws: Annotated[
        float | None, typer.Option(metavar="N", help="Simulated days. Default: 100,000.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="The dataset to write.")
    ] = None,
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Score given routes, or every cell's, under these settings."""
    from stopray.problem.evaluation import simulator_for

    if not simulator_for(distribution, draws, 0) and draws:
        print("note: normal legs are scored by formula, without draws", file=sys.stderr)
    choices = {name: value for name, value in flags.items() if value is not None}
    choices |= {"distribution": distribution, "draws": draws}
    if subject.lower().endswith(".nc"):
        if routes is not None:
            raise InputError(f"a dataset has its own routes; for others, write {subject}:INSTANCE")
        _evaluate_dataset(Path(subject), output, choices, as_json)
        return
    if routes is None:
        raise InputError('give the routes to score, as in --routes "2 7 5|9 4"')
    if output:
        raise InputError("-o is for a dataset; --json prints an instance's scores")
    instance = find_subject(subject, False)[0]
    score = stopray.evaluate(instance, routes, **choices)
    if as_json:
        print(json.dumps({"instance": instance.name} | score.model_dump()))
    else:
        print("\n".join(_lines(instance, score)))


def _lines(instance: "Instance", score: "Evaluation") -> list[str]:
    def error(size: float, style: str) -> str:
        return f" (standard error {size:{style}})" * bool(score.draws)

    how = f"simulated on {score.draws:,} days" if score.draws else "by formula"
    facts = [
        ("instance", instance.name),
        ("legs", f"{score.distribution}, {how}"),
        ("objective", f"{score.objective:.6g}{error(score.standard_error, '.2g')}"),
        ("feasible", f"{'yes' if score.feasible else 'no'}, at alpha {score.alpha:g}"),
    ]
    for route in score.routes:
        figures = (
            f"profit {route.profit:g}, mean {route.mean:.6g}, deviation {route.deviation:.4g},"
            f" reliability {route.reliability:.4f}{error(route.standard_error, '.4f')}"
        )
        stops = (", " if instance.names else " ").join(map(instance.describe, route.nodes))
        facts += [("route", stops), ("", figures + ": under alpha" * (not route.feasible))]
    return [f"{name:<11}{text}" for name, text in facts]


def _evaluate_dataset(
    path: Path, output: Path | None, choices: dict[str, Any], as_json: bool
) -> None:
    from stopray.results.dataset import write_dataset
    from stopray.results.variables import EVALUATION

    if output is None or output.suffix.lower() != ".nc":
        raise InputError("name the dataset to write, as in -o evaluated.nc")
    dataset = stopray.evaluate_results(path, **choices)
    write_dataset(dataset, output)
    count, under = (
        int(dataset.evaluated_objective.count()),
        int((dataset.evaluated_feasible == 0).sum()),
    )
    how = dataset.attrs[EVALUATION]
    if as_json:
        print(json.dumps({"dataset": str(output), EVALUATION: how, "cells": count, "under": under}))
    else:
        print(f"{output}: {count} cells scored under {how}; {under} have a route under alpha")
