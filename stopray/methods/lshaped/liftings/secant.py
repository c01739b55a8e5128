"""Secant lifting: the square root in the chance constraint gives way to one of its chords."""

import math

from stopray.methods.flow import Lifting
from stopray.methods.lshaped.liftings.time_budget import most_mean
from stopray.methods.lshaped.relaxation import Relaxation


def lift(relaxation: Relaxation) -> Lifting:
    """The chord of sqrt from low^2 to high^2, where high^2 bounds a feasible route's variance and
    T - q * low bounds its mean.

    Between its ends the chord lies under the root, so the chance constraint implies
    mean + q * chord(variance) <= T. Below the lower end the chord is under `low`, and the bound on
    the mean implies the same.
    """
    network = relaxation.network
    q, deadline = network.plain_quantile, network.plain_deadline
    if q == 0 or not network.variance.any():
        return Lifting(network.mean, deadline)
    high = min(math.sqrt(max(relaxation.most_variance(), 0.0)), deadline / q)
    low = min((deadline - most_mean(relaxation)) / q, high)
    if high == 0:
        return Lifting(network.mean, deadline)
    lengths = network.mean + q * network.variance / (low + high)
    return Lifting(lengths, deadline - q * low * high / (low + high))
