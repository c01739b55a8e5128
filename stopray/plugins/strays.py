"""Modules that a plug-in imported from elsewhere: neither installed, nor among its own files.

They are in no key, so a record notes their hashes, and an edit makes its cell stale.
"""

import hashlib
import os
import site
import sys
import sysconfig
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache

from stopray.errors import InputError
from stopray.plugins.source import digest, parse


def strays_since(earlier: set[str]) -> dict[str, str]:
    """By path, the hashes of those that were imported after the modules with these names."""
    installed = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
    new = (m for n, m in list(sys.modules.items()) if n not in earlier and n[:7] != "stopray")
    paths = (getattr(module, "__dict__", {}).get("__file__") for module in new)
    own = (p for p in paths if isinstance(p, str) and not p.startswith(installed))
    return {path: code for path in map(os.path.abspath, own) if (code := _code_at(path))}


def has_changed(strays: Mapping[str, str]) -> bool:
    """As far as this machine can see."""
    return any(_code_at(path) not in (None, code) for path, code in strays.items())


def _code_at(path: str) -> str | None:
    try:
        return _code_of(path, os.stat(path).st_mtime_ns)
    except OSError:
        return None


@lru_cache(maxsize=4096)
def _code_of(path: str, _modified: int) -> str:
    with open(path, "rb") as file:
        data = file.read()
    with suppress(InputError, UnicodeDecodeError):
        return digest([parse(data.decode("utf-8-sig"), path)])[:16]
    return hashlib.sha256(data).hexdigest()[:16]
