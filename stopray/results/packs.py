"""Records and logs folded into ZIP archives, under the names that they had as files.

A pack is two archives: pack-ID.zip of records, and pack-ID.logs.zip, which only `show` opens. It
is never changed, and no two have one name, so folders with packs can be copied together.
"""

import io
import re
import secrets
import zlib
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

from stopray.errors import StorageError
from stopray.files import replacing

_NAME = re.compile(r"pack-[\w-]+\.zip")
_HELD_IN_MEMORY = 1 << 20  # bytes; so that many small packs do not keep many files open
DAMAGE = (BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, ValueError)


def is_pack(name: str) -> bool:
    return name.startswith("pack-") and _NAME.fullmatch(name) is not None


class Pack:
    def __init__(self, path: Path) -> None:
        self.path, self._logs_path = path, path.with_suffix(".logs.zip")
        self._logs: ZipFile | None = None
        try:
            self._records = _open(path)
        except DAMAGE as error:
            raise StorageError(
                f"{path} is damaged, or still being copied ({error}). Copy it again; or move it out"
                " of that folder, and its cells are solved again"
            ) from error

    def names(self) -> list[str]:
        return self._records.namelist()

    def record(self, name: str) -> bytes:
        """Empty if its bytes are damaged."""
        try:
            return _member(self._records, name)
        except DAMAGE:
            return b""
        except OSError as error:
            raise StorageError(f"cannot read {self.path}: {error.strerror}") from error

    def log(self, name: str) -> bytes | None:
        try:
            self._logs = self._logs or _open(self._logs_path)
            return _member(self._logs, name)
        except (KeyError, OSError, StorageError, *DAMAGE):
            return None


def _member(archive: ZipFile, name: str) -> bytes:
    if archive.getinfo(name).compress_type not in (ZIP_DEFLATED, ZIP_STORED):
        raise BadZipFile(f"{name} claims a compression that no pack has")
    return archive.read(name)


def _open(path: Path) -> ZipFile:
    try:
        is_small = path.stat().st_size < _HELD_IN_MEMORY
        return ZipFile(io.BytesIO(path.read_bytes()) if is_small else path)
    except OSError as error:
        raise StorageError(f"cannot read {path}: {error.strerror}") from error


def write_pack(folder: Path, cells: Iterable[tuple[str, bytes, bytes | None]]) -> Pack:
    """Of keys, each with its record and its log. The records' archive appears last. Names sort
    by age."""
    path = folder / f"pack-{datetime.now(UTC):%Y%m%d-%H%M%S%f}-{secrets.token_hex(4)}.zip"
    with (
        replacing([path.with_suffix(".logs.zip"), path]) as partials,
        ZipFile(partials[0], "w", ZIP_DEFLATED) as logs,
        ZipFile(partials[1], "w", ZIP_DEFLATED) as records,
    ):
        for key, record, log in cells:
            records.writestr(f"{key}.json", record)
            if log is not None:
                logs.writestr(f"{key}.log", log)
    return Pack(path)
