"""Envelope cuts and fixing in turn, each of which makes the other stronger.

No step loses a solution that is as good as the incumbent, so the steps are sound in any order, and
the optimum is always among what is left.
"""

from collections.abc import Callable

import numpy as np

from stopray.methods.clock import Clock
from stopray.methods.flow import Lifting
from stopray.methods.lshaped import fixing
from stopray.methods.lshaped.conflicts import find_conflicts
from stopray.methods.lshaped.context import Context
from stopray.methods.lshaped.envelope import Envelope, floor_under
from stopray.methods.lshaped.region import survey
from stopray.methods.lshaped.relaxation import Relaxation
from stopray.problem.arrays import Floats

_PROGRESS = 0.1  # a round that takes less off both the gap and the open columns is the last
_SMALL_GAP = 1e-3  # relative; the search closes it sooner than another step would
_FEW_ARCS = 150  # likewise with no more than these
_TRIPLES_A_SECOND = 2e8  # of nodes, in the search for conflicts, with no look at the clock


def narrow(
    context: Context,
    relaxation: Relaxation,
    clock: Clock,
    incumbent: float,
    lift: Callable[[], Lifting],
) -> None:
    """`lift` gives a new lifting, under the relaxation as it then stands."""
    network, layout, bounds = context.network, context.layout, context.bounds
    settings, floor, fleet = context.settings, floor_under(incumbent), network.n_vehicles

    def is_open() -> bool:
        return bounds.profit > incumbent * (1 + _SMALL_GAP)

    def is_large() -> bool:
        return bool(layout.is_open[: len(layout.tails)].sum() > _FEW_ARCS)

    def extent() -> Floats:
        return np.array([bounds.profit - incumbent, layout.is_open.sum()])

    def bound_profits(is_thorough: bool) -> None:
        if settings.fixing and clock.has(len(network.profits) ** 3 / _TRIPLES_A_SECOND):
            context.conflicts = find_conflicts(context, relaxation.lifting)
        _bound_fleet(context, relaxation, floor, clock if is_thorough else None)
        if is_open() and fleet > 1:
            bounds.route_profit = min(bounds.route_profit, relaxation.most_profit(1))
        bounds.route_profit = min(bounds.route_profit, bounds.profit)
        bounds.profit = min(bounds.profit, fleet * bounds.route_profit)

    # Probing takes P^m under the program's own value. As a row it would then take all the duals,
    # and hide from fixing and from branching what each column costs.
    context.is_capped = False
    bounds.customers = min(bounds.customers, fleet * bounds.route_customers)
    bound_profits(False)
    while is_open() and clock.has():
        before = extent()
        if settings.envelope and (region := survey(context, relaxation, floor)):
            context.envelope = Envelope(network, layout, context.recourse, region, floor)
        bound_profits(is_large())
        if not (is_open() and is_large() and (extent() < (1 - _PROGRESS) * before).any()):
            break
        lifting = lift()
        if clock.has():  # else it was cut short, and may be weaker than the last
            relaxation.lifting = lifting
    if is_open():
        bounds.customers = int(min(bounds.customers, relaxation.most_customers(fleet)))
    context.is_capped = not is_open()


def _bound_fleet(
    context: Context, relaxation: Relaxation, floor: float, probing: Clock | None
) -> None:
    """Lower P^m, keep the cuts that bind for the model, and fix what the duals allow."""
    if (program := relaxation.profit_program(context.network.n_vehicles)) is None:
        return
    fixing.impose(context, program)
    context.bounds.profit = min(context.bounds.profit, program.bound())
    program.drop_slack_cuts()
    context.root_cuts = program.cuts
    if context.settings.fixing and floor > 0:
        fixing.fix_by_ceilings(context, program.flow.ceilings(), floor)
        if probing:
            fixing.probe(context, program, floor, probing)
        fixing.close_dead_ends(context, relaxation.lifting)
