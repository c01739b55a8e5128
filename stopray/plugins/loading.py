"""Putting a plug-in on this machine's disk, and importing it from there.

Each is a package of its own, in which `import helper` means its own helper. So two plug-ins never
meet in `sys.modules`, and an edit during a sweep reaches no cell.
"""

import builtins
import getpass
import os
import secrets
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from platformdirs import user_cache_path

from stopray.errors import SetupError
from stopray.methods.plugin import described
from stopray.methods.registry import FUNCTIONS

if TYPE_CHECKING:
    from stopray.plugins.bundle import Bundle


@cache
def load(plugin: "Bundle") -> ModuleType:
    """Import the plug-in, and run its `warm_up`. Any fault here would hit each of its cells."""
    package, main = _Package(plugin), plugin.files[0].name.removesuffix(".py")
    sys.meta_path.insert(0, package)
    try:
        module = import_module(package.name + f".{main}" * (main != "__init__"))
        getattr(module, "warm_up", lambda: None)()
    except (Exception, SystemExit) as error:
        sys.meta_path.remove(package)
        raise SetupError(described(error, [plugin])) from error
    needed = FUNCTIONS[plugin.kind]
    if missing := [name for name in needed if not callable(getattr(module, name, None))]:
        raise SetupError(f"{plugin.file} has no function {missing[0]}, which a {plugin.kind} needs")
    return module


class _Package:
    """Finds one plug-in's modules."""

    def __init__(self, plugin: "Bundle") -> None:
        self.plugin, self.folder = plugin, _unpacked(plugin)
        self.name = f"stopray_{plugin.kind}_{plugin.name}_{plugin.stamp}"
        self.builtins = vars(builtins) | {"__import__": self._import}

    def find_spec(self, name: str, path: Sequence[str] | None, _: Any = None) -> ModuleSpec | None:
        if name.partition(".")[0] != self.name:
            return None
        spec = PathFinder.find_spec(name, path) if "." in name else self._root()
        if spec and spec.origin and spec.origin.endswith(".py"):
            spec.loader = _Loader(self, name, spec.origin)
        return spec

    def _root(self) -> ModuleSpec:
        start = self.folder / "__init__.py"
        spec = ModuleSpec(self.name, None, origin=str(start) if start.exists() else None)
        spec.submodule_search_locations = [str(self.folder)]
        return spec

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        first = name.partition(".")[0]
        if level or first not in self.plugin.modules:
            return builtins.__import__(name, globals, locals, fromlist, level)
        module = builtins.__import__(f"{self.name}.{name}", globals, locals, fromlist)
        return module if fromlist else sys.modules[f"{self.name}.{first}"]


class _Loader(SourceFileLoader):
    def __init__(self, package: _Package, name: str, path: str) -> None:
        super().__init__(name, path)
        self._package = package

    def exec_module(self, module: ModuleType) -> None:
        """A plug-in that is no folder may read files beside its own, so its `__file__` is the
        user's wherever that can be seen."""
        plugin, path = self._package.plugin, Path(self.path)
        name = path.relative_to(self._package.folder).as_posix()
        own = Path(plugin.file).name if name == plugin.files[0].name else name
        is_at_home = plugin.home and not plugin.is_folder and Path(plugin.home, own).is_file()
        is_at_home = is_at_home and "/" not in name
        module.__file__ = os.path.join(plugin.home or "", own) if is_at_home else self.path
        vars(module)["__builtins__"] = self._package.builtins
        exec(compile(path.read_text("utf-8"), self.path, "exec", dont_inherit=True), vars(module))


def _unpacked(plugin: "Bundle") -> Path:
    """A folder named by its content: in the user's cache, or else in the temporary folder."""
    name = f"{plugin.name}-{plugin.stamp}"
    with suppress(OSError):
        return _write(plugin, user_cache_path("stopray") / "plugins" / name)
    try:
        private = Path(tempfile.gettempdir(), f"stopray-plugins-{getpass.getuser()}")
        private.mkdir(mode=0o700, exist_ok=True)
        if private.stat().st_mode & 0o077:
            raise PermissionError(f"{private} is open to other users")
        return _write(plugin, private / name)
    except OSError as error:
        raise SetupError(f"cannot put {plugin.file} on this machine's disk: {error}") from error


def _write(plugin: "Bundle", folder: Path) -> Path:
    """Files that are right are left alone, so that Numba's cache of them holds."""
    for file in plugin.files:
        path = folder / file.name
        if not (path.is_file() and path.read_bytes() == file.data):
            path.parent.mkdir(parents=True, exist_ok=True)
            (partial := path.with_name(f".{secrets.token_hex(8)}")).write_bytes(file.data)
            partial.chmod(0o755 if file.is_program else 0o644)
            partial.replace(path)
    return folder
