"""Where compiled kernels are kept, so that no edit, other CPU or racing process can harm them."""

import getpass
import hashlib
import pickle
import re
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding
from numba.core import caching, codegen

_METHODS = Path(__file__).resolve().parent
_DAMAGE = (EOFError, pickle.UnpicklingError)


def keep(dispatcher: Any) -> None:
    """Have a kernel store its compiled code, and look for it before it compiles."""
    config: Any = numba.config
    users_choice = config.CACHE_LOCATOR_CLASSES
    config.CACHE_LOCATOR_CLASSES = ",".join(f"{__name__}.{c.__name__}" for c in _LOCATORS)
    try:
        dispatcher.enable_caching()
    finally:
        config.CACHE_LOCATOR_CLASSES = users_choice
    dispatcher._cache._cache_file.__class__ = _Labelled


class _Labelled(caching.IndexDataCacheFile):
    """Numba numbers its files without a lock, so a race can leave one's code under another's key.
    Here the code carries its own key; what does not match, or is cut off, is compiled again."""

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (key, data))

    def load(self, key: Any) -> Any:
        try:
            label, data = super().load(key) or (None, None)
        except _DAMAGE:
            return None
        return data if label == key else None

    def _load_index(self) -> Any:
        try:
            return super()._load_index()
        except _DAMAGE:
            return {}


@cache
def _cpu() -> str:
    """The model that Numba compiles for, and a hash of its features."""
    config: Any = numba.config
    name = config.CPU_NAME or binding.get_host_cpu_name()
    features = (
        codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
    )
    return re.sub(r"\W", "_", name) + "-" + hashlib.sha256(features.encode()).hexdigest()[:6]


@cache
def _stamp(folder: Path) -> str:
    """A hash of the compiled code in a folder and in those above it, up to this one."""
    digest = hashlib.sha256(_stamp(folder.parent).encode() if _METHODS in folder.parents else b"")
    for path in sorted(folder.glob("*.py")):
        if b"stopray.methods.jit" in (source := path.read_bytes()):
            digest.update(source)
    return digest.hexdigest()


class _Stamped:
    """Numba notices an edit only in a kernel's own file; this also covers what the kernel calls."""

    _py_file: str

    def get_source_stamp(self) -> str:
        return _stamp(Path(self._py_file).resolve().parent)

    @classmethod
    def get_suitable_cache_subpath(cls, py_file: str) -> str:
        """Named by content, so that code shipped to a new folder finds what it compiled before."""
        folder = Path(py_file).resolve().parent
        return f"stopray-{folder.name}-{_stamp(folder)[:16]}-{_cpu()}"


class _Chosen(_Stamped, caching.UserProvidedCacheLocator):
    """Under NUMBA_CACHE_DIR, if that is set."""


class _Beside(_Stamped, caching.InTreeCacheLocator):
    """Beside the source, and apart from what another release left there."""

    def get_cache_path(self) -> str:
        beside = Path(self._py_file).parent / "__pycache__"
        return str(beside / self.get_suitable_cache_subpath(self._py_file))


class _Home(_Stamped, caching.UserWideCacheLocator):
    """In the user's cache folder, for a read-only install."""


class _Temporary(_Home):
    """In the temporary folder, when the home folder is read-only too."""

    def get_cache_path(self) -> str:
        private = Path(tempfile.gettempdir(), f"stopray-kernels-{getpass.getuser()}")
        private.mkdir(mode=0o700, exist_ok=True)
        if private.stat().st_mode & 0o077:
            raise PermissionError(f"{private} is open to other users")
        return str(private / self.get_suitable_cache_subpath(self._py_file))


_LOCATORS = (_Chosen, _Beside, _Home, _Temporary)
