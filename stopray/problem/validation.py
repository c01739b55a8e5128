"""What makes an instance's numbers acceptable. Messages count nodes from 1."""

import warnings
from numbers import Real
from typing import Any

import numpy as np

from stopray.errors import InputError, InputWarning
from stopray.problem.arrays import Floats

MOST_NODES = 1000
MOST_VEHICLES = 1_000_000
LARGEST = 1e15


def node_count(count: int) -> int:
    if count > MOST_NODES:
        raise InputError(f"{count:,} nodes are more than the limit of {MOST_NODES:,}")
    if count < 2:
        raise InputError("an instance needs at least 2 nodes, the source and the destination")
    return count


def vehicles(count: Any) -> int:
    if not _is_number(count) or not 1 <= count <= MOST_VEHICLES or count != int(count):
        raise InputError(
            f"the number of vehicles must be a whole number from 1 to {MOST_VEHICLES:,},"
            f" not {count!r:.40}"
        )
    return int(count)


def time_budget(budget: Any) -> float:
    if not _is_number(budget) or not 0 <= budget <= LARGEST:
        raise InputError(f"the time budget must be from 0 to {LARGEST:g}, not {budget!r:.40}")
    return float(budget)


def profits(values: Any, name: str) -> Floats:
    array = _numbers("profits", values)
    if array.ndim != 1:
        raise InputError("profits must be a list with one number for each node")
    node_count(len(array))
    _refuse("profits", array, array < 0, "is negative")
    if array[[0, -1]].any():
        warnings.warn(f"{name}: the profit of a depot is ignored", InputWarning, stacklevel=3)
        array[[0, -1]] = 0
    return array


def coordinates(values: Any, n_nodes: int) -> Floats:
    return _shaped("coordinates", values, (n_nodes, 2))


def matrix(field: str, values: Any, n_nodes: int, repair: bool) -> Floats:
    """Cuts on paths, and the removal of arcs, are valid only under the triangle inequality."""
    array = _shaped(field, values, (n_nodes, n_nodes))
    _refuse(field, array, array < 0, "is negative")
    _refuse(field, array, np.diag(array.diagonal() != 0), "must be 0 on the diagonal")
    for via in range(n_nodes):
        around = array[:, [via]] + array[via]
        if repair:
            np.minimum(array, around, out=array)
        elif (breach := array > around * (1 + 1e-13)).any():
            i, j = np.argwhere(breach)[0]
            raise InputError(
                f"{field} breaks the triangle inequality: from node {i + 1} to node {j + 1} is"
                f" {array[i, j]:.15g}, but by way of node {via + 1} only {around[i, j]:.15g}."
                ' To replace the matrices by their shortest paths, add "repair": true to the'
                " file, or pass repair=True in Python"
            )
    return array


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _numbers(field: str, values: Any) -> Floats:
    try:
        array = np.asarray(values, dtype=None if isinstance(values, np.ndarray) else object)
    except ValueError as error:
        raise InputError(f"{field} must be numbers, in rows of equal length") from error
    if array.dtype.kind not in "iuf":
        strangers = {kind for kind in map(type, array.ravel()) if kind not in (int, float)}
        for value in array.ravel() if strangers else ():
            if not _is_number(value):
                raise InputError(
                    f"{field} must be numbers, in rows of equal length; found {value!r:.40}"
                )
    try:
        array = np.array(array, dtype=float, order="C")
    except OverflowError as error:
        raise InputError(f"{field} holds a number beyond {LARGEST:g}") from error
    _refuse(field, array, ~(np.abs(array) <= LARGEST), f"is not a finite number up to {LARGEST:g}")
    return array


def _shaped(field: str, values: Any, shape: tuple[int, int]) -> Floats:
    array = _numbers(field, values)
    if array.shape != shape:
        raise InputError(
            f"{field} must have {shape[0]} rows of {shape[1]} numbers, one row for each profit;"
            f" its shape is {array.shape}"
        )
    return array


def _refuse(field: str, array: Floats, wrong: np.ndarray, cause: str) -> None:
    if wrong.any():
        place = np.argwhere(np.atleast_1d(wrong))[0]
        where = ", ".join(f"{w} {k + 1}" for w, k in zip(("node", "column"), place, strict=False))
        raise InputError(f"{field}, {where}: {np.atleast_1d(array)[tuple(place)]:g} {cause}")
