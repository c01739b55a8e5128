"""The best routes and bounds that stopray's own sweeps have found for the Chao instances.

They are matched by an instance's content, whatever its name. No method may read them.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from stopray.problem.instance import Instance
from stopray.results.cells import BUDGET, DELAY, FLEET, MODEL_COLUMNS, instance_of

PATH = Path(__file__).with_name("known_optima.csv")
FINGERPRINT_LENGTH = 20
MODEL = (1.0, 0.5)
"""The variance's scale and power."""


def known_optima() -> pd.DataFrame:
    """A row for each instance and alpha. `routes` is text, as in a dataset, and `proven` says
    whether the bound shows them to be optimal."""
    return pd.read_csv(
        PATH,
        dtype={"routes": str, "fingerprint": str},
        keep_default_na=False,
    )


@cache
def _by_content() -> dict[str, list[dict[Any, Any]]]:
    entries = defaultdict(list)
    for entry in known_optima().to_dict("records"):
        entries[entry["fingerprint"]].append(entry)
    return dict(entries)


def entries_for(instance: Instance, scale: float, power: float) -> list[dict[Any, Any]]:
    """One for each alpha. Routes hold at any lower alpha too, and a bound at any higher one."""
    is_ours = (scale, power) == MODEL
    return _by_content().get(instance.fingerprint[:FINGERPRINT_LENGTH], []) if is_ours else []


def entries_near(
    cells: Iterable[Mapping[Any, Any]], instances: Mapping[str, Instance]
) -> list[dict[Any, Any]]:
    """As cells of the same model as these: the entries for the instance itself, and for what it
    becomes with each one's fleet and budget."""
    found = {}
    for cell in cells:
        model = {name: cell[name] for name in MODEL_COLUMNS}
        for instance in (instances[cell["instance"]], instance_of(cell, instances)):
            ease = {FLEET: instance.n_vehicles, BUDGET: instance.time_budget, DELAY: 0.0}
            entries = entries_for(instance, cell["variance_scale"], cell["variance_power"])
            found[tuple(ease.values())] = [entry | model | ease for entry in entries]
    return [entry for entries in found.values() for entry in entries]
