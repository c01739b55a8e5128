"""Fixing: the arcs and customers that no solution as good as the incumbent holds, or lacks."""

import numpy as np

from stopray.methods.clock import Clock
from stopray.methods.flow import Lifting, normalised
from stopray.methods.lshaped.context import Context
from stopray.methods.lshaped.cutting import CuttingProgram
from stopray.methods.shortest import depot_trees
from stopray.problem.arrays import Floats

_FRACTIONAL = 0.02  # a customer's y must be this far from 0 and from 1 to be worth a probe


def fix_by_ceilings(context: Context, ceilings: Floats, floor: float) -> None:
    """`ceilings` bound a solution's worth where a column is 0, and where it is 1."""
    layout, visits = context.layout, context.visits
    layout.is_open[ceilings[1, : layout.first_recourse] < floor] = False
    layout.is_required[visits[ceilings[0, visits] < floor]] = True


def probe(context: Context, program: CuttingProgram, floor: float, clock: Clock) -> None:
    """Solve without a customer and with it. What both answers rule out is ruled out, and for the
    customer's own arcs the second is enough."""
    layout, bounds, flow = context.layout, context.bounds, program.flow
    if (values := program.values) is None:
        return
    customers, arcs = context.network.customers, len(layout.tails)
    doubt = np.minimum(values[context.visits], 1 - values[context.visits])
    for k in customers[np.argsort(-doubt * context.network.profits[customers], kind="stable")]:
        y = layout.visit[[k]]
        if not layout.is_open[y] or layout.is_required[y] or doubt[layout.rank[k]] < _FRACTIONAL:
            continue
        if not clock.has():
            return
        sides, reach = [], []
        for value in (0, 1):
            flow.limit(y, value, value)
            reach.append(program.bound(0))
            sides.append(flow.ceilings())
            sides[-1][1 - value, y] = -np.inf
            sides[-1][value, y] = reach[-1]
        sides[0][1, :arcs][(layout.tails == k) | (layout.heads == k)] = -np.inf
        fix_by_ceilings(context, np.maximum(*sides), floor)
        bounds.profit = min(bounds.profit, max(reach))
        flow.limit(y, 0, 1)
        impose(context, program)


def impose(context: Context, program: CuttingProgram) -> None:
    """Hold a program for the whole fleet to the customers that are fixed."""
    layout, visits = context.layout, context.visits
    program.flow.limit(visits[layout.is_required[visits]], 1, 1)
    program.flow.limit(visits[~layout.is_open[visits]], 0, 0)


def close_dead_ends(context: Context, lifting: Lifting) -> None:
    """Close the arcs that the open ones join to the depots by no walk within the budget, and the
    customers that are left without an arc."""
    layout, (lengths, budget) = context.layout, normalised(lifting)
    tails, heads, visits = layout.tails, layout.heads, context.visits
    is_open, length = layout.is_open[: len(tails)], lengths[tails, heads]
    is_served = np.ones(len(lengths), dtype=bool)
    is_served[context.network.customers] = layout.is_open[visits]
    is_open &= is_served[tails] & is_served[heads]
    out, back = depot_trees(tails[is_open], heads[is_open], length[is_open], len(lengths))
    is_open &= out[tails] + length + back[heads] <= budget
    layout.is_open[visits] = np.isin(context.network.customers, heads[is_open])
