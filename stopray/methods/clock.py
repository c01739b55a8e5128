"""A solve's time, and the parts of it that its steps get."""

import math
import time
from copy import copy


class Clock:
    """A step's end grows with the time limit. So each time that a step asks whether it may go on,
    the clock can tell the least limit under which the answer is yes."""

    def __init__(self, limit: float = math.inf, *, is_shared_out: bool = True) -> None:
        """Unless `is_shared_out`, every step may take all the time that is left."""
        self._limit, self._is_shared_out = limit, is_shared_out
        self._start, self._whole = time.perf_counter(), self
        self._ends = [(1.0, 0.0)]
        """Each is a share of the limit, plus seconds. The earliest counts."""
        self._needed = 0.0

    @property
    def elapsed(self) -> float:
        """Seconds since the solve began."""
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        return min(share * self._limit + more for share, more in self._ends) - self.elapsed

    @property
    def needed_limit(self) -> float:
        """The least time limit under which no step so far is cut short."""
        return self._whole._needed

    def has(self, seconds: float = 0.0) -> bool:
        """Whether more than so many seconds are left, as the step needs to run its full course."""
        until = self.elapsed + seconds
        needed = max((until - more) / share for share, more in self._ends)
        self._whole._needed = max(self._whole._needed, needed)
        return needed < self._limit

    def follow(self) -> None:
        """Note a step whose course is another under any other limit."""
        self._whole._needed = math.inf

    def part(self, share: float) -> "Clock":
        """For a step that may take this share of the time left."""
        gone = (1 - share) * self.elapsed
        return self._with([(share * of, share * more + gone) for of, more in self._ends])

    def part_of_limit(self, share: float) -> "Clock":
        return self._with([*self._ends, (share, self.elapsed)])

    def _with(self, ends: list[tuple[float, float]]) -> "Clock":
        part = copy(self)
        part._ends = ends if self._is_shared_out else self._ends
        return part
