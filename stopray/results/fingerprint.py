"""A hash of the code that one configuration uses, so that only an edit there makes it stale.

It starts from `solve` and the functions that the settings name, and follows every name that their
code mentions, one top-level definition at a time. Nothing is imported.
"""

import ast
import hashlib
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import stopray
from stopray.methods.registry import FUNCTIONS, KINDS
from stopray.methods.settings import Settings
from stopray.plugins.bundle import Bundle
from stopray.plugins.source import code_in, digest, is_prose

_SOLVE = "stopray.methods.solve.solve"
_FOLDERS = ("methods/**/*.py", "solvers/*.py", "problem/*.py")
_NO_EFFECT = {
    *(f"stopray.methods.{name}" for name in ("registry", "settings", "result", "statistics")),
    *(f"stopray.methods.{name}" for name in ("plugin", "second_look", "kernel_cache")),
    "stopray.problem.instance",
    "stopray.solvers.licence",
}
"""Modules that carry settings and results, and decide neither."""

_SOLVERS = {"gurobi": "stopray.solvers.gurobi", "scip": "stopray.solvers.scip"}
_ALWAYS = ""  # the name of a module's statements that define nothing


class _Module:
    def __init__(self, name: str, tree: ast.Module) -> None:
        self.name = name
        self.definitions: dict[str, list[ast.stmt]] = defaultdict(list)
        self.imports: dict[str, str] = {}
        """By local name: the full one."""
        for node in code_in(tree):
            if isinstance(node, ast.ImportFrom):
                origin = node.module or ""
                if node.level:
                    origin = f"{name.rsplit('.', node.level)[0]}.{origin}".rstrip(".")
                self.imports |= {a.asname or a.name: f"{origin}.{a.name}" for a in node.names}
            elif isinstance(node, ast.Import):
                self.imports |= {a.asname: a.name for a in node.names if a.asname}
        for statement in tree.body:
            for defined in _defined_by(statement):
                self.definitions[defined].append(statement)

    def mentions(self, defined: str) -> Iterator[str]:
        """Full names, each as far as its attributes go."""
        for statement in self.definitions[defined]:
            nodes = list(code_in(statement))
            inner = {id(node.value) for node in nodes if isinstance(node, ast.Attribute)}
            for node in (node for node in nodes if id(node) not in inner):
                path: list[str] = []
                while isinstance(node, ast.Attribute):
                    path, node = [node.attr, *path], node.value
                if isinstance(node, ast.Name):
                    home = f"{self.name}.{node.id}" if node.id in self.definitions else node.id
                    yield ".".join([self.imports.get(node.id, home), *path])


def _defined_by(statement: ast.stmt) -> list[str]:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return [statement.name]
    if isinstance(statement, ast.Assign | ast.AnnAssign | ast.AugAssign):
        targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
        return [n.id for target in targets for n in ast.walk(target) if isinstance(n, ast.Name)]
    is_for_types = isinstance(statement, ast.If) and ast.unparse(statement.test) == "TYPE_CHECKING"
    is_import = isinstance(statement, ast.Import | ast.ImportFrom)
    return [] if is_for_types or is_import or is_prose(statement) else [_ALWAYS]


@cache
def sources() -> dict[str, bytes]:
    """By module, as they were when first asked for."""
    package = Path(stopray.__file__).parent
    return {"stopray.plugins": (package / "plugins" / "protocols.py").read_bytes()} | {
        ".".join(path.relative_to(package.parent).with_suffix("").parts): path.read_bytes()
        for pattern in _FOLDERS
        for path in package.glob(pattern)
    }


@cache
def _module(name: str) -> _Module:
    return _Module(name, ast.parse(sources()[name]))


@cache
def _definition(module: str, name: str) -> tuple[str, tuple[str, ...]]:
    """The hash of a top-level name's code, and the full names that it leads to."""
    found = _module(module)
    if name not in found.definitions:
        return "", (found.imports[name],) if name in found.imports else ()
    mentions = tuple(sorted(set(found.mentions(name))))
    outside = " ".join(other for other in mentions if not other.startswith("stopray."))
    return digest(found.definitions[name]) + outside, mentions


def _resolved(full: str) -> list[tuple[str, str]]:
    """The definitions that a full name stands for: all of a module, if it is one."""
    if full in sources():
        return [(full, name) for name in list(_module(full).definitions)]
    parts = full.split(".")
    cuts = (k for k in range(len(parts) - 1, 0, -1) if ".".join(parts[:k]) in sources())
    return [(".".join(parts[:k]), name) for k in cuts for name in (parts[k], _ALWAYS)]


@cache
def _fingerprint(roots: tuple[str, ...], skipped: frozenset[str]) -> str:
    hashes: dict[tuple[str, str], str] = {}
    waiting, met = list(roots), set(roots)
    while waiting:
        for place in _resolved(waiting.pop()):
            if place not in hashes and place[0] not in skipped:
                hashes[place], mentions = _definition(*place)
                waiting += set(mentions) - met
                met.update(mentions)
    return hashlib.sha256(" ".join(sorted(filter(None, hashes.values()))).encode()).hexdigest()[:12]


def _functions(kind: str, name: str) -> list[str]:
    return [f"{KINDS[kind][name]}.{function}" for function in FUNCTIONS[kind]]


def _everything() -> list[str]:
    return [full for kind in KINDS for name in KINDS[kind] for full in _functions(kind, name)]


@cache
def _used_by(plugin: Bundle) -> list[str]:
    modules = [_Module("plugin", tree) for tree in plugin.trees().values()]
    used = sorted({full for m in modules for n in list(m.definitions) for full in m.mentions(n)})
    return used + _everything() * bool({"stopray.solve", _SOLVE}.intersection(used))


def code_fingerprint(settings: Settings | None = None, solver: str | None = None) -> str:
    """Of the code that these settings use on this solver; without settings, of all solving code.
    A plug-in's own code is in its cells' keys instead."""
    roots = [_SOLVE, *([] if settings else _everything())]
    for kind in KINDS:
        if settings and isinstance(plugin := settings.plugin(kind), Bundle):
            roots += _used_by(plugin)
        elif settings and settings.applies(kind):
            roots += _functions(kind, getattr(settings, kind))
    unused = [module for name, module in _SOLVERS.items() if solver in _SOLVERS and name != solver]
    return _fingerprint(tuple(roots), frozenset(_NO_EFFECT.union(unused)))
