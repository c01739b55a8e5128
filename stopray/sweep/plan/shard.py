"""Splitting a sweep into parts of about equal work, for a job array."""

import heapq
import re
from collections.abc import Mapping
from typing import NamedTuple

from stopray.errors import InputError


class Shard(NamedTuple):
    number: int = 1
    count: int = 1  # type: ignore[assignment]

    @classmethod
    def parse(cls, text: str | None) -> "Shard":
        if text is None:
            return cls()
        match = re.fullmatch(r"\s*([0-9]{1,7})\s*/\s*([0-9]{1,7})\s*", str(text))
        if not match or not 1 <= int(match[1]) <= int(match[2]):
            raise InputError(f"shard must be K/N with K from 1 to N, as in 2/8, not {text!r:.40}")
        return cls(int(match[1]), int(match[2]))

    def part_of(self, seconds: Mapping[str, float]) -> set[str]:
        """This shard's keys, given the forecast for every key of the sweep, solved or not.

        Each key, longest first, goes to the part with the least work so far. Whole milliseconds
        make every machine deal alike.
        """
        loads, ours = [(0, k + 1) for k in range(min(self.count, len(seconds)))], set()
        for negated, key in sorted((-round(1000 * s) - 1, key) for key, s in seconds.items()):
            load, number = loads[0]
            heapq.heapreplace(loads, (load - negated, number))
            if number == self.number:
                ours.add(key)
        return ours

    def share_of(self, seats: int | None) -> int | None:
        """This shard's licence seats: at least one, or it could never finish."""
        return seats and max(1, (seats + self.count - self.number) // self.count)
