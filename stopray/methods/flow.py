"""The two-index flow formulation: its variables, and its linear relaxation."""

import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from stopray.methods.network import Network
from stopray.methods.shortest import depot_trees
from stopray.problem.arrays import Bools, Floats, Ints
from stopray.solvers.highs import LinearProgram, Outcome
from stopray.solvers.mip import Cut, Model, cut_matrix

_SCALE = 64.0  # the time budget in the rows of a model
_CHARGE = 1e-3  # on length, in the first solve; more ends sooner, and farther from the optimum


class Layout(NamedTuple):
    """The columns: x for each arc, y for each customer, then the recourse variables.

    The idle vehicles, x_1n, are the slack of the row that limits departures from the source.
    """

    tails: Ints
    heads: Ints
    arc: Ints
    """By pair of nodes: the column of x, or -1."""
    rank: Ints
    """By node: its place among the reachable customers, or -1."""
    visit: Ints
    """By node: the column of y, or -1."""
    first_recourse: int
    is_metric: bool
    is_open: Bools
    """By column of x and y: false once fixing has set it to 0."""
    is_required: Bools
    """Likewise: true once fixing has set it to 1."""


def layout_of(network: Network) -> Layout:
    tails, heads = (index.copy() for index in np.nonzero(network.arcs))
    arc, rank = np.full(network.arcs.shape, -1), np.full(len(network.profits), -1)
    arc[tails, heads] = np.arange(len(tails))
    rank[network.customers] = np.arange(len(network.customers))
    visit = np.where(rank >= 0, rank + len(tails), -1)
    width = len(tails) + len(network.customers)
    is_open = np.ones(width, dtype=bool)
    return Layout(tails, heads, arc, rank, visit, width, network.is_metric, is_open, ~is_open)


class Lifting(NamedTuple):
    """Arc lengths, and a budget that no feasible route's length exceeds. Where the network is
    metric, the lengths must be too."""

    lengths: Floats
    budget: float


def unlifted(network: Network) -> Lifting:
    return Lifting(network.mean, network.deadline)


def normalised(lifting: Lifting) -> Lifting:
    """The same lifting in units that suit a solver's tolerances."""
    scale = _SCALE / lifting.budget if lifting.budget > 0 else 1.0
    return Lifting(lifting.lengths * scale, lifting.budget * scale * (1 + 1e-9))


def arrival_windows(layout: Layout, lifting: Lifting) -> tuple[Floats, Floats, Floats]:
    """For each arc, those at the depots too: its length, and the earliest and latest arrival."""
    lengths, budget = normalised(lifting)
    length = lengths[layout.tails, layout.heads]
    out, back = lengths[0], lengths[:, -1]
    if not (is_open := layout.is_open[: len(length)]).all() or not layout.is_metric:
        ends = layout.tails[is_open], layout.heads[is_open]
        trees = depot_trees(*ends, length[is_open], len(lengths))
        out, back = (np.minimum(tree, budget) for tree in trees)
    early = out[layout.tails] + length
    late = np.where(layout.tails == 0, early, budget - back[layout.heads])
    return length, early, np.maximum(early, late)


def add_degree_rows(
    model: Model, layout: Layout, x: Ints, y: Ints, vehicles: int, *suffix: str
) -> None:
    """A served customer has one arc in and one out, and at most `vehicles` leave the source.

    `x` may hold several columns for each arc, one set after another.
    """
    tails, heads = (np.resize(ends, len(x)) for ends in (layout.tails, layout.heads))
    customers = np.flatnonzero(layout.rank >= 0) + 1
    for name, ends in (("leave", tails), ("enter", heads)):
        terms = [(layout.rank[ends], x, 1.0), (np.arange(len(y)), y, -1.0)]
        model.add_rows(terms, "==", np.zeros(len(y)), (name, customers, *suffix))
    model.add_rows([(0, x[tails == 0], 1.0)], "<=", vehicles, ("fleet", *suffix))


class FlowProgram:
    """The linear relaxation, with cuts.

    An arc's flow z lies between early * x and late * x. So x is split into a part that arrives
    earliest and a part that arrives latest, which gives the same polytope without a row per arc.
    """

    def __init__(
        self, layout: Layout, lifting: Lifting, vehicles: int, objective: Floats, upper: Floats
    ) -> None:
        """`objective` and `upper` run over the layout's columns."""
        self._arcs, self._width = len(layout.tails), len(objective)
        model = Model()
        columns = model.add_variables(np.append(upper, upper[: self._arcs]))
        x = np.append(columns[: self._arcs], columns[self._width :])
        y = columns[self._arcs : layout.first_recourse]
        add_degree_rows(model, layout, x, y, vehicles)
        length, early, late = arrival_windows(layout, lifting)
        arrival = np.append(early, late)
        leaving = np.tile(layout.rank[layout.tails], 2), x, arrival - np.tile(length, 2)
        entering = np.tile(layout.rank[layout.heads], 2), x, -arrival
        model.add_rows([leaving, entering], "==", np.zeros(len(y)))

        self._matrix, self._right, self._is_equation = model.rows()
        self._upper, self._first_cut = model.upper, len(self._right)
        self._lower = np.zeros(len(columns))
        self._scale, self._profit = self._scaled(objective)
        self._reduced, self._bound = np.zeros(len(columns)), np.inf
        self._charge, self._is_cold = np.zeros(len(columns)), True
        self._charge[x] = _CHARGE * np.tile(length, 2)
        self._lp = LinearProgram(np.where(self._is_equation, self._right, -np.inf), self._right)
        self._lp.add_columns(self._matrix.T, self._profit, self._upper)

    def _scaled(self, objective: Floats) -> tuple[float, Floats]:
        scale = float(np.abs(objective).max()) or 1.0
        return scale, np.append(objective, objective[: self._arcs]) / scale

    def aim(self, objective: Floats) -> None:
        """Maximise this from now on."""
        self._scale, self._profit = self._scaled(objective)
        self._lp.set_profits(np.arange(len(self._profit)), self._profit)

    def limit(self, visits: Ints, lower: float, upper: float) -> None:
        """Set the range of these columns of y."""
        self._lower[visits], self._upper[visits] = lower, upper
        self._lp.set_bounds(visits, self._lower[visits], self._upper[visits])

    def ceilings(self) -> Floats:
        """By the duals of the last solve, a bound on the objective where a column is 0 (the first
        row) and where it is 1 (the second). Only the columns of x and y have a meaning."""
        reduced, arcs, width = self._reduced, self._arcs, self._width
        counted = np.maximum(reduced * self._lower, reduced * self._upper)
        counted[:arcs] += counted[width:]
        at_one = np.append(np.maximum(reduced[:arcs], reduced[width:]), reduced[arcs:width])
        return self._bound + self._scale * (np.outer([0, 1], at_one) - counted[:width])

    def start_from(self, other: "FlowProgram") -> None:
        """Take the basis of a program of the same shape."""
        self._lp.start_from(other._lp)
        self._is_cold = False

    def _find_start(self, seconds: float) -> None:
        """Most arcs have no profit, and the simplex method wanders among them. A first solve with
        a small charge on length takes a tenth of the steps, and ends near the optimum."""
        columns, self._is_cold = np.arange(len(self._profit)), False
        self._lp.set_profits(columns, self._profit - self._charge)
        self._lp.solve(seconds)
        self._lp.set_profits(columns, self._profit)

    def add(self, cuts: Sequence[Cut]) -> None:
        matrix, right = cut_matrix(cuts, self._width)
        matrix = sparse.hstack([matrix, matrix[:, : self._arcs]], format="csr")
        self._lp.add_rows(matrix, np.full(len(right), -np.inf), right)
        self._matrix = sparse.vstack([self._matrix, matrix], format="csr")
        self._right = np.append(self._right, right)
        self._is_equation = np.append(self._is_equation, np.zeros(len(right), dtype=bool))

    def drop(self, doomed_cuts: np.ndarray) -> None:
        doomed = np.append(np.zeros(self._first_cut, dtype=bool), doomed_cuts)
        self._lp.delete_rows(doomed)
        self._matrix, self._right = self._matrix[~doomed], self._right[~doomed]
        self._is_equation = self._is_equation[~doomed]

    def solve(self, seconds: float) -> tuple[float, Floats | None]:
        """An upper bound on the objective, and the optimal point if there was time to find it.

        The bound comes from weak duality, so it holds wherever the solver stopped and whatever
        its tolerances were. It is -inf only if the program is shown to be infeasible.
        """
        end, self._bound = time.perf_counter() + seconds, np.inf
        if self._is_cold:
            self._find_start(seconds)
        outcome = self._lp.solve(end - time.perf_counter())
        if outcome is Outcome.INFEASIBLE:
            return -np.inf if self._refutes(self._lp.ray()) else np.inf, None
        values, duals = self._lp.solution()
        bound, self._reduced = self._by_duality(duals, self._profit)
        self._bound = bound = (bound + 1e-9 * abs(bound)) * self._scale
        if outcome is Outcome.STOPPED or bound == np.inf:
            return bound, None
        point = values[: self._width]
        point[: self._arcs] += values[self._width :]
        return bound, point

    def _by_duality(self, duals: Floats, profit: Floats) -> tuple[float, Floats]:
        """The bound that any weights on the rows give, and the reduced profits under them."""
        if len(duals) != len(self._right) or not np.isfinite(duals).all():
            return np.inf, np.zeros(len(profit))
        duals = np.where(self._is_equation, duals, np.maximum(duals, 0))
        reduced = profit - duals @ self._matrix
        bound = float(duals @ self._right + np.maximum(reduced, 0) @ self._upper)
        return bound + float(np.minimum(reduced, 0) @ self._lower), reduced

    def _refutes(self, ray: Floats) -> bool:
        """Farkas's lemma: whether these weights bound a zero objective below 0, beyond rounding."""
        bound = self._by_duality(ray, np.zeros(len(self._profit)))[0]
        sizes = np.abs(self._right) + abs(self._matrix) @ self._upper
        return bound < 0 and bound < -1e-12 * float(np.abs(ray) @ sizes)


def flow_bound(network: Network, seconds: float) -> float:
    """The bound of the relaxation without lifting or cuts, in the network's units."""
    if not len(network.customers):
        return 0.0
    layout = layout_of(network)
    objective = np.append(np.zeros(len(layout.tails)), network.alone[network.customers])
    upper = np.ones(len(objective))
    program = FlowProgram(layout, unlifted(network), network.n_vehicles, objective, upper)
    return min(program.solve(seconds)[0], float(objective.sum()))
