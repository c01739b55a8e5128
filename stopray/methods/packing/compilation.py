"""Compiling the packing's kernels apart from the searches that use them."""

import numpy as np

from stopray.methods.network import reduce_problem, sample_problem
from stopray.methods.packing.paths import as_paths
from stopray.methods.packing.pool import pack
from stopray.methods.packing.triples import violated_triples


def warm_up() -> None:
    pack(reduce_problem(sample_problem()), as_paths([[1], [1, 3]]), 0.0, 1, 100, np.inf)
    violated_triples(np.ones((2, 4)), np.full(2, 0.5), 1, 1)
