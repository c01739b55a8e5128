"""Sedrakyan lifting: each arc is lengthened by a share of its standard deviation."""

import numpy as np

from stopray.methods.flow import Lifting
from stopray.methods.lshaped.relaxation import Relaxation


def lift(relaxation: Relaxation) -> Lifting:
    """On a route of at most C^1 + 1 arcs, sqrt(sum(var)) >= sum(sigma) / sqrt(C^1 + 1)."""
    network, arcs = relaxation.network, relaxation.context.bounds.route_customers + 1
    lengths = network.mean + network.plain_quantile * np.sqrt(network.variance / arcs)
    return Lifting(lengths, network.plain_deadline)
