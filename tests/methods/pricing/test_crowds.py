"""Many customers at about one address."""

from dataclasses import replace

import numpy as np
import pytest

from stopray import Instance, read_instance, solve
from stopray.methods.network import reduce_problem
from stopray.methods.packing.paths import as_paths
from stopray.methods.pricing.coarse.crowds import crowds_of, merged
from stopray.methods.pricing.labelling.memory import neighbourhoods
from stopray.methods.pricing.labelling.pricer import CHEAP, EFFORTS, EXACT, Pricer
from stopray.methods.pricing.master import Master, Region
from stopray.problem.problem import Problem
from stopray.trials.judge import Judge
from tests.support.problems import crooked_problem, optimum, random_problem
from tests.support.sweeps import REPO

MODEL = {"alpha": 0.9, "variance_power": 1, "variance_scale": 0.1}


def with_crowd(size, spread, vehicles):
    draw = np.random.default_rng(size)
    crowd, others = draw.normal(5, spread, (size, 2)), draw.uniform(0, 10, (6, 2))
    points, profits = np.vstack([[0, 0], crowd, others, [0, 0]]), draw.integers(1, 10, size + 6)
    return Instance.from_arrays(np.pad(profits, 1), vehicles, 22, coordinates=points)


@pytest.mark.filterwarnings("ignore::stopray.errors.InputWarning")
@pytest.mark.parametrize("warm_start", [True, False])
def test_twelve_at_one_address(warm_start):
    instance = read_instance(REPO / "tests/cases/twelve-at-one-address.json")
    result = solve(instance, method="bp", warm_start=warm_start, time_limit=120, **MODEL)
    assert (result.status, result.objective) == ("optimal", pytest.approx(96.226387, abs=1e-6))


@pytest.mark.parametrize("vehicles", [1, 3])
def test_forty_at_the_very_same_address_count_as_one(vehicles):
    instance = with_crowd(40, 0, vehicles)
    profits = np.r_[0, instance.profits[1:41].sum(), instance.profits[41:]]
    as_one = replace(instance, profits=profits, coordinates=instance.coordinates[np.r_[0, 40:48]])
    result = solve(instance, method="bp", time_limit=120, **MODEL)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(Judge(as_one, **MODEL).optimum(), rel=1e-6)


@pytest.mark.parametrize("size, vehicles", [(24, 1), (40, 2)])
def test_the_merged_problem_is_within_one_percent_of_a_large_crowd(size, vehicles):
    instance = with_crowd(size, 1e-3, vehicles)
    problem = Problem.of(instance, **MODEL)
    network = reduce_problem(problem)
    bound = optimum(merged(problem, network, crowds_of(network, 0.005, 8)))
    assert 1 < bound / solve(instance, method="heuristic", **MODEL).objective < 1.01


@pytest.mark.parametrize("problem_of", [random_problem, crooked_problem])
def test_no_partition_lowers_the_optimum(problem_of):
    for seed in range(40):
        network = reduce_problem(problem := problem_of(seed, 5))
        colours = np.random.default_rng(seed).integers(4, size=len(network.customers))
        crowds = [network.customers[colours == colour] for colour in np.unique(colours)]
        assert optimum(merged(problem, network, crowds)) >= optimum(problem) * (1 - 1e-9), seed


def test_a_pass_through_a_crowd_stays_within_its_room():
    network = reduce_problem(Problem.of(with_crowd(24, 1e-3, 1), **MODEL))
    master = Master(network, Region(network.arcs, as_paths([])), neighbourhoods(network, 4))
    pricer, prices = (
        Pricer(network, 50_000, crowds_of(network, 0.005, 8)),
        master.prices(master.duals),
    )
    assert pricer.price(prices, network.arcs, EFFORTS[CHEAP], 0.0, np.inf)[1].max() > 0
    assert pricer.price(prices, network.arcs, EFFORTS[EXACT], 0.0, np.inf) is None
    assert pricer.labels < 60_000
