"""What a file of travel times between stops gives, in any of its formats."""

from typing import NamedTuple

import numpy as np

from stopray.problem.arrays import Bools, Floats
from stopray.problem.formats.table import Headed
from stopray.problem.formats.units import Unit


class Times(NamedTuple):
    mean: Floats
    """In the order of the stops; infinite where there is no arc."""
    variance: Floats | None
    account: str
    """How the file was understood."""
    unit: Unit | None = None
    table: Headed | None = None
    """Its columns, if it has any."""

    @property
    def one_way(self) -> Bools:
        """The legs that are missing, but are given the other way."""
        return np.isinf(self.mean) & np.isfinite(self.mean.T)

    def both_ways(self) -> "Times":
        lacking, variance = self.one_way, self.variance
        return self._replace(
            mean=np.where(lacking, self.mean.T, self.mean),
            variance=None if variance is None else np.where(lacking, variance.T, variance),
            account=f"{self.account}; {lacking.sum()} legs given one way hold both ways",
        )
