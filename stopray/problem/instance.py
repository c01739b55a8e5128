"""An instance: nodes, profits, a fleet and a time budget."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from stopray.errors import InputError
from stopray.problem import validation
from stopray.problem.arrays import Floats


@dataclass(frozen=True, eq=False)
class Instance:
    """The first node is the source, the last is the destination, and the rest are customers.

    Mean travel times are `mean` where given, else the distances between `coordinates`.
    Variances are `variance` where given, else they follow from the means and the settings.
    The constructor checks nothing: make instances with `from_arrays` or `read_instance`.
    """

    name: str
    profits: Floats
    n_vehicles: int
    time_budget: float
    coordinates: Floats | None = None
    mean: Floats | None = None
    variance: Floats | None = None
    group: str = "other"

    @classmethod
    def from_arrays(
        cls,
        profits: ArrayLike,
        n_vehicles: int,
        time_budget: float,
        *,
        coordinates: ArrayLike | None = None,
        mean: ArrayLike | None = None,
        variance: ArrayLike | None = None,
        name: str = "instance",
        repair: bool = False,
    ) -> "Instance":
        """A checked instance. With `repair`, matrices that break the triangle inequality are
        replaced by their shortest paths, where otherwise they are refused."""
        values = validation.profits(profits, name)
        n = len(values)
        if coordinates is None and mean is None:
            raise InputError("an instance needs coordinates, or a matrix of mean travel times")
        return cls(
            name=name,
            profits=values,
            n_vehicles=validation.vehicles(n_vehicles),
            time_budget=validation.time_budget(time_budget),
            coordinates=None if coordinates is None else validation.coordinates(coordinates, n),
            mean=None if mean is None else validation.matrix("mean", mean, n, repair),
            variance=None
            if variance is None
            else validation.matrix("variance", variance, n, repair),
        )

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
