"""A linear program in HiGHS that keeps its basis while it changes."""

from enum import Enum, auto
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from stopray.problem.arrays import Bools, Floats

_DUAL, _PRIMAL = 1, 4
_OPTIONS: dict[str, int | str] = {"output_flag": False, "threads": 1, "presolve": "off"}
_INTERIOR = {"solver": "ipm", "run_crossover": "off", "ipm_optimality_tolerance": 1e-9}
_Status = highspy.HighsModelStatus


class Outcome(Enum):
    OPTIMAL = auto()
    INFEASIBLE = auto()
    STOPPED = auto()
    """By the clock, or by numerical trouble that a fresh start did not cure."""


_OUTCOMES = {
    _Status.kOptimal: Outcome.OPTIMAL,
    _Status.kInfeasible: Outcome.INFEASIBLE,
    _Status.kTimeLimit: Outcome.STOPPED,
}


class LinearProgram:
    """Maximises, on one thread. The dual of a binding upper limit is positive."""

    def __init__(self, row_lower: Floats, row_upper: Floats) -> None:
        self._highs = _new_highs({})
        self._strategy: int | None = _DUAL
        self.add_rows(np.empty((len(row_lower), 0)), row_lower, row_upper)

    def add_rows(self, matrix: Floats | sparse.sparray, lower: Floats, upper: Floats) -> None:
        self._highs.addRows(len(lower), lower, upper, *_packed(matrix))
        self._strategy = _DUAL

    def add_columns(
        self, matrix: Floats | sparse.sparray, profits: Floats, upper: Floats | None = None
    ) -> None:
        """Add non-negative variables, one for each *row* of the matrix."""
        count = len(profits)
        upper = np.full(count, np.inf) if upper is None else upper
        self._strategy = self._strategy or _PRIMAL
        self._highs.addCols(count, -profits, np.zeros(count), upper, *_packed(matrix))

    def delete_rows(self, doomed: Bools) -> None:
        self._highs.deleteRows(int(doomed.sum()), _indices(np.flatnonzero(doomed)))

    def delete_columns(self, doomed: Bools) -> None:
        self._highs.deleteCols(int(doomed.sum()), _indices(np.flatnonzero(doomed)))

    def probe(self, row: Floats, total: float, seconds: float) -> float:
        """The objective under one more equation, which is then removed; -inf if infeasible."""
        basis, count = self._highs.getBasis(), self._highs.getNumRow()
        self.add_rows(row, np.full(1, float(total)), np.full(1, float(total)))
        objective = -np.inf if self.solve(seconds) is Outcome.INFEASIBLE else self.objective
        self.delete_rows(np.arange(count + 1) == count)
        if basis.valid:
            self._highs.setBasis(basis)
        return objective

    def set_profits(self, columns: ArrayLike, profits: Floats) -> None:
        self._highs.changeColsCost(len(profits), _indices(columns), -profits)
        self._strategy = self._strategy or _PRIMAL

    def set_bounds(self, columns: ArrayLike, lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(len(lower), _indices(columns), lower, upper)
        self._strategy = _DUAL

    def start_from(self, other: "LinearProgram") -> None:
        """Take the basis of a program of the same shape."""
        if (basis := other._highs.getBasis()).valid:
            basis.alien = True  # lets HiGHS mend a basis that is singular for this matrix
            self._highs.setBasis(basis)

    def solve(self, seconds: float) -> Outcome:
        """Solve from the last basis, and from scratch if that runs into numerical trouble."""
        highs = self._highs
        highs.setOptionValue("time_limit", highs.getRunTime() + max(seconds, 0.0))
        for strategy in (self._strategy or _DUAL, _DUAL, _PRIMAL):
            highs.setOptionValue("simplex_strategy", strategy)
            highs.run()
            if (status := highs.getModelStatus()) in _OUTCOMES:
                self._strategy = None
                return _OUTCOMES[status]
            if status == _Status.kNotset:  # the caller has used HiGHS on several threads
                highspy.Highs.resetGlobalScheduler(True)
            highs.clearSolver()
        return Outcome.STOPPED

    @property
    def objective(self) -> float:
        return -self._highs.getObjectiveValue()

    def solution(self) -> tuple[Floats, Floats]:
        """The values of the variables and the duals of the rows."""
        solution = self._highs.getSolution()
        return np.array(solution.col_value), -np.array(solution.row_dual)

    def inner_duals(self, seconds: float) -> Floats | None:
        """Optimal duals from the middle of their face, if they are found. The basis stays."""
        highs = _new_highs(_INTERIOR | {"time_limit": max(seconds, 0.0)})
        highs.passModel(self._highs.getLp())
        highs.run()
        is_found = highs.getModelStatus() == _Status.kOptimal
        return -np.array(highs.getSolution().row_dual) if is_found else None

    def ray(self) -> Floats:
        """After an infeasible solve: weights on the rows, signed as duals, that should show it."""
        _, has_ray, ray = self._highs.getDualRay()  # type: ignore[attr-defined]
        return -np.array(ray) if has_ray else np.empty(0)


def _new_highs(options: dict[str, Any]) -> highspy.Highs:
    highs = highspy.Highs()
    for name, value in (_OPTIONS | options).items():
        highs.setOptionValue(name, value)
    return highs


def _indices(values: ArrayLike) -> np.ndarray:
    return np.asarray(values, dtype=np.int32)


def _packed(matrix: Floats | sparse.sparray) -> tuple[int, np.ndarray, np.ndarray, Floats]:
    if isinstance(matrix, np.ndarray):
        rows, columns = np.nonzero(matrix)
        starts, values = np.searchsorted(rows, np.arange(len(matrix))), matrix[rows, columns]
    else:
        packed = matrix.tocsr()
        starts, columns, values = packed.indptr[:-1], packed.indices, packed.data
    return len(values), _indices(starts), _indices(columns), values.astype(float)
