"""A spec's cells, held against the records on disk."""

from collections import Counter
from contextlib import suppress
from operator import itemgetter
from pathlib import Path
from typing import Literal, NamedTuple

import pandas as pd
import xarray as xr

from stopray.methods.forecast import Forecast
from stopray.methods.settings import UNSET, Settings
from stopray.plugins.bundle import Bundle
from stopray.problem.instance import Instance
from stopray.results.carried import plugin_attribute
from stopray.results.cells import cell_name
from stopray.results.dataset import build_dataset, refuse_newer_dataset, write_dataset
from stopray.results.design import CONFIGURATION
from stopray.results.doubts import is_doubtful
from stopray.results.record import Record, cell_key, settings_stem, split_key
from stopray.results.stops import stop_warnings
from stopray.results.store import Store
from stopray.results.variables import UNREQUESTED, Row, row_of
from stopray.sweep.plan.receipt import Footing, state_of
from stopray.sweep.plan.shard import Shard
from stopray.sweep.plan.spec import Spec
from stopray.sweep.plan.staleness import Staleness

STATUSES = ("pending", "optimal", "time_limit", "feasible", "failed")
Rerun = Literal["stale", "doubtful", "all"]

_MOST_WRITES = 3  # in a row, while other shards keep storing and cells are still pending
_run = itemgetter("key", "status", "host", "finished", "runtime")  # tells two solves apart


class Cell(NamedTuple):
    key: str
    instance: Instance
    settings: Settings


class Ledger:
    """Cells that share a key share one solve. Opening a ledger changes nothing on disk."""

    def __init__(self, spec: Spec, out: Path, shard: Shard | None = None) -> None:
        self.spec, self.store = spec, Store(out)
        self.path = out / f"{spec.name}.nc"
        refuse_newer_dataset(self.path)
        self.cells: list[Cell] = []
        self._names: dict[int, str | None] = {}
        """By the identity of a cell's settings: the name of its configuration."""
        self._places: list[str | None] = []
        """For each place of the dataset: its cell's key, if it has a cell."""
        for name, row in spec.rows(len(spec.instances)):
            stems = {id(s): s for s in row}
            texts = {k: settings_stem(settings.essentials()) for k, settings in stems.items()}
            self._names |= dict.fromkeys(stems, name)
            for instance, settings in zip(spec.instances, row, strict=True):
                key = cell_key(instance.fingerprint, texts[id(settings)], settings.time_limit)
                if is_asked := len(self._places) not in spec.unrequested:
                    self.cells.append(Cell(key, instance, settings))
                self._places.append(key if is_asked else None)
        self.own_cells = self.cells
        """Those of the shard."""
        if shard and shard.count > 1:
            forecast = Forecast()
            keys = shard.part_of(
                {c.key: forecast(c.instance, c.settings).seconds for c in self.cells}
            )
            self.own_cells = [cell for cell in self.cells if cell.key in keys]
        self._staleness = Staleness(spec.limits.memory_limit)
        self._copies = Counter(cell.key for cell in self.cells)
        records = ((key, self.store.find(key)) for key in self._copies)
        self._rows = {key: row_of(record) for key, record in records if record}
        if any(isinstance(p, Bundle) and p.former_code != p.code for p in spec.plugins.values()):
            self._adopt_former_records()

    def _adopt_former_records(self) -> None:
        """Earlier releases left the modules beside a plug-in out of the keys."""
        for key, instance, settings in (c for c in self.cells if c.key not in self._rows):
            plugins = (p for p in settings.plugins_in_use() if isinstance(p, Bundle))
            codes = {f"plugins.{plugin.key}": plugin.former_code for plugin in plugins}
            stem = settings_stem(settings.essentials() | codes)
            record = self.store.find(cell_key(instance.fingerprint, stem, settings.time_limit))
            if record and record.result.status != "failed" and record.strays is None:
                self._rows[key] = row_of(record)

    def status(self, cell: Cell) -> str:
        return self._rows[cell.key]["status"] if cell.key in self._rows else "pending"

    def name(self, cell: Cell) -> str:
        dimensions = [key for key, values in self.spec.axes.items() if len(values) > 1]
        labels = {"instance": cell.instance.name, CONFIGURATION: self._names.get(id(cell.settings))}
        values = dict.fromkeys(dimensions, UNSET) | cell.settings.flat() | labels
        return cell_name(values, dimensions)

    def counts(self) -> dict[str, int]:
        """Cells by status; and, among those, the stale ones and any doubtful ones."""
        counts = Counter(map(self.status, self.cells))
        by_status = {status: counts[status] for status in STATUSES}
        stale, doubtful = (sum(map(test, self.cells)) for test in (self.is_stale, self.is_doubtful))
        rare = {"doubtful": doubtful} if doubtful else {}
        return {"total": len(self.cells), **by_status, "stale": stale, **rare}

    def stop_warnings(self) -> list[str]:
        names, rows = ("status", "stopped_by", "runtime"), self._rows
        table = [
            [*map(rows.get(key, {}).get, names), settings.time_limit]
            for key, _, settings in self.cells
        ]
        cells = pd.DataFrame(table, columns=[*names, "time_limit"])
        return stop_warnings(cells.astype({"runtime": float}))

    def is_doubtful(self, cell: Cell) -> bool:
        row = self._rows.get(cell.key)
        is_old = row is not None and row["stopray_version"] == "0.1.0"
        return is_old and is_doubtful(vars(cell.settings) | self._rows[cell.key])

    def is_stale(self, cell: Cell) -> bool:
        is_finished = self.status(cell) not in ("pending", "failed")
        return is_finished and self._staleness(cell.key, cell.settings, self._rows[cell.key])

    def to_solve(self, rerun: Rerun | None = None) -> list[Cell]:
        """One cell for each key that is pending or failed, or is to be replaced."""
        wanted: dict[str, Cell] = {}
        is_replaced = {"all": lambda _: True, "stale": self.is_stale, "doubtful": self.is_doubtful}
        for cell in self.own_cells:
            is_missing = self.status(cell) in ("pending", "failed")
            if is_missing or (rerun and is_replaced[rerun](cell)):
                wanted.setdefault(cell.key, cell)
        return list(wanted.values())

    def copies(self, cell: Cell) -> int:
        """How many cells this one's solve fills."""
        return self._copies[cell.key]

    def enter(self, record: Record) -> None:
        """Take in a stored record. A failed rerun does not displace the result that stands."""
        standing: Row | None = self._rows.get(record.key)
        if record.result.status != "failed" or not standing or standing["status"] == "failed":
            self._rows[record.key] = row_of(record)

    def write(self) -> xr.Dataset:
        """Write the dataset, with all that other shards have stored.

        Shards take no lock for this. One may overwrite a newer file, but then finds the newer
        records and writes again; so whoever writes last has seen them all.
        """
        self._catch_up()
        dataset, writes = self._write(), 1
        while self._catch_up() and (writes < _MOST_WRITES or len(self._rows) == len(self._copies)):
            dataset, writes = self._write(), writes + 1
        return dataset

    def footing(self) -> Footing | None:
        """What the written dataset and the counts rest on; None if that is more than a receipt
        can watch, or has changed since."""
        with suppress(OSError):
            files = state_of(self.path.parent, self.spec.name)
            is_plain = not self.store.damaged and not any(r["strays"] for r in self._rows.values())
            if is_plain and not self._catch_up() and not self.to_solve():
                return Footing(files, self._staleness.licence)
        return None

    def finished_keys(self) -> set[str]:
        """Of the records behind the results, which may be proofs under other time limits."""
        return {row["key"] for row in self._rows.values() if row["status"] != "failed"}

    def _catch_up(self) -> bool:
        """Read what others have stored meanwhile, and say whether any of it is this sweep's. A file
        may only seem new: some mounts invent inode numbers at every listing."""
        digests = self.store.refresh()
        keys = [key for key in self._copies if split_key(key)[0] in digests] if digests else []
        records = ((key, self.store.find(key)) for key in keys)
        rows = {key: row_of(record) for key, record in records if record}
        has_news = any(
            key not in self._rows or _run(self._rows[key]) != _run(rows[key]) for key in rows
        )
        self._rows |= rows
        return has_news

    def _write(self) -> xr.Dataset:
        spec, rows = self.spec, [self._rows.get(k) if k else UNREQUESTED for k in self._places]
        attributes = {"name": spec.name, "spec": spec.text, **plugin_attribute(spec.plugins)}
        dataset = build_dataset(spec.axes, spec.fixed, spec.instances, rows, attributes, spec.along)
        write_dataset(dataset, self.path)
        return dataset
