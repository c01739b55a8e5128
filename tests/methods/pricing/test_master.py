"""The master's linear program stays true to its cuts."""

from itertools import combinations

import numpy as np
import pytest

from stopray.methods.network import reduce_problem
from stopray.methods.packing.paths import as_paths
from stopray.methods.pricing.cuts import Triple
from stopray.methods.pricing.labelling.memory import SLOTS, edges_among, neighbourhoods
from stopray.methods.pricing.master import Master, Region
from stopray.problem.problem import Problem
from tests.support.problems import on_a_line


def cut(*customers, also=()):
    return Triple(np.array(customers), edges_among({*customers, *also}))


def master_of(routes, triples=(), **region):
    """Fourteen customers that are worth 16 each, and routes that are never late."""
    instance = on_a_line([*range(15), 0], [16] * 14, 14, 100)
    network = reduce_problem(Problem.of(instance, variance_scale=0))
    region = Region(network.arcs, as_paths(routes), triples=list(triples), **region)
    master = Master(network, region, neighbourhoods(network, 2))
    assert master.solve(60)
    return master


def pairs(*customers):
    return [list(pair) for pair in combinations(customers, 2)]


@pytest.mark.parametrize("region", [{}, {"served": (7,)}, {"served": (7, 8), "driven": ((7, 8),)}])
def test_a_cut_binds_its_own_columns_whatever_the_node_requires(region):
    master = master_of([*pairs(1, 2, 3), [7, 8]], **region)
    assert master.objective == pytest.approx(48 + 32)
    assert master.add_triples([cut(1, 2, 3)]) == 1
    assert master.solve(60)
    assert master.objective == pytest.approx(32 + 32)


def test_a_kept_cut_that_finds_no_slot_again_loses_its_row():
    """Two slots are left for a chain of cuts. They suffice only while a slack cut pushes one end
    of the chain into the second."""
    crowding = [cut(1, 2, 3, also=range(1, 15))] * (SLOTS - 2)
    ends = [cut(1, 2, 9), cut(7, 8, 11, also=[12])]
    middle = [cut(3, 4, 9, also=[10]), cut(5, 6, 10, also=[11])]
    triples = [*crowding, cut(12, 13, 14), *ends, *middle]
    master = master_of([[1, 2], [3, 4], [5, 6], [7, 8]], triples)
    assert len(master.triples) == len(triples)

    assert master.add_triples([]) == 0
    assert len(master.triples) == len(triples) - 2
    master.add(as_paths(pairs(5, 6, 10)))
    assert master.solve(60)
    assert len(master.duals) == len(master.centre) == master.rows.shape[1]
    assert master.objective == pytest.approx(3 * 32 + 48)


def test_central_duals_are_optimal_and_at_no_corner():
    master = master_of([[1, 2], [1], [2], [3, 4, 5]])
    master.centre_duals(60)
    assert master.bound(master.duals, master.best_known(master.duals)) == pytest.approx(80)
    assert master.duals[3:6] == pytest.approx([16] * 3, rel=1e-3)
