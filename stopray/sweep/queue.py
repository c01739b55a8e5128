"""Which cell starts next: the longest first, within the licence's seats."""

import heapq
import time
from collections.abc import Iterable
from itertools import count

from stopray.methods.forecast import expected_seconds, size
from stopray.sweep.ledger import Cell

_FIRST_WAIT, _LONGEST_WAIT = 1.0, 60.0  # seconds between tries at a busy licence server


def needs_seat(cell: Cell) -> bool:
    return cell.settings.applies("gurobi")


class Queue:
    def __init__(self, cells: Iterable[Cell], seats: int | None) -> None:
        self._seats, self._seated = seats, 0
        self._wait, self._resume_at = _FIRST_WAIT, 0.0
        self._sizes: dict[str, float] = {}
        self._order = count()
        self._heaps: dict[bool, list[tuple[float, float, int, Cell]]] = {False: [], True: []}
        for cell in cells:
            self.put(cell)

    def __len__(self) -> int:
        return sum(map(len, self._heaps.values()))

    def forecast(self, cell: Cell) -> float:
        """The seconds that the cell is expected to take."""
        return min(self._unlimited(cell), cell.settings.time_limit)

    def put(self, cell: Cell) -> None:
        entry = -self.forecast(cell), -self._unlimited(cell), next(self._order), cell
        heapq.heappush(self._heaps[needs_seat(cell)], entry)

    def take(self) -> Cell | None:
        """The next cell that may start now. Its seat is held until `release`."""
        has_seat = self._seated != self._seats and time.monotonic() >= self._resume_at
        heaps = [heap for seated, heap in self._heaps.items() if heap and (has_seat or not seated)]
        if not heaps:
            return None
        cell = heapq.heappop(min(heaps, key=lambda heap: heap[0][:3]))[-1]
        self._seated += needs_seat(cell)
        return cell

    def release(self, cell: Cell, *, server_was_busy: bool = False) -> None:
        self._seated -= needs_seat(cell)
        if server_was_busy:
            self._resume_at = time.monotonic() + self._wait
            self._wait = min(2 * self._wait, _LONGEST_WAIT)
        elif needs_seat(cell):
            self._wait, self._resume_at = _FIRST_WAIT, 0.0

    def _unlimited(self, cell: Cell) -> float:
        if (name := cell.instance.name) not in self._sizes:
            self._sizes[name] = size(cell.instance)
        return expected_seconds(self._sizes[name], cell.settings)
