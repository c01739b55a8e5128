"""The commands that start, follow and gather a sweep."""

import json
import os
import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from stopray.errors import InputError, MissingChaoError

if TYPE_CHECKING:
    from stopray.sweep.plan.ledger import Ledger, Rerun
    from stopray.sweep.plan.spec import Spec

SpecPath = Annotated[Path, typer.Argument(metavar="SPEC", help="The sweep's TOML file.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="Folder of the records and the dataset.")]
Address = Annotated[
    str | None, typer.Option(help="A running Ray cluster: auto, HOST:PORT or ray://HOST:PORT.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def init(folder: Annotated[Path, typer.Argument(help="Where to put them.")] = Path()) -> None:
    """Write the shipped sweeps/, slurm/ and examples/. Files that exist are kept."""
    from stopray.sweep.shipped import copy_shipped

    for path, is_new in copy_shipped(folder).items():
        print(f"{'wrote' if is_new else 'kept'} {path}")
    print(f"next: stopray sweep {folder / 'sweeps' / 'quick.toml'}", file=sys.stderr)


def sweep(
    spec: Annotated[
        Path, typer.Argument(metavar="SPEC", help="The sweep's TOML file, or a dataset to repeat.")
    ],
    out: Out = Path("results"),
    address: Address = None,
    workers: Annotated[
        int | None, typer.Option(min=1, help="Solves at once. Default: one for each physical core.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="List the cells; solve none.")] = False,
    rerun: Annotated[
        Literal["stale", "doubtful", "all"] | None,
        typer.Option(case_sensitive=False, help="Replace these results too."),
    ] = None,
    shard: Annotated[
        str | None, typer.Option(metavar="K/N", help="Solve only the K-th of N parts, from 1.")
    ] = None,
    run_plugins: Annotated[
        bool, typer.Option("--run-plugins", help="Run the code that a dataset holds.")
    ] = False,
) -> None:
    """Solve the spec's missing cells on Ray, and gather the dataset."""
    from stopray.sweep.plan.receipt import Receipt, Words
    from stopray.sweep.plan.shard import Shard
    from stopray.sweep.plan.spec import is_dataset

    part, read = Shard.parse(shard), _read_or_fetch(spec, out, run_plugins or dry_run)
    is_plain = not (dry_run or rerun or shard or is_dataset(spec))
    receipt = Receipt(read, out, _as_typed(spec, out)) if is_plain else None
    if receipt and (words := receipt.read()):
        print(*words.notes, sep="\n", file=sys.stderr)
        print(*words.report, sep="\n")
        return

    from stopray.cli.analysis import audit_lines
    from stopray.report.overview import overview
    from stopray.results.dataset import open_results
    from stopray.sweep.plan.ledger import Ledger
    from stopray.sweep.plan.repeat import held_against
    from stopray.sweep.progress import Display
    from stopray.sweep.run import Request, execute

    if dry_run:
        _print_plan(Ledger(read, out, part), rerun)
        return
    with Display() as display:
        outcome = execute(read, Request(out, address, workers, rerun, part), display)
    report = [*audit_lines(outcome.audit, spec=_as_typed(spec, out)), overview(outcome.dataset)]
    print(*report, sep="\n")
    if receipt and outcome.footing and not outcome.audit.findings:
        receipt.write(outcome.footing, Words(outcome.notes, report))
    if is_dataset(spec):
        agreement, refuted = held_against(open_results(spec), outcome.dataset)
        print("\n".join([*refuted, agreement]))
        outcome.audit.findings += refuted
    if outcome.failed:
        print(f"{outcome.failed} cells failed; the same command tries them again", file=sys.stderr)
    if outcome.failed or outcome.audit.findings:
        raise typer.Exit(1)


def _read_or_fetch(path: Path, out: Path, may_run_code: bool) -> "Spec":
    """On a terminal, offer to fetch the Chao instances if nothing else is amiss."""
    from stopray.problem import chao
    from stopray.sweep.plan.spec import is_dataset, read_spec

    if is_dataset(path):
        from stopray.sweep.plan.repeat import spec_at

        return spec_at(path, out, may_run_code=may_run_code)
    try:
        return read_spec(path)
    except MissingChaoError:
        question = f"{path} needs the Chao instances. Fetch them (1.6 MB) from {chao.url()}?"
        has_terminal = sys.stdin is not None and sys.stdin.isatty() and sys.stderr.isatty()
        if not (has_terminal and typer.confirm(question, default=True, err=True)):
            raise
    print(f"fetched {chao.fetch()} instances into {chao.folder()}", file=sys.stderr)
    return read_spec(path)


def _print_plan(ledger: "Ledger", rerun: "Rerun | None") -> None:
    for cell in ledger.own_cells:
        print(f"{ledger.status(cell):<11}{ledger.name(cell)}")
    cells = ledger.to_solve(rerun)
    done = sum(ledger.status(cell) not in ("pending", "failed") for cell in ledger.own_cells)
    hours = sum(cell.settings.time_limit for cell in cells) / 3600
    print(
        f"{len(ledger.own_cells)} cells, {done} done, {len(cells)} to solve:"
        f" at worst {hours:.2f} core-hours"
    )


def status(spec: SpecPath, out: Out = Path("results"), as_json: AsJson = False) -> None:
    """Count the spec's cells by status."""
    from stopray.results.doubts import doubt
    from stopray.sweep.plan.ledger import Ledger
    from stopray.sweep.plan.repeat import spec_at

    ledger = Ledger(spec_at(spec, None, may_run_code=True), out)
    for path, fault in ledger.store.damaged.items():
        print(f"warning: {path} is damaged ({fault}), and counts as pending", file=sys.stderr)
    counts = ledger.counts()
    lines = "\n".join(f"{name:<11}{count:>8}" for name, count in counts.items())
    print(json.dumps(counts) if as_json else lines)
    for warning in ledger.stop_warnings():
        print(f"note: {warning}", file=sys.stderr)
    if "doubtful" in counts:
        print(doubt(counts["doubtful"], _as_typed(spec, out)), file=sys.stderr)


def _as_typed(spec: Path, out: Path) -> str:
    return shlex.join([str(spec), *([] if out == Path("results") else ["--out", str(out)])])


def gather(spec: SpecPath, out: Out = Path("results")) -> None:
    """Rebuild the dataset from the records."""
    from stopray.sweep.plan.repeat import spec_at
    from stopray.sweep.progress import Display
    from stopray.sweep.run import open_ledger, report_doubts

    with Display() as display:
        ledger = open_ledger(spec_at(spec, out, may_run_code=True), out, display)
        report_doubts(ledger, ledger.write(), display)
    counts = ", ".join(f"{count} {name}" for name, count in ledger.counts().items() if count)
    print(f"{ledger.path}: {counts}")


def pack(spec: SpecPath, out: Out = Path("results")) -> None:
    """Fold the finished records and logs into a few ZIP archives."""
    from stopray.results.packing import pack_records
    from stopray.sweep.plan.repeat import spec_at
    from stopray.sweep.progress import Display
    from stopray.sweep.run import open_ledger

    with Display() as display:
        ledger = open_ledger(spec_at(spec, None, may_run_code=True), out, display)
    if not (folder := ledger.store.folder).is_dir():
        raise InputError(f"there are no records in {folder}; give --out the sweep's folder")
    ledger.store.remove_partial_files()
    folded = pack_records(ledger.store, ledger.finished_keys())
    print(f"packed {folded} results; {folder} now holds {len(os.listdir(folder))} files")


def doctor(address: Address = None, as_json: AsJson = False) -> None:
    """Report each node's versions, cores and Gurobi licence."""
    from stopray.sweep.cluster import connect
    from stopray.sweep.node.facts import examine_node

    if address:
        with connect(address, 0) as tasks:
            nodes = tasks.examine()
    else:
        nodes = [examine_node()]
    if as_json:
        print(json.dumps(nodes))
    for node in [] if as_json else nodes:
        print(f"node {node['host']}")
        for fact, value in node.items():
            if fact not in ("host", "faults"):
                print(f"  {fact:<18}{value or 'missing'}")
        for fault in node["faults"]:
            print(f"  {'FAULT':<18}{fault}")
    if any(node["faults"] for node in nodes):
        raise typer.Exit(1)
