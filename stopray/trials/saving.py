"""Saving a case that shows a fault, with the command that solves it again."""

import json
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from stopray.files import write_atomically
from stopray.problem.formats.json import as_document
from stopray.trials.awkward import Case


def save_case(path: Path, fault: str, case: Case, settings: Mapping[str, Any]) -> str:
    """Returns the command."""
    command = shlex.join(["stopray", "solve", str(path), *as_flags(case.model | dict(settings))])
    document = {"description": f"{fault}: {command}"} | as_document(case.instance)
    write_atomically(path, json.dumps(document).encode())
    return command


def as_flags(settings: Mapping[str, Any]) -> list[str]:
    """Those of `stopray solve`. A key such as `options.NAME` goes to its table's flag."""
    flags = []
    for key, value in settings.items():
        table, _, name = key.partition(".")
        if name:
            flags.append(f"--{table}={name}={value}")
        elif isinstance(value, bool):
            flags.append(f"--{'no-' * (not value)}{key.replace('_', '-')}")
        else:
            flags.append(f"--{key.replace('_', '-')}={value}")
    return flags
