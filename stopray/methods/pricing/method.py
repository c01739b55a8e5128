"""Branch-and-price: best bound first over regions, each with a master of its own."""

import heapq
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from stopray.methods.flow import flow_bound
from stopray.methods.heuristic import method as heuristic
from stopray.methods.jit import alarm
from stopray.methods.network import Network, is_feasible, reduce_problem, sample_problem
from stopray.methods.packing.paths import as_paths, as_routes, recourses, stack
from stopray.methods.pricing.branching import split
from stopray.methods.pricing.coarse.lagrangian import estimates, knapsack_bound
from stopray.methods.pricing.goal import Goal
from stopray.methods.pricing.labelling.memory import neighbourhoods
from stopray.methods.pricing.labelling.pricer import EFFORTS, MOST_LABELS, Pricer, starting_arcs
from stopray.methods.pricing.master import Master, Region
from stopray.methods.pricing.node import NodeSolver
from stopray.methods.settings import Settings
from stopray.methods.statistics import Statistics
from stopray.methods.tracker import Tracker
from stopray.problem.arrays import Floats
from stopray.problem.problem import Problem

_NEIGHBOURS = 4  # that remember a customer at first; more give tighter bounds and more labels
_RUNS = 4  # of the heuristic; the master leads it to better routes sooner than more runs do
_FIRST_COLUMNS = 500  # that a master starts from; more spare passes, and slow it
_FEW_ARCS = 15_000  # up to which the two-index LP is quick, and exact passes come soon
_MOST_ROOM = 16  # times the usual room for labels
# The most of the time left that each step may take:
_ROUTES_SHARE, _FLOW_SHARE, _ESTIMATE_SHARE = 0.3, 0.2, 0.8


def run(problem: Problem, settings: Settings, tracker: Tracker) -> Statistics:
    """Routes come first, then a cheap bound, and then the search."""
    network = reduce_problem(problem)
    tracker.tighten(knapsack_bound(network) * network.unit)
    statistics: dict[str, Any] = {"solver_used": "highs", "nodes": 0}
    paths = as_paths([[k] for k in network.customers if is_feasible(network, [k])])
    richest = np.argsort(-recourses(network, paths), kind="stable")[: network.n_vehicles]
    tracker.offer(as_routes(paths[richest]))  # so that even a cold start never ends empty-handed
    primal = heuristic.Heuristic(network, settings.seed, tracker)
    if settings.warm_start:
        met = primal.search(tracker.clock.part(_ROUTES_SHARE), _RUNS)
        paths = stack(paths, as_paths(tracker.routes), met[:_FIRST_COLUMNS])
        statistics["heuristic_objective"] = tracker.objective
    centre = None if tracker.is_closed else _cheap_bound(network, tracker)
    if tracker.is_closed:
        statistics["root_bound"] = tracker.bound
    elif tracker.remaining > 0:
        root = Region(starting_arcs(network), paths, centre=centre)
        statistics |= _search(network, root, primal, tracker)
    return statistics


def _cheap_bound(network: Network, tracker: Tracker) -> Floats | None:
    """Tighten the tracker's bound. Returns any duals found on the way."""
    if network.arcs.sum() <= _FEW_ARCS:
        clock = tracker.clock.part(_FLOW_SHARE)
        tracker.tighten(flow_bound(network, clock.remaining) * network.unit)
        clock.has()
        return None
    duals = None
    tracker.clock.follow()  # the grid is as fine as the time allows
    for estimate in estimates(network, tracker.routes, _ESTIMATE_SHARE * tracker.remaining):
        tracker.tighten(estimate.bound * network.unit)
        tracker.log(f"coarse bound {estimate.bound * network.unit:.4f}")
        duals = estimate.duals
    return duals


def _search(
    network: Network, root: Region, primal: heuristic.Heuristic, tracker: Tracker
) -> Statistics:
    neighbours, root_bound = _NEIGHBOURS, None
    goal, ng = Goal(network, tracker), neighbourhoods(network, neighbours)
    solver = NodeSolver(
        Pricer(network, int(MOST_LABELS * min(tracker.room, _MOST_ROOM))), primal, goal
    )
    order, nodes, is_cramped = count(), 0, False
    heap = [(-float(network.alone.sum()), 0, root)]
    while heap and tracker.remaining > 0:
        negated, _, region = heapq.heappop(heap)
        goal.enter_node(-negated, -heap[0][0] if heap else 0.0)
        if goal.is_node_closed:
            continue
        nodes += 1
        tracker.log(f"node {nodes}, bound {tracker.bound:.4f}, {len(heap)} open")
        master = Master(network, region, ng)
        was_priced = solver.solve(master)
        if root_bound is None and (goal.is_node_closed or (was_priced and tracker.remaining > 0)):
            root_bound = tracker.bound
        if goal.is_node_closed:
            continue
        master.prune(_FIRST_COLUMNS)
        if not was_priced and neighbours and tracker.remaining > 0:
            neighbours //= 2
            tracker.log(f"going on with {neighbours} neighbours and no cuts")
            ng, children = (
                neighbourhoods(network, neighbours),
                [replace(master.region(), triples=[])],
            )
        else:
            children = split(master, goal) if tracker.remaining > 0 and was_priced else []
        if not children and was_priced and goal.node_bound < -negated:
            children = [master.region()]  # whole, but perhaps not yet priced to the last digit
        if not children:
            goal.abandon_node()
            is_cramped |= not was_priced and tracker.remaining > 0
        for child in children:
            heapq.heappush(heap, (-goal.node_bound, -next(order), child))
    if not heap:
        goal.enter_node(0.0, 0.0)
    if is_cramped:  # no relaxation fits, so the rest of the time goes to the routes
        primal.persist()
    stop = "memory" if is_cramped else "time" if tracker.remaining <= 0 else "solver"
    return {"nodes": nodes, "root_bound": root_bound, "stopped_by": stop}


def warm_up() -> None:
    heuristic.warm_up()
    network = reduce_problem(sample_problem())
    list(estimates(network, [[1, 3]], 1e6))
    region = Region(network.arcs, as_paths([[1]]))
    master, pricer = Master(network, region, neighbourhoods(network, 3)), Pricer(network)
    prices = master.prices(master.duals)
    with alarm(np.inf) as stop:
        pricer.price(prices, network.arcs, EFFORTS[-1], 0.0, stop)
        pricer.narrow(prices, 0.0, stop)
        pricer.enumerate(prices, 0.0, 10, stop)
