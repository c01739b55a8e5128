"""What a finished sweep said last. While nothing that it rests on changes, a resume says it again
and reads no record. Deleting it is harmless."""

import hashlib
import json
import os
import pickle
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import stopray
from stopray.errors import StorageError
from stopray.files import write_atomically
from stopray.results.store import is_stored
from stopray.solvers.versions import PACKAGES, package_version
from stopray.sweep.plan.spec import Spec
from stopray.sweep.plan.staleness import has_full_licence


class Footing(NamedTuple):
    """What a sweep's last words rest on, besides its spec and the code."""

    files: str
    """The `state_of` its folder."""
    licence: bool | None
    """Whether Gurobi's was a full one, if that mattered."""


class Words(NamedTuple):
    notes: list[str]
    """For standard error."""
    report: list[str]


def state_of(out: Path, name: str) -> str:
    """A hash of the names, sizes and times of the records, the packs and the dataset."""

    def line(name: str, facts: os.stat_result) -> str:
        return f"{name} {facts.st_size} {facts.st_mtime_ns} {facts.st_ctime_ns}"

    with os.scandir(out / "runs") as entries:
        lines = sorted(line(e.name, e.stat()) for e in entries if is_stored(e.name))
    lines.append(line(name, (out / f"{name}.nc").stat()))
    return hashlib.sha256("\n".join(lines).encode(errors="backslashreplace")).hexdigest()


class Receipt:
    def __init__(self, spec: Spec, out: Path, command: str) -> None:
        """Make it before the spec is used: its objects remember what is computed from them."""
        self._out, self._name = out, spec.name
        self._path = out / f".{spec.name}.receipt"
        versions = list(map(package_version, PACKAGES.values()))
        digest = hashlib.sha256(pickle.dumps((spec, command, versions)))
        for path in sorted(Path(stopray.__file__).parent.rglob("*.*")):
            if "__pycache__" not in path.parts and path.is_file():
                digest.update(path.read_bytes())
        self._question = digest.hexdigest()

    def read(self) -> Words | None:
        """None unless it still holds, and no sweep is at work in the folder."""
        with suppress(OSError, ValueError, TypeError, RecursionError):
            question, (files, licence), words = json.loads(self._path.read_bytes())
            if (
                question == self._question
                and not any(self._out.glob(".*.lease"))
                and files == state_of(self._out, self._name)
                and (licence is None or licence == has_full_licence())
            ):
                return Words(*words)
        return None

    def write(self, footing: Footing, words: Words) -> None:
        with suppress(StorageError):
            write_atomically(self._path, json.dumps([self._question, footing, words]).encode())
