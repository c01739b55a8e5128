"""All that the methods know of a plug-in: a user's own method, cut family or lifting."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from traceback import walk_tb
from types import ModuleType
from typing import TYPE_CHECKING

from stopray.errors import (
    CheckError,
    LicenceBusyError,
    ModelTooLargeError,
    PluginError,
    SetupError,
    StoprayError,
)
from stopray.methods.registry import KINDS

if TYPE_CHECKING:
    from stopray.methods.settings import Settings


@dataclass(frozen=True)
class Plugin(ABC):
    kind: str
    name: str
    file: str
    """The file or the folder, as the user wrote it."""

    @property
    def key(self) -> str:
        return f"{self.kind}.{self.name}"

    @property
    def takes_options(self) -> bool:
        """A method does. A family or a lifting does if its code mentions them, or the settings."""
        return self.kind == "method" or self.mentions("options", "settings")

    @property
    @abstractmethod
    def code(self) -> str:
        """A hash of all that it holds, comments and docstrings aside."""

    @abstractmethod
    def mentions(self, *words: str) -> bool:
        """Whether its code holds any of them."""

    @abstractmethod
    def load(self) -> ModuleType:
        """Import it and warm it up, the first time."""

    @abstractmethod
    def file_at(self, place: str) -> str | None:
        """The user's name for the file that a traceback names, if it is one of this plug-in's."""


def as_name(value: object) -> str:
    """A setting's value as it is stored, however it was spelt."""
    return re.sub(r"[\s-]+", "_", str(value).strip().lower())


def module_for(settings: "Settings", kind: str) -> ModuleType:
    plugin = settings.plugin(kind)
    return plugin.load() if plugin else import_module(KINDS[kind][getattr(settings, kind)])


@contextmanager
def blaming(plugins: Sequence[Plugin]) -> Iterator[None]:
    try:
        yield
    except (LicenceBusyError, ModelTooLargeError, PluginError, SetupError):
        raise
    except (Exception, SystemExit) as error:
        if not plugins:
            raise
        kind = CheckError if isinstance(error, CheckError) else PluginError
        raise kind(described(error, plugins)) from error


def described(error: BaseException, plugins: Sequence[Plugin]) -> str:
    """With the innermost line of a plug-in on the way to it, if there is one."""
    steps = [(frame.f_code.co_filename, n) for frame, n in walk_tb(error.__traceback__)]
    steps += [(error.filename or "", error.lineno or 0)] if isinstance(error, SyntaxError) else []
    lines = [f"{file}, line {n}" for at, n in steps for p in plugins if (file := p.file_at(at))]
    place = lines[-1] if lines else "with " + " and ".join(plugin.file for plugin in plugins)
    cause = str(error) if isinstance(error, StoprayError) else f"{type(error).__name__}: {error}"
    if isinstance(error, ModuleNotFoundError | FileNotFoundError):
        cause += "; a plug-in's file travels with the modules beside it, and a folder whole"
    return f"{place}: {cause}"
