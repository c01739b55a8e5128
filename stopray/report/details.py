"""The report's list of cells, and the data from which the page draws a chosen one."""

from typing import Any

import numpy as np
import pandas as pd

from stopray.problem.instance import Instance
from stopray.problem.numbering import to_indices
from stopray.problem.problem import Problem
from stopray.report.listing import usual_columns
from stopray.report.loss import losses
from stopray.report.places import EMBEDDED, ends_anywhere, places_of
from stopray.report.selection import Selection
from stopray.results.carried import configuration, instances_of, plugins_of, setting_keys
from stopray.results.cells import BUDGET, DELAY, MODEL_COLUMNS, problem_of
from stopray.results.design import spell
from stopray.results.variables import parse_routes

_SIDE = 1000  # of a map, in whole units


def listed_cells(selection: Selection) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One cell for each solve, by instance; and the table that shows them."""
    each = Selection(selection.dataset, selection.cells, selection.varying).once()
    parts = list(each.groups())
    cells = pd.concat([part for _, part in parts])
    order = np.argsort(
        pd.Index(selection.cells.instance.unique()).get_indexer(cells.instance), kind="stable"
    )
    settings = {
        name: pd.Series(
            [values[name] for values, part in parts for _ in part.index], cells.index, object
        )
        for name in each.by
    }
    columns = dict.fromkeys(["instance", *selection.by, *each.by, *usual_columns(cells)])
    table = cells[list(columns)].assign(**settings, loss=losses(selection.dataset, cells).loss)
    return cells.iloc[order], table.iloc[order].astype({"nodes": "Int64", "cuts": "Int64"})


def details(selection: Selection, cells: pd.DataFrame) -> dict[str, Any]:
    instances, plugins = instances_of(selection.dataset), plugins_of(selection.dataset)
    keys, labels = (
        setting_keys(selection.dataset),
        {k: n for n, k in enumerate(cells.instance.unique())},
    )
    numbers: dict[tuple[Any, ...], int] = {}
    settings, rows, model, problem = [], [], None, None
    for cell in cells.to_dict("records"):
        if (point := tuple(cell[name] for name in keys)) not in numbers:
            numbers[point], chosen = len(numbers), configuration(cell, keys, plugins)
            pairs = [[k, spell(v)] for k, v in chosen.flat().items() if chosen.applies(k)]
            settings.append(pairs + [[p.key, p.file] for p in chosen.plugins_in_use()])
        if model != (model := [cell[k] for k in (*MODEL_COLUMNS, BUDGET, DELAY)]):
            problem = problem_of(cell, instances)
        assert problem is not None
        rows.append(
            [
                labels[cell["instance"]],
                numbers[point],
                _routes(problem, cell["routes"]),
                cell["trace"],
                cell["error"],
            ]
        )
    return {
        "instances": [_map(instances[label]) for label in labels],
        "settings": settings,
        "cells": rows,
    }


def _routes(problem: Problem, text: str) -> list[tuple[list[int], str]]:
    """Each route's nodes, and a line on its worth. The audit names routes that cannot be drawn."""
    try:
        numbers = parse_routes(text)
        facts = [(problem.profits[r].sum(), problem.reliability(r)) for r in to_indices(numbers)]
        lines = [f"profit {profit:g}, reliability {chance:.4f}" for profit, chance in facts]
        return list(zip(numbers, lines, strict=True))
    except (ValueError, IndexError):
        return []


def _map(instance: Instance) -> dict[str, Any]:
    places = places_of(instance)
    places = places - places.min(axis=0)
    return {
        "name": instance.name,
        "places": (places * (_SIDE / (places.max() or 1))).round().astype(int).tolist(),
        "sizes": (4 + 10 * np.sqrt(instance.profits / (instance.profits.max() or 1)))
        .astype(int)
        .tolist(),
        "names": instance.names,
        "open": ends_anywhere(instance),
        "note": EMBEDDED if instance.coordinates is None else "",
    }
