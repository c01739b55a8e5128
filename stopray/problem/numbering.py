"""Users count nodes from 1, as the paper does: the source is 1, the first customer 2.

Arrays count from 0. Routes change over here, on their way in and out.
"""

from collections.abc import Iterable

from stopray.problem.arrays import Route


def to_numbers(routes: Iterable[Route]) -> list[list[int]]:
    return [[k + 1 for k in route] for route in routes]


def to_indices(routes: Iterable[Route]) -> list[list[int]]:
    return [[k - 1 for k in route] for route in routes]
