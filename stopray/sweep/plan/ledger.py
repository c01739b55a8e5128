"""A spec's cells, held against the records on disk."""

from collections import ChainMap, Counter
from functools import cached_property
from pathlib import Path
from typing import Literal, NamedTuple

import xarray as xr

from stopray.errors import StoprayError
from stopray.methods.forecast import Forecast
from stopray.methods.settings import Settings
from stopray.problem.instance import Instance
from stopray.results.carried import plugin_attribute
from stopray.results.cells import cell_name
from stopray.results.dataset import build_dataset, refuse_newer_dataset, write_dataset
from stopray.results.doubts import is_doubtful
from stopray.results.fingerprint import code_fingerprint
from stopray.results.record import Record, cell_key, settings_stem, split_key
from stopray.results.store import Store
from stopray.results.variables import Row, row_of
from stopray.solvers.versions import solver_version
from stopray.sweep.plan.shard import Shard
from stopray.sweep.plan.spec import Spec

STATUSES = ("pending", "optimal", "time_limit", "feasible", "failed")
Rerun = Literal["stale", "doubtful", "all"]

_MOST_WRITES = 3  # in a row, while other shards keep storing and cells are still pending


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
        for settings in spec.configurations():
            stem = settings_stem(settings.essentials())
            self.cells += [
                Cell(cell_key(instance.fingerprint, stem, settings.time_limit), instance, settings)
                for instance in spec.instances
            ]
        self.own_cells = self.cells
        """Those of the shard."""
        if shard and shard.count > 1:
            forecast = Forecast()
            keys = shard.part_of(
                {c.key: forecast(c.instance, c.settings).seconds for c in self.cells}
            )
            self.own_cells = [cell for cell in self.cells if cell.key in keys]
        self._fingerprints: dict[tuple[int, str | None], str] = {}
        self._copies = Counter(cell.key for cell in self.cells)
        records = ((key, self.store.find(key)) for key in self._copies)
        self._rows = {key: row_of(record) for key, record in records if record}

    def status(self, cell: Cell) -> str:
        return self._rows[cell.key]["status"] if cell.key in self._rows else "pending"

    def name(self, cell: Cell) -> str:
        dimensions = [key for key, values in self.spec.axes.items() if len(values) > 1]
        return cell_name({"instance": cell.instance.name, **cell.settings.flat()}, dimensions)

    def counts(self) -> dict[str, int]:
        """Cells by status; and, among those, the stale ones and any doubtful ones."""
        counts = Counter(map(self.status, self.cells))
        by_status = {status: counts[status] for status in STATUSES}
        stale, doubtful = (sum(map(test, self.cells)) for test in (self.is_stale, self.is_doubtful))
        rare = {"doubtful": doubtful} if doubtful else {}
        return {"total": len(self.cells), **by_status, "stale": stale, **rare}

    def is_doubtful(self, cell: Cell) -> bool:
        row = self._rows.get(cell.key)
        return row is not None and is_doubtful(ChainMap({"method": cell.settings.method}, row))

    def is_stale(self, cell: Cell) -> bool:
        """Whether the result came from other code, another solver version, or a fall-back to SCIP
        that the licence here no longer needs."""
        if self.status(cell) in ("pending", "failed"):
            return False
        row = self._rows[cell.key]
        fell_back = cell.settings.applies("gurobi") and row["solver_used"] == "scip"
        made_by = id(cell.settings), row["solver_used"]
        if made_by not in self._fingerprints:
            self._fingerprints[made_by] = code_fingerprint(cell.settings, row["solver_used"])
        return (
            row["code_fingerprint"] != self._fingerprints[made_by]
            or solver_version(row["solver_used"]) not in (None, row["solver_version"])
            or (fell_back and self._has_full_licence)
        )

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

    def _catch_up(self) -> bool:
        """Read what others have stored meanwhile, and say whether any of it is this sweep's."""
        digests = self.store.refresh()
        keys = [key for key in self._copies if split_key(key)[0] in digests] if digests else []
        records = ((key, self.store.find(key)) for key in keys)
        self._rows |= {key: row_of(record) for key, record in records if record}
        return bool(keys)

    def _write(self) -> xr.Dataset:
        spec, rows = self.spec, [self._rows.get(cell.key) for cell in self.cells]
        attributes = {"name": spec.name, "spec": spec.text, **plugin_attribute(spec.plugins)}
        dataset = build_dataset(spec.axes, spec.fixed, spec.instances, rows, attributes)
        write_dataset(dataset, self.path)
        return dataset

    @cached_property
    def _has_full_licence(self) -> bool:
        try:
            from stopray.solvers.licence import is_size_limited

            return not is_size_limited()
        except (ImportError, StoprayError):
            return False
