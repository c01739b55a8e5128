"""Reading text however it was saved, and writing files so that a crash damages nothing."""

import codecs
import os
import secrets
import unicodedata
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Literal

from stopray.errors import InputError, InputWarning, StorageError

PARTIAL_SUFFIX = ".partial"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, most_megabytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read((most_megabytes << 20) + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot read it: {getattr(error, 'strerror', error)}") from error
    if len(data) > most_megabytes << 20:
        raise InputError(f"{path}: larger than the limit of {most_megabytes} MB for such a file")
    return data


def decode(
    data: bytes, source: str, *, code_page: Literal["refuse", "guess", "ignore"] = "refuse"
) -> str:
    """UTF-8, UTF-16 or UTF-32, with any line ends.

    Other code pages cannot be told apart. Where words do not matter they are ignored; where they
    are only labels, Windows' Western one is guessed, with a warning.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        place = f"{source}, line {data[: error.start].count(10) + 1}: not {encoding} text"
        if code_page == "refuse" or encoding != "utf-8":
            raise InputError(f"{place}; save it as UTF-8") from error
        if code_page == "guess":
            message = f"{place}, so read as Windows-1252; if names look wrong, save it as UTF-8"
            warnings.warn(message, InputWarning, stacklevel=2)
        text = data.decode("cp1252", errors="replace")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a\0")


def write_atomically(path: Path, data: bytes) -> None:
    with replacing([path]) as (partial,), open(partial, "wb") as file:
        file.write(data)


def write_together(files: Mapping[Path, bytes]) -> None:
    """Each as by `write_atomically`, at a small part of the cost where there are many."""
    with replacing(list(files)) as partials:
        for partial, data in zip(partials, files.values(), strict=True):
            with open(partial, "wb") as file:
                file.write(data)


@contextmanager
def replacing(paths: Sequence[Path]) -> Iterator[list[str]]:
    """Files to write beside these, which share a folder. After the block they are flushed to the
    disk, and renamed in this order."""
    folder, mark = paths[0].parent, secrets.token_hex(8)
    partials = [f"{folder}/.{mark}-{k}{PARTIAL_SUFFIX}" for k in range(len(paths))]
    try:
        try:
            if not folder.is_dir():
                folder.mkdir(parents=True, exist_ok=True)
            yield partials
            for partial in partials:
                _flush(partial, os.O_WRONLY)
            for partial, path in zip(partials, paths, strict=True):
                os.replace(partial, path)
        except BaseException:
            for partial in partials:
                with suppress(OSError):
                    os.unlink(partial)
            raise
    except OSError as error:
        raise StorageError(
            f"cannot write {paths[-1]}: {error.strerror}. Nothing is damaged; make room or choose"
            " another place, and run the command again"
        ) from error
    with suppress(OSError):  # not every file system can flush a folder
        _flush(folder, os.O_RDONLY)


def _flush(path: str | Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def name_fault(name: str) -> str | None:
    """Why the text cannot name a file within its folder, if so."""
    for mark in name:
        if mark in "/\\" or not (mark.isprintable() or unicodedata.category(mark) == "Zs"):
            return f"it holds {describe_character(mark)}"
    if not 0 < len(name.strip().encode()) <= 200:
        return "it must have 1 to 200 characters"
    return "it starts with a dot" if name.startswith(".") else None


def describe_character(mark: str) -> str:
    return f"{mark!r} (U+{ord(mark):04X} {unicodedata.name(mark, 'control').lower()})"
