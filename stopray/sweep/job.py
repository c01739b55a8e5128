"""What travels to a node and back for one cell."""

from typing import Literal, NamedTuple

from stopray.methods.result import Result
from stopray.methods.settings import Settings
from stopray.problem.instance import Instance
from stopray.results.provenance import provenance
from stopray.results.record import Record
from stopray.sweep.limits import Limits


class Job(NamedTuple):
    key: str
    instance: Instance
    settings: Settings
    limits: Limits

    def trimmed(self) -> "Job":
        """With only the plug-ins that this cell uses, and their options."""
        return self._replace(settings=self.settings.effective()) if self.settings.plugins else self

    def record(
        self,
        result: Result,
        error: str | None,
        core: int | None,
        peak_memory: float | None,
        strays: dict[str, str] | None = None,
    ) -> Record:
        return Record(
            key=self.key,
            instance=self.instance.name,
            instance_fingerprint=self.instance.fingerprint,
            settings={k: v for k, v in self.settings.flat().items() if self.settings.applies(k)},
            result=result,
            error=error,
            peak_memory=peak_memory,
            memory_limit=self.limits.memory_limit,
            strays=strays,
            provenance=provenance(self.settings, result.solver_used, core),
        )


def method_to_load(settings: Settings) -> str:
    """A plug-in is imported only in its solve, where the heuristic tests its bound."""
    return "heuristic" if settings.plugin("method") else settings.method


class Reply(NamedTuple):
    kind: Literal["record", "busy", "crowded", "setup"]
    """A result or a failure; no seat, or no memory, for now; or a fault that all would hit."""
    text: str
    """The solver's log, or the cause."""
    record: Record | None = None
    unpinned: str | None = None
    """Why the solve had no core of its own, if so."""
