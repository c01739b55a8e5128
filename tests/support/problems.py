"""Small random instances, and brute force as their judge. Nothing here uses the methods."""

import math
import warnings
from itertools import pairwise, permutations
from statistics import NormalDist

import numpy as np

from stopray import Instance
from stopray.problem.problem import Problem
from stopray.trials.awkward import awkward_case

ALPHAS = (0.5, 0.6, 0.75, 0.9, 0.95, 0.99)


def random_case(seed, customers=6):
    """An instance and its model's settings. The seeds cycle through the awkward kinds."""
    draw = np.random.default_rng(seed)
    n, kind = customers + 2, seed % 8
    points = draw.uniform(0, 10, (n, 2)).round(1)
    profits = np.r_[0, draw.integers(1, 30, customers), 0].astype(float)
    vehicles, budget, matrices = int(draw.integers(1, 4)), draw.uniform(14, 26), {}
    model = {"alpha": ALPHAS[seed % len(ALPHAS)] if seed % 5 else float(draw.uniform(0.5, 0.99))}
    if kind == 1:  # the depots coincide, and customers share an address
        points[-1], points[2], points[3] = points[0], points[1], points[1]
    elif kind == 2:  # more vehicles than are of use
        vehicles, budget, profits[1] = customers + 1, draw.uniform(10, 16), 0
    elif kind == 3:  # measured, asymmetric times
        matrices = {"mean": draw.uniform(1, 9, (n, n)), "variance": draw.uniform(0, 3, (n, n))}
        matrices = {name: matrix * (1 - np.eye(n)) for name, matrix in matrices.items()}
        budget = draw.uniform(10, 16)
    elif kind == 4:  # the deterministic problem, with routes that use the budget exactly
        points, budget, model["variance_scale"] = points.round() * [1, 0], 14, 0
    elif kind == 5:  # little or nothing within reach
        budget = math.dist(points[0], points[-1]) + draw.uniform(-0.5, 4)
    elif kind == 6:  # large variances, and profits far from 1
        model |= {"variance_scale": 0.8, "variance_power": 1.0}
        profits *= 10.0 ** draw.choice([-6, 6])
    with warnings.catch_warnings(action="ignore"):
        instance = Instance.from_arrays(
            profits,
            vehicles,
            max(budget, 0),
            coordinates=points,
            repair=True,
            name=f"case{seed}",
            **matrices,
        )
    return instance, model


def random_problem(seed, customers=6):
    instance, model = random_case(seed, customers)
    return Problem.of(instance, **model)


def crooked_problem(seed, customers=6):
    """One that need not obey the triangle inequality, in units that suit `worth`."""
    draw = np.random.default_rng(seed)
    while True:
        instance, model = awkward_case(draw, customers, metric=False)
        if 1 < instance.time_budget < 100 and 1e-3 < instance.profits.max() < 1e3:
            return Problem.of(instance, **model)


def on_a_line(places, profits, vehicles, budget):
    """The first and last places are the depots'; the profits are the customers'."""
    points = [(place, 0) for place in places]
    return Instance.from_arrays([0, *profits, 0], vehicles, budget, coordinates=points)


def worth(problem, route):
    """The route's expected profit, or None if it is infeasible."""
    arcs = list(pairwise([0, *route, problem.n_nodes - 1]))
    mean = sum(problem.mean[arc] for arc in arcs)
    slack, shared = problem.time_budget + 1e-10 - mean, problem.common_deviation * min(mean, 1e99)
    deviation = math.sqrt(sum(problem.variance[arc] for arc in arcs) + shared**2)
    reliability = NormalDist().cdf(slack / deviation) if deviation else float(slack >= 0)
    return reliability * sum(problem.profits[list(route)]) if reliability >= problem.alpha else None


def feasible_routes(problem):
    """Every feasible route, with its expected profit."""
    customers = range(1, problem.n_nodes - 1)
    routes = (route for size in customers for route in permutations(customers, size))
    return {route: value for route in routes if (value := worth(problem, route)) is not None}


def feasible_solutions(problem, routes=None):
    """Every choice of at most m disjoint feasible routes, the empty one included."""
    routes = list(feasible_routes(problem) if routes is None else routes)

    def extend(chosen, options):
        yield chosen
        if len(chosen) < problem.n_vehicles:
            for index, route in enumerate(options):
                rest = [other for other in options[index + 1 :] if not set(other) & set(route)]
                yield from extend([*chosen, route], rest)

    return list(extend([], routes))


def best_packing(routes, vehicles):
    """The greatest worth of at most so many disjoint routes, from a dict of their worths."""
    by_set = {}
    for route, value in routes.items():
        mask = sum(1 << k for k in route)
        by_set[mask] = max(value, by_set.get(mask, 0))
    best = {0: 0.0}
    for _ in range(vehicles):
        for used, total in list(best.items()):
            for mask, value in by_set.items():
                if not mask & used and total + value > best.get(mask | used, 0):
                    best[mask | used] = total + value
    return max(best.values())


def optimum(problem):
    return best_packing(feasible_routes(problem), problem.n_vehicles)
