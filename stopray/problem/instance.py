"""An instance: nodes, profits, a fleet and a time budget."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stopray.problem.arrays import Floats


@dataclass(frozen=True, eq=False)
class Instance:
    """Node 0 is the source, the last node is the destination, and the rest are customers.

    Mean travel times are `mean` where given, else the distances between `coordinates`.
    Variances are `variance` where given, else they follow from the means and the settings.
    """

    name: str
    profits: Floats
    n_vehicles: int
    time_budget: float
    coordinates: Floats | None = None
    mean: Floats | None = None
    variance: Floats | None = None
    group: str = ""

    @property
    def n_nodes(self) -> int:
        return len(self.profits)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the content. The name and the group are labels, and no part of it."""
        digest = hashlib.sha256()
        for field in ("n_vehicles", "time_budget", "profits", "coordinates", "mean", "variance"):
            value = getattr(self, field)
            if value is not None:
                numbers = np.asarray(value, dtype="<f8") + 0.0  # adding zero turns -0.0 into 0.0
                digest.update(f"{field}:{numbers.size}:".encode() + numbers.tobytes())
        return digest.hexdigest()
