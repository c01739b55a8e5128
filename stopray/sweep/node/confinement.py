"""Whether this node's cores are ours to pin to, as far as Linux tells."""

import math
import os
from contextlib import suppress
from pathlib import Path

_FIRST_PID_NAMESPACE = "pid:[4026531836]"  # the kernel's fixed name for the machine's own


def cpu_quota(proc: Path = Path("/proc")) -> float:
    """The CPUs' worth of time that this process's control groups allow; inf without a quota."""
    quota = math.inf
    for group in control_groups("cpu", proc):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):
                share, period = map(int, " ".join((group / n).read_text() for n in names).split())
                quota = min(quota, share / period) if share > 0 else quota
    return quota


def why_not_ours(cpus: list[int], proc: Path = Path("/proc")) -> str | None:
    """Why others may pin to these CPUs without our knowing; None if they cannot.

    A mask smaller than the machine was handed to us. The whole machine is shared out through lock
    files, which works only among processes that see the same /tmp.
    """
    if (quota := cpu_quota(proc)) < len(cpus):
        return f"it has a quota of {quota:g} CPUs on {len(cpus)} that others may share"
    if len(cpus) >= (os.cpu_count() or 1) and _is_isolated(proc):
        return "it has a /tmp of its own, and sees every CPU of the machine"
    return None


def _is_isolated(proc: Path) -> bool:
    with suppress(OSError):
        if os.readlink(proc / "self/ns/pid") != _FIRST_PID_NAMESPACE:
            return True
        return _behind_tmp(proc / "self") != _behind_tmp(proc / "1")
    return False


def _mounts(process: Path) -> list[list[str]]:
    return [line.split() for line in (process / "mountinfo").read_text().splitlines()]


def _behind_tmp(process: Path) -> tuple[str, str]:
    """The device, and the folder on it, that the process sees as /tmp."""
    places = {fields[4]: (fields[2], fields[3]) for fields in _mounts(process)}
    device, root = places.get("/", ("", "/"))
    return places.get("/tmp", (device, os.path.join(root, "tmp")))


def control_groups(controller: str, proc: Path) -> list[Path]:
    """The folders of this process's groups of one kind, and of those above them."""
    folders: list[Path] = []
    with suppress(OSError, ValueError):
        lines = (line.split(":", 2) for line in (proc / "self/cgroup").read_text().splitlines())
        paths = {name: path for _, names, path in lines for name in names.split(",")}
        for fields in _mounts(proc / "self"):
            kind, options = fields[-3], fields[-1].split(",")
            name = "" if kind == "cgroup2" else controller if kind == "cgroup" else None
            if name in paths and (not name or name in options):
                path = Path(paths[name])
                below = path.relative_to(fields[3]) if path.is_relative_to(fields[3]) else Path()
                folders += [fields[4] / part for part in (below, *below.parents)]
    return folders
