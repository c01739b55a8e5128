"""The bounds C^1, C^m, P^1 and P^m and the lifting, tightened in turn until they settle."""

from typing import Protocol, cast

import numpy as np

from stopray.errors import CheckError
from stopray.methods.clock import Clock
from stopray.methods.flow import Lifting
from stopray.methods.lshaped.context import Context
from stopray.methods.lshaped.narrowing import narrow
from stopray.methods.lshaped.relaxation import Relaxation
from stopray.methods.plugin import module_for

_SETTLED = 1e-3  # relative change
_NEARLY = 0.05  # the same for a lifting that `narrow` goes on from
_LIFTING_SHARE = 0.5  # of the time: no new pass of the lifting starts later


class LiftingRule(Protocol):
    """A module that gives arc lengths, and a budget that no feasible route's length exceeds."""

    def lift(self, relaxation: Relaxation) -> Lifting:
        """Called again, with the relaxation under its last answer, until that settles. If the
        network is metric, the lengths must obey the triangle inequality too."""


def tighten_bounds(context: Context, clock: Clock, incumbent: float = 0.0) -> Lifting:
    """Lower the context's bounds, and return the lifting. Both are valid however short the time.

    With `envelope` or `fixing` they hold only for the solutions that are worth at least
    `incumbent`, which some solution must be.
    """
    relaxation = Relaxation(context, clock)
    narrows = context.settings.envelope or context.settings.fixing
    _settle_lifting(
        context, relaxation, clock.part(_LIFTING_SHARE), _NEARLY if narrows else _SETTLED
    )
    if narrows:
        narrow(context, relaxation, clock, incumbent, lambda: _lift(context, relaxation))
    else:
        _settle_bounds(context, relaxation)
    return relaxation.lifting


def _lift(context: Context, relaxation: Relaxation) -> Lifting:
    bounds = context.bounds
    bounds.route_customers = int(min(bounds.route_customers, relaxation.most_customers(1)))
    rule = cast(LiftingRule, module_for(context.settings, "lifting"))
    return _usable(rule.lift(relaxation), context)


def _settle_lifting(context: Context, relaxation: Relaxation, passes: Clock, change: float) -> None:
    is_first = True
    while is_first or passes.has():
        lifting = _lift(context, relaxation)
        if relaxation.remaining <= 0 and not is_first:
            break  # cut short, so perhaps weaker than the last
        is_settled = _is_alike(lifting, relaxation.lifting, change)
        relaxation.lifting, is_first = lifting, False
        if is_settled:
            break


def _settle_bounds(context: Context, relaxation: Relaxation) -> None:
    bounds, fleet = context.bounds, context.network.n_vehicles
    bounds.customers = min(bounds.customers, fleet * bounds.route_customers)
    while True:
        before = np.array([bounds.profit, bounds.route_profit, bounds.customers])
        bounds.profit = min(bounds.profit, relaxation.most_profit(fleet))
        bounds.route_profit = min(bounds.route_profit, bounds.profit, relaxation.most_profit(1))
        bounds.profit = min(bounds.profit, fleet * bounds.route_profit)
        bounds.customers = int(min(bounds.customers, relaxation.most_customers(fleet)))
        if np.allclose(before, [bounds.profit, bounds.route_profit, bounds.customers], _SETTLED, 0):
            return


def _is_alike(new: Lifting, old: Lifting, change: float) -> bool:
    return np.allclose(new.lengths * old.budget, old.lengths * new.budget, change, 0)


def _usable(answer: object, context: Context) -> Lifting:
    shape = context.network.mean.shape
    if not (isinstance(answer, tuple) and len(answer) == 2 and np.shape(answer[0]) == shape):
        raise CheckError(f"lift must return Lifting(lengths, budget), with lengths of {shape}")
    lengths, budget = np.asarray(answer[0], dtype=float), float(answer[1])
    if not (np.isfinite(lengths.sum() + budget) and (lengths[context.network.arcs] >= 0).all()):
        raise CheckError("lift returned a length or a budget that is negative or not finite")
    return Lifting(lengths, budget)
