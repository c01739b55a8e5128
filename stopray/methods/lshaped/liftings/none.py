"""No lifting: a route's mean stays within the time budget."""

from stopray.methods.flow import Lifting, unlifted
from stopray.methods.lshaped.relaxation import Relaxation


def lift(relaxation: Relaxation) -> Lifting:
    return unlifted(relaxation.network)
