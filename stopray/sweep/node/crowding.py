"""When a node runs out of memory: whether a solve is to blame for it, as far as Linux tells."""

from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil

from stopray.sweep.node.confinement import control_groups

_PROC = Path("/proc")
_NEARLY_FULL = 0.9  # Ray's monitor, where it is on, ends tasks at 0.95


@cache
def node_memory(proc: Path = _PROC) -> float:
    """In MiB: the machine's, or what this process's control groups allow, as under Slurm."""
    sizes = [psutil.virtual_memory().total]
    for group in control_groups("memory", proc):
        for name in ("memory.max", "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):
                sizes.append(int((group / name).read_text()))
    return float(min(sizes) / 2**20)


def is_excess(used: float) -> bool:
    """A solve that holds more than all the rest together cannot blame them."""
    return used > node_memory() / 2


def is_nearly_full() -> bool:
    return bool(psutil.virtual_memory().percent > 100 * _NEARLY_FULL)


def kills_for_memory() -> int:
    """How many processes the kernel has ended for lack of memory."""
    with suppress(OSError, IndexError, ValueError), open("/proc/vmstat", "rb") as counters:
        return int(counters.read().partition(b"oom_kill ")[2].split(None, 1)[0])
    return 0


def go_first() -> None:
    """Ask the kernel to end this process, when it must end one: a solve can be tried again."""
    with suppress(OSError), open("/proc/self/oom_score_adj", "wb") as score:
        score.write(b"1000")
