"""Small files that were read as another problem, or refused for the wrong cause."""

import json
import re
import shutil

import pytest

from stopray import InputError, read_instance
from stopray.problem.catalogue import find_sources, load
from stopray.problem.conversion import convert
from tests.problem.converting import optimum, told
from tests.support.sweeps import REPO, run

CASES = REPO / "tests/cases/reading"


def case(stops, times, budget, **options):
    conversion, said = told(convert, CASES / stops, 1, budget, times and CASES / times, **options)
    return conversion.instance, said


@pytest.mark.parametrize(
    "stops, times, budget, options, right",
    [
        ("service-minutes.csv", "osrm-seconds.json", 3600, {}, 10),
        ("site-id.csv", "site-id-times.csv", 30, {"columns": {"id": "site_id"}}, 10),
        ("service-min.csv", None, 60, {"speed": 20}, 10),
        ("xy-metres.csv", None, 30, {"speed": 30}, 30),
        ("three.csv", "triangle-times.csv", 30, {"symmetric": True}, 30),
        ("two-line-labels-stops.csv", "two-line-labels-times.csv", 30, {}, 30),
        ("stops.geojson", None, 60, {"speed": 20}, 10),
        ("three.csv", "graphhopper.json", 300, {}, 30),
    ],
)
def test_read_without_a_warning(stops, times, budget, options, right):
    instance, said = case(stops, times, budget, **options)
    assert (optimum(instance), said) == (right, "")


@pytest.mark.parametrize(
    "stops, times, budget, options, warning, right",
    [
        ("xy-degrees.csv", None, 30, {"speed": 60}, "degrees.*--column lon=X --column lat=Y", 30),
        ("three.csv", "triangle-times.csv", 30, {}, "--symmetric", 0),
        ("last-row-no-profit.csv", None, 10, {}, "destination is out of reach.*--round-trip", 0),
        ("last-row-no-profit.csv", None, 10, {"round_trip": True}, "Kiosk lies far", 30),
        ("three.csv", "osrm-far-snap.json", 30, {}, "snapped 152 km away(?s:.*)times are 0", 30),
        ("null-island.csv", None, 60, {"speed": 20}, "Florist lies at 0, 0", 10),
        ("stops.xlsx", None, 9, {}, "heading .Tuesday's round. is not used", 30),
    ],
)
def test_read_with_a_warning(stops, times, budget, options, warning, right):
    with pytest.warns(UserWarning) as said:
        conversion = convert(CASES / stops, 1, budget, times and CASES / times, **options)
    assert re.search(warning, "\n".join(str(one.message) for one in said))
    assert optimum(conversion.instance) == right


@pytest.mark.parametrize(
    "stops, times, message",
    [
        ("site-id.csv", "site-id-times.csv", "--column id=site_id"),
        ("three.csv", "diagonal-times.csv", "line 4: the diagonal holds 3"),
        ("windows-other-names.csv", None, "time windows.*--ignore open_hour --ignore close_hour"),
        ("three.csv", "valhalla.json", "2 rows of durations, but 3 stops.*Valhalla"),
    ],
)
def test_refused(stops, times, message):
    with pytest.raises(InputError, match=message):
        case(stops, times, 60, speed=None if times else 20)


def test_a_spread_under_another_name_counts():
    instance, said = case("three.csv", "spread-other-name.csv", 36)
    assert (optimum(instance, variance_scale=1), instance.variance[0, 1], said) == (0, 64, "")


def test_a_reply_in_another_order_is_put_right():
    instance, said = case("service-minutes.csv", "osrm-other-order.json", 3600)
    assert instance.mean[0].tolist() == [0, 420, 480, 300, 0]
    assert "another order" in said


def test_a_table_of_more_places_is_read_by_id():
    instance, said = case("subset-stops.csv", "subset-times.csv", 30)
    assert instance.mean[[0, 0, 1], [1, 2, 2]].tolist() == [2, 4, 9]
    assert "places '1', '3' are not used" in said


def test_valhallas_matrix_is_read():
    assert case("stops.geojson", "valhalla.json", 300)[0].mean[[0, 1], [1, 2]].tolist() == [60, 70]


def test_degrees_that_are_named_as_advised_give_great_circles():
    instance, _ = case("xy-degrees.csv", None, 90, speed=60, columns={"lon": "X", "lat": "Y"})
    assert instance.mean[0, 1] == pytest.approx(29.4, abs=0.1)


@pytest.mark.parametrize(
    "name, right", [("fleet.oplib", 12), ("service-section.oplib", 5), ("prizes.vrp", 12)]
)
def test_fleets_service_and_prizes_in_tsplibs_format(name, right):
    instance, said = told(read_instance, CASES / name)
    assert (optimum(instance), said) == (right, "")


def test_a_folder_and_a_label_mean_what_they_did_before_vrplib_was_read(tmp_path):
    shutil.copy(CASES / "prizes.vrp", tmp_path / "own.vrp")
    shutil.copy(CASES / "fleet.oplib", tmp_path)
    for entry, labels in ((".", ["fleet"]), ("*.vrp", ["own.vrp"])):
        sources = find_sources(entry, tmp_path)
        assert [instance.name for instance in load(sources)] == labels


def test_the_solve_command_says_why_an_optimum_is_0_and_only_then(tmp_path):
    command = "solve", CASES / "fleet.oplib", "--method", "bp", "--budget"
    why = "every customer is out of reach: the quickest route to one takes 21, and the time budget"
    assert re.search(f"why_zero +{why} is 20\n", run(*command, "20", cwd=tmp_path).stdout)
    assert "why_zero" not in json.loads(run(*command, "99", "--json", cwd=tmp_path).stdout)


def test_the_command_takes_the_flags_warns_on_standard_error_and_gives_the_unit(tmp_path):
    (tmp_path / "s.csv").write_text("Ort;Gewinn;Halt;Last;PLZ\nA;0;0;0;1010\nB;7;2;4;1020")
    (tmp_path / "t.csv").write_text("von;nach;Dauer [Sek.];km\nA;B;300;2")
    flags = "--column profit=Gewinn --column service=Halt --unit service=min --ignore PLZ"
    flags += " --column origin=von --column destination=nach --column mean=Dauer --ignore km"
    flags += " --symmetric --round-trip --times t.csv --time-budget 720 -o o.json"
    done = run("instances", "convert", "s.csv", *flags.split(), cwd=tmp_path)
    (warning,) = done.stderr.splitlines()
    assert warning.startswith("warning: s.csv: the column of numbers 'Last' is not used")
    assert "each with 720 seconds" in done.stdout
    assert "in seconds" in json.loads((tmp_path / "o.json").read_text())["description"]
    instance = read_instance(tmp_path / "o.json")
    assert (optimum(instance), instance.service_mean[1], instance.names[1]) == (7, 120, "B")
