"""The folder of records, which is the truth: KEY.json and KEY.log for each solve.

A failure is kept as KEY.failed.json, so that copying two folders together never lets a failure
overwrite a result. A result may lie in packs too; of several copies, the last solved counts.
"""

import json
import os
import time
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from stopray.errors import InputError, StorageError
from stopray.files import PARTIAL_SUFFIX, write_atomically, write_together
from stopray.results.packs import Pack, is_pack
from stopray.results.record import FORMAT_VERSION, Record, split_key

_ABANDONED_AFTER = 3600  # seconds; a younger partial file may be another sweep's


def refuse_newer(version: object, path: Path) -> None:
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this stopray reads up to {FORMAT_VERSION};"
            " upgrade stopray. The file is untouched"
        )


class _Copy(NamedTuple):
    record: Record
    pack: Pack | None


class Store:
    def __init__(self, out: Path) -> None:
        self.folder = out / "runs"
        self.damaged: dict[Path, str] = {}
        """The unreadable records met so far, each with its fault. One in a pack stays there, and
        is named only while there is no other copy."""
        self._names: dict[str, int] = {}
        """The records' files, each with its inode: a replaced file has another."""
        self._packs: set[str] = set()
        self._packed: dict[str, tuple[Pack, ...]] = {}
        """By a record's name: the packs that hold it."""
        self._limits: dict[str, set[tuple[float, str]]] = defaultdict(set)
        self._untold: set[str] = set()
        self.refresh()
        self._at_first = self._names.keys() | self._packed.keys()

    def refresh(self) -> set[str]:
        """Look at the folder again. Returns the digests of the keys that others have stored."""
        try:
            with os.scandir(self.folder) as entries:
                names = {e.name: e.inode() for e in entries if is_stored(e.name)}
        except FileNotFoundError:
            names = {}
        except OSError as error:
            raise InputError(
                f"cannot use {self.folder.parent} for results: {error.strerror}"
            ) from error
        news = [name for name, _ in names.items() - self._names.items()]
        self._names, digests, self._untold = names, self._untold, set()
        for name in sorted(set(filter(is_pack, news)) - self._packs):
            pack = Pack(self.folder / name)
            self._packs.add(name)
            news += (held := pack.names())
            self._packed |= {member: (*self._packed.get(member, ()), pack) for member in held}
        for name in news:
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
        if record := self._load(key, ".json"):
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
        return self._load(key, ".failed.json")

    def find_new(self, key: str) -> Record | None:
        """A result that another sweep has stored since this store was opened."""
        name = f"{key}.json"
        if name in self._at_first or not os.access(f"{self.folder}/{name}", os.F_OK):
            return None
        self._names.setdefault(name, 0)
        return self._load(key, ".json")

    def log(self, key: str, is_failure: bool) -> bytes | None:
        """The log that belongs to the record that counts."""
        if is_failure:
            return self.read(f"{key}.failed.log")
        copy = self._latest(key, ".json")
        return copy.pack.log(f"{key}.log") if copy and copy.pack else self.read(f"{key}.log")

    def is_loose(self, key: str) -> bool:
        return f"{key}.json" in self._names

    def packs_with(self, key: str) -> tuple[Pack, ...]:
        return self._packed.get(f"{key}.json", ())

    def read(self, name: str) -> bytes | None:
        """A file of the folder, if it is there."""
        try:
            with open(f"{self.folder}/{name}", "rb", buffering=0) as file:
                return file.readall()
        except FileNotFoundError:
            return None
        except OSError as error:
            raise StorageError(f"cannot read {self.folder / name}: {error.strerror}") from error

    def save(self, record: Record, log: str) -> None:
        self.save_all([(record, log)])

    def save_all(self, solves: Sequence[tuple[Record, str]]) -> None:
        """Records, each with its log."""
        stems = [r.key + (".failed" if r.result.status == "failed" else "") for r, _ in solves]
        logs, records = {}, {}
        for stem, (record, log) in zip(stems, solves, strict=True):
            logs[self.folder / f"{stem}.log"] = log.encode(errors="replace")
            records[self.folder / f"{stem}.json"] = record.model_dump_json().encode()
        try:
            write_together(logs | records)
        except StorageError:  # a nearly full disk may still have room for what matters
            for path, data in records.items():
                write_atomically(path, data)
            raise
        for stem, path in zip(stems, records, strict=True):
            with suppress(OSError):
                self._names[path.name] = path.stat().st_ino
            if f"{stem}.failed.json" in self._names:
                for suffix in (".failed.log", ".failed.json"):
                    (self.folder / f"{stem}{suffix}").unlink(missing_ok=True)

    def set_aside_damaged(self) -> Path:
        """Move the damaged files out of the way, and return where they went."""
        aside = self.folder.parent / "damaged"
        for path in (path for path in self.damaged if path.parent == self.folder):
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
        return copy.record if (copy := self._latest(key, suffix)) else None

    def _latest(self, key: str, suffix: str) -> _Copy | None:
        """Within one second, a file is later than a pack, and a pack later than an older one."""
        name, copies = f"{key}{suffix}", []
        faults: dict[Path, str] = {}
        loose = self.read(name) if name in self._names else None
        if loose is None and name in self._names:
            self._untold = self.refresh()  # it may just have been packed
        sources: dict[bytes, Pack | None] = {p.record(name): p for p in self._packed.get(name, ())}
        if loose is not None and (not loose or loose not in sources):
            sources[loose] = None
        for data, pack in sources.items():
            if isinstance(found := self._parse(data, key, name), Record):
                copies.append(_Copy(found, pack))
            elif pack:
                faults[pack.path / name] = found
            else:
                self.damaged[self.folder / name] = found
        if not copies:
            self.damaged |= faults
        return max(reversed(copies), key=lambda c: c.record.provenance.finished, default=None)

    def _parse(self, data: bytes, key: str, name: str) -> Record | str:
        """The record, or its fault."""
        try:
            record = Record.model_validate_json(data)
        except ValueError:
            refuse_newer(_claimed_version(data), self.folder / name)
            return "it is not a whole record"
        if record.format_version > FORMAT_VERSION:
            refuse_newer(record.format_version, self.folder / name)
        return record if record.key == key else "it holds the record of another cell"


def is_stored(name: str) -> bool:
    """Whether a file of this name holds records."""
    return name.endswith(".json") or is_pack(name)


def _claimed_version(data: bytes) -> object:
    try:
        return json.loads(data)["format_version"]
    except (ValueError, LookupError, TypeError, RecursionError):
        return None
