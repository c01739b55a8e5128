"""A plug-in as it travels, in a job or a dataset: its files, and their hash."""

import ast
import base64
import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PurePosixPath
from types import ModuleType
from typing import Any, NamedTuple

from stopray.errors import InputError, suggestion
from stopray.methods.plugin import Plugin, as_name
from stopray.methods.registry import KINDS
from stopray.plugins import loading
from stopray.plugins.source import code_in, digest, parse

MOST_MEGABYTES, MOST_FILES = 8, 1000


class File(NamedTuple):
    name: str
    """Its path within the plug-in, with forward slashes."""
    content: str | bytes
    """Text for a module, whatever its encoding was; bytes for anything else."""
    is_program: bool = False

    @property
    def data(self) -> bytes:
        return self.content.encode() if isinstance(self.content, str) else self.content


@dataclass(frozen=True)
class Bundle(Plugin):
    files: tuple[File, ...] = field(repr=False)
    """The first is the module that has the protocol's functions."""
    modules: tuple[str, ...] = ()
    """The names whose import means one of these files."""
    is_folder: bool = False
    home: str | None = field(default=None, compare=False)
    """The folder that held the files, on the machine that read them."""

    def __post_init__(self) -> None:
        for file in self.files:
            path = PurePosixPath(file.name)
            if path.is_absolute() or ".." in path.parts or not path.name or "\0" in file.name:
                raise InputError(f"the plug-in {self.key} cannot hold a file {file.name!r:.60}")
        self.code, self.stamp, self._words  # noqa: B018  (once, before any job is pickled)

    def trees(self) -> dict[str, ast.Module]:
        modules = (file for file in self.files if isinstance(file.content, str))
        return {file.name: parse(str(file.content), self.shown(file.name)) for file in modules}

    @cached_property
    def code(self) -> str:
        hashes = {name: digest([tree]) for name, tree in self.trees().items()}
        if len(self.files) == 1:
            return hashes[self.files[0].name][:16]
        entries = [
            (f.name, hashes.get(f.name) or hashlib.sha256(f.data).hexdigest()) for f in self.files
        ]
        return hashlib.sha256(ascii([entries[0][1], entries[1:]]).encode()).hexdigest()[:16]

    @cached_property
    def former_code(self) -> str:
        """Its hash before release 0.3.0, which knew only the first file."""
        return self.code if self.is_folder else digest([self.trees()[self.files[0].name]])[:16]

    @cached_property
    def stamp(self) -> str:
        """A hash of every byte."""
        return hashlib.sha256(ascii((self.files, self.modules)).encode()).hexdigest()[:20]

    def mentions(self, *words: str) -> bool:
        return not self._words.isdisjoint(words)

    @cached_property
    def _words(self) -> frozenset[str]:
        nodes = (node for tree in self.trees().values() for node in code_in(tree))
        words = (getattr(node, name, None) for node in nodes for name in ("id", "attr", "value"))
        return frozenset(word for word in words if isinstance(word, str) and word.isidentifier())

    def load(self) -> ModuleType:
        return loading.load(self)

    def file_at(self, place: str) -> str | None:
        _, found, name = place.partition(f"{self.name}-{self.stamp}/")
        return self.shown(name) if found else None

    def shown(self, name: str) -> str:
        """One of its files, as the user would write it."""
        if name == self.files[0].name and not self.is_folder:
            return self.file
        path = PurePosixPath(self.file)
        return str((path if self.is_folder else path.parent) / name)

    def as_document(self) -> dict[str, Any]:
        """For a dataset, where a reader can look it over: only what is no text is encoded."""
        first, *others = self.files
        document = {"file": PurePosixPath(self.file).name, "source": first.content}
        if not others and not self.is_folder:
            return document
        return document | {
            "main": first.name,
            "is_folder": self.is_folder,
            "modules": self.modules,
            "files": {f.name: _entry(f) for f in others},
        }


def from_document(key: str, document: Mapping[str, Any]) -> Bundle:
    name = document.get("main", main_name(document["file"]))
    files = [File(name, str(document["source"]))]
    for name, entry in document.get("files", {}).items():
        data = base64.b64decode(entry["base64"]) if "base64" in entry else entry.get("text", "")
        content = entry.get("source", data.encode() if isinstance(data, str) else data)
        files.append(File(name, content, bool(entry.get("is_program"))))
    modules, is_folder = tuple(document.get("modules", ())), bool(document.get("is_folder"))
    return Bundle(*parse_key(key), document["file"], tuple(files), modules, is_folder)


def main_name(file: str) -> str:
    """A name that can be imported, for a plug-in's one file."""
    return re.sub(r"\W", "_", PurePosixPath(file).name.removesuffix(".py"))[:100] + ".py"


def _entry(file: File) -> dict[str, Any]:
    flag = {"is_program": True} if file.is_program else {}
    if isinstance(file.content, str):
        return {"source": file.content, **flag}
    try:
        return {"text": file.content.decode(), **flag}
    except UnicodeDecodeError:
        return {"base64": base64.b64encode(file.content).decode(), **flag}


def parse_key(key: str) -> tuple[str, str]:
    """The kind and the name."""
    kind, _, name = key.strip().partition(".")
    if kind not in KINDS:
        raise InputError(
            f"a plug-in is written KIND.NAME, not {key!r:.60}{suggestion(kind, KINDS)}"
        )
    if not re.fullmatch(r"[a-z][a-z0-9_]{0,39}", word := as_name(name)):
        raise InputError(f"the plug-in {key!r:.60} needs a name of letters, digits and underscores")
    if word in KINDS[kind]:
        raise InputError(f"stopray has a {kind} {word!r} of its own; give the plug-in another name")
    return kind, word
