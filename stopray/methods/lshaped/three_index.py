"""The 3ILM: each vehicle has its own arcs, visits and chance constraint.

The paper's supplement is not available, so this is a reconstruction.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from stopray.methods.flow import Lifting, add_degree_rows, normalised, unlifted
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
from stopray.solvers.mip import Cone, Model

__all__ = ["ThreeIndex", "run", "warm_up"]

_LEAST_SHARED = 1e-4
"""A smaller weight of the shared delay is left to the cuts: near its tolerances, Gurobi's presolve
can lose the optimum."""


class ThreeIndex:
    """For each vehicle, mean + margin <= T and q^2 * sum(var * x^2) <= margin^2, a second-order
    cone since x = x^2. The lifting adds a linear row. The cuts act on the sums over vehicles, and
    the vehicles are ordered by profit. A shared delay adds (q * k * mean)^2 to the cone."""

    holds_chance_constraints = True

    def __init__(self, context: Context, lifting: Lifting) -> None:
        network, layout, self._context = context.network, context.layout, context
        model, all_x, all_y = base_model(context)
        self.model = model
        arcs = layout.tails, layout.heads
        means, budget = normalised(unlifted(network))
        lengths, lifted_budget = normalised(lifting)
        scale = budget / network.deadline if network.deadline else 1.0
        self._weights = (network.quantile * scale) ** 2 * network.variance[arcs]
        self._means, shared = means[arcs], (network.quantile * network.common_deviation) ** 2
        self._shared = shared if shared >= _LEAST_SHARED else 0.0
        profits, fleet = network.profits[network.customers], []
        ends, customers = (layout.tails + 1, layout.heads + 1), network.customers + 1
        for v in (f"v{k + 1}" for k in range(network.n_vehicles)):
            x = model.add_variables(model.upper[all_x], binary=True, name=("x", *ends, v))
            y = model.add_variables(
                model.upper[all_y], binary=True, priority=1, name=("y", customers, v)
            )
            margin = model.add_variables(np.array([budget]), name=("margin", v))
            add_degree_rows(model, layout, x, y, 1, v)
            model.add_rows([(0, x, means[arcs]), (0, margin, 1.0)], "<=", budget, ("budget", v))
            model.add_rows([(0, x, lengths[arcs])], "<=", lifted_budget, ("lifted_budget", v))
            risky, weights = x[self._weights > 0], self._weights[self._weights > 0]
            if self._shared:
                mean = model.add_variables(np.array([budget]), name=("mean", v))
                model.add_rows([(0, x, self._means), (0, mean, -1.0)], "<=", 0, ("mean_time", v))
                risky, weights = np.append(risky, mean), np.append(weights, self._shared)
            if len(risky):
                model.cones.append(Cone(risky, weights, int(margin[0])))
            fleet.append(np.append(x, y))
        totals = np.append(all_x, all_y)
        parts = [(totals, columns, 1.0) for columns in fleet]
        model.add_rows([(totals, totals, -1.0), *parts], "==", np.zeros(len(totals)), ("total",))
        for k, (richer, poorer) in enumerate(pairwise(fleet), 2):
            terms = [(0, poorer[all_y], profits), (0, richer[all_y], -profits)]
            model.add_rows(terms, "<=", 0, ("order", f"v{k}"))

    @staticmethod
    def columns_an_arc(network: Network) -> int:
        return network.n_vehicles + 1

    @classmethod
    def for_reading(cls, context: Context, lifting: Lifting) -> Model:
        model = cls(context, lifting).model
        model.profit *= context.network.unit
        return model

    def complete(self, routes: Sequence[Route]) -> Floats:
        context, network = self._context, self._context.network
        margin = context.layout.first_recourse
        values = np.zeros((network.n_vehicles, margin + 1 + bool(self._shared)))
        ordered = sorted(map(list, routes), key=lambda route: -network.profits[route].sum())
        for row, route in zip(values, ordered, strict=False):
            arcs = context.route_arcs(route)
            row[arcs] = row[context.layout.visit[route]] = 1
            row[margin + 1 :] = mean = self._means[arcs].sum()
            row[margin] = np.sqrt(self._weights[arcs].sum() + self._shared * mean * mean)
        return values.ravel()


def run(problem: Problem, settings: Settings, tracker: Tracker) -> Statistics:
    return run_method(ThreeIndex, problem, settings, tracker)
