"""Showing how a sweep goes, on standard error: live on a terminal, else in plain lines."""

import sys
import time
from collections import Counter
from contextlib import suppress
from datetime import timedelta
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

_LINE_EVERY = 5.0  # seconds between plain lines at first; later a fiftieth of the time so far


class Display:
    """Messages and one line of progress. A closed terminal must not end the sweep."""

    def __init__(self, quiet: bool = False) -> None:
        self._console = Console(
            stderr=True, quiet=quiet, markup=False, highlight=False, emoji=False
        )
        self._bar: Progress | None = None
        self._said: set[str] = set()
        self._started, self._next_line = time.monotonic(), 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            with suppress(OSError):
                self._bar.stop()

    def say(self, message: str) -> None:
        if not self._console.quiet:
            with suppress(OSError):
                print(message, file=sys.stderr, flush=True)

    def say_once(self, topic: str, message: str) -> None:
        if topic not in self._said:
            self._said.add(topic)
            self.say(message)

    def show(self, statuses: Counter[str], running: int, seconds_left: float, final: bool) -> None:
        total = statuses.total()
        done = total - statuses["pending"]
        line = (
            f"{done}/{total} done, {statuses['optimal']} optimal, {statuses['failed']} failed,"
            f" {running} running, about {timedelta(seconds=round(min(seconds_left, 1e12)))} left"
        )
        now = time.monotonic()
        if now < self._next_line and not final:
            return
        if not self._console.is_terminal:
            self._next_line = now + max(_LINE_EVERY, (now - self._started) / 50)
            self.say(line)
            return
        self._next_line = now + 0.5
        with suppress(OSError):
            if self._bar is None:
                columns = BarColumn(20), TextColumn("{task.description}")
                self._bar = Progress(*columns, console=self._console, auto_refresh=False)
                self._bar.start()
                self._bar.add_task(line, total=total)
            self._bar.update(self._bar.task_ids[0], description=line, completed=done, refresh=True)
