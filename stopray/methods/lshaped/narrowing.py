"""Envelope cuts and fixing in turn, each of which makes the other stronger.

No step loses a solution that is as good as the incumbent, so the steps are sound in any order, and
the optimum is always among what is left.
"""

from collections.abc import Callable

from stopray.methods.clock import Clock
from stopray.methods.flow import Lifting
from stopray.methods.lshaped.conflicts import find_conflicts
from stopray.methods.lshaped.context import Context
from stopray.methods.lshaped.envelope import Envelope, floor_under
from stopray.methods.lshaped.fixing import close_dead_ends, fix_by_ceilings, impose, probe
from stopray.methods.lshaped.region import survey
from stopray.methods.lshaped.relaxation import Relaxation

_PROGRESS = 0.15  # of the gap or of the open columns: a round that takes off less is the last
_CLOSED = 1e-4
_PROBE = True
_ROOT = True
_LOG = False
_CONF = True

def narrow(
    context: Context,
    relaxation: Relaxation,
    clock: Clock,
    incumbent: float,
    lift: Callable[[], Lifting],
) -> None:
    network, layout, bounds = context.network, context.layout, context.bounds
    floor, fleet = floor_under(incumbent), network.n_vehicles
    while bounds.profit > incumbent * (1 + _CLOSED) and clock.has():
        gap, size = bounds.profit - incumbent, layout.is_open.sum()
        if context.settings.fixing and _CONF:
            context.conflicts = find_conflicts(context, relaxation.lifting)
        if context.settings.envelope and (region := survey(context, relaxation, floor)):
            context.envelope = Envelope(network, layout, context.recourse, region, floor)
        bounds.route_profit = min(bounds.route_profit, relaxation.most_profit(1))
        if (program := relaxation.profit_program(fleet)) is None:
            break
        impose(context, program)
        if (bound := program.maximise()) >= floor:
            bounds.profit = min(bounds.profit, bound, fleet * bounds.route_profit)
        program.drop_slack_cuts()
        if _ROOT: context.root_cuts = program.cuts
        if context.settings.fixing and floor > 0:
            fix_by_ceilings(context, program.flow.ceilings(), floor)
            if _PROBE: probe(context, program, floor, clock)
            close_dead_ends(context, relaxation.lifting)
            if layout.is_open.sum() < (1 - _PROGRESS) * size:
                lifting = lift()
                if clock.has():  # else it was cut short, and may be weaker than the last
                    relaxation.lifting = lifting
        if _LOG: print(f"  {clock.elapsed:.2f} lp {bound/incumbent-1:.4f} {bounds.profit/incumbent-1:.4f} open {size}->{layout.is_open.sum()} req {layout.is_required.sum()} cuts {len(program.cuts)}")
        is_smaller = layout.is_open.sum() < (1 - _PROGRESS) * size
        if not is_smaller and bounds.profit - incumbent > (1 - _PROGRESS) * gap:
            break
