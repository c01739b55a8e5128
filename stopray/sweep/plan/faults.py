"""Collecting all that is wrong with a spec."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from stopray.errors import InputError, MissingChaoError

MOST_FAULTS = 40


class Faults(list[str]):
    _chao_faults = 0
    """How many of them fetching the Chao instances would mend."""

    @contextmanager
    def noted(self, place: str = "") -> Iterator[None]:
        try:
            yield
        except InputError as error:
            new = [place + line for line in str(error).splitlines() if place + line not in self]
            self._chao_faults += bool(new) and isinstance(error, MissingChaoError)
            self.extend(new)

    def raise_any(self, path: Path) -> None:
        if self:
            more = ["and more"] * (len(self) > MOST_FAULTS)
            listed = "".join(f"\n  - {fault}" for fault in [*self[:MOST_FAULTS], *more])
            kind = MissingChaoError if self._chao_faults == len(self) else InputError
            raise kind(f"{path}: {self[0]}" if len(self) == 1 else f"{path}:{listed}")
