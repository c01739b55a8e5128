"""A plug-in family for the soak: omega_k is the worth of the route whose last customer is k."""

import numpy as np

from stopray.methods.lshaped.families.common import route_recourse
from stopray.plugins import conditional_cap, inequality


def count_variables(network):
    return len(network.customers)


def inequalities(context):
    """A customer that ends no route gets nothing, and only a served customer earns."""
    customers, most = context.network.customers, context.bounds.route_profit
    arrivals, alone = context.layout.arc[customers, -1], context.network.alone[customers]
    return [
        inequality("optimality", (context.recourse, 1.0), (context.visits, -alone), upper=0)
    ] + [
        inequality("optimality", (omega, 1.0), (x[x >= 0], -most), upper=0)
        for omega, x in zip(context.recourse, arrivals[:, None], strict=True)
    ]


def separate(context, point):
    cuts, most = [], context.bounds.route_profit
    for route in point.routes:
        if route.is_feasible and route.missing < 1:
            omega = context.recourse[context.layout.rank[route.customers[-1:]]]
            arcs = context.route_arcs(route.customers)
            cuts.append(conditional_cap("optimality", omega, route.recourse, most, arcs, len(arcs)))
    return cuts


def true_values(context, routes):
    values = np.zeros(len(context.recourse))
    for route in routes:
        values[context.layout.rank[route[-1]]] = route_recourse(context.network, route)
    return values
