"""The run record: one solve's result, with all that is needed to trust its timing."""

import hashlib
import json
from collections.abc import Mapping

from pydantic import BaseModel, ConfigDict

from stopray.methods.result import Result
from stopray.solvers.parameters import Scalar

FORMAT_VERSION = 1
"""Of the records and the dataset. A release must keep reading every earlier version."""


class Provenance(BaseModel):
    """Where and by what a cell was solved."""

    model_config = ConfigDict(frozen=True)

    host: str
    cpu_model: str
    core: int | None
    stopray_version: str
    code_fingerprint: str
    python_version: str
    solver_version: str | None
    finished: str


class Record(BaseModel):
    model_config = ConfigDict(frozen=True)

    format_version: int = FORMAT_VERSION
    key: str
    instance: str
    instance_fingerprint: str
    settings: dict[str, Scalar]
    result: Result
    error: str | None = None
    peak_memory: float | None = None
    memory_limit: float | None = None
    strays: dict[str, str] | None = None
    """By path: the hashes of the modules that a plug-in imported from outside its own files."""
    provenance: Provenance


def settings_stem(essentials: Mapping[str, Scalar]) -> str:
    """The part of a key that comes from the settings other than the time limit."""
    return json.dumps({k: v for k, v in essentials.items() if k != "time_limit"}, sort_keys=True)


def cell_key(instance_fingerprint: str, stem: str, time_limit: float) -> str:
    """A hash of the instance and the settings, then the time limit.

    The limit stands apart so that a proof found under one limit can be looked up for another.
    """
    digest = hashlib.sha256(f"{instance_fingerprint}{stem}".encode()).hexdigest()
    return f"{digest[:32]}-{repr(time_limit).removesuffix('.0')}s"


def split_key(key: str) -> tuple[str, float]:
    digest, _, limit = key.partition("-")
    return digest, float(limit.removesuffix("s"))
