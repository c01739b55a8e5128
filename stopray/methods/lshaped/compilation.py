"""Compiling the L-shaped methods' kernels ahead of any timed solve."""

import numpy as np

from stopray.methods.flow import unlifted
from stopray.methods.heuristic import method as heuristic
from stopray.methods.lshaped.conflicts import find_conflicts
from stopray.methods.lshaped.context import Context
from stopray.methods.lshaped.point import point_of
from stopray.methods.lshaped.separation import violated_cuts
from stopray.methods.network import reduce_problem, sample_problem
from stopray.methods.registry import CUT_FAMILIES
from stopray.methods.settings import Settings


def warm_up() -> None:
    heuristic.warm_up()
    warm_up_separators()


def warm_up_separators() -> None:
    """Run every family's separators on a feasible route and an infeasible one."""
    network = reduce_problem(sample_problem())
    for family in CUT_FAMILIES:
        context = Context(network, Settings(cut_family=family))
        context.conflicts = find_conflicts(context, unlifted(network))
        for routes in ([[1, 3]], [[3, 1, 2, 4]]):
            values = context.encode(routes)
            values[context.recourse] = np.max(network.profits)
            violated_cuts(context, point_of(network, context.layout, values, 1e-6))
