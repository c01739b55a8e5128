"""What makes an instance's numbers acceptable. Messages count nodes from 1."""

import warnings
from collections import Counter
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np

from stopray.errors import InputError, InputWarning
from stopray.problem.arrays import Bools, Floats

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
    return shaped("coordinates", values, (n_nodes, 2))


def matrix(field: str, values: Any, n_nodes: int) -> Floats:
    """None, NaN and infinity all say that there is no such arc, and come back as infinity."""
    array = shaped(field, values, (n_nodes, n_nodes), may_lack=True)
    _refuse(field, array, array < 0, "is negative")
    np.fill_diagonal(array, np.nan_to_num(array.diagonal(), posinf=0))
    _refuse(field, array, np.diag(array.diagonal() != 0), "must be 0 on the diagonal")
    return array


def spreads(field: str, values: Any, exists: Bools) -> Floats:
    """Variances or deviations. Those of missing arcs come back as 0."""
    array = matrix(field, values, len(exists))
    if (lacking := exists & np.isinf(array)).any():
        i, j = np.argwhere(lacking)[0] + 1
        raise InputError(
            f"{field} lacks the arc from node {i} to node {j}, which has a mean; give it a number,"
            " or make its mean null too"
        )
    return np.where(exists, array, 0.0)


def service(field: str, values: Any, n_nodes: int) -> Floats | None:
    """None if no node has any."""
    array = _numbers(field, values)
    if array.shape != (n_nodes,):
        raise InputError(f"{field} must be a list of {n_nodes} numbers, one for each profit")
    _refuse(field, array, array < 0, "is negative")
    return array if array.any() else None


def names(values: Any, n_nodes: int) -> tuple[str, ...]:
    is_list = isinstance(values, list | tuple) or getattr(values, "ndim", 0) == 1
    if not is_list or len(values) != n_nodes:
        raise InputError(f"names must be a list of {n_nodes} texts, one for each profit")
    for number, name in enumerate(values, 1):
        if not isinstance(name, str | Integral) or isinstance(name, bool):
            raise InputError(f"names, node {number}: {name!r:.40} is not text")
    return tuple(map(str, values))


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _numbers(field: str, values: Any, may_lack: bool = False) -> Floats:
    try:
        array = np.asarray(values, dtype=None if isinstance(values, np.ndarray) else object)
    except ValueError as error:
        raise InputError(f"{field} must be numbers, in rows of equal length") from error
    plain = {int, float, type(None)} if may_lack else {int, float}
    if array.dtype.kind not in "iuf" and not plain.issuperset(map(type, array.ravel())):
        for place, value in np.ndenumerate(array):
            if isinstance(value, list | tuple | np.ndarray):
                raise InputError(f"{field} must be numbers, in rows of equal length{_odd(array)}")
            if type(value) not in plain and not _is_number(value):
                found = "null" if value is None else f"{value!r:.40}"
                raise InputError(f"{field}{_place(field, place)}: expected a number, found {found}")
    try:
        array = np.array(array, dtype=float, order="C")
    except OverflowError as error:
        raise InputError(f"{field} holds a number beyond {LARGEST:g}") from error
    lacking = may_lack & (np.isnan(array) | np.isposinf(array))
    too_large = ~(np.abs(array) <= LARGEST) & ~lacking
    _refuse(field, array, too_large, f"is not a finite number up to {LARGEST:g}")
    return np.where(lacking, np.inf, array)


def _odd(rows: np.ndarray) -> str:
    """Names the first row whose length is not the commonest."""
    lengths = [len(row) if isinstance(row, list | tuple | np.ndarray) else 1 for row in rows]
    usual = Counter(lengths).most_common(1)[0][0]
    odd = (f"; row {k} has {n}, not {usual}" for k, n in enumerate(lengths, 1) if n != usual)
    return next(odd, "")


def shaped(field: str, values: Any, shape: tuple[int, int], may_lack: bool = False) -> Floats:
    array = _numbers(field, values, may_lack)
    if array.shape != shape:
        raise InputError(
            f"{field} must have {shape[0]} rows of {shape[1]} numbers, one row for each node;"
            f" its shape is {array.shape}"
        )
    return array


def _place(field: str, index: Iterable[int]) -> str:
    is_arc = field in ("mean", "variance", "deviation", "durations")
    words = (", from node", " to node") if is_arc else (", node", ", column")
    return "".join(f"{word} {k + 1}" for word, k in zip(words, index, strict=False))


def _refuse(field: str, array: Floats, wrong: np.ndarray, cause: str) -> None:
    if wrong.any():
        place = tuple(np.argwhere(np.atleast_1d(wrong))[0])
        raise InputError(f"{field}{_place(field, place)}: {np.atleast_1d(array)[place]:g} {cause}")
