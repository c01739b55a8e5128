"""The folder of records, which is the truth: KEY.json and KEY.log for each solve.

A failure is kept as KEY.failed.json, so that copying two folders together never lets a failure
overwrite a result.
"""

import json
import os
import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from stopray.errors import InputError, StorageError
from stopray.files import PARTIAL_SUFFIX, write_atomically
from stopray.results.record import FORMAT_VERSION, Record, split_key

_ABANDONED_AFTER = 3600  # seconds; a younger partial file may be another sweep's


def refuse_newer(version: object, path: Path) -> None:
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this stopray reads up to {FORMAT_VERSION};"
            " upgrade stopray. The file is untouched"
        )


class Store:
    def __init__(self, out: Path) -> None:
        self.folder = out / "runs"
        self.damaged: dict[Path, str] = {}
        """The unreadable records met so far, each with its fault."""
        self._names: dict[str, int] = {}
        """The records' files, each with its inode: a replaced file has another."""
        self._limits: dict[str, set[tuple[float, str]]] = defaultdict(set)
        self.refresh()
        self._at_first = set(self._names)

    def refresh(self) -> set[str]:
        """Look at the folder again. Returns the digests of the keys that others have stored."""
        try:
            with os.scandir(self.folder) as entries:
                names = {e.name: e.inode() for e in entries if e.name.endswith(".json")}
        except FileNotFoundError:
            names = {}
        except OSError as error:
            raise InputError(
                f"cannot use {self.folder.parent} for results: {error.strerror}"
            ) from error
        news, self._names, digests = names.items() - self._names.items(), names, set()
        for name, _ in news:
            with suppress(ValueError):
                digest, limit = split_key(key := name.removesuffix(".json").removesuffix(".failed"))
                digests.add(digest)
                if name == f"{key}.json":
                    self._limits[digest].add((limit, key))
        return digests

    def find(self, key: str) -> Record | None:
        """The cell's own result; else a proof of optimality from another time limit, if neither
        limit cuts any of its steps short; else its failure.

        Earlier releases did not record that. Their proofs stand if they came within the limit.
        """
        if f"{key}.json" in self._names and (record := self._load(key, ".json")):
            return record
        (digest, limit), earlier = split_key(key), None
        for other_limit, other in sorted(self._limits.get(digest, ()), reverse=True):
            record = self._load(other, ".json") if other != key else None
            if not record or (result := record.result).status != "optimal":
                continue
            if result.needed_limit is None:
                is_within = min(other_limit, result.runtime or 0) <= limit
                earlier = earlier or (record if is_within else None)
            elif result.needed_limit < min(limit, other_limit):
                return record
        if earlier:
            return earlier
        return self._load(key, ".failed.json") if f"{key}.failed.json" in self._names else None

    def find_new(self, key: str) -> Record | None:
        """A result that another sweep has stored since this store was opened."""
        is_new = f"{key}.json" not in self._at_first and (self.folder / f"{key}.json").exists()
        return self._load(key, ".json") if is_new else None

    def save(self, record: Record, log: str) -> None:
        stem = record.key + (".failed" if record.result.status == "failed" else "")
        try:
            write_atomically(self.folder / f"{stem}.log", log.encode(errors="replace"))
        finally:  # a nearly full disk may still have room for what matters
            write_atomically(self.folder / f"{stem}.json", record.model_dump_json().encode())
        with suppress(OSError):
            self._names[f"{stem}.json"] = (self.folder / f"{stem}.json").stat().st_ino
        if stem == record.key:
            for suffix in (".failed.json", ".failed.log"):
                (self.folder / f"{stem}{suffix}").unlink(missing_ok=True)

    def set_aside_damaged(self) -> Path:
        """Move the damaged records out of the way, and return where they went."""
        aside = self.folder.parent / "damaged"
        for path in self.damaged:
            try:
                aside.mkdir(exist_ok=True)
                path.replace(aside / f"{path.name}.{time.time_ns()}")
            except FileNotFoundError:
                pass  # another shard was quicker
            except OSError as error:
                raise StorageError(f"cannot set {path} aside: {error.strerror}") from error
            self._names.pop(path.name, None)
            self._at_first.discard(path.name)
        return aside

    def remove_partial_files(self) -> None:
        """Clear what a killed driver left half written."""
        for folder in (self.folder, self.folder.parent):
            for path in folder.glob(f".*{PARTIAL_SUFFIX}"):
                with suppress(OSError):
                    if time.time() - path.stat().st_mtime > _ABANDONED_AFTER:
                        path.unlink()

    def _load(self, key: str, suffix: str) -> Record | None:
        path = self.folder / f"{key}{suffix}"
        try:
            data = path.read_bytes()
        except FileNotFoundError:
            return None
        except OSError as error:
            raise StorageError(f"cannot read {path}: {error.strerror}") from error
        try:
            record = Record.model_validate_json(data)
        except ValueError:
            refuse_newer(_claimed_version(data), path)
            self.damaged[path] = "it is not a whole record"
            return None
        refuse_newer(record.format_version, path)
        if record.key != key:
            self.damaged[path] = "it holds the record of another cell"
            return None
        return record


def _claimed_version(data: bytes) -> object:
    try:
        return json.loads(data)["format_version"]
    except (ValueError, LookupError, TypeError, RecursionError):
        return None
