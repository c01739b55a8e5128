"""Upper-bounding functionals, for recourse variables that belong to customers."""

from stopray.methods.lshaped.context import Context
from stopray.methods.lshaped.inequality import conditional_cap
from stopray.methods.lshaped.point import Point, PointRoute
from stopray.problem.arrays import Ints
from stopray.solvers.mip import Cut


def separate(context: Context, point: Point, route: PointRoute) -> list[Cut]:
    customers = route.customers
    if route.missing >= 1:
        return []
    # The route itself shows that the cap is at least its recourse, which often spares the 1-trees.
    claimed = point.values[context.recourse[context.layout.rank[customers]]].sum()
    ceiling = context.network.alone[customers].sum()
    if claimed <= route.recourse + (ceiling - route.recourse) * route.missing + point.tolerance:
        return []
    return [ubf_cut(context, customers)]


def ubf_cut(context: Context, customers: Ints) -> Cut:
    """lambda(S) <= Q_UB(S) + (P_S - Q_UB(S)) * (|S| - 1 - x(S)).

    If S is driven as one path, in any order, its route is at most as reliable as the Helsgaun
    bounds allow. Otherwise the set bound P_S holds.
    """
    network = context.network
    cap = context.set_bounds(customers).reliability * network.profits[customers].sum()
    return conditional_cap(
        "ubf",
        context.recourse[context.layout.rank[customers]],
        cap,
        network.alone[customers].sum(),
        context.arcs_between(customers, customers),
        len(customers) - 1,
    )
