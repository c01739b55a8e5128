"""Branch-and-price: best bound first over regions, each with a master of its own."""

import heapq
from itertools import count
from typing import Any

import numpy as np

from stopray.methods.clock import Clock
from stopray.methods.flow import flow_bound
from stopray.methods.heuristic import method as heuristic
from stopray.methods.heuristic.method import Heuristic
from stopray.methods.network import Network, is_feasible, reduce_problem, sample_problem
from stopray.methods.packing.paths import as_paths, as_routes, recourses, stack
from stopray.methods.pricing.coarse.crowds import crowds_of, merged
from stopray.methods.pricing.coarse.estimates import estimates
from stopray.methods.pricing.coarse.lagrangian import knapsack_bound
from stopray.methods.pricing.goal import Goal
from stopray.methods.pricing.labelling.memory import neighbourhoods
from stopray.methods.pricing.labelling.pricer import EFFORTS, MOST_LABELS, Pricer, starting_arcs
from stopray.methods.pricing.master import Master, Region
from stopray.methods.pricing.node import Node
from stopray.methods.pricing.schedule import Schedule
from stopray.methods.pricing.steps import Round
from stopray.methods.pricing.tuning import Tuning
from stopray.methods.settings import Settings
from stopray.methods.statistics import Statistics
from stopray.methods.tracker import Tracker
from stopray.problem.arrays import Floats, Ints
from stopray.problem.problem import Problem

_MOST_ROOM = 16  # times the usual room for labels


def run(problem: Problem, settings: Settings, tracker: Tracker) -> Statistics:
    """Routes come first, then a cheap bound, and then the search."""
    network, schedule = reduce_problem(problem), Schedule(tracker.clock)
    tuning = schedule.tuning
    tracker.tighten(knapsack_bound(network) * network.unit)
    statistics: dict[str, Any] = {"solver_used": "highs", "nodes": 0}
    paths = as_paths([[k] for k in network.customers if is_feasible(network, [k])])
    richest = np.argsort(-recourses(network, paths), kind="stable")[: network.n_vehicles]
    tracker.offer(as_routes(paths[richest]))  # so that even a cold start never ends empty-handed
    primal = Heuristic(network, settings.seed, tracker)
    if settings.warm_start:
        met = primal.search(tracker.clock.part(tuning.routes_share), tuning.runs)
        paths = stack(paths, as_paths(tracker.routes), met[: tuning.first_columns])
        statistics["heuristic_objective"] = tracker.objective
    crowds = crowds_of(network, tuning.crowd_width, tuning.crowd)
    if len(crowds) < len(network.customers) and not tracker.is_closed:
        relaxed, clock = merged(problem, network, crowds), tracker.clock.part(tuning.crowds_share)
        _solve_merged(relaxed, crowds, settings, tracker, clock)
    centre = None if tracker.is_closed else _cheap_bound(network, tracker, tuning)
    if tracker.is_closed:
        statistics["root_bound"] = tracker.bound
    elif tracker.remaining > 0:
        root = Region(starting_arcs(network), paths, centre=centre)
        pricer = Pricer(network, int(MOST_LABELS * min(tracker.room, _MOST_ROOM)), crowds)
        statistics |= _search(network, root, pricer, primal, tracker, schedule)
    return statistics


def _solve_merged(
    relaxed: Problem, crowds: list[Ints], settings: Settings, tracker: Tracker, clock: Clock
) -> None:
    """Take the bound of the problem with one customer for each crowd, and its routes that fit."""
    inner = Tracker(relaxed, clock.remaining, room=tracker.room)
    run(relaxed, settings, inner)
    inner.clock.has()
    clock.has(inner.clock.needed_limit - inner.elapsed)
    routes = [[k for stop in route for k in crowds[stop - 1]] for route in inner.routes]
    tracker.offer(filter(tracker.problem.is_feasible, routes))
    if inner.bound is not None:
        tracker.tighten(inner.bound)
        tracker.log(f"with crowds merged, bound {inner.bound:.4f}")


def _cheap_bound(network: Network, tracker: Tracker, tuning: Tuning) -> Floats | None:
    """Tighten the tracker's bound. Returns any duals found on the way."""
    longest = max(map(len, tracker.routes), default=0)
    if network.arcs.sum() <= tuning.few_arcs and longest < tuning.long_route:
        clock = tracker.clock.part(tuning.flow_share)
        tracker.tighten(flow_bound(network, clock.remaining) * network.unit)
        clock.has()
        return None
    duals = None
    tracker.clock.follow()  # the grid is as fine as the time allows
    seconds = tuning.coarse_share * tracker.remaining
    for estimate in estimates(network, tracker.routes, seconds, tuning.coarse_rounds):
        tracker.tighten(estimate.bound * network.unit)
        tracker.log(f"coarse bound {estimate.bound * network.unit:.4f}")
        duals = estimate.duals
    return duals


def _search(
    network: Network,
    root: Region,
    pricer: Pricer,
    primal: Heuristic,
    tracker: Tracker,
    schedule: Schedule,
) -> Statistics:
    goal, ng = Goal(network, tracker), neighbourhoods(network, schedule.tuning.neighbours)
    order, nodes, root_bound, is_cramped = count(), 0, None, False
    heap = [(-goal.bound, 0, root)]
    while heap and tracker.remaining > 0:
        negated, _, region = heapq.heappop(heap)
        goal.enter_node(-negated, -heap[0][0] if heap else 0.0)
        if goal.is_node_closed:
            continue
        nodes += 1
        tracker.log(f"node {nodes}, bound {tracker.bound:.4f}, {len(heap)} open")
        node = Node(Master(network, region, ng), pricer, primal, goal)
        node.work(schedule.steps(node.progress))
        ng = node.master.ng
        if nodes == 1 and (goal.is_node_closed or (node.last and tracker.remaining > 0)):
            root_bound = tracker.bound
        for child in node.children:
            heapq.heappush(heap, (-goal.node_bound, -next(order), child))
        if not (node.children or goal.is_node_closed):
            Round().take(node)
            goal.abandon_node()
            is_cramped |= not node.last and tracker.remaining > 0
    if not heap:
        goal.enter_node(0.0, 0.0)
    if is_cramped:  # no relaxation fits, so the rest of the time goes to the routes
        primal.persist()
    stop = "memory" if is_cramped else "time" if tracker.remaining <= 0 else "solver"
    return {"nodes": nodes, "root_bound": root_bound, "stopped_by": stop}


def warm_up() -> None:
    heuristic.warm_up()
    network = reduce_problem(sample_problem())
    list(estimates(network, [[1, 3]], 1e6, 1))
    region = Region(network.arcs, as_paths([[1]]))
    master, pricer = Master(network, region, neighbourhoods(network, 3)), Pricer(network)
    prices = master.prices(master.duals)
    pricer.price(prices, network.arcs, EFFORTS[-1], 0.0, np.inf)
    pricer.narrow(prices, 0.0, np.inf)
    pricer.enumerate(prices, 0.0, 10, np.inf)
