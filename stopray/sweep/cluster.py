"""The driver's end of the link to Ray."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from functools import partial
from multiprocessing import Pipe
from typing import IO, Any, cast

from stopray.errors import ClusterError, InputError, SetupError, StoprayError
from stopray.sweep.link.start import JOB_CONFIG, SlowStartError, knock
from stopray.sweep.link.tasks import Tasks
from stopray.sweep.node.task import PACKAGE_ROOT, python_command

_STARTS = 4  # tries at a private Ray that is slow to start
_KNOCK_AFTER = 3.0  # seconds of silence after which the head's port is tried
_GIVE_UP_AFTER = 300.0  # seconds of silence, although the port answers
_LEAVING = 5.0  # seconds that the link has to answer after an interruption, and to shut Ray down


def default_address() -> str | None:
    """Under `ray job submit` the job's cluster is meant, and not a second Ray inside it."""
    return "auto" if JOB_CONFIG in os.environ else None


def is_in_ray() -> bool:
    return "ray" in sys.modules and bool(sys.modules["ray"].is_initialized())


@contextmanager
def connect(
    address: str | None,
    cpus: int,
    is_interrupted: Callable[[], bool] = bool,
    methods: Sequence[str] = (),
    say: Callable[[str], object] = len,
) -> Iterator[Tasks]:
    """Join the cluster at the address; with none, use the Ray that this process has already
    joined, or else start one with so many CPUs, and get these methods ready meanwhile."""
    if is_in_ray():
        ray = sys.modules["ray"]
        _refuse_another_ray(ray, address)
        tasks = Tasks(ray)
        try:
            yield tasks
        finally:
            tasks.abandon()
        return
    say(f"joining Ray at {address}" if address else "starting Ray")
    for start in range(1, _STARTS + 1):
        with tempfile.TemporaryFile() as log, closing(_Link(log, is_interrupted)) as link:
            try:
                link.open(address, cpus, methods)
            except SlowStartError:
                if start < _STARTS:
                    say(f"Ray was too slow to start; try {start + 1} of {_STARTS}")
                continue
            yield cast(Tasks, link)
            return
    raise SetupError(
        f"Ray cannot start on this machine: it missed its own deadline {_STARTS} times, as it does"
        " on busy cores or a slow disk. Run the sweep on a compute node, as with sbatch, or when"
        " the machine is less busy"
    )


def _refuse_another_ray(ray: Any, address: str | None) -> None:
    if address in (None, "auto"):
        return
    if ray.util.client.ray.is_connected():
        ours = f"ray://{ray.util.client.ray.get_context().client_worker._conn_str}"
    else:
        ours = ray.get_runtime_context().gcs_address
    if _resolved(ours) != _resolved(address or ""):
        raise InputError(
            f"this process is already in the Ray at {ours}, not {address}; call ray.shutdown()"
            " first, or leave the address out to use that Ray"
        )


def _resolved(address: str) -> str:
    host, _, port = address.removeprefix("ray://").rpartition(":")
    with suppress(OSError, ValueError):
        host = socket.gethostbyname(host)
    return f"{host}:{port}"


class _Link:
    """Stands for the `Tasks` in the link's process. No call outlasts a lost head."""

    def __init__(self, log: IO[bytes], is_interrupted: Callable[[], bool]) -> None:
        self._log, self._is_interrupted = log, is_interrupted
        self._head: str | None = None
        self._is_joined = self._is_idle = False
        self._channel, far_end = Pipe()
        with far_end:
            self._process = subprocess.Popen(
                python_command("stopray.sweep.link.server", PACKAGE_ROOT, far_end.fileno()),
                pass_fds=[far_end.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,  # Ctrl-C is for the driver to handle
            )

    def open(self, address: str | None, cpus: int, methods: Sequence[str]) -> None:
        self._head, self._is_joined = self._ask((address, cpus, methods)), bool(address)

    def close(self) -> None:
        """Ray drops a driver's tasks when it leaves; a client's only after a delay."""
        if self._is_idle and self._is_joined:
            with suppress(StoprayError, KeyboardInterrupt):
                self.abandon()
        self._channel.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(2 * _LEAVING if self._is_idle else 0.1)
        self._process.kill()
        self._process.wait()

    def __getattr__(self, name: str) -> Callable[..., Any]:
        return partial(self._call, name)

    def _call(self, name: str, *arguments: Any) -> Any:
        return self._ask((name, arguments))

    def _ask(self, question: object) -> Any:
        self._is_idle, asked = False, time.monotonic()
        try:
            self._channel.send(question)
            while not self._channel.poll(_KNOCK_AFTER):
                silence = time.monotonic() - asked
                if self._is_interrupted() and silence > _LEAVING:
                    raise KeyboardInterrupt
                if self._head:
                    self._knock()
                if silence > _GIVE_UP_AFTER:
                    raise self._fault(f"no answer for {_GIVE_UP_AFTER:g} s")
            answer = self._channel.recv()
        except (EOFError, OSError):
            raise self._fault(self._last_words()) from None
        self._is_idle = not isinstance(answer, StoprayError)
        if not self._is_idle:
            raise answer
        return answer

    def _knock(self) -> None:
        try:
            knock(self._head or "")
        except InputError:
            raise self._fault("it no longer answers") from None

    def _fault(self, cause: str) -> StoprayError:
        if not self._head:
            return SetupError(f"Ray cannot start: {cause}")
        what = f"the Ray head at {self._head}" if self._is_joined else "this sweep's own Ray"
        return ClusterError(
            f"{what} is lost ({cause}). Finished cells are stored, and the same command goes on"
        )

    def _last_words(self) -> str:
        """Ray's log names the cause at length; Python's last line does so briefly."""
        self._log.seek(0)
        text = self._log.read().decode(errors="replace").strip()
        if "Traceback (most recent call last)" in text:
            return text.rpartition("\n")[2][:300]
        return "the process that talks to it ended"
