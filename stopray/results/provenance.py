"""Describing this machine and this code."""

import hashlib
import platform
import resource
import sys
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from pathlib import Path

import stopray
from stopray.results.record import Provenance
from stopray.solvers.versions import solver_version

_SOLVING_CODE = ("methods/**/*.py", "solvers/*.py", "problem/problem.py", "problem/check.py")


@cache
def code_fingerprint() -> str:
    """A hash of the source that can change a result or a timing."""
    package, digest = Path(stopray.__file__).parent, hashlib.sha256()
    for path in sorted(path for pattern in _SOLVING_CODE for path in package.glob(pattern)):
        digest.update(path.relative_to(package).as_posix().encode())
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


@cache
def cpu_model() -> str:
    """The model's name, with its numbers where a virtual machine gives a vague one."""
    with suppress(OSError, KeyError):
        first = Path("/proc/cpuinfo").read_text().partition("\n\n")[0]
        pairs = (line.partition(":") for line in first.splitlines())
        facts = {key.strip(): value.strip() for key, _, value in pairs}
        name = facts["model name"]
        if any(map(str.isdigit, name)):
            return name
        return f"{name} (family {facts['cpu family']}, model {facts['model']})"
    return platform.processor() or platform.machine()


def peak_memory(usage: resource.struct_rusage | None = None) -> float:
    """In MiB: of a child that was waited for, or else of this process."""
    usage = usage or resource.getrusage(resource.RUSAGE_SELF)
    return usage.ru_maxrss / (1 << (20 if sys.platform == "darwin" else 10))


def provenance(solver: str | None, core: int | None) -> Provenance:
    return Provenance(
        host=platform.node(),
        cpu_model=cpu_model(),
        core=core,
        stopray_version=stopray.__version__,
        code_fingerprint=code_fingerprint(),
        python_version=platform.python_version(),
        solver_version=solver_version(solver),
        finished=datetime.now(UTC).isoformat(timespec="seconds"),
    )
