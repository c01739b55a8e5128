"""Finding a plug-in's files: a folder, or a file and the modules beside it that it imports."""

import ast
import os
import site
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

from stopray.errors import InputError
from stopray.files import decode, read_bytes
from stopray.methods.plugin import Plugin
from stopray.methods.registry import FUNCTIONS
from stopray.plugins.bundle import MOST_FILES, MOST_MEGABYTES, Bundle, File, main_name, parse_key
from stopray.plugins.source import code_in, parse

_NEVER_A_PLUGINS = {*sys.stdlib_module_names, "stopray"}


def read_plugins(files: Any, base: Path = Path()) -> dict[str, Plugin]:
    """From files or folders by `KIND.NAME`, or by kind and then name. Every fault is reported at
    once."""
    plugins, faults = dict[str, Plugin](), []
    for key, value in by_key(files).items():
        try:
            plugin = value if isinstance(value, Plugin) else _read(key, value, base)
            if plugins.setdefault(plugin.key, plugin) is not plugin:
                raise InputError(f"the plug-in {plugin.key} is given twice")
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise InputError("\n".join(faults))
    return plugins


def by_key(files: Any) -> dict[str, Any]:
    if not isinstance(files, Mapping):
        raise InputError('plugins must be a table of files, as in method.mine = "mine.py"')
    flat: dict[str, Any] = {}
    for key, value in files.items():
        is_nested = isinstance(value, Mapping)
        flat |= {f"{key}.{k}": v for k, v in value.items()} if is_nested else {str(key): value}
    return flat


def _read(key: str, file: object, base: Path) -> Bundle:
    if not isinstance(file, str | os.PathLike) or not os.fspath(file):
        raise InputError(f"the plug-in {key!r:.60} must be a quoted file name, not {file!r:.60}")
    (kind, name), shown = parse_key(key), os.fspath(file)
    path = Path(os.path.abspath(base / os.path.expanduser(shown)))
    if is_folder := os.path.isdir(path):
        if Path(os.path.abspath(base)).is_relative_to(path):
            raise InputError(
                f"{shown} is the working folder, or holds it, and every result would count as an"
                " edit; name the plug-in's file, or give it a folder of its own"
            )
        found = _Files(path, shown)
        found.take_folder(path)
        main = _main_of(found, kind, name)
        found.modules |= {n.partition("/")[0].partition(".")[0] for n in found if _is_code(n)}
    else:
        found, main = _Files(path.parent, shown), main_name(path.name)
        data = read_bytes(base / os.path.expanduser(shown), MOST_MEGABYTES)
        found[main] = File(main, decode(data, shown))
    found.follow_imports(main, may_take=not is_folder)
    files = (found.pop(main), *sorted(found.values()))
    modules = tuple(sorted(found.modules - _NEVER_A_PLUGINS))
    return Bundle(kind, name, shown, files, modules, is_folder, str(found.home))


class _Files(dict[str, File]):
    """By their paths within `home`."""

    def __init__(self, home: Path, shown: str) -> None:
        self.home, self.shown, self.modules = home, shown, set[str]()
        self._size = 0

    def take(self, path: Path) -> None:
        if (name := path.relative_to(self.home).as_posix()) in self:
            return
        with suppress(OSError):
            self._size += path.stat().st_size
        if self._size > MOST_MEGABYTES << 20 or len(self) >= MOST_FILES:
            raise InputError(
                f"{self.shown}: with {name} it is over a plug-in's limit of {MOST_MEGABYTES} MB"
                f" and {MOST_FILES:,} files; move out what it does not need"
            )
        content: str | bytes
        content = data = read_bytes(path, MOST_MEGABYTES)
        with suppress(InputError):  # a broken module is a fault only if it is imported
            if path.suffix == ".py" and parse(text := decode(data, name), name):
                content = text
        self[name] = File(name, content, path.suffix != ".py" and os.access(path, os.X_OK))

    def take_folder(self, folder: Path, above: frozenset[Path] = frozenset()) -> None:
        """Less what is hidden, and what Python and editors leave behind."""
        try:
            paths = [] if folder.resolve() in above else sorted(folder.iterdir())
        except OSError as error:
            raise InputError(f"{folder}: cannot read it: {error.strerror}") from error
        for path in paths:
            if path.name.startswith((".", "#")) or path.name.endswith(("~", ".pyc", "__pycache__")):
                continue
            if path.is_dir():
                self.take_folder(path, above | {folder.resolve()})
            elif path.is_file():
                self.take(path)

    def tree(self, name: str) -> ast.Module:
        shown = str(self.home / name) if len(self) > 1 else self.shown
        return parse(decode(self[name].data, shown), shown)

    def follow_imports(self, main: str, may_take: bool) -> None:
        """Check every module that the first leads to. With `may_take`, also collect them."""
        waiting, met = [main], {main}
        while waiting:
            for parts, is_relative in _imports(self.tree(name := waiting.pop()), name):
                if not is_relative and (parts[0] in _NEVER_A_PLUGINS or _is_installed(parts[0])):
                    continue
                for path in _paths_to(self.home, parts):
                    if may_take:
                        is_package = path.name == "__init__.py"
                        self.take_folder(path.parent) if is_package else self.take(path)
                        self.modules |= set() if is_relative else {parts[0]}
                    if (other := path.relative_to(self.home).as_posix()) in self.keys() - met:
                        met.add(other)
                        waiting.append(other)


def _imports(tree: ast.Module, name: str) -> Iterator[tuple[list[str], bool]]:
    """Each import's path from the plug-in's folder, and whether it was written as relative."""
    for node in code_in(tree):
        if isinstance(node, ast.Import):
            yield from ((alias.name.split("."), False) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = name.split("/")[: -node.level] + (node.module or "").split(".")
            for alias in node.names:
                yield [*filter(None, start), alias.name], node.level > 0


def _paths_to(home: Path, parts: list[str]) -> Iterator[Path]:
    """The modules that importing this dotted name would run."""
    for depth in range(1, len(parts) + 1):
        place = home.joinpath(*parts[:depth])
        if os.path.isfile(place / "__init__.py"):
            yield place / "__init__.py"
        elif os.path.isfile(module := place.with_name(f"{place.name}.py")):
            yield module
            return


def _is_installed(name: str) -> bool:
    """Then a file of that name beside a plug-in is no part of it: it may be the plug-in itself."""
    folders = [*site.getsitepackages(), site.getusersitepackages()]
    return PathFinder.find_spec(name, folders) is not None


def _is_code(name: str) -> bool:
    return name.endswith((".py", ".so"))


def _main_of(found: _Files, kind: str, name: str) -> str:
    """The module that has the protocol's first function; of several, the one with a usual name."""
    needed, modules = FUNCTIONS[kind][0], [n for n in found if n.endswith(".py") and "/" not in n]
    usual = [f"{stem}.py" for stem in ("__init__", name, found.home.name, "main", "__main__")]
    readable = [n for n in modules if n in usual or isinstance(found[n].content, str)]
    having = [n for n in readable if _has(found.tree(n), needed)]
    having = having or [n for n in modules if _has(found.tree(n), "*")]
    if chosen := having if len(having) == 1 else [n for n in usual if n in having]:
        return chosen[0]
    if having:
        raise InputError(
            f"{found.shown}: {' and '.join(having)} each have {needed}; add an __init__.py that"
            " imports the one that is meant"
        )
    raise InputError(f"{found.shown}: no module in it has a function {needed}, as a {kind} must")


def _has(tree: ast.Module, name: str) -> bool:
    for statement in tree.body:
        is_named = isinstance(statement, ast.FunctionDef | ast.ClassDef)
        for node in [statement] if is_named else ast.walk(statement):
            is_stored = isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
            bound = getattr(node, "asname", None) or getattr(
                node, "id" if is_stored else "name", ""
            )
            if bound == name:
                return True
    return False
