"""Which cell starts next, within the licence's seats.

The quick cells come first, so that a long sweep soon has something to show. The rest go longest
first, so that it ends with every core busy.
"""

import heapq
import time
from collections.abc import Iterable
from itertools import count

from stopray.methods.forecast import Forecast
from stopray.sweep.plan.ledger import Cell

_FIRST_WAIT, _LONGEST_WAIT = 1.0, 60.0  # seconds between tries at a busy licence server
_BRIEF_WAIT = 20.0


def needs_seat(cell: Cell) -> bool:
    return cell.settings.applies("gurobi")


class Queue:
    def __init__(
        self, cells: Iterable[Cell], forecast: Forecast, seats: int | None, licence_wait: float
    ) -> None:
        self._forecast = forecast
        self._seats, self._seated = seats, 0
        self._wait, self._resume_at = _FIRST_WAIT, 0.0
        self._licence_wait, self._refused_at = licence_wait, 0.0
        self._give_up_at: float | None = None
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
        is_over = self._give_up_at is not None and self._refused_at >= self._give_up_at
        return is_over and not self._seated

    def put(self, cell: Cell) -> None:
        seconds, unlimited, is_quick = self._forecast(cell.instance, cell.settings)
        sign = 1 if is_quick else -1
        entry = not is_quick, sign * seconds, sign * unlimited, next(self._order), cell
        heapq.heappush(self._heaps[needs_seat(cell)], entry)

    def take(self) -> Cell | None:
        """The next cell that may start now. Its seat is held until `release`."""
        has_seat = self._seated != self._seats and time.monotonic() >= self._resume_at
        heaps = [heap for seated, heap in self._heaps.items() if heap and (has_seat or not seated)]
        if not heaps:
            return None
        cell = heapq.heappop(min(heaps, key=lambda heap: heap[0][:-1]))[-1]
        self._seated += needs_seat(cell)
        return cell

    def release(self, cell: Cell) -> None:
        self._seated -= needs_seat(cell)

    def note_granted(self) -> None:
        """A solve had the licence, and has given it back."""
        self._wait, self._resume_at, self._give_up_at = _FIRST_WAIT, 0.0, None
        self._was_granted = True

    def patience(self, may_be_lasting: bool) -> float:
        """Seconds. A fault that may last is waited out only where the licence has worked."""
        is_brief = may_be_lasting and not self._was_granted
        return min(self._licence_wait, _BRIEF_WAIT) if is_brief else self._licence_wait

    def note_busy(self, may_be_lasting: bool = False) -> None:
        self._refused_at = now = time.monotonic()
        if self._give_up_at is None:
            self._give_up_at = now + self.patience(may_be_lasting)
        if now >= self._resume_at:
            last_try = self._give_up_at - now
            self._resume_at = now + (min(self._wait, last_try) if last_try > 0 else self._wait)
            self._wait = min(2 * self._wait, _LONGEST_WAIT)
