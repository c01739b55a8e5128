"""The commands that work from a dataset alone."""

import re
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer
from typer.core import TyperCommand

import stopray
from stopray.errors import InputError
from stopray.report.plots import KINDS

if TYPE_CHECKING:
    from stopray.results.audit import Audit

_MOST_FINDINGS = 50
_CONTINUATIONS = {"--where": "=", "--log": "^[xy]$", "--size": "^[0-9.]"}
_CONTINUATIONS |= dict.fromkeys(("--by", "--show"), "^[^=]*$")
_NO_AXES = r"-|.*\.nc$|(" + "|".join(KINDS) + ")$"
_SUFFIXES = {".txt": "text", ".md": "markdown", ".csv": "csv", ".tex": "latex", ".xlsx": "xlsx"}

DatasetPath = Annotated[Path, typer.Argument(metavar="DATASET", help="A sweep's .nc file.")]
Output = Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The file to write.")]
ByOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="DIM...", help="Dimensions or coordinates to keep apart. Default: all swept."
    ),
]
WhereOption = Annotated[
    list[str] | None,
    typer.Option(metavar="DIM=VALUE", help="Keep only these cells. VALUE may be a,b or a glob."),
]
FormatOption = Annotated[
    Literal["text", "markdown", "csv", "latex"],
    typer.Option("--format", case_sensitive=False, help="How to print it."),
]


class _ListCommand(TyperCommand):
    """Lets some options take several words, as in `--by cut_family lifting`, and `--log` none."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        spread: list[str] = []
        for word, following in pairwise([*args, ""]):
            option = spread[-2] if len(spread) > 1 else ""
            is_more = not (word.startswith("-") or word.endswith(".nc"))
            if is_more and _CONTINUATIONS.get(option) and re.search(_CONTINUATIONS[option], word):
                spread += [option, word]
            elif word == "--log" and (not following or re.match(_NO_AXES, following)):
                spread += [word, "y"]
            else:
                spread.append(word)
        return super().parse_args(ctx, spread)


def _names(words: list[str] | None) -> list[str] | None:
    return [name for word in words for name in word.split(",") if name] if words else None


def _conditions(words: list[str] | None) -> dict[str, list[str]]:
    conditions: dict[str, list[str]] = {}
    for word in words or []:
        name, equals, value = word.partition("=")
        if not equals:
            raise InputError(f"expected DIM=VALUE, as in alpha=0.95, not {word!r}")
        conditions.setdefault(name.strip(), []).append(value)
    return conditions


def table(
    dataset: DatasetPath,
    by: ByOption = None,
    where: WhereOption = None,
    file_format: Annotated[
        Literal["text", "markdown", "csv", "latex", "xlsx"] | None,
        typer.Option(
            "--format", case_sensitive=False, help="Default: by the file's name, or text."
        ),
    ] = None,
    paper: Annotated[bool, typer.Option("--paper", help="Add the paper's rows.")] = False,
    per_instance: Annotated[bool, typer.Option("--per-instance", help="A row a cell.")] = False,
    wide: Annotated[
        bool, typer.Option("--wide", help="A row an instance, and columns for each configuration.")
    ] = False,
    show: Annotated[
        list[str] | None, typer.Option(metavar="VARIABLE...", help="In place of the usual columns.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write it to a file.")
    ] = None,
) -> None:
    """Print the paper's table for a sweep, or one by instance."""
    from stopray.files import write_atomically
    from stopray.report.formats import FORMATS

    if paper and (per_instance or wide):
        other = "--wide" if wide else "--per-instance"
        raise InputError(f"the paper has no figures by instance; drop --paper or {other}")
    suffix = output.suffix.lower() if output else ""
    kind = file_format or _SUFFIXES.get(suffix, "text")
    if (kind == "xlsx") != (suffix == ".xlsx"):
        raise InputError("a workbook needs --format xlsx and a file that ends so: -o table.xlsx")
    if suffix == ".nc":
        raise InputError(f"{output}: a table's name cannot end in .nc, which is for datasets")
    chosen = stopray.open_results(dataset), _names(by), _conditions(where)
    if wide or per_instance:
        rows = (stopray.wide_table if wide else stopray.instance_table)(*chosen, show=_names(show))
    else:
        rows = stopray.summary_table(*chosen, paper=paper, show=_names(show))
    if output and kind == "xlsx":
        from stopray.report.workbook import as_workbook

        write_atomically(output, as_workbook(rows))
    elif output:
        write_atomically(output, f"{FORMATS[kind](rows)}\n".encode())
    else:
        print(FORMATS[kind](rows))


def plot(
    dataset: DatasetPath,
    kind: Annotated[str, typer.Argument(metavar="KIND", help=", ".join(KINDS))],
    output: Output,
    by: ByOption = None,
    where: WhereOption = None,
    x: Annotated[
        str | None, typer.Option("--x", metavar="NAME", help="Of a line: a setting or coordinate.")
    ] = None,
    y: Annotated[
        str | None, typer.Option("--y", metavar="VARIABLE", help="Of a line. Default: objective.")
    ] = None,
    size: Annotated[
        list[str] | None, typer.Option(metavar="WxH", help="In inches, or as in 8.5x7cm.")
    ] = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="Above the plot.")] = None,
    log: Annotated[
        list[str] | None, typer.Option(metavar="AXES", help="The logarithmic ones: x, y, xy, none.")
    ] = None,
) -> None:
    """Draw a plot, as PNG, SVG or PDF."""
    from stopray.report.figure import check_suffix, save_figure

    check_suffix(output)
    chosen = stopray.open_results(dataset), kind, _names(by), _conditions(where)
    width_and_height, axes = " ".join(size) if size else None, "".join(log) if log else None
    figure = stopray.plot(*chosen, x=x, y=y, size=width_and_height, title=title, log=axes)
    save_figure(figure, output)


def show(dataset: DatasetPath, where: WhereOption = None) -> None:
    """Print one cell: settings, result, routes, log, and the command that solves it again."""
    from stopray.report.cell import describe_cell

    print(describe_cell(dataset, _conditions(where)))


def report(
    dataset: DatasetPath, output: Output, by: ByOption = None, where: WhereOption = None
) -> None:
    """Write one self-contained HTML report."""
    if output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{output}: the report's name must end in .html")
    stopray.write_report(stopray.open_results(dataset), output, _names(by), _conditions(where))


def compare(
    dataset: DatasetPath,
    first: Annotated[str, typer.Argument(help="A named one, or as in method=2ilm,ubf=true.")],
    second: Annotated[str, typer.Argument(help="The configuration to hold it against.")],
    where: WhereOption = None,
    file_format: FormatOption = "text",
    on: Annotated[
        Literal["time", "objective"], typer.Option(case_sensitive=False, help="What to test.")
    ] = "time",
) -> None:
    """Test whether two configurations really differ."""
    from stopray.report.formats import FORMATS

    results = stopray.open_results(dataset)
    names = results["configuration"].values.ravel().tolist() if "configuration" in results else []

    def side(text: str) -> dict[str, str]:
        if (name := text.removeprefix("configuration=")) in names or (names and "=" not in text):
            return {"configuration": name}
        return {key: values[-1] for key, values in _conditions(text.split(",")).items()}

    rows = stopray.compare(results, side(first), side(second), _conditions(where), on=on)
    print(FORMATS[file_format](rows))


def audit(
    dataset: DatasetPath,
    simulate: Annotated[
        int, typer.Option(min=0, metavar="N", help="Monte Carlo runs a route.")
    ] = 0,
    seed: Annotated[int, typer.Option(help="Seed of the simulation.")] = 0,
) -> None:
    """Re-check every solution, and look for cells that contradict each other."""
    outcome = stopray.audit(stopray.open_results(dataset), simulate, seed)
    print(*audit_lines(outcome, most=None), sep="\n")
    if outcome.findings:
        raise typer.Exit(1)


def audit_lines(
    outcome: "Audit", most: int | None = _MOST_FINDINGS, spec: str = "SPEC"
) -> list[str]:
    from stopray.results.doubts import doubt

    lines = outcome.findings[:most] + [f"{name}: doubtful" for name in outcome.doubtful[:most]]
    if outcome.doubtful:
        lines.append(doubt(len(outcome.doubtful), spec))
    return [
        *lines,
        f"audit: {outcome.checked} solutions checked, {len(outcome.findings) or 'no'} findings;"
        f" {outcome.pending} cells pending, {outcome.failed} failed",
    ]


def merge(
    datasets: Annotated[list[Path], typer.Argument(metavar="DATASET...", help="The .nc files.")],
    output: Output,
) -> None:
    """Join datasets into one. Cells that none of them asked for are left out of tables."""
    from stopray.results.dataset import write_dataset

    if output.suffix.lower() != ".nc":
        raise InputError(f"{output}: a dataset's name must end in .nc")
    merged = stopray.merge_results(datasets).assign_attrs(name=output.stem)
    write_dataset(merged, output)
    is_cell = merged["requested"] != 0
    pending, empty = int(((merged["status"] == "pending") & is_cell).sum()), int((~is_cell).sum())
    rest = f"; {empty} more that no part asked for" * bool(empty)
    print(f"{output}: {int(is_cell.sum())} cells, {pending} pending{rest}")


def register(app: typer.Typer) -> None:
    for command in (table, plot, show, report, compare, audit, merge):
        app.command(cls=_ListCommand)(command)
