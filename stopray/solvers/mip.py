"""The small interface behind which Gurobi and SCIP run a branch-and-cut."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from stopray.problem.arrays import Floats, Ints
from stopray.problem.check import OPTIMALITY_GAP
from stopray.solvers.parameters import Scalar

RELATIVE_GAP = OPTIMALITY_GAP / 5
"""Where solvers stop, leaving room for their rounding within the gap that counts as optimal."""

_LEEWAY = 0.5  # seconds past the time limit

Term = tuple[ArrayLike, ArrayLike, ArrayLike]

Name = tuple[str | Ints, ...]
"""A block's word and its indices, such as ("x", tails, heads) for x_1_2 and so on. A block of
several without indices is numbered."""


class Cut(NamedTuple):
    """The inequality sum(coefficients * variables[columns]) <= upper. No column is repeated."""

    kind: str
    columns: Ints
    coefficients: Floats
    upper: float

    def violation(self, values: Floats) -> float:
        return float(self.coefficients @ values[self.columns]) - self.upper


def cut_matrix(cuts: Sequence[Cut], width: int) -> tuple[sparse.csr_array, Floats]:
    """The cuts' left sides as rows, and their right sides."""
    starts = np.cumsum([0, *(len(cut.columns) for cut in cuts)])
    columns = np.concatenate([np.empty(0, dtype=int), *(cut.columns for cut in cuts)])
    values = np.concatenate([np.empty(0), *(cut.coefficients for cut in cuts)])
    matrix = sparse.csr_array((values, columns, starts), shape=(len(cuts), width))
    return matrix, np.array([cut.upper for cut in cuts], dtype=float)


class Cone(NamedTuple):
    """The constraint sum(weights * variables[columns]^2) <= variables[radius]^2."""

    columns: Ints
    weights: Floats
    radius: int


class Model:
    """A maximisation over variables that run from 0 to a finite upper bound."""

    def __init__(self) -> None:
        self.upper, self.profit = np.empty(0), np.empty(0)
        self.is_binary, self.priority = np.empty(0, dtype=bool), np.empty(0, dtype=int)
        self.cones: list[Cone] = []
        self._blocks: list[tuple[sparse.coo_array, Floats, bool]] = []
        self._names: tuple[list[tuple[Name, int]], ...] = [], []

    def add_variables(
        self,
        upper: Floats,
        *,
        binary: bool = False,
        profit: float = 0.0,
        priority: int = 0,
        name: Name = ("column",),
    ) -> Ints:
        """Returns the new columns. A higher priority is branched on first."""
        first, count = len(self.upper), len(upper)
        self.upper = np.append(self.upper, upper)
        self.profit = np.append(self.profit, np.full(count, profit))
        self.is_binary = np.append(self.is_binary, np.full(count, binary))
        self.priority = np.append(self.priority, np.full(count, priority))
        self._names[0].append((name, count))
        return np.arange(first, first + count)

    def add_rows(
        self, terms: Sequence[Term], sense: str, right: ArrayLike, name: Name = ("row",)
    ) -> None:
        """Add rows `<=` or `==` the right sides. Each term is (rows, columns, coefficients),
        broadcast together; entries in a negative row are dropped."""
        parts = zip(
            *(np.broadcast_arrays(*map(np.atleast_1d, term)) for term in terms), strict=True
        )
        rows, columns, values = map(np.concatenate, parts)
        kept, right = rows >= 0, np.atleast_1d(np.asarray(right, dtype=float))
        entries = values[kept].astype(float), (rows[kept], columns[kept])
        block = sparse.coo_array(entries, shape=(len(right), len(self.upper)))
        self._blocks.append((block, right, sense == "=="))
        self._names[1].append((name, len(right)))

    def add_cuts(self, cuts: Sequence[Cut], name: Name = ("cut",)) -> None:
        matrix, right = cut_matrix(cuts, len(self.upper))
        self._blocks.append((matrix.tocoo(), right, False))
        self._names[1].append((name, len(right)))

    def names(self) -> tuple[list[str], list[str]]:
        """Of the columns and of the rows."""
        columns, rows = ([n for block in names for n in _spelt(*block)] for names in self._names)
        return columns, rows

    def rows(self) -> tuple[sparse.csr_array, Floats, np.ndarray]:
        """The matrix, the right sides, and which rows are equations."""
        for block, right, _ in self._blocks:
            block.resize(len(right), len(self.upper))
        matrix = sparse.vstack([block for block, _, _ in self._blocks], format="csr")
        matrix.eliminate_zeros()
        return (
            matrix,
            np.concatenate([right for _, right, _ in self._blocks]),
            np.concatenate([np.full(len(right), equal) for _, right, equal in self._blocks]),
        )


def _spelt(name: Name, count: int) -> list[str]:
    is_numbered = count > 1 and all(isinstance(part, str) for part in name)
    parts = (np.broadcast_to(p, count) for p in (*name, *[np.arange(1, count + 1)] * is_numbered))
    return ["_".join(map(str, words)) for words in zip(*parts, strict=True)]


class Search(Protocol):
    """What a solver calls back. Points hold the first `watched` variables only."""

    watched: int

    def remaining(self) -> float:
        """Seconds left."""

    def has(self, seconds: float) -> bool:
        """Whether so many are left."""

    def at_integer(self, values: Floats) -> list[Cut]:
        """The cuts that reject this candidate; none if it stands."""

    def wants_fraction(self, nodes: int) -> bool:
        """Whether the fractional point after so many nodes is worth reading."""

    def at_fraction(self, values: Floats) -> list[Cut]: ...

    def incumbent(self) -> Floats:
        """The best known solution, over all the variables."""

    def suggestion(self) -> Floats | None:
        """The same, if it has improved since it was last asked for."""

    def on_bound(self, bound: float) -> None: ...

    def on_root_end(self) -> None:
        """The last bound passed is the root's. Later calls mean nothing."""


class Capacity(NamedTuple):
    """Loading a model into a solver, and clearing it away, cannot be interrupted."""

    columns: int
    """The most that it holds within 2 GB."""
    columns_a_second: float

    def holds(self, columns: int, has: Callable[[float], bool], room: float) -> bool:
        """`has` says whether so many seconds are left."""
        return columns <= self.columns * room and has(columns / self.columns_a_second - _LEEWAY)


class Options(NamedTuple):
    seed: int
    has_good_start: bool
    """If so the solver's own heuristics, which cannot see the lazy cuts, are switched off."""
    parameters: Mapping[str, Scalar]
    log: Callable[[str], None] | None
    is_second_try: bool = False
    """If so the solver trades speed for numerical care."""
    room: float = 1.0
    """Multiplies the cap on memory."""
    work_limit: float = math.inf
    has_strong_cuts: bool = False
    """If so Gurobi's own cuts, which then slow its nodes more than they save, are switched off."""


@dataclass
class Report:
    solver: str
    is_remote: bool = False
    was_built: bool = True
    trouble: str | None = None
    """An unexpected end, after which none of this run's bounds is to be trusted."""
    optimum: float | None = None
    """What the solver takes its solution to be worth, if it finished."""
    stopped_by: str = "time"
    """Why a gap is left, if one is."""
    root_bound: float | None = None
    work: float | None = None
    nodes: int = 0
    callback_time: float = 0.0
    cuts: Counter[str] = field(default_factory=Counter)
