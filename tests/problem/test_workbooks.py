"""Workbooks and GeoJSON read as the same table in CSV does, within the limits of size."""

import datetime
import io
import json
import zipfile
from functools import partial

import pytest

from stopray import InputError
from tests.problem.converting import converted, workbook

STOPS = [["name", "profit"], ["Depot", 0], ["007", 10.5], ["Café", 20]]
TIMES = [[None, "Depot", "007", "Café"], ["Depot", 0, 4.125, 6], ["007", 4, 0], ["Café", 6, 3, 0]]
SHEET = "xl/worksheets/sheet2.xml"


@pytest.fixture
def convert(tmp_path):
    return partial(converted, tmp_path)


def rewritten(data, old, new):
    packed = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(data)) as source,
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        assert old in source.read(SHEET)
        for name in source.namelist():
            part = source.read(name)
            target.writestr(name, part.replace(old, new) if name == SHEET else part)
    return packed.getvalue()


def test_stops_and_times_come_from_one_workbook_or_two(convert):
    as_csv = ",Depot,007,Café\nDepot,0,4.125,6\n007,4,0,\nCafé,6,3,0"
    clean, _ = convert("name,profit\nDepot,0\n007,10.5\nCafé,20", as_csv)
    both, more = workbook(Zeiten=TIMES, Orte=STOPS), workbook(A=[[1]], Zeiten=TIMES, Orte=STOPS)
    for stops, times, sheet in (
        (workbook(Orte=STOPS), workbook(Zeiten=TIMES), None),
        (workbook(Orte=STOPS), more, "zeiten"),
        (both, both, "Orte"),
        (more, more, ["Orte", "Zeiten"]),
    ):
        instance, said = convert(stops, times, sheet=sheet)
        assert (instance.fingerprint, instance.names, said) == (clean.fingerprint, clean.names, "")


def test_a_formula_counts_by_its_value_and_needs_one(convert):
    book = workbook(S=[["x", "y", "profit"], [0, 0, 0], [3, 4, "=2*3"]])
    with pytest.raises(InputError, match="cell C3: its formula was never calculated"):
        convert(book)
    assert convert(rewritten(book, b"<v />", b"<v>6</v>"))[0].profits[1] == 6
    assert convert(rewritten(book, b'r="C3"', b'r="C3" t="str"'))[0].profits[1] == 0


BOOK = workbook(S=STOPS)


@pytest.mark.parametrize(
    "make, options, message",
    [
        (lambda: workbook(A=STOPS, B=TIMES), {}, "has the sheets 'A', 'B'; choose with --sheet"),
        (lambda: BOOK, {"sheet": "Orte"}, "--sheet Orte: no workbook has such a sheet"),
        (lambda: workbook(S=[["profit", "ab"], [0, datetime.time(8)]]), {}, "row 1: time windows"),
        (lambda: workbook(S=[["profit"], [0], ["#DIV/0!"]]), {}, "row 3: '#DIV/0!' is not a num"),
        (lambda: workbook(S=[["profit"], *[[1]] * 1001]), {}, "1,001 stops follow"),
        (lambda: BOOK[:-40], {}, "not an .xlsx workbook, or a damaged one"),
        (lambda: b"\xd0\xcf\x11\xe0" + bytes(99), {}, "an .xls workbook"),
        (lambda: rewritten(BOOK, b"</sheetData>", b" " * (65 << 20)), {}, "unpacked, .* 64 MB"),
        (lambda: rewritten(BOOK, b'<row r="4"', b'<row r="999999999"'), {}, "unpacked, it is"),
    ],
)
def test_a_workbook_is_refused_for_its_true_cause(convert, make, options, message):
    with pytest.raises(InputError, match=message):
        convert(make(), "0,1,1\n1,0,1\n1,1,0", **options)


def points(*properties, geometry="Point", **more):
    features = [
        {"geometry": {"type": geometry, "coordinates": [16 + k / 100, 48]}, "properties": own}
        for k, own in enumerate(properties)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features} | more)


def test_properties_are_columns(convert):
    stops = points({"Name": "A", "lat": 1}, {"Name": "B", "Wert": 5, "service_s": 90})
    instance, said = convert(stops, speed=20, columns={"profit": "Wert"})
    clean, _ = convert("name,lon,lat,profit,service\nA,16,48,,\nB,16.01,48,5,1.5", speed=20)
    assert (instance.fingerprint, instance.names) == (clean.fingerprint, clean.names)
    assert "'lat' is not used" in said


@pytest.mark.parametrize(
    "stops, message",
    [
        (points({"profit": 1}, geometry="LineString"), "feature 1: its geometry is not a Point"),
        (points({"profit": 0}, {"profit": "many"}), "feature 2: 'many' is not a number"),
        (points({"profit": 1, "time_window": [0, 60]}), "time windows"),
        (points({"profit": 1}, crs={"properties": {"name": "EPSG:3857"}}), "EPSG:4326"),
        (points(*[{"profit": 1}] * 1001), "1,001 features"),
    ],
    ids=range(5),
)
def test_points_are_refused_for_their_true_cause(convert, stops, message):
    with pytest.raises(InputError, match=message):
        convert(stops, speed=20)


def test_neither_is_an_instance_by_itself(read):
    for content in (BOOK, points({"profit": 1})):
        with pytest.raises(InputError, match="stopray instances convert"):
            read(content)
