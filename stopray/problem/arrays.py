"""Names for the array and route types that every layer shares."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

Route = Sequence[int]
"""The indices of customers in visiting order, depots left out. The source has index 0."""
