"""What the families share."""

import numpy as np

from stopray.methods.lshaped.context import Context
from stopray.methods.lshaped.inequality import inequality
from stopray.methods.network import Network, measure, reliability
from stopray.problem.arrays import Route
from stopray.solvers.mip import Cut

KIND = "optimality"


def route_reliability(network: Network, route: Route) -> float:
    return reliability(network, *measure(network, np.asarray(route))[:2])


def route_recourse(network: Network, route: Route) -> float:
    return route_reliability(network, route) * network.profits[list(route)].sum()


def profit_cap(context: Context) -> Cut:
    """The objective is at most P^m, or, where that row would do harm, all that there is."""
    most = context.bounds.profit if context.is_capped else context.network.alone.sum()
    return inequality(KIND, (context.recourse, 1.0), upper=most)


def total_caps(context: Context) -> list[Cut]:
    """That, and no more than the served customers would earn on a route each."""
    alone = context.network.alone[context.network.customers]
    served = inequality(KIND, (context.recourse, 1.0), (context.visits, -alone), upper=0)
    return [profit_cap(context), served]
