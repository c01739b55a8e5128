"""Labelling, arc fixing and enumeration against a list of every route, under random duals."""

from itertools import combinations, pairwise

import numpy as np
import pytest

from stopray.methods.network import reduce_problem
from stopray.methods.packing.paths import as_paths, as_routes, recourses
from stopray.methods.pricing.cuts import triple_for, without_cycles
from stopray.methods.pricing.labelling.labels import Window
from stopray.methods.pricing.labelling.memory import neighbourhoods
from stopray.methods.pricing.labelling.pricer import EFFORTS, Pricer, starting_arcs
from stopray.methods.pricing.master import Master, Region
from stopray.problem.generator import generate
from stopray.problem.problem import Problem
from tests.support.problems import (
    crooked_problem,
    feasible_routes,
    feasible_solutions,
    random_problem,
)

EXACT = EFFORTS[-1]
NEVER = np.inf


def count_pairs(route, cut):
    """The cut's coefficient, straight from its definition."""
    edges, pairs, is_odd = set(map(tuple, cut.edges.tolist())), 0, False
    for last, stop in pairwise([0, *route]):
        is_odd &= (min(last, stop), max(last, stop)) in edges
        if stop in cut.customers:
            pairs, is_odd = pairs + is_odd, not is_odd
    return pairs


def overrating(problem, route, window):
    """What the window adds to the route's worth, straight from its definition."""
    (mean, variance), reliability = problem.moments(route), problem.reliability(route)
    is_safe = mean + window.tail * variance**0.5 <= problem.deadline
    counted = 1 if is_safe else max(reliability, 1 - window.risk)
    return (counted - reliability) * problem.profits[list(route)].sum()


class Case:
    """A random node of the tree with random duals, and each of its routes' reduced profits."""

    def __init__(self, seed, neighbours, problem_of=random_problem, is_narrow=False):
        problem, draw = problem_of(seed, 7), np.random.default_rng(seed)
        self.network = network = reduce_problem(problem)
        routes, customers, n = feasible_routes(problem), network.customers.tolist(), problem.n_nodes
        self.arcs, edges = starting_arcs(network), list(combinations(customers, 2))
        draw.shuffle(edges)
        for edge in edges[: seed % 4]:
            self.arcs[edge] = self.arcs[edge[::-1]] = False
        driven, known = tuple(edges[4 : 4 + seed % 3]), list(routes)
        triples = [
            triple_for(
                np.sort(draw.choice(customers, 3, replace=False)),
                [known[draw.integers(len(known))]],
            )
            for _ in range(seed % 5 if len(customers) > 2 and known else 0)
        ]
        region = Region(self.arcs, as_paths([]), tuple(customers[:1]), driven, triples)
        self.master = Master(network, region, neighbourhoods(network, neighbours))
        nodes = network.profits * draw.uniform(-0.2, 1.2, n) * (np.arange(n) > 0)
        tolls, fines = draw.normal(0, 4, len(driven)), draw.uniform(0, 6, len(triples))
        window = Window(
            (1 - network.alpha) * draw.uniform(0.1, 1), network.quantile + draw.random()
        )
        duals = np.concatenate([nodes, tolls, fines])
        self.prices = self.master.prices(duals, window if is_narrow else None)
        self.worth = {route: value / network.unit for route, value in routes.items()}
        self.reduced = {
            route: value
            - nodes[list(route)].sum()
            - tolls @ [any(set(arc) == set(edge) for arc in pairwise(route)) for edge in driven]
            - fines @ [count_pairs(route, cut) for cut in triples]
            for route, value in self.worth.items()
            if all(self.arcs[arc] for arc in pairwise([0, *route, n - 1]))
        }
        self.overrated = {
            route: value + overrating(problem, route, window) / network.unit
            for route, value in self.reduced.items()
        }
        self.best = max(self.reduced.values(), default=-1e9)
        self.pricer = Pricer(network, crowds=[network.customers[seed % 7 :]] * (seed % 2))

    def price(self, effort=EXACT):
        return self.pricer.price(self.prices, self.arcs, effort, -1e9, NEVER)


@pytest.mark.parametrize("problem_of", [random_problem, crooked_problem])
@pytest.mark.parametrize("seed", range(80))
def test_with_full_memory_pricing_equals_exhaustive_search(seed, problem_of):
    case = Case(seed, 7, problem_of)
    for _ in range(2):  # the second pass splits the budget unevenly
        paths, values = case.price()
        assert values.max(initial=-1e9) == pytest.approx(case.best, abs=1e-7)
        assert values == pytest.approx([case.reduced[tuple(r)] for r in as_routes(paths)], abs=1e-7)


@pytest.mark.parametrize("problem_of", [random_problem, crooked_problem])
@pytest.mark.parametrize("seed", range(60))
def test_in_a_narrow_window_pricing_finds_the_best_overrated_route(seed, problem_of):
    case = Case(seed, 7, problem_of, is_narrow=True)
    best = case.price()[1].max(initial=-1e9)
    assert best == pytest.approx(max(case.overrated.values(), default=-1e9), abs=1e-7)
    assert best >= case.best - 1e-7


@pytest.mark.parametrize("seed", range(40))
def test_little_memory_gives_a_bound_that_grows_exact_along_the_cycles(seed):
    case = Case(seed, neighbours=1)
    for _ in range(200):
        paths, values = case.price()
        assert values.max(initial=-1e9) >= case.best - 1e-7
        if (ng := without_cycles(case.prices.ng, paths[np.argsort(-values)[:1]])) is None:
            break
        case.prices = case.prices._replace(ng=ng)
    assert values.max(initial=-1e9) == pytest.approx(case.best, abs=1e-7)


@pytest.mark.parametrize("problem_of", [random_problem, crooked_problem])
@pytest.mark.parametrize("seed", range(60))
def test_fixing_and_enumeration_keep_every_route_that_passes_the_threshold(seed, problem_of):
    case = Case(seed, seed % 4, problem_of, is_narrow=seed % 3 == 0)
    threshold = case.best - 12.3456
    case.price()
    arcs = case.pricer.narrow(case.prices, threshold, NEVER)
    paths = case.pricer.enumerate(case.prices, threshold, 100_000, NEVER)
    listed = dict(
        zip(map(frozenset, as_routes(paths)), recourses(case.network, paths), strict=True)
    )
    assert all(tuple(route) in case.worth for route in as_routes(paths))
    for route in (route for route, value in case.reduced.items() if value > threshold):
        assert all(arcs[arc] for arc in pairwise([0, *route, -1]))
        assert listed[frozenset(route)] >= case.worth[route] - 1e-7


@pytest.mark.parametrize("seed", range(8))
def test_no_solution_violates_a_subset_row_cut(seed):
    case = Case(5 * seed + 4, neighbours=3)
    problem, master = random_problem(5 * seed + 4, 7), case.master
    few = [route for route in case.worth if len(route) <= 3][:60]
    for routes in feasible_solutions(problem, few)[:2000]:
        rows = master.columns(as_paths(routes))[:, master.first_triple :]
        assert rows.tolist() == [[count_pairs(r, cut) for cut in master.triples] for r in routes]
        assert (rows.sum(axis=0) <= 1).all()


def test_a_pass_gives_up_when_its_memory_is_full_or_its_time_is_up():
    network = reduce_problem(Problem.of(generate(60, 2, 70, 0, "long")))
    master = Master(network, Region(network.arcs, as_paths([])), neighbourhoods(network, 8))
    prices = master.prices(master.duals)
    assert Pricer(network, most_labels=3000).price(prices, network.arcs, EXACT, 0.0, NEVER) is None
    assert Pricer(network).price(prices, network.arcs, EXACT, 0.0, 0.0) is None


def test_fixing_and_listing_refuse_labels_that_do_not_bear_them_out():
    case = Case(8, neighbours=3)
    pricer, prices, threshold = case.pricer, case.prices, case.best - 5
    case.price(EFFORTS[0])
    assert pricer.narrow(prices, threshold, NEVER) is None
    case.price()
    assert pricer.narrow(case.master.prices(case.master.duals), threshold, NEVER) is None
    case.price()
    assert pricer.enumerate(prices, threshold, 100_000, NEVER) is None
    assert pricer.narrow(prices, threshold, NEVER).any()
    assert pricer.enumerate(prices, threshold - 1, 100_000, NEVER) is None
    assert len(pricer.enumerate(prices, threshold, 100_000, NEVER))
    assert pricer.narrow(prices, threshold, NEVER) is None
