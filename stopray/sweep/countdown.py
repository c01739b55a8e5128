"""How long a sweep has left: the forecasts, corrected by how the finished cells turned out."""

from collections.abc import Iterable
from dataclasses import dataclass

from stopray.methods.forecast import Forecast
from stopray.sweep.plan.ledger import Cell


@dataclass
class _Tally:
    """Seconds, over the quick cells or the others: the first say little about the second."""

    forecast_left: float = 0.0
    limits_left: float = 0.0
    forecast_done: float = 1.0
    taken: float = 1.0


class Countdown:
    def __init__(self, cells: Iterable[Cell], forecast: Forecast) -> None:
        self._forecast = forecast
        self._tallies = {False: _Tally(), True: _Tally()}
        for cell in cells:
            seconds, _, is_quick = forecast(cell.instance, cell.settings)
            self._tallies[is_quick].forecast_left += seconds
            self._tallies[is_quick].limits_left += cell.settings.time_limit

    def finish(self, cell: Cell, runtime: float) -> None:
        seconds, _, is_quick = self._forecast(cell.instance, cell.settings)
        tally = self._tallies[is_quick]
        tally.forecast_left -= seconds
        tally.limits_left -= cell.settings.time_limit
        tally.forecast_done += seconds
        tally.taken += runtime

    def seconds_left(self, solving: Iterable[tuple[Cell, float]], cores: int) -> float:
        """Given the cells being solved, each with its seconds so far. A solve that is not over
        quickly is counted up to its time limit, so that it counts down for as long as it runs."""
        forecasts = {quick: tally.forecast_left for quick, tally in self._tallies.items()}
        limits = {quick: tally.limits_left for quick, tally in self._tallies.items()}
        rests = []
        for cell, elapsed in solving:
            seconds, _, is_quick = self._forecast(cell.instance, cell.settings)
            forecasts[is_quick] -= seconds
            limits[is_quick] -= cell.settings.time_limit
            is_on_course = is_quick and elapsed < 2 * seconds + 1
            rests.append(max((seconds if is_on_course else cell.settings.time_limit) - elapsed, 0))
        waiting = sum(
            max(min(forecasts[quick] * tally.taken / tally.forecast_done, limits[quick]), 0)
            for quick, tally in self._tallies.items()
        )
        return max([(waiting + sum(rests)) / cores, *rests])
