"""One driver for each sweep, or for each of its shards.

A driver renews a marker file, which needs no `flock` and so works on any shared file system. A
marker that is not renewed has expired, and one of a dead process on this host has at once.
"""

import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

from stopray.errors import InputError
from stopray.sweep.plan.shard import Shard

_LEASE = 10.0  # seconds; every driver in a folder must use the same
_RENEW_EVERY = 1.0


@contextmanager
def sole_driver(name: str, out: Path, shard: Shard) -> Iterator[None]:
    try:
        out.mkdir(parents=True, exist_ok=True)
        lease = _take(out / f".{name}.{shard.number}-of-{shard.count}.lease", name)
    except OSError as error:
        raise InputError(f"cannot use {out} for results: {error.strerror}") from error
    try:
        _refuse_other_partitions(name, out, shard)
        yield
    finally:
        lease.release()


def _take(path: Path, name: str) -> filelock.SoftFileLease:
    lease = filelock.SoftFileLease(path, lease_duration=_LEASE, heartbeat_interval=_RENEW_EVERY)
    seen = _renewed(path)
    try:
        lease.acquire(2 * _LEASE, cancel_check=lambda: _renewed(path) not in (seen, None))
    except filelock.Timeout:
        raise _running(name, path) from None
    return lease


def _refuse_other_partitions(name: str, out: Path, shard: Shard) -> None:
    """Shards of another count, or the whole sweep, would solve our cells too."""
    pattern = re.compile(rf"\.{re.escape(name)}\.\d+-of-(?!{shard.count}\.)\d+\.lease")
    rivals = {path: _renewed(path) for path in out.iterdir() if pattern.fullmatch(path.name)}
    end = time.monotonic() + _LEASE
    while any(map(_renewed, rivals)) and time.monotonic() < end:
        time.sleep(_RENEW_EVERY / 4)
        for path, seen in rivals.items():
            if _renewed(path) not in (seen, None):
                raise _running(name, path)
    for path in rivals:
        with suppress(OSError):
            path.unlink()


def _renewed(path: Path) -> int | None:
    """When the marker was last renewed. Opening it makes NFS ask the server."""
    try:
        with path.open("rb"):
            return path.stat().st_mtime_ns
    except OSError:
        return None


def _running(name: str, path: Path) -> InputError:
    part = path.name.split(".")[-2].replace("-of-", "/")
    what = f"the sweep {name}" if part == "1/1" else f"shard {part} of the sweep {name}"
    return InputError(
        f"{what} is already running in {path.parent}; follow it with `stopray status`"
    )
