"""The bounds C^1, C^m, P^1 and P^m and the lifting, tightened in turn until they settle."""

from importlib import import_module

import numpy as np

from stopray.methods.flow import Lifting
from stopray.methods.lshaped.context import Context
from stopray.methods.lshaped.relaxation import Relaxation
from stopray.methods.registry import LIFTINGS

_SETTLED = 1e-3  # relative change
_LIFTING_SHARE = 0.5  # of the time: no new pass of the lifting starts later


def tighten_bounds(context: Context, seconds: float) -> Lifting:
    """Lower the context's bounds, and return the lifting. Both are valid however short the time."""
    relaxation, bounds, fleet = (
        Relaxation(context, seconds),
        context.bounds,
        context.network.n_vehicles,
    )
    lift = import_module(LIFTINGS[context.settings.lifting]).lift
    is_first = True
    while is_first or relaxation.remaining >= seconds * (1 - _LIFTING_SHARE):
        bounds.route_customers = int(min(bounds.route_customers, relaxation.most_customers(1)))
        lifting = lift(relaxation)
        if relaxation.remaining <= 0 and not is_first:
            break  # cut short, so perhaps weaker than the last
        is_settled = _is_alike(lifting, relaxation.lifting)
        relaxation.lifting, is_first = lifting, False
        if is_settled:
            break

    bounds.customers = min(bounds.customers, fleet * bounds.route_customers)
    while True:
        before = np.array([bounds.profit, bounds.route_profit, bounds.customers])
        bounds.profit = min(bounds.profit, relaxation.most_profit(fleet))
        bounds.route_profit = min(bounds.route_profit, bounds.profit, relaxation.most_profit(1))
        bounds.profit = min(bounds.profit, fleet * bounds.route_profit)
        bounds.customers = int(min(bounds.customers, relaxation.most_customers(fleet)))
        if np.allclose(before, [bounds.profit, bounds.route_profit, bounds.customers], _SETTLED, 0):
            return relaxation.lifting


def _is_alike(new: Lifting, old: Lifting) -> bool:
    return np.allclose(new.lengths * old.budget, old.lengths * new.budget, _SETTLED, 0)
