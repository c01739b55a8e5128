"""Which arcs a good route is likely to drive. No bound rests on this."""

import numpy as np

from stopray.methods.jit import kernel
from stopray.methods.network import Network
from stopray.problem.arrays import Bools, Floats, Ints


def nearest_customers(network: Network) -> Ints:
    """For each node: the customers, the nearest first."""
    lengths = np.minimum(network.mean, network.mean.T)[:, network.customers]
    return np.ascontiguousarray(network.customers[np.argsort(lengths, axis=1, kind="stable")])


@kernel
def gabriel_arcs(lengths: Floats, nearest: Ints) -> Bools:
    """The pairs with no customer in the circle between them, which join cluster to cluster."""
    n = len(lengths)
    arcs = np.ones((n, n), dtype=np.bool_)
    for i in range(n):
        for j in range(n):
            for k in nearest[i]:
                if lengths[i, k] >= lengths[i, j]:
                    break
                if lengths[i, k] ** 2 + lengths[k, j] ** 2 < lengths[i, j] ** 2:
                    arcs[i, j] = False
                    break
    return arcs
