"""The process that gets the solvers ready while a private Ray starts.

It loads them once for the whole machine, compiling on all cores if need be, and then forks a
supervisor for each worker that calls. Without it, each worker starts a supervisor of its own.
"""

import gc
import os
import pkgutil
import signal
import socket
import sys
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, wait

from stopray.methods.compiling import on_compiling
from stopray.methods.registry import WARM_UP_PARTS
from stopray.methods.settings import Settings
from stopray.methods.solve import warm_up
from stopray.results.fingerprint import code_fingerprint
from stopray.sweep.node.board import Activity
from stopray.sweep.node.child import die_with_parent
from stopray.sweep.node.cores import claim_core
from stopray.sweep.node.supervisor import supervise


class _NotCompiled(BaseException):
    """Ends a warm-up at the first kernel that it cannot load."""


def serve() -> None:
    die_with_parent()
    if os.getppid() != int(sys.argv[3]):  # the link ended during our imports
        return
    door, methods = socket.socket(fileno=int(sys.argv[2])), sys.argv[4:]
    for method in methods:
        code_fingerprint(Settings(method=method))
    workers = [] if _loads(methods) else _compile(methods, door)
    for method in methods:
        warm_up(method)
    gc.freeze()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while True:
        with workers.pop() if workers else _admit(door) as worker:

            def work(worker: Connection = worker) -> None:
                door.close()
                for other in workers:
                    other.close()
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                supervise(worker)

            _fork(work)


def _loads(methods: list[str]) -> bool:
    def stop() -> None:
        raise _NotCompiled

    with suppress(_NotCompiled), on_compiling(stop):
        for method in methods:
            warm_up(method)
        return True
    return False


def _compile(methods: list[str], door: socket.socket) -> list[Connection]:
    """Each part on a core of its own. Returns the workers that have called meanwhile."""
    parts = [part for part, served in WARM_UP_PARTS.items() if set(methods) & set(served)]
    ended, working = os.pipe()
    turn = os.pipe()
    pids = [_fork(lambda: _compile_next(parts, turn[0])) for _ in parts]
    os.write(turn[1], bytes(range(len(parts))))
    os.close(working)
    workers = []
    while ended not in wait([ended, door]):
        workers.append(_admit(door))
        with suppress(OSError):
            workers[-1].send(Activity("compiling"))
    for pid in pids:
        os.waitpid(pid, 0)
    for descriptor in (ended, *turn):
        os.close(descriptor)
    return workers


def _compile_next(parts: list[str], turn: int) -> None:
    with claim_core():
        pkgutil.resolve_name(parts[os.read(turn, 1)[0]])()


def _admit(door: socket.socket) -> Connection:
    return Connection(door.accept()[0].detach())


def _fork(work: Callable[[], None]) -> int:
    if (pid := os.fork()) == 0:
        try:
            die_with_parent()
            work()
        finally:
            os._exit(0)
    return pid
