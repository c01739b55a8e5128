"""Whether a stored result is still what a solve would give now."""

from stopray.errors import StoprayError
from stopray.methods.settings import Settings
from stopray.plugins.strays import has_changed
from stopray.results.fingerprint import code_fingerprint
from stopray.results.record import split_key
from stopray.results.variables import Row
from stopray.solvers.memory import room_within
from stopray.solvers.versions import solver_version

_UNHURRIED = 0.05
"""A solve that took under this share of its limit had no step cut short, in any release."""


class Staleness:
    """Call it with a finished cell's key, settings and row."""

    def __init__(self, memory_limit: float | None) -> None:
        self._room = room_within(memory_limit)
        self.licence: bool | None = None
        """Whether Gurobi's is a full one, once that has mattered."""
        self._current: dict[tuple[int, str | None], tuple[str, str | None, bool]] = {}

    def __call__(self, key: str, settings: Settings, row: Row) -> bool:
        if (made_by := (id(settings), solver := row["solver_used"])) not in self._current:
            fell_back = solver == "scip" and settings.applies("gurobi")
            self._current[made_by] = (
                code_fingerprint(settings, solver),
                solver_version(solver),
                fell_back and self._has_full_licence(),
            )
        fingerprint, version, needs_no_fall_back = self._current[made_by]
        is_cramped = row["stopped_by"] in ("memory", "size")
        return (
            row["code_fingerprint"] != fingerprint
            or version not in (None, row["solver_version"])
            or needs_no_fall_back
            or (row["key"] != key and _stands_in_badly(row, key))
            or (is_cramped and room_within(row["memory_limit"]) < self._room)
            or (bool(row["strays"]) and has_changed(row["strays"]))
        )

    def _has_full_licence(self) -> bool:
        if self.licence is None:
            self.licence = has_full_licence()
        return self.licence


def has_full_licence() -> bool:
    try:
        from stopray.solvers.licence import is_size_limited

        return not is_size_limited()
    except (ImportError, StoprayError):
        return False


def _stands_in_badly(row: Row, key: str) -> bool:
    """Earlier releases noted neither what a plug-in imported, nor whether a step was cut short."""
    (digest, limit), (own_digest, own_limit) = split_key(key), split_key(row["key"])
    may_be_hurried = (row["runtime"] or 0) > _UNHURRIED * min(limit, own_limit)
    return digest != own_digest or (row["needed_limit"] is None and may_be_hurried)
