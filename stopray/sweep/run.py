"""Running a sweep: solve what is missing, and leave the dataset up to date however it ends."""

import os
import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, get_args

import xarray as xr

from stopray.errors import AuditWarning, InputError, StoprayError, StorageError
from stopray.methods.forecast import Forecast
from stopray.plugins.bundle import Bundle
from stopray.results.audit import Audit, audit
from stopray.results.doubts import doubt
from stopray.results.fairness import timing_warnings
from stopray.solvers.parameters import ignored_file
from stopray.sweep.cluster import connect, default_address, is_in_ray
from stopray.sweep.dispatch import Dispatcher
from stopray.sweep.interruption import Interruption
from stopray.sweep.job import method_to_load
from stopray.sweep.lease import sole_driver
from stopray.sweep.node.cores import allowed_cpus, usable_cores
from stopray.sweep.plan.ledger import Cell, Ledger, Rerun
from stopray.sweep.plan.receipt import Footing
from stopray.sweep.plan.repeat import spec_at
from stopray.sweep.plan.shard import Shard
from stopray.sweep.plan.spec import Spec
from stopray.sweep.progress import Display
from stopray.sweep.queue import needs_seat


class Request(NamedTuple):
    """How a sweep is to be run: the options of `stopray sweep`."""

    out: Path
    address: str | None = None
    workers: int | None = None
    rerun: Rerun | None = None
    shard: Shard = Shard()


class Outcome(NamedTuple):
    dataset: xr.Dataset
    failed: int
    audit: Audit
    notes: list[str]
    """What a resume with nothing to solve would say on the way."""
    footing: Footing | None


def run_sweep(
    spec: str | os.PathLike[str],
    out: str | os.PathLike[str] = "results",
    *,
    address: str | None = None,
    workers: int | None = None,
    rerun: Rerun | None = None,
    shard: str | None = None,
    quiet: bool = False,
    run_plugins: bool = False,
) -> xr.Dataset:
    """Run a spec, or repeat a dataset, as `stopray sweep` does, and return its dataset.

    Failed cells are in the dataset, and each finding of the audit is an `AuditWarning`. Ctrl-C
    writes the dataset and then raises `KeyboardInterrupt`.
    """
    request = Request(Path(out), address, workers, rerun, Shard.parse(shard))
    with Display(quiet) as display:
        outcome = execute(spec_at(spec, request.out, may_run_code=run_plugins), request, display)
    doubtful = [doubt(len(outcome.audit.doubtful))] if outcome.audit.doubtful else []
    for finding in outcome.audit.findings + doubtful:
        warnings.warn(finding, AuditWarning, stacklevel=2)
    return outcome.dataset


def execute(spec: Spec, request: Request, display: Display) -> Outcome:
    _check(spec, request)
    shard = request.shard
    with sole_driver(spec.name, request.out, shard), Interruption() as interruption:
        ledger = open_ledger(spec, request.out, display, shard)
        ledger.store.remove_partial_files()
        dataset = ledger.write()
        cells, failed = ledger.to_solve(request.rerun), 0
        part = f", shard {shard.number}/{shard.count}" if shard.count > 1 else ""
        size = f"{spec.name}{part}: {len(ledger.own_cells)} cells"
        display.say(f"{size}, {len(cells)} to solve")
        if cells:
            try:
                failed = _solve(ledger, cells, request, display, interruption)
            except BaseException as error:
                # When a job's time is up, Ray gets the signal too, and may be gone before us.
                is_expected = isinstance(error, StoprayError | KeyboardInterrupt)
                if not (is_expected and interruption.has_come):
                    with suppress(StorageError):
                        ledger.write()
                    raise
            dataset = ledger.write()
        if interruption.has_come:
            display.say(f"interrupted; {ledger.path} is written, and the same command goes on")
            raise KeyboardInterrupt
        notes = [f"{size}, 0 to solve", *report_doubts(ledger, dataset, display)]
        footing = ledger.footing() if shard.count == 1 else None
    return Outcome(dataset, failed, audit(dataset), notes, footing)


def open_ledger(spec: Spec, out: Path, display: Display, shard: Shard | None = None) -> Ledger:
    """The ledger, with any damaged record named and set aside."""
    ledger = Ledger(spec, out, shard)
    aside = ledger.store.set_aside_damaged()
    for path, fault in ledger.store.damaged.items():
        moved = f"moved to {aside}, " * (path.parent == ledger.store.folder)
        display.say(f"warning: {path} is damaged ({fault}); {moved}to be solved again")
    return ledger


def report_doubts(ledger: Ledger, dataset: xr.Dataset, display: Display) -> list[str]:
    lines = [f"warning: {line}" for line in timing_warnings(dataset) + ledger.stop_warnings()]
    if stale := ledger.counts()["stale"]:
        lines.append(f"{stale} cells are stale; `stopray sweep --rerun stale` replaces them")
    for line in lines:
        display.say(line)
    return lines


def _check(spec: Spec, request: Request) -> None:
    for plugin in (p for p in spec.plugins.values() if isinstance(p, Bundle) and p.is_folder):
        if plugin.home and request.out.resolve().is_relative_to(Path(plugin.home).resolve()):
            raise InputError(
                f"{request.out} lies in the plug-in {plugin.file}, where every result would count"
                " as an edit; give --out another folder"
            )
    if request.rerun not in (None, *get_args(Rerun)):
        raise InputError(f"rerun must be stale, doubtful or all, not {request.rerun!r}")
    if request.workers is not None and request.workers < 1:
        raise InputError(f"workers must be at least 1, not {request.workers}")
    if "runtime_resources" in request.out.resolve().parts:
        raise InputError(
            f"{request.out} lies in the job's working folder, which Ray deletes with the results"
            " in it; give --out the full path of a folder on the head"
        )


def _solve(
    ledger: Ledger,
    cells: list[Cell],
    request: Request,
    display: Display,
    interruption: Interruption,
) -> int:
    """Returns the number of cells that failed."""
    address, workers, shard = request.address or default_address(), request.workers, request.shard
    is_joined, most = bool(address) or is_in_ray(), len(allowed_cpus())
    if not is_joined and workers and workers > most:
        display.say(f"using {most} workers, one for each CPU that this process may use")
    if any(map(needs_seat, cells)) and (warning := ignored_file()):
        display.say(f"warning: {warning}")
    seats = ledger.spec.limits.licence_seats
    if seats and seats < shard.count:
        display.say(
            f"warning: each shard takes a seat, and licence_seats is {seats};"
            f" run at most {seats} at once, as with --array=1-{shard.count}%{seats}"
        )
    limits = replace(ledger.spec.limits, licence_seats=shard.share_of(seats))
    dispatcher = Dispatcher(ledger, cells, limits, Forecast(), display)
    local = min(workers or usable_cores(), most, len(cells))
    methods = sorted({method_to_load(cell.settings) for cell in cells})
    with connect(address, local, lambda: interruption.has_come, methods, display.say) as tasks:
        dispatcher.run(tasks, workers if is_joined else None, is_joined, interruption)
    return dispatcher.statuses["failed"]
