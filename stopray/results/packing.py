"""Folding finished records and their logs into packs, so that a kill at any moment loses nothing.

A file is removed only when a pack on the disk has been seen to hold its very bytes.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path

from stopray.errors import StorageError
from stopray.results.packs import Pack, write_pack
from stopray.results.store import Store

_MOST_IN_A_PACK = 50_000


def pack_records(store: Store, keys: Iterable[str]) -> int:
    """Returns how many of these results were files of their own, and no longer are."""
    loose = sorted(key for key in set(keys) if store.is_loose(key))
    left = [k for k in loose if not any(_remove(store, k, p) for p in store.packs_with(k))]
    folded = len(loose) - len(left)
    for start in range(0, len(left), _MOST_IN_A_PACK):
        batch = left[start : start + _MOST_IN_A_PACK]
        pack = write_pack(store.folder, _contents(store, batch))
        held = set(pack.names())
        folded += sum(_remove(store, key, pack) for key in batch if f"{key}.json" in held)
    return folded


def _contents(store: Store, keys: list[str]) -> Iterator[tuple[str, bytes, bytes | None]]:
    for key in keys:
        if record := store.read(f"{key}.json"):  # else another `pack` was quicker
            yield key, record, store.read(f"{key}.log")


def _remove(store: Store, key: str, pack: Pack) -> bool:
    """The log goes first, as only a record's file leads a later `pack` to it. A sweep that runs
    meanwhile may have replaced either."""
    record, log = f"{key}.json", f"{key}.log"
    if store.read(record) != (packed := pack.record(record)):
        return False
    if (text := store.read(log)) is not None:
        if text != pack.log(log):
            return False
        _unlink(store.folder / log)
    if is_same := store.read(record) == packed:
        _unlink(store.folder / record)
    return is_same


def _unlink(path: Path) -> None:
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        raise StorageError(f"cannot remove {path}: {error.strerror}. Nothing is lost") from error
