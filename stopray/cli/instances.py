"""`stopray instances`."""

from pathlib import Path
from typing import Annotated

import typer

from stopray.errors import InputError

app = typer.Typer(help="List, import, fetch, generate and convert instances.", no_args_is_help=True)


@app.command("list")
def list_instances(
    patterns: Annotated[
        list[str] | None,
        typer.Argument(help="As in a spec. Default: demo, and what is here of chao."),
    ] = None,
) -> None:
    """Show instances with their sizes."""
    import pandas as pd

    from stopray.problem import catalogue, chao
    from stopray.report.formats import as_text
    from stopray.results.dataset import INSTANCE_COORDINATES

    sources = [
        s for pattern in patterns or ["demo"] for s in catalogue.find_sources(pattern, Path())
    ]
    if not patterns:
        present = [path for name in chao.checksums() if (path := chao.path_of(name)).is_file()]
        sources += present
        if not present:
            typer.echo(f"Chao is not in {chao.folder()}; {chao.HOW_TO_GET}", err=True)
    rows = [
        {"instance": instance.name} | {key: getattr(instance, key) for key in INSTANCE_COORDINATES}
        for instance in catalogue.load(sources)
    ]
    print(as_text(pd.DataFrame(rows)))


@app.command("import")
def import_instances(source: Annotated[Path, typer.Argument(help="A folder or a zip.")]) -> None:
    """Copy the Chao files from a folder or zip into the data folder."""
    from stopray.problem import chao

    print(f"imported {chao.import_files(source)} instances into {chao.folder()}")


@app.command()
def fetch(url: Annotated[str | None, typer.Option(help="A mirror of the zip.")] = None) -> None:
    """Download the Chao instances into the data folder."""
    from stopray.problem import chao

    print(f"fetched {chao.fetch(url)} instances into {chao.folder()}")


@app.command()
def generate(
    folder: Annotated[Path, typer.Argument(help="Where to write the files.")] = Path("instances"),
    nodes: Annotated[int, typer.Option(help="Nodes, the two depots included.")] = 20,
    vehicles: Annotated[int, typer.Option(help="Vehicles.")] = 2,
    time_budget: Annotated[float, typer.Option(help="The square's side is 20.")] = 30.0,
    count: Annotated[int, typer.Option(min=1, max=100_000, help="One for each seed.")] = 1,
    seed: Annotated[int, typer.Option(min=0, help="The first seed.")] = 0,
) -> None:
    """Write random instances in the Chao format."""
    from stopray.files import read_bytes, write_atomically
    from stopray.problem import generator
    from stopray.problem.formats.chao import format_chao

    for number in range(seed, seed + count):
        name = f"n{nodes}-m{vehicles}-t{time_budget:g}-s{number}"
        text = format_chao(generator.generate(nodes, vehicles, time_budget, number, name)).encode()
        path = folder / f"{name}.txt"
        if path.exists() and read_bytes(path, 64) != text:
            raise InputError(f"{path} exists with other content; move it, or choose another folder")
        write_atomically(path, text)
        print(path)


@app.command()
def convert(
    stops: Annotated[
        Path, typer.Argument(help="CSV, .xlsx or GeoJSON: a row for each stop, the source first.")
    ],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE.json", help="To write.")],
    time_budget: Annotated[float, typer.Option(help="For each route, in the unit of the times.")],
    vehicles: Annotated[int, typer.Option(help="Vehicles.")] = 1,
    times: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A square table, rows of pairs, or a router's reply."),
    ] = None,
    speed: Annotated[
        float | None, typer.Option(metavar="KMH", help="Turns distances into minutes.")
    ] = None,
    open_end: Annotated[bool, typer.Option("--open-end", help="Routes end anywhere.")] = False,
    round_trip: Annotated[
        bool, typer.Option("--round-trip", help="Routes return to the first stop.")
    ] = False,
    symmetric: Annotated[
        bool, typer.Option("--symmetric", help="A leg given one way holds both ways.")
    ] = False,
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ROLE=NAME",
            help="A column's role: profit, id, name, x, y, lat, lon, service, service_sd,"
            " service_variance; in the times origin, destination, mean, deviation, variance.",
        ),
    ] = None,
    ignore: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A column to leave out, in either file."),
    ] = None,
    unit: Annotated[
        list[str] | None,
        typer.Option(metavar="ROLE=UNIT", help="Such as service=min, x=m or times=s."),
    ] = None,
    sheet: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A workbook's sheet; again for that of the times."),
    ] = None,
) -> None:
    """Make an instance of a table of stops, and say what was understood."""
    import json

    from stopray.files import write_atomically
    from stopray.problem import conversion
    from stopray.problem.formats.json import as_document

    if output.suffix.lower() != ".json":
        raise InputError(f"{output}: the instance's name must end in .json")
    if output.resolve() in (stops.resolve(), times and times.resolve()):
        raise InputError(f"{output} is one of the inputs; choose another name")
    made = conversion.convert(
        stops,
        vehicles,
        time_budget,
        times,
        speed,
        open_end,
        columns=_by_role("--column", "ROLE=NAME", column or []),
        ignore=ignore or [],
        units=_by_role("--unit", "ROLE=UNIT", unit or []),
        round_trip=round_trip,
        symmetric=symmetric,
        sheet=sheet,
    )
    document = {"description": made.description} | as_document(made.instance)
    entries = (f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in document.items())
    write_atomically(output, ("{\n" + ",\n".join(entries) + "\n}\n").encode())
    for topic, text in (made.account | {"wrote": str(output)}).items():
        print(f"{topic:<13}{text}")


def _by_role(flag: str, form: str, words: list[str]) -> dict[str, str]:
    values: dict[str, str] = {}
    for word in words:
        role, equals, value = word.partition("=")
        if not equals:
            raise InputError(f"{flag} takes {form}, not {word!r:.60}")
        if values.setdefault(role, value) != value:
            raise InputError(f"{flag}: the role {role!r:.40} is given twice")
    return values
