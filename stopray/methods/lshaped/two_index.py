"""The 2ILM: arcs without a vehicle index, and a flow of time along them."""

from collections.abc import Sequence

import numpy as np

from stopray.methods.flow import Lifting, add_degree_rows, arrival_windows, normalised
from stopray.methods.lshaped.compilation import warm_up
from stopray.methods.lshaped.context import Context
from stopray.methods.lshaped.formulation import base_model
from stopray.methods.lshaped.search import run_method
from stopray.methods.network import Network
from stopray.methods.settings import Settings
from stopray.methods.statistics import Statistics
from stopray.methods.tracker import Tracker
from stopray.problem.arrays import Floats, Route
from stopray.problem.problem import Problem
from stopray.solvers.mip import Model, Term

__all__ = ["TwoIndex", "run", "warm_up"]


class TwoIndex:
    """The arrival time along an arc is z = early * x + delay, with delay <= (late - early) * x.

    At each customer, the time leaving exceeds the time entering by the length of the arc taken.
    """

    holds_chance_constraints = False

    def __init__(self, context: Context, lifting: Lifting) -> None:
        layout, self._context = context.layout, context
        self.model, x, y = base_model(context)
        add_degree_rows(self.model, layout, x, y, context.network.n_vehicles)
        self._length, self._early, late = arrival_windows(layout, lifting)
        self._loose = loose = np.flatnonzero((layout.tails > 0) & layout.is_open[x])
        room = (late - self._early)[loose]
        room[room > 0] += 1e-6  # keeps tiny coefficients out of the model
        delay, each = self.model.add_variables(room), np.arange(len(loose))
        self.model.add_rows(
            [(each, delay, 1.0), (each, x[loose], -room)], "<=", np.zeros(len(loose))
        )
        tails, heads = layout.rank[layout.tails], layout.rank[layout.heads]
        balance: list[Term] = [
            (tails, x, self._early - self._length),
            (tails[loose], delay, 1.0),
            (heads, x, -self._early),
            (heads[loose], delay, -1.0),
        ]
        self.model.add_rows(balance, "==", np.zeros(len(y)))

    @staticmethod
    def columns_an_arc(network: Network) -> int:
        return 2

    @classmethod
    def for_reading(cls, context: Context, lifting: Lifting) -> Model:
        """With the arrival times z themselves, in the lifting's units of time."""
        layout, (model, x, y) = context.layout, base_model(context)
        add_degree_rows(model, layout, x, y, context.network.n_vehicles)
        unit = lifting.budget / normalised(lifting).budget * (1 + 1e-9) if lifting.budget else 1.0
        length, early, late = (unit * times for times in arrival_windows(layout, lifting))
        arcs, each = (layout.tails + 1, layout.heads + 1), np.arange(len(x))
        z, zeros = model.add_variables(late, name=("z", *arcs)), np.zeros(len(x))
        model.add_rows([(each, z, 1.0), (each, x, -late)], "<=", zeros, ("latest", *arcs))
        model.add_rows([(each, z, -1.0), (each, x, early)], "<=", zeros, ("earliest", *arcs))
        tails, heads = layout.rank[layout.tails], layout.rank[layout.heads]
        balance: list[Term] = [(tails, z, 1.0), (tails, x, -length), (heads, z, -1.0)]
        model.add_rows(balance, "==", np.zeros(len(y)), ("flow", context.network.customers + 1))
        model.profit *= context.network.unit
        return model

    def complete(self, routes: Sequence[Route]) -> Floats:
        delay = np.zeros(len(self._length))
        for arcs in map(self._context.route_arcs, routes):
            delay[arcs] = np.maximum(np.cumsum(self._length[arcs]) - self._early[arcs], 0)
        return delay[self._loose]


def run(problem: Problem, settings: Settings, tracker: Tracker) -> Statistics:
    return run_method(TwoIndex, problem, settings, tracker)
