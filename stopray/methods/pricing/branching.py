"""Splitting a region: on whether a customer is served, or an edge between customers is driven."""

from dataclasses import replace

import numpy as np

from stopray.methods.pricing.goal import Goal
from stopray.methods.pricing.master import Edge, Master, Region, edge_counts
from stopray.problem.arrays import Floats


def split(master: Master, goal: Goal, tried: int) -> list[Region]:
    """The two children, or none if every visit and every edge is whole."""
    candidates = _candidates(master, tried)
    if not candidates:
        return []
    gap = max(master.objective - goal.cutoff, 1e-6)

    def score(candidate: tuple[int | Edge, Floats]) -> float:
        objectives = [master.try_branch(candidate[1], side, goal.remaining) for side in (0, 1)]
        return float(np.clip(master.objective - np.array(objectives), 1e-3 * gap, 2 * gap).prod())

    choice = max(candidates, key=score)[0]
    region, arcs = master.region(), master.arcs.copy()
    if isinstance(choice, int):
        arcs[choice] = arcs[:, choice] = False
        return [replace(region, served=(*region.served, choice)), replace(region, arcs=arcs)]
    arcs[choice] = arcs[choice[::-1]] = False
    return [replace(region, driven=(*region.driven, choice)), replace(region, arcs=arcs)]


def _candidates(master: Master, tried: int) -> list[tuple[int | Edge, Floats]]:
    """The most fractional customers and edges, each with its coefficient in every column."""
    used = master.weights > 1e-9
    paths, weights = master.paths[used], master.weights[used]
    flow = np.zeros((master.n, master.n))
    np.add.at(flow, (paths[:, :-1], paths[:, 1:]), weights[:, None])
    flow = np.triu(flow + flow.T)
    visits = weights @ master.rows[used, : master.n]
    flow[0] = visits[0] = 0
    visits[list(master.served)] = 1
    for edge in master.driven:
        flow[edge] = 1

    customers = _most_fractional(visits, master.network.profits + 1e-3)[:tried]
    lengths = (master.network.mean + 0.02 * master.network.deadline + 1e-300).ravel()
    edges = [divmod(index, master.n) for index in _most_fractional(flow.ravel(), lengths)[:tried]]
    return [(k, master.rows[:, k]) for k in customers] + [
        (edge, edge_counts(master.paths, edge)) for edge in edges
    ]


def _most_fractional(values: Floats, importance: Floats) -> list[int]:
    distance = np.minimum(values, 1 - values)
    fractional = np.flatnonzero(distance > 1e-6)
    order = np.argsort(-(distance**2 * importance)[fractional], kind="stable")
    return fractional[order].tolist()
