"""Waiting out a shortage: ever longer between the tries, and not for ever."""

import time

_FIRST_WAIT, _LONGEST_WAIT = 1.0, 60.0  # seconds


class Pause:
    def __init__(self) -> None:
        self._refused_at = 0.0
        self.end()

    @property
    def has_begun(self) -> bool:
        return self._give_up_at is not None

    @property
    def is_on(self) -> bool:
        return time.monotonic() < self._resume_at

    @property
    def is_in_vain(self) -> bool:
        """Whether every try was refused, for as long as the patience lasted."""
        return self._give_up_at is not None and self._refused_at >= self._give_up_at

    def end(self) -> None:
        self._wait, self._resume_at = _FIRST_WAIT, 0.0
        self._give_up_at: float | None = None

    def note_refusal(self, patience: float) -> None:
        self._refused_at = now = time.monotonic()
        if self._give_up_at is None:
            self._give_up_at = now + patience
        if now >= self._resume_at:
            last_try = self._give_up_at - now
            self._resume_at = now + (min(self._wait, last_try) if last_try > 0 else self._wait)
            self._wait = min(2 * self._wait, _LONGEST_WAIT)
