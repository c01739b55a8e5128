"""Every exact method, in every configuration, proves the optimum that brute force finds."""

from functools import cache
from itertools import product

import pytest

from stopray import solve
from stopray.methods.registry import CUT_FAMILIES, LIFTINGS
from tests.support.problems import optimum, random_case, random_problem

CONFIGURATIONS = list(product(["2ilm", "3ilm"], CUT_FAMILIES, LIFTINGS, ["gurobi", "scip"]))


@cache
def known_optimum(seed, customers):
    return optimum(random_problem(seed, customers))


def assert_proves_optimum(seed, customers, **settings):
    instance, model = random_case(seed, customers)
    result = solve(instance, time_limit=60, **model, **settings)
    expected = known_optimum(seed, customers)
    assert result.status == "optimal", seed
    assert result.objective == pytest.approx(expected, rel=1e-6, abs=0), seed
    assert result.bound >= expected * (1 - 1e-7), seed
    return result


@pytest.mark.parametrize("method, family, lifting, solver", CONFIGURATIONS)
def test_l_shaped_methods_from_a_cold_start(method, family, lifting, solver):
    first = 8 * (CONFIGURATIONS.index((method, family, lifting, solver)) % 12)
    for seed in range(first, first + 8):
        settings = {"method": method, "cut_family": family, "lifting": lifting, "solver": solver}
        # Three-index models of more than four customers soon outgrow Gurobi's own licence.
        customers = 5 if method == "2ilm" else 4
        result = assert_proves_optimum(seed, customers, warm_start=False, **settings)
        assert result.solver_used == solver
        assert result.profit_bound >= result.objective * (1 - 1e-9)
        assert result.customer_bound >= result.customers_served


@pytest.mark.parametrize(
    "options", [{}, {"ubf": False}, {"phi": 1}, {"solver": "scip"}, {"method": "3ilm"}]
)
def test_l_shaped_methods_from_the_heuristics_start(options):
    for seed in range(100, 108):
        assert_proves_optimum(seed, 6, **options)


@pytest.mark.parametrize("warm_start", [False, True])
def test_branch_and_price(warm_start):
    for seed in range(64):
        assert_proves_optimum(seed, 7, method="bp", warm_start=warm_start)


def test_the_heuristic_finds_small_optima_and_claims_no_bound():
    for seed in range(16):
        instance, model = random_case(seed, 7)
        result = solve(instance, method="heuristic", **model)
        assert (result.status, result.bound, result.gap) == ("feasible", None, None)
        assert result.objective == pytest.approx(known_optimum(seed, 7), rel=1e-6), seed


@pytest.mark.parametrize("seed", range(200, 208))
def test_branch_and_price_agrees_with_the_2ilm_beyond_brute_force(seed):
    instance, model = random_case(seed, 10)
    results = [
        solve(instance, method=m, lifting="secant", warm_start=False, **model)
        for m in ("bp", "2ilm")
    ]
    assert [result.status for result in results] == ["optimal", "optimal"]
    assert results[0].objective == pytest.approx(results[1].objective, rel=1e-6)
