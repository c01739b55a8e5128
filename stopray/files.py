"""Reading text however it was saved, and writing files so that a crash damages nothing."""

import codecs
import os
import secrets
from contextlib import suppress
from pathlib import Path

from stopray.errors import InputError, StorageError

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


def decode(data: bytes, source: str, *, only_numbers_matter: bool = False) -> str:
    """UTF-8, UTF-16 or UTF-32, with any line ends.

    Other code pages cannot be told apart, so they pass only where words do not matter.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if not (only_numbers_matter and encoding == "utf-8"):
            line = data[: error.start].count(b"\n") + 1
            raise InputError(
                f"{source}, line {line}: not {encoding} text; save it as UTF-8"
            ) from error
        text = data.decode("latin-1")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a\0")


def write_atomically(path: Path, data: bytes) -> None:
    """Write beside the file, flush to the disk, and rename."""
    partial = path.with_name(f".{secrets.token_hex(8)}{PARTIAL_SUFFIX}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise StorageError(
            f"cannot write {path}: {error.strerror}. Nothing is damaged; make room or choose"
            " another place, and run the command again"
        ) from error
    finally:
        with suppress(OSError):
            partial.unlink()
    with suppress(OSError):  # not every file system can flush a folder
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def is_plain_name(name: str) -> bool:
    """Whether the text can name a file without leaving its folder."""
    return (
        name.isprintable()
        and 0 < len(name.strip().encode()) <= 200
        and not name.startswith(".")
        and not any(mark in name for mark in "/\\")
    )
