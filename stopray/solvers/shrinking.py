"""A model without its variables that are fixed at 0, for a search that still counts them."""

import numpy as np

from stopray.problem.arrays import Bools, Floats
from stopray.solvers.mip import Cone, Cut, Model, Search


def shrunk(model: Model, search: Search) -> tuple[Model, Search]:
    """The same branch-and-cut on the columns whose upper bound is positive."""
    kept = model.upper > 0
    kept[[cone.radius for cone in model.cones]] = True
    small, place = Model(), np.cumsum(kept) - 1
    small.add_variables(model.upper[kept])
    small.profit, small.is_binary = model.profit[kept], model.is_binary[kept]
    small.priority = model.priority[kept]
    matrix, right, is_equation = model.rows()
    matrix = matrix[:, np.flatnonzero(kept)]
    says_something = (np.diff(matrix.indptr) > 0) | np.where(is_equation, right != 0, right < 0)
    for sense, has_sense in (("==", is_equation), ("<=", ~is_equation)):
        rows = np.flatnonzero(has_sense & says_something)
        block = matrix[rows].tocoo()
        small.add_rows([(block.row, block.col, block.data)], sense, right[rows])
    for columns, weights, radius in model.cones:
        if (stays := kept[columns]).any():
            small.cones.append(Cone(place[columns[stays]], weights[stays], int(place[radius])))
    return small, _ShrunkSearch(search, kept)


class _ShrunkSearch:
    """Points gain their zeros on the way in, and cuts and solutions lose them on the way out."""

    def __init__(self, search: Search, kept: Bools) -> None:
        self._search, self._kept, self._place = search, kept, np.cumsum(kept) - 1
        self._watched = np.flatnonzero(kept[: search.watched])
        self.watched = len(self._watched)

    def remaining(self) -> float:
        return self._search.remaining()

    def has(self, seconds: float) -> bool:
        return self._search.has(seconds)

    def wants_fraction(self, nodes: int) -> bool:
        return self._search.wants_fraction(nodes)

    def on_bound(self, bound: float) -> None:
        self._search.on_bound(bound)

    def on_root_end(self) -> None:
        self._search.on_root_end()

    def at_integer(self, values: Floats) -> list[Cut]:
        return [self._short(cut) for cut in self._search.at_integer(self._whole(values))]

    def at_fraction(self, values: Floats) -> list[Cut]:
        return [self._short(cut) for cut in self._search.at_fraction(self._whole(values))]

    def incumbent(self) -> Floats:
        return self._search.incumbent()[self._kept]

    def suggestion(self) -> Floats | None:
        values = self._search.suggestion()
        return None if values is None else values[self._kept]

    def _whole(self, values: Floats) -> Floats:
        whole = np.zeros(self._search.watched)
        whole[self._watched] = values
        return whole

    def _short(self, cut: Cut) -> Cut:
        stays = self._kept[cut.columns]
        return Cut(cut.kind, self._place[cut.columns[stays]], cut.coefficients[stays], cut.upper)
