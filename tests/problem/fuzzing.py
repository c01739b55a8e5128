"""Seeded damage to a sample of every format. Each must end in an instance or a clear refusal."""

import io
import json
import random
import re
import time
import warnings
import zipfile
from collections import Counter
from functools import cache
from pathlib import Path

from stopray import InputError, read_instance
from stopray.errors import InputWarning
from stopray.problem.conversion import convert
from stopray.problem.formats.json import as_document
from stopray.problem.problem import Problem
from tests.problem.converting import workbook

CASES = Path(__file__).parents[1] / "cases"
_PIECES = [
    *"0123456789.,;|- \t\n\"'#e[]{}():=<>/%_\0\xa0é分²\ufeff\r",
    *("n ", "tmax", "nan", "null", "true", "[]", "{}", '""', "1e400", "1e15", "1e-320", "-1", "0"),
    *("9" * 400, "08:30", " (min)", " (m)", "_h", "id", "x", "lat", "profit", "service", "mean"),
    *("sep=\n", "EOF", "_SECTION", "VEHICLES : ", "\\ud800", "1,000", "NaN", "=A1"),
]
_TOKEN = re.compile(rb'"[^"\n]*"|[\w.]+')
_OPTIONS = [
    *({} for _ in range(8)),
    *({flag: True} for flag in ("symmetric", "round_trip", "open_end")),
    {"ignore": ["name"]},
    {"columns": {"id": "name"}},
    {"units": {"times": "min"}},
]


@cache
def samples():
    """By reader: the file to damage, and for a conversion its part, the other file and speed."""

    def case(name):
        return (CASES / name).read_bytes()

    three, four = case("reading/three.csv"), case("reading/service-minutes.csv")
    legs = [[0, 4, 6], [4, 0, 3.5], [6, 3, 0]]
    valhalla = {
        "sources_to_targets": [[{"time": t, "to_index": j} for j, t in enumerate(r)] for r in legs],
        "sources": [{"lat": 48 + k / 100, "lon": 16} for k in range(3)],
    }
    explicit = (
        "DIMENSION: 3\nCOST_LIMIT: 12\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: UPPER_ROW\n"
        "EDGE_WEIGHT_SECTION\n3 4 5\nNODE_SCORE_SECTION\n1 0\n2 7\n3 9\nDEPOT_SECTION\n1\n-1\nEOF"
    )
    instances = {
        "chao": [b"n 4\nm 2\ntmax 12.5\n0.5 1.25 0\n3.5 -4 10\n2 7.5 20\n1.5 1 0\n"],
        "chao with columns": [case("columns-reordered.csv")],
        "single route": [case("op-format.txt")],
        "json": [case("null-arc.json"), case("open-end-repaired.json")],
        "oplib": [
            case("reading/fleet.oplib"),
            case("reading/service-section.oplib").replace(b"EUC_2D", b"GEO"),
            explicit.encode(),
        ],
        "vrplib": [case("reading/prizes.vrp")],
    }
    stops = {
        "stops": [four, case("reading/xy-metres.csv"), case("reading/windows-other-names.csv")],
        "geojson": [case("reading/stops.geojson")],
        "workbook of stops": [case("reading/stops.xlsx")],
    }
    times = {
        "square": [
            (case("reading/triangle-times.csv"), three),
            (b"Minutes\n0;4;6\n4;0;3,5\n6;3;0\n", three),
            *(
                (case(f"reading/{name}-times.csv"), case(f"reading/{name}{end}.csv"))
                for name, end in (
                    ("two-line-labels", "-stops"),
                    ("subset", "-stops"),
                    ("site-id", ""),
                )
            ),
        ],
        "pairs": [
            (case("reading/spread-other-name.csv"), three),
            (b"1 2 5 1\n2 3 4 1\n3 1 6 2\n1 2 7 1\n", three),
        ],
        "osrm": [
            (case("reading/osrm-other-order.json"), four),
            (case("reading/osrm-far-snap.json"), three),
        ],
        "valhalla": [(json.dumps(valhalla).encode(), three)],
        "graphhopper": [(case("reading/graphhopper.json"), three)],
        "workbook of times": [(workbook(Times=legs), three)],
    }
    return (
        {
            reader: [("instance", data, None) for data in files]
            for reader, files in instances.items()
        }
        | {reader: [("stops", data, None) for data in files] for reader, files in stops.items()}
        | {reader: [("times", *pair) for pair in pairs] for reader, pairs in times.items()}
    )


def damaged(data, draw):
    if data.startswith(b"PK") and draw.random() < 0.85:  # inside the archive
        packed = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(packed, "w") as new:
            names = old.namelist()
            victim = draw.choices(names, [8 if "sheets/" in name else 1 for name in names])[0]
            for name in names:
                new.writestr(
                    name, damaged(old.read(name), draw) if name == victim else old.read(name)
                )
        return packed.getvalue()
    for _ in range(draw.choice([1, 1, 1, 2, 2, 4])):
        data = _edited(data, draw)
    return data


def _edited(data, draw):
    place, piece, kind = draw.randint(0, len(data)), draw.choice(_PIECES).encode(), draw.random()
    if kind < 0.35 and (tokens := list(_TOKEN.finditer(data))):
        start, end = draw.choice(tokens).span()
        return data[:start] + draw.choice([piece, draw.choice(tokens)[0], b""]) + data[end:]
    if kind < 0.7:
        return data[:place] + piece + data[place + draw.choice([0, 0, 1, 3]) :]
    if kind < 0.88:
        lines = data.split(b"\n")
        line = lines.pop(draw.randrange(len(lines)))
        for _ in range(draw.choice([0, 1, 2])):
            lines.insert(draw.randint(0, len(lines)), line)
        return b"\n".join(lines)
    if kind < 0.91:  # long runs find patterns that take quadratic time
        return data[:place] + piece * (draw.choice([300, 30_000]) // len(piece)) + data[place:]
    if kind < 0.96:
        return data[:place] + draw.randbytes(draw.randint(1, 3)) + data[place:]
    return data[:place]


def outcome(folder, reader, seed):
    """Raises whatever is neither an instance nor a refusal that names a file or a flag."""
    draw = random.Random(f"{reader} {seed}")
    part, data, stops = draw.choice(samples()[reader])
    path, options = folder / "fuzzed", draw.choice(_OPTIONS)
    path.write_bytes(damaged(data, draw))
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", InputWarning)
        try:
            if part == "instance":
                instance = read_instance(path)
            elif part == "stops":
                instance = convert(
                    path, 2, 60, speed=draw.choice([20, 20, None]), **options
                ).instance
            else:
                (folder / "stops").write_bytes(stops)
                instance = convert(folder / "stops", 2, 60, path, **options).instance
        except InputError as error:
            message = str(error)
            assert message.startswith((str(folder), "--")) and len(message) < 4000, message[:300]
            return "refused"
    json.dumps(as_document(instance), allow_nan=False)
    assert (Problem.of(instance).mean >= 0).all()
    return "read"


def fuzz(folder, seeds):
    """The count of each reader's outcomes, the faults, and the slowest input by CPU time."""
    counts, faults, slowest = Counter(), [], (0.0, "", 0)
    for seed in seeds:
        for reader in samples():
            start = time.process_time()
            try:
                counts[reader, outcome(folder, reader, seed)] += 1
            except Exception as error:
                faults.append(f"{reader}, seed {seed}: {error!r:.300}")
            slowest = max(slowest, (time.process_time() - start, reader, seed))
    return counts, faults, slowest
