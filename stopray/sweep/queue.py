"""Which cell starts next, within the licence's seats.

The quick cells come first, so that a long sweep soon has something to show. The rest go longest
first, so that it ends with every core busy.
"""

import heapq
from collections.abc import Iterable
from itertools import count

from stopray.methods.forecast import Forecast
from stopray.sweep.pause import Pause
from stopray.sweep.plan.ledger import Cell

_BRIEF_WAIT = 20.0  # seconds


def needs_seat(cell: Cell) -> bool:
    return cell.settings.applies("gurobi")


class Queue:
    def __init__(
        self, cells: Iterable[Cell], forecast: Forecast, seats: int | None, licence_wait: float
    ) -> None:
        self._forecast = forecast
        self._seats, self._seated = seats, 0
        self._licence_wait, self._licence = licence_wait, Pause()
        self.crowding = Pause()
        """While it is on, no cell starts: a node is short of memory."""
        self._was_granted = False
        self._order = count()
        self._heaps: dict[bool, list[tuple[bool, float, float, int, Cell]]] = {False: [], True: []}
        for cell in cells:
            self.put(cell)

    def __len__(self) -> int:
        return sum(map(len, self._heaps.values()))

    @property
    def has_waited_in_vain(self) -> bool:
        """Whether the licence has been busy for all of `licence_wait`, and not through us."""
        return self._licence.is_in_vain and not self._seated

    @property
    def is_short_of_seats(self) -> bool:
        return self._licence.has_begun

    def put(self, cell: Cell) -> None:
        seconds, unlimited, is_quick = self._forecast(cell.instance, cell.settings)
        sign = 1 if is_quick else -1
        entry = not is_quick, sign * seconds, sign * unlimited, next(self._order), cell
        heapq.heappush(self._heaps[needs_seat(cell)], entry)

    def take(self) -> Cell | None:
        """The next cell that may start now. Its seat is held until `release`."""
        has_seat = self._seated != self._seats and not self._licence.is_on
        heaps = [heap for seated, heap in self._heaps.items() if heap and (has_seat or not seated)]
        if not heaps or self.crowding.is_on:
            return None
        cell = heapq.heappop(min(heaps, key=lambda heap: heap[0][:-1]))[-1]
        self._seated += needs_seat(cell)
        return cell

    def release(self, cell: Cell) -> None:
        self._seated -= needs_seat(cell)

    def note_granted(self) -> None:
        """A solve had the licence, and has given it back."""
        self._licence.end()
        self._was_granted = True

    def patience(self, may_be_lasting: bool) -> float:
        """Seconds. A fault that may last is waited out only where the licence has worked."""
        is_brief = may_be_lasting and not self._was_granted
        return min(self._licence_wait, _BRIEF_WAIT) if is_brief else self._licence_wait

    def note_busy(self, may_be_lasting: bool = False) -> None:
        self._licence.note_refusal(self.patience(may_be_lasting))
