"""Looking at an instance as a person would, for what is allowed but is seldom meant."""

from typing import NamedTuple

import numpy as np

from stopray.problem.arrays import Floats
from stopray.problem.formats.leftovers import warn
from stopray.problem.instance import Instance
from stopray.problem.problem import Problem
from stopray.problem.reach import Reach, out_of_reach

_FAR = 20  # times the usual distance between the other stops
_MOST_STRAYS = 3
_ONE_UNIT = "are the budget and the times in one unit?"


class Causes(NamedTuple):
    """What a reader knows of the likely cause of each oddity."""

    destination: str = f"is the last node meant as the destination, and {_ONE_UNIT}"
    customers: str = _ONE_UNIT
    missing: str = "are some legs given one way only?"
    degrees: str | None = "give them as lat and lon to `stopray instances convert`, with --speed"
    """None if x and y are known not to be."""
    strays: dict[int, str] | None = None
    """By node: what is wrong with its place."""


def look_over(instance: Instance, source: str, causes: Causes | None = None) -> None:
    """Without `causes`, coordinates are doubted only where they give the times."""
    causes = causes or (Causes() if instance.mean is None else Causes(degrees=None))
    problem = Problem.of(instance, variance_scale=0, variance_power=1)
    reach = Reach.of(problem)
    if reason := out_of_reach(problem, reach):
        cause = causes.destination if reach.direct > problem.deadline else causes.customers
        if not instance.profits.any():
            cause = "are the profits in the right column?"
        elif np.isinf(reach.through[instance.profits > 0]).all():
            cause = causes.missing
        warn(source, f"{reason}, so as it stands the optimum is 0; {cause}")

    strays = {
        node: f"lies far from all others, {ratio:,.0f} times as far as they lie apart; is its"
        " place mistyped, or in another unit or order?"
        for node, ratio in _strays(instance, reach.through > problem.deadline).items()
    }
    for node, fault in list((strays | (causes.strays or {})).items())[:_MOST_STRAYS]:
        warn(source, f"node {instance.describe(node + 1)} {fault}")
    places = instance.coordinates
    if causes.degrees and places is not None and _look_like_degrees(places):
        warn(
            source,
            f"x and y look like degrees, but are taken for a plane; if they are, {causes.degrees}",
        )


def _strays(instance: Instance, is_beyond: np.ndarray) -> dict[int, float]:
    """The nodes that lie far from all others, each with its distance over their usual one.

    Beside only two others, which may just be neighbours, a node must also be out of reach.
    """
    if instance.coordinates is not None:
        nodes = np.sort(np.unique(instance.coordinates, axis=0, return_index=True)[1])
        x, y = instance.coordinates[nodes].T
        apart = np.hypot(x[:, None] - x, y[:, None] - y)
    else:
        assert instance.mean is not None
        is_place = instance.mean[0, -1] > 0  # else it is the source again, or anywhere
        nodes = np.arange(instance.n_nodes - (not is_place))
        apart = np.minimum(instance.mean, instance.mean.T)[np.ix_(nodes, nodes)]
    apart = np.where(apart > 0, apart, np.inf)
    nearest, found = np.nan_to_num(apart.min(axis=1), posinf=0), {}
    for k in np.argsort(-nearest)[:_MOST_STRAYS].tolist():
        others = np.flatnonzero(nearest < nearest[k])
        among = apart[np.ix_(others, others)]
        if 2 * len(others) <= len(nodes) or not (known := among[among < np.inf]).size:
            break
        ratio, node = float(nearest[k]) / float(np.median(known)), int(nodes[k])
        is_lost = is_beyond[node] if 0 < node < instance.n_nodes - 1 else is_beyond.all()
        if ratio > _FAR and (len(others) > 2 or is_lost):
            found[node] = ratio
    return found


def _look_like_degrees(places: Floats) -> bool:
    """A small patch of the globe, far from 0 for its size, and given to several decimals."""
    extent, largest = np.ptp(places, axis=0).max(), abs(places).max(axis=0)
    is_fine = abs(places * 10 - np.round(places * 10)) > 1e-6
    is_patch = 0 < extent <= min(15, largest.max() / 4)
    is_precise = is_fine.mean() >= 0.25 or extent < 1
    return bool(largest.max() <= 180 and largest.min() <= 90 and is_patch and is_precise)
