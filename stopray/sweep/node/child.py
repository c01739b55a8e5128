"""The forked process in which one solve runs, reporting as it goes."""

import ctypes
import io
import os
import signal
import sys
import traceback
from multiprocessing.connection import Connection
from typing import NoReturn

from stopray.errors import LicenceBusyError, SetupError, StoprayError
from stopray.methods.solve import solve
from stopray.plugins.strays import strays_since
from stopray.sweep.job import Job
from stopray.sweep.node.crowding import go_first

_PR_SET_PDEATHSIG = 1


def die_with_parent() -> None:
    """On Linux. Elsewhere an orphan ends at its next report, which finds the pipe closed."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


class _Log(io.TextIOBase):
    """What a plug-in prints goes to the cell's log."""

    def __init__(self, reports: Connection) -> None:
        self._reports, self._pid = reports, os.getpid()

    def write(self, text: str) -> int:
        if os.getpid() == self._pid:
            self._reports.send(("log", text))
        return len(text)

    def fileno(self) -> int:
        return 2


def solve_and_exit(job: Job, reports: Connection) -> NoReturn:
    try:
        die_with_parent()
        go_first()
        if plugins := job.settings.plugins_in_use():
            os.setpgid(0, 0)
            sys.stdout = sys.stderr = _Log(reports)  # type: ignore[assignment]
            imported = set(sys.modules)
            for plugin in plugins:
                plugin.load()
            reports.send(("loaded", None))
        result = solve(
            job.instance,
            job.settings,
            on_progress=lambda progress: reports.send(("progress", progress)),
            log=lambda text: reports.send(("log", text)),
            memory_limit=job.limits.memory_limit,
        )
        if plugins:
            reports.send(("strays", strays_since(imported)))
        reports.send(("result", result))
    except LicenceBusyError as error:
        reports.send(("busy", str(error)))
    except (SetupError, ImportError) as error:
        reports.send(("setup", str(error)))
    except BaseException as error:
        name = "" if isinstance(error, StoprayError) else f"{type(error).__name__}: "
        reports.send(("log", traceback.format_exc()))
        reports.send(("error", f"{name}{error}"))
    finally:
        os._exit(0)
