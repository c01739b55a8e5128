"""What runs in a Ray worker: it hands each job to its supervisor process, and waits.

A worker has threads, so it cannot safely fork; the supervisor has none. This module needs only
the standard library, so that a node that lacks a package can still say so.
"""

import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Client
from pathlib import Path
from typing import Any, NamedTuple

from stopray.errors import SetupError
from stopray.sweep.node.board import Activity
from stopray.sweep.node.cores import ONE_THREAD

PACKAGE_ROOT = Path(__file__).resolve().parents[3]
_POST_EVERY = 20.0  # seconds, if nothing has changed


class Home(NamedTuple):
    """How a worker finds its supervisor, where it shares the driver's machine."""

    root: Path | None = None
    """The folder of the driver's own stopray; a worker would prefer one in the current folder."""
    environment: dict[str, str] | None = None
    nursery: str | None = None
    """The socket of the process that forks supervisors."""


def python_command(module: str, root: Path, channel: int) -> list[str]:
    """Runs `serve` of a module of the stopray in `root`, whatever the current folder holds."""
    start = f"import sys; sys.path.insert(0, sys.argv[1]); from {module} import serve; serve()"
    return [sys.executable, "-P", "-c", start, str(root), str(channel)]


class Supervisor:
    """The process that takes a job, and tells its activities until it has the reply."""

    def __init__(self, home: Home, tell: Callable[[Activity], None]) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        if home.nursery:
            with suppress(OSError, EOFError):
                self._channel = Client(home.nursery, "AF_UNIX")
                self._answer(tell)
                return
        self._channel, far_end = Pipe()
        with far_end, tempfile.TemporaryFile() as errors:
            root = home.root or PACKAGE_ROOT
            self._process = subprocess.Popen(
                python_command("stopray.sweep.node.supervisor", root, far_end.fileno()),
                env=os.environ | _kernel_cache() | (home.environment or {}) | ONE_THREAD,
                pass_fds=[far_end.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=errors,
                start_new_session=True,  # Ctrl-C is for the driver to handle
            )
            far_end.close()
            try:
                self._answer(tell)
            except EOFError:
                if self._process.wait() < 0:
                    raise
                errors.seek(0)
                cause = errors.read().decode(errors="replace").strip().rpartition("\n")[2]
                raise SetupError(f"stopray cannot start on {platform.node()}: {cause}") from None

    @property
    def is_gone(self) -> bool:
        """Between jobs it has nothing to say, so anything to read is the channel's end."""
        return self._channel.closed or self._channel.poll()

    def run(self, job: bytes, tell: Callable[[Activity], None]) -> bytes:
        """A pickled `Job` in, a pickled `Reply` out."""
        self._channel.send_bytes(job)
        return self._answer(tell)

    def close(self) -> None:
        """A supervisor that is hung up on kills its solve, and ends."""
        self._channel.close()
        if self._process:
            self._process.kill()
            self._process.wait()

    def _answer(self, tell: Callable[[Activity], None]) -> bytes:
        activity, since = Activity("starting"), time.monotonic()
        while True:
            if self._channel.poll(_POST_EVERY):
                if not isinstance(message := self._channel.recv(), Activity):
                    return message  # type: ignore[no-any-return]
                activity, since = message, time.monotonic() - message.seconds
            tell(activity._replace(seconds=time.monotonic() - since))


_supervisor: Supervisor | None = None
_boards: dict[str, Any] = {}


def run_job(job: bytes, home: Home, board: str, ticket: int) -> bytes:
    """`board` is its name: Ray would keep count of a handle, at a cost to every task."""
    global _supervisor
    has_posted = False

    def post(activity: Activity | None) -> None:
        nonlocal has_posted
        if board not in _boards:
            _boards[board] = sys.modules["ray"].get_actor(board)
        _boards[board].post.remote(ticket, activity)
        has_posted = True

    try:
        if _supervisor is None or _supervisor.is_gone:
            post(Activity("starting"))
            _supervisor = Supervisor(home, post)
        return _supervisor.run(job, post)
    except BaseException:
        if _supervisor:
            _supervisor.close()
        raise
    finally:
        if has_posted:
            post(None)


def _kernel_cache() -> dict[str, str]:
    """Ray unpacks shipped code in a new folder each time, so it is compiled elsewhere."""
    if "runtime_resources" not in PACKAGE_ROOT.parts or "NUMBA_CACHE_DIR" in os.environ:
        return {}
    cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return {"NUMBA_CACHE_DIR": os.path.join(cache, "numba")}
