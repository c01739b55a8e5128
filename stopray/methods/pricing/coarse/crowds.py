"""A relaxation for customers at about one address, whose subsets and orders swamp the labels."""

from dataclasses import replace

import numpy as np

from stopray.methods.network import Network
from stopray.methods.shortest import through_customers
from stopray.problem.arrays import Floats, Ints
from stopray.problem.problem import Problem


def crowds_of(network: Network, width: float, fewest: int) -> list[Ints]:
    """A partition of the customers. Those within a round trip of this share of the time budget
    from one of them stay together, if they are so many."""
    customers = network.customers
    apart = (network.least_mean + network.least_mean.T)[np.ix_(customers, customers)]
    is_near, is_free = apart <= width * network.deadline, np.ones(len(customers), dtype=bool)
    crowds = []
    for k in np.argsort(-is_near.sum(axis=1), kind="stable"):
        if (members := is_near[k] & is_free).sum() >= fewest:
            crowds.append(customers[members])
            is_free &= ~members
    return [*crowds, *customers[is_free, None]]


def merged(problem: Problem, network: Network, crowds: list[Ints]) -> Problem:
    """The problem with one customer for each crowd, which has all its profit and the shortest of
    its ways. Its optimum is no lower, for any partition: of the routes that serve a part of a
    crowd, the most reliable can take it all, and the others lose no time by leaving it out."""
    groups = [np.array([0]), *crowds, np.array([problem.n_nodes - 1])]
    order, starts = np.concatenate(groups), np.cumsum([0, *map(len, groups[:-1])])

    def shortest(matrix: Floats) -> Floats:
        rows = np.minimum.reduceat(matrix[np.ix_(order, order)], starts, axis=0)
        between = np.ascontiguousarray(np.minimum.reduceat(rows, starts, axis=1))
        return through_customers(between) * (1 - 1e-12)  # whatever the order of a sum

    return replace(
        problem,
        profits=np.add.reduceat(problem.profits[order], starts),
        mean=shortest(network.least_mean),
        variance=shortest(network.least_variance),
        is_known_metric=True,
    )
