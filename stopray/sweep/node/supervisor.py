"""The process that runs one worker's solves, each in a forked child that it watches.

Compiled code is loaded here once, so a child starts in milliseconds. A child that hangs, crashes
or outgrows its memory takes nothing with it, and what it had reported is kept.
"""

import gc
import os
import pickle
import platform
import signal
import sys
import time
from contextlib import nullcontext
from importlib import import_module
from multiprocessing import Pipe
from multiprocessing.connection import Connection, wait
from typing import Any

from stopray.methods.compiling import on_compiling
from stopray.methods.result import Progress, Result, Stop, gap_percent
from stopray.methods.solve import warm_up
from stopray.results.fingerprint import sources
from stopray.results.provenance import peak_memory
from stopray.sweep.job import Job, Reply, method_to_load
from stopray.sweep.node.board import Activity
from stopray.sweep.node.child import die_with_parent, solve_and_exit
from stopray.sweep.node.cores import Claim, claim_core
from stopray.sweep.node.crowding import is_excess, is_nearly_full, kills_for_memory, node_memory
from stopray.sweep.node.offspring import resident, warded

_LOOK_EVERY, _POST_EVERY = 0.1, 1.0  # seconds
_LOADING = 180.0  # seconds for a plug-in's import and warm-up, at least
_LAST_WORDS = ("result", "error", "busy", "setup")
_MOST_LOG = 2_000_000  # characters; past that the middle is dropped


def serve() -> None:
    die_with_parent()
    signal.pthread_sigmask(signal.SIG_SETMASK, [])  # Ray blocks some, and children inherit that
    sources()  # the fingerprint must be of the code as it is loaded
    supervise(Connection(int(sys.argv[2])))


def supervise(worker: Connection) -> None:
    worker.send(b"ready")
    while True:
        try:
            job = pickle.loads(worker.recv_bytes())
        except EOFError:
            return
        worker.send(pickle.dumps(_run(job, worker)))


def _run(job: Job, worker: Connection) -> Reply:
    with claim_core(lambda: worker.send(Activity("waiting for a core"))) as claim:
        try:
            with on_compiling(lambda: worker.send(Activity("compiling"))):
                warm_up(method_to_load(job.settings))
            if has_plugins := bool(job.settings.plugins_in_use()):
                import_module("stopray.plugins.protocols")
        except Exception as error:
            cause = f"{type(error).__name__}: {error}".partition("\n")[0]
            return Reply("setup", f"stopray cannot solve on {platform.node()}: {cause}")
        gc.freeze()  # else the child's first collection would copy every page
        reports, childs_end = Pipe(duplex=False)
        kills = kills_for_memory()
        if (pid := os.fork()) == 0:
            worker.close()
            solve_and_exit(job, childs_end)
        childs_end.close()
        with reports, warded(pid) if has_plugins else nullcontext() as warden:
            return _Watch(job, pid, warden, reports, worker).finish(claim, kills)


class _Watch:
    def __init__(
        self, job: Job, pid: int, warden: int | None, reports: Connection, worker: Connection
    ) -> None:
        self._warden = warden
        self._job, self._pid, self._reports, self._worker = job, pid, reports, worker
        self._started = time.monotonic()
        self._latest: dict[str, Any] = {}
        self._trace: list[tuple[float, float, float | None]] = []
        self._log: list[str] = []
        self._log_size = 0
        self._posted: object = None
        self._stopped_by: Stop = ""

    def finish(self, claim: Claim, kills: int) -> Reply:
        """`kills` counts what the kernel had ended for lack of memory, before this solve."""
        if cause := self._listen():
            os.kill(self._pid, signal.SIGKILL)
        _, status, usage = os.wait4(self._pid, 0)
        if (code := os.waitstatus_to_exitcode(status)) == -signal.SIGTERM:
            signal.raise_signal(signal.SIGTERM)  # the node is being shut down: lost, not failed
        for kind in ("busy", "setup"):
            if kind in self._latest:
                return Reply(kind, f"on {platform.node()}, {self._latest[kind]}")
        peak = peak_memory(usage)
        was_full = not cause and code == -signal.SIGKILL and kills_for_memory() > kills
        cause = cause or self._latest.get("error") or self._memory_fault(peak, was_full)
        if not cause and "result" not in self._latest:
            if was_full:
                return Reply("crowded", f"{platform.node()} ran out of memory, and ended a solve")
            cause = _crash(code)
        result = self._salvage() if cause else self._latest["result"]
        log = "".join(self._log) + (f"failed: {cause}\n" if cause else "")
        record = self._job.record(result, cause, claim.core, peak, self._latest.get("strays"))
        return Reply("record", log, record, claim.unpinned)

    def _listen(self) -> str | None:
        """Collect the child's reports until it is done. Returns why it has to be killed, if so."""
        next_look = next_post = self._started + _LOOK_EVERY
        while self._latest.keys().isdisjoint(_LAST_WORDS):
            ready = wait([self._reports, self._worker], _LOOK_EVERY)
            if self._worker in ready:
                return "the worker is gone"
            if ready:
                try:
                    self._note(*self._reports.recv())
                except (EOFError, OSError):
                    return None
            if fault := self._time_fault((now := time.monotonic()) - self._started):
                return fault
            if now >= next_post:
                next_post = now + _POST_EVERY
                self._post(now - self._started)
            if now >= next_look:
                next_look, is_full = now + _LOOK_EVERY, is_nearly_full()
                is_watched = is_full or self._job.limits.memory_limit
                used = resident(self._pid, self._warden) if is_watched else 0.0
                if fault := self._memory_fault(used, is_full):
                    return fault
        return None

    def _time_fault(self, seconds: float) -> str | None:
        allowed = self._job.limits.kill_after(self._job.settings.time_limit)
        if self._warden and "loaded" not in self._latest:
            is_over = seconds > max(allowed, _LOADING)
            return (
                f"killed after {seconds:.0f} s: its plug-in was still loading" if is_over else None
            )
        if seconds > allowed:
            self._stopped_by = "time"
            return f"killed after {allowed:g} s: it hung past its time limit and grace period"
        return None

    def _post(self, seconds: float) -> None:
        best: Progress | None = self._latest.get("progress")
        if self._posted is None or (best and best is not self._posted):
            self._posted = best or True
            self._worker.send(Activity("solving", seconds, *(best[1:3] if best else ())))

    def _note(self, kind: str, content: Any) -> None:
        self._latest[kind] = content
        if kind == "loaded":
            self._started = time.monotonic()
        elif kind == "progress":
            self._trace.append(content[:3])
        elif kind == "log":
            self._log.append(content)
            self._log_size += len(content)
            if self._log_size > _MOST_LOG:
                text, kept = "".join(self._log), _MOST_LOG // 4
                self._log, self._log_size = [text[:kept], "\n[...]\n", text[-kept:]], 2 * kept

    def _memory_fault(self, used: float, is_full: bool) -> str | None:
        limit = self._job.limits.memory_limit
        if limit and used > limit:
            self._stopped_by = "memory"
            return f"it used {used:.0f} MiB, over the memory_limit of {limit:g} MiB"
        if is_full and is_excess(used):
            self._stopped_by = "memory"
            return (
                f"it used {used:.0f} of its node's {node_memory():.0f} MiB, and the node was full"
            )
        return None

    def _salvage(self) -> Result:
        """A failure, with the best routes and bound that the child had reported."""
        best: Progress | None = self._latest.get("progress")
        runtime = time.monotonic() - self._started
        if best is None:
            return Result(status="failed", stopped_by=self._stopped_by, runtime=runtime)
        return Result(
            status="failed",
            stopped_by=self._stopped_by,
            runtime=runtime,
            routes=best.routes,
            trace=self._trace,
            objective=best.objective,
            bound=best.bound,
            gap=None if best.bound is None else gap_percent(best.objective, best.bound),
            customers_served=sum(map(len, best.routes)),
        )


def _crash(code: int) -> str:
    if code >= 0:
        return f"the solve crashed with exit code {code}"
    hint = ", perhaps by the system for lack of memory" if code == -signal.SIGKILL else ""
    return f"the solve crashed: killed by {signal.Signals(-code).name}{hint}"
