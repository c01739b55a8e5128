"""All that a file holds is used, ignored by the user's word, or named in a warning."""

import json
import random
import re
from functools import partial

import numpy as np
import pytest

from stopray import InputError, Instance
from stopray.errors import suggestion
from stopray.problem.generator import demo_instances
from stopray.problem.plausibility import look_over
from stopray.problem.problem import Problem
from stopray.problem.reach import why_nothing
from tests.problem.converting import converted, told
from tests.problem.fuzzing import CASES, fuzz, samples

STOPS = "name,profit\nA,0\nB,10\nC,20\n"
PLANE = "name,x,y,profit\nA,0,0,0\nB,3,4,10\nC,6,0,20\n"
PLACED = "name,lat,lon,profit\nA,48.2,16.37,0\nB,48.21,16.38,10\nC,48.19,16.39,20\n"
LEGS = [[0, 4, 6], [4, 0, 3], [6, 3, 0]]
SQUARE = "0,4,6\n4,0,3\n6,3,0\n"
REPLY = json.dumps({"durations": LEGS})
PAIRS = "from,to,{}\nA,B,4\nB,A,4\nA,C,6\nC,A,6\nB,C,3\nC,B,3\n"


@pytest.fixture
def convert(tmp_path):
    return partial(converted, tmp_path)


def with_column(table, name, *cells):
    lines = table.splitlines()
    cells = [name, *(cells * len(lines))]
    return "".join(f'{line},"{cell}"\n' for line, cell in zip(lines, cells, strict=False))


@pytest.mark.parametrize(
    "name, seconds",
    [
        *(
            (name, 120)
            for name in (
                *(
                    "service_min",
                    "Service (min)",
                    "SERVICE [Min.]",
                    "serviceMinutes",
                    "service/min",
                ),
                *("service time in minutes", "servicemins", "service_m", "Service (minute(s))"),
                *("dwell_time_mn", "service（分）", "service (мин)", "service (min per stop)"),  # noqa: RUF001
            )
        ),
        *((name, 7200) for name in ("service_h", "Service (hrs)", "service (Std.)")),
        *((name, 2) for name in ("service_s", "Service time (sec)", "service_seconds")),
        ("service_ms", 0.002),
    ],
)
def test_a_unit_of_time_in_any_spelling(convert, name, seconds):
    instance, said = convert(with_column(STOPS, name, 0, 2, 2), REPLY, budget=9000)
    assert (instance.service_mean[1], said) == (seconds, "")


@pytest.mark.parametrize(
    "x, y, km", [("x_m", "y_m", 1e-3), ("X [Meter]", "Y", 1e-3), ("x (mi)", "y_miles", 1.609344)]
)
def test_a_unit_of_length(convert, x, y, km):
    instance, _ = convert(PLANE.replace("x,y", f"{x},{y}"), speed=60)
    assert instance.mean[0, 1] == pytest.approx(5 * km)


def test_spreads_follow_their_own_unit_or_that_of_their_mean(convert):
    stops = with_column(with_column(STOPS, "service_min", 1), "service_sd", 2)
    times = with_column(PAIRS.format("time_s"), "variance (min²)", 0.5)
    instance, said = convert(stops, times, budget=900)
    assert (instance.service_variance[1], instance.variance[0, 1], said) == (120**2, 1800, "")


@pytest.mark.parametrize(
    "column, times, options, service, warning",
    [
        ("service_min", "Travel times in seconds\n" + SQUARE, {}, 120, ""),
        ("service_min", "First day\n" + SQUARE, {}, 2, "taken for minutes too; --unit times="),
        ("service_min", SQUARE, {"units": {"times": "s"}}, 120, ""),
        ("service", REPLY, {}, 2, "taken for seconds; --unit service="),
        ("service", REPLY, {"units": {"service": "min"}}, 120, ""),
        ("aika_h", PAIRS.format("minutes"), {"columns": {"service": "aika_h"}}, 120, ""),
        (
            "aika_tuntia",
            PAIRS.format("minutes"),
            {"columns": {"service": "aika_tuntia"}},
            2,
            "'aika_tuntia' names no unit that is known, so it is not converted; --unit service=",
        ),
        ("service (tuntia)", PAIRS.format("minutes"), {}, 2, "no unit that is known"),
        (
            "work_per_day",
            PAIRS.format("minutes"),
            {"columns": {"service": "work_per_day"}},
            2,
            "no",
        ),
    ],
)
def test_a_unit_that_is_assumed_is_named(convert, column, times, options, service, warning):
    instance, said = convert(with_column(STOPS, column, 0, 2, 2), times, budget=900, **options)
    assert instance.service_mean[1] == service
    assert warning in said and bool(said) == bool(warning)


@pytest.mark.parametrize(
    "cell",
    [
        *("8:00", "08:00:00", "8h30", "08.30", "9 am", "8.30 Uhr", "8時30分", "08:00-12:00"),
        *("Mo-Fr 9:00-17:00", "2024-05-01T08:00:00Z"),
    ],
)
def test_clock_times_are_refused_under_any_name(convert, cell):
    stops = with_column(PLANE, "von früh", "", cell, cell)
    with pytest.raises(InputError, match=r"time windows.*--ignore 'von früh'"):
        convert(stops)
    assert convert(stops, ignore=["VON FRÜH"])[1] == ""


@pytest.mark.parametrize(
    "name, cell",
    [("需求", "4"), ("note", "ring twice, not before 9:00"), ("updated", "2024-05-01 08:00")],
)
def test_other_columns_are_named_in_either_file(convert, name, cell):
    times = PAIRS.format("time")
    for files in ((with_column(STOPS, name, cell), times), (STOPS, with_column(times, name, cell))):
        instance, said = convert(*files)
        assert f"{name!r} is not used" in said
        assert instance.fingerprint == convert(STOPS, times)[0].fingerprint
        assert convert(*files, ignore=[name])[1] == ""


@pytest.mark.parametrize(
    "stops, times, options, warning",
    [
        (with_column(with_column(PLACED, "x", 1), "y", 2), None, {"speed": 30}, "'x', 'y' are not"),
        (
            with_column(with_column(PLANE, "service_sd", 1), "service_var", 2),
            None,
            {},
            "service_var",
        ),
        (STOPS, "A,B,4,1\nB,C,3,1\nC,A,6,1\nA,C,6,1", {}, "fourth is taken for the deviation"),
        (STOPS, PAIRS.format("time") + "A,A,9", {}, "from a stop to itself"),
        (STOPS, PAIRS.format("time") + "A,B,n/a", {}, "rows without a time"),
        ("customer,profit\n3,0\n1,5\n7,5", "1,2,3\n" + SQUARE, {}, "'customer' holds some"),
        ("Vans,3\n" + PLANE, None, {}, "heading 'Vans 3'"),
        (STOPS, json.dumps({"durations": LEGS, "distances": LEGS}), {}, "key 'distances'"),
        (
            STOPS,
            REPLY.replace("3", "-0.3", 1),
            {},
            "1 negative durations, down to -0.3 s, become 0",
        ),
        (STOPS, "to/from,A,B,C\nA,0,4,6\nB,5,0,3\nC,7,3,0", {}, "corner 'to/from'.*transpose"),
        (PLANE + "Gesamt,9,4,30", None, {}, "'Gesamt' on line 5 is the sum of all others"),
        (PLANE.replace("C,6", "C,440600"), None, {"speed": 9}, "taken for km.*--unit x=m"),
        ("x;y;profit\n0;0;0\n3.000;850;5", None, {}, "3.000 and its like .* decimal point"),
        (STOPS, "0;4;1.200\n4;0;3\n6;3;0", {}, "1.200 and its like .* groups thousands"),
        (PLANE, None, {"budget": 9}, "every customer is out of reach: .* takes 10"),
        (PLANE + "D,1,1,5\nE,900,0,5", None, {"budget": 5000}, "node 5 E lies far from all others"),
    ],
)
def test_a_warning_names_what_is_left_or_odd(convert, stops, times, options, warning):
    assert re.search(warning, convert(stops, times, **options)[1])


@pytest.mark.parametrize(
    "stops, times, options, message",
    [
        (PLANE, None, {"ignore": ["nmae"]}, "--ignore nmae: .*did you mean 'name'"),
        (PLANE, None, {"columns": {"service": "Halt"}}, "service=Halt: there is no such column"),
        (PLANE, None, {"columns": {"proft": "x"}}, "no role 'proft'; did you mean 'profit'"),
        (PLANE, None, {"columns": {"mean": "x"}}, "that role is for rows of pairs"),
        (PLANE, None, {"columns": {"x": "y", "y": "y"}}, "that column is also the x"),
        (PLANE, None, {"columns": {"x": "x"}, "ignore": ["x"]}, "that column is also ignored"),
        (PLANE, None, {"units": {"service": "min"}}, "no column has that role"),
        (PLANE, None, {"round_trip": True, "open_end": True}, "do not go together"),
        ("Ort,Gewinn\nA,0\nB,1", None, {}, "'Ort', 'Gewinn' is the profit.*--column profit="),
        (STOPS, "von,nach,Zeit\nA,B,4\nB,C,3\nC,A,6\nA,C,6", {}, "'Zeit' with --column origin="),
        (STOPS, REPLY, {"units": {"times": "min"}}, "these times are in seconds"),
        (STOPS, REPLY.replace("3", "-30", 1), {}, "-30 is negative"),
        (STOPS, '{"rows": []}', {}, "OSRM.*Valhalla.*GraphHopper"),
        (STOPS, with_column(PAIRS.format("time"), "sd (%)", 20), {}, "in per cent"),
        (STOPS, with_column(PAIRS.format("time_min"), "time_max", 9), {}, "seems a minimum"),
        (with_column(STOPS, "service (10 min)", 1), REPLY, {}, "no plain unit"),
        (with_column(PLANE.replace("x", "x_km"), "service_min", 1), None, {}, "travel is in km"),
        (PLANE.replace("x,y", "x (deg),y (deg)"), None, {}, r"--column lon='x \(deg\)'"),
        (with_column(STOPS, "service", "0:05"), REPLY, {}, "'0:05' is not a number; write"),
        (STOPS, "from,A,B,C\nA,0,?,6\nB,4,0,3\nC,6,3,0", {}, r"line 2: '\?' is not a number$"),
        (STOPS, ".", {}, "not a square table"),
        (PLANE.replace("name", "name" + "x" * 5000), None, {"ignore": ["name"]}, "^.{50,300}$"),
        (STOPS, "0,4,6\n4,9,3\n6,3,0", {}, "line 2: the diagonal holds 9"),
        (STOPS, "0,0,0\n4,0,0\n6,3,0", {}, "half of the table is all 0.*--symmetric"),
        (STOPS, ",1,2\n1,0,5\n2,5,0", {}, "'C' on line 4 has no times"),
        (with_column(STOPS, "Kd", 3, 1, 2), "1,2,4\n2,3,3\n3,1,6", {}, "--column id=Kd"),
        (with_column(STOPS, "Kd", 2, 0, 1), "0,1,2\n" + SQUARE, {}, "--column id=Kd"),
        ("nr,Kd,profit\n1,3,0\n2,1,5\n3,2,9", "1,2,3\n" + SQUARE, {}, "--column id=Kd"),
        ("profit\n0\n5", "1,2,3\n" + SQUARE, {}, "3 by 3, but there are 2 stops"),
    ],
)
def test_a_refusal_says_what_settles_it(convert, stops, times, options, message):
    with pytest.raises(InputError, match=message):
        convert(stops, times, **options)


def test_geojson_members_outside_the_properties_are_named(convert):
    points = json.loads((CASES / "reading/stops.geojson").read_text()) | {"fleet": 3}
    points["features"][1]["load"] = 4
    said = convert(json.dumps(points), speed=20)[1]
    assert re.search("key 'fleet' is not used.*\n.*numbers 'feature load'", said)
    assert convert(json.dumps(points), speed=20, ignore=["fleet", "feature load"])[1] == ""


@pytest.mark.parametrize(
    "times, options",
    [
        ("0\n4,0\n6,3,0", {"symmetric": True}),
        ("0 4 6\n0 3\n0", {"symmetric": True}),
        ("0,4,6\n0,0,3\n0,0,0", {"symmetric": True}),
        (",A,B,C\nA\nB,4\nC,6,3", {"symmetric": True}),
        ("from,to,time\nA,B,4\nC,A,6\nB,C,3", {"symmetric": True}),
        (",,7,8,9\n,,C,A,B\n8,A,6,0,4\n9,B,3,4,0\n7,C,0,6,3", {}),
        ("from,Z,A,B,C\nZ,0,1,1,1\nA,1,0,4,6\nB,1,4,0,3\nC,1,6,3,0", {}),
        (",4,6\n4,,3\n6,3,", {}),
    ],
)
def test_other_shapes_of_the_same_times(convert, times, options):
    assert convert(STOPS, times, **options)[0].mean[:3, :3].tolist() == LEGS


def test_symmetric_mirrors_spreads_and_keeps_a_leg_that_is_given_both_ways(convert):
    times = "from,to,time,sd\nA,B,4,1\nB,A,5,2\nA,C,6,3"
    instance, _ = convert(STOPS, times, symmetric=True)
    assert instance.mean[:3, :3].tolist() == [[0, 4, 6], [5, 0, np.inf], [6, np.inf, 0]]
    assert instance.variance[[1, 2], 0].tolist() == [4, 9]


def reply_at(sources, destinations, durations):
    points = [[16.37, 48.2], [16.38, 48.21], [16.39, 48.19], [16.385, 48.195]]
    ends = {"sources": sources, "destinations": destinations}
    ends = {key: [{"location": points[k]} for k in order] for key, order in ends.items()}
    return json.dumps({"durations": durations} | ends)


def test_a_replys_rows_and_columns_are_each_held_against_the_stops(convert):
    reply = reply_at([0, 1, 2], [2, 0, 1], np.array(LEGS)[:, [2, 0, 1]].tolist())
    for stops in (PLACED, STOPS):
        instance, said = convert(stops, reply)
        assert (instance.mean[:3, :3].tolist(), "another order" in said) == (LEGS, True)
    unclear = reply_at([0, 3, 1], [0, 3, 1], LEGS)
    with pytest.raises(InputError, match="--ignore sources --ignore destinations"):
        convert(PLACED, unclear)
    assert convert(PLACED, unclear, ignore=["sources", "destinations"])[1] == ""
    assert "'C' on line 4 was snapped" in convert(PLACED, reply_at([0, 1, 3], [0, 1, 3], LEGS))[1]


OTHER_NAMES = [
    "Gewinn",
    "durée",
    "Kundennr",
    "点数",
    "время",
    "col_7b",
    "2. Wert",
    "ώρα",
    "y2k",
    "qty",
]
SPELLINGS = {1: ["_s", " (sec)", " in seconds"], 60: ["_min", " [Min.]", "Minutes"], 3600: ["_h"]}


def drawn_files(draw, is_changed):
    """One problem in two tables. Also the role of each column that was renamed, and those added."""
    ids = [3, 1, 4, 2]
    arcs = [(i, j) for i in ids for j in ids if i != j]
    stops = {"id": ids, "profit": [0, 10, 20, 5], "service": [0, 900, 1800, 450]}
    times = dict(zip(("origin", "destination"), zip(*arcs, strict=True), strict=True))
    times["mean"] = [225 * (2 * i + j) for i, j in arcs]
    times["deviation"] = [225 * j for _, j in arcs]
    names, renamed, added, texts = draw.sample(OTHER_NAMES, 10), {}, [], []
    for table in (stops, times):
        columns = []
        for role, values in table.items():
            name, size = role, 1
            if is_changed and draw.random() < 0.15:
                name = names.pop()
            if role in ("service", "mean", "deviation"):
                size = draw.choice(list(SPELLINGS)) if is_changed and role != "mean" else 1
                name += draw.choice(SPELLINGS[size])
            if not name.startswith(role):
                renamed[role] = name
            columns.append([name, *(f"{value / size:g}" for value in values)])
        if is_changed and draw.random() < 0.4:
            added.append(names.pop())
            columns.append(
                [added[-1], *map(str, draw.sample(range(1, len(values) + 1), len(values)))]
            )
        draw.shuffle(columns)
        texts.append("\n".join(map(draw.choice(",;\t").join, zip(*columns, strict=True))))
    return texts, renamed, added


def test_changed_columns_give_the_same_instance_or_are_named_or_refused(convert):
    clean, outcomes = convert(*drawn_files(random.Random(0), False)[0], budget=9000)[0], set()
    for seed in range(250):
        files, renamed, added = drawn_files(random.Random(seed), True)
        try:
            instance, said = convert(*files, budget=9000)
        except InputError as error:
            assert renamed and "--column" in str(error), seed
            outcomes.add("refused")
        else:
            assert all(repr(name) in said for name in (*renamed.values(), *added)), seed
            assert instance.fingerprint == clean.fingerprint or renamed, seed
            outcomes.add("named" if said else "the same")
        settled, said = convert(*files, budget=9000, columns=renamed, ignore=added)
        assert (settled.fingerprint, said) == (clean.fingerprint, ""), seed
    assert outcomes == {"refused", "named", "the same"}


def test_damaged_files_of_every_format_give_an_instance_or_a_clear_refusal(tmp_path):
    counts, faults, _ = fuzz(tmp_path, range(60))
    assert faults == []
    assert all(counts[reader, end] for reader in samples() for end in ("read", "refused"))


VRP = (CASES / "reading/prizes.vrp").read_text()


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("EOF", "DEMAND_SECTION\n1 0\n2 1\n3 1", "line 14: 'DEMAND_SECTION' may bear"),
        ("NAME: prizes", "CAPACITY 30", "line 1: 'CAPACITY' may bear"),
        ("VEHICLES: 2", "", "number of routes is not given"),
        (
            "DURATION: 25",
            "DISTANCE: 25\nSERVICE_TIME: 1",
            "VEHICLES_MAX_DISTANCE limits the travel",
        ),
        ("EOF", "NODE_SCORE_SECTION\n1 0\n2 1\n3 1", "given too; keep one"),
    ],
)
def test_what_bears_on_the_problem_is_refused_by_name(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(VRP.replace(old, new))


def test_what_an_instance_file_holds_beside_is_named(read):
    instance, said = told(read, "BEST_KNOWN: 12\nDISTANCE: 22\nSERVICE_TIME: 1\n" + VRP + "\n4 9")
    assert (instance.time_budget, instance.service_mean.tolist()) == (22, [0, 1, 1, 0])
    assert "key 'BEST_KNOWN'" in said and "line '4 9'" in said
    text = "n 3\nm 1\ncapacity 9\ntmax 20\nx y profit Last\n0 0 0 0\n3 1 10 4\n9 0 0 0"
    assert re.search("line 'capacity 9'.*\n.*numbers 'Last'", told(read, text)[1])
    with pytest.raises(InputError, match="time windows"):
        read(text.replace(" 4\n", " 8:00\n").replace("0 0\n", "0 9:00\n"))


def test_an_instance_is_looked_over_when_it_is_read(read):
    text = "n 3\nm 1\ntmax 0.1\n16.37 48.2 0\n16.38 48.21 5\n16.59 48.19 0"
    assert re.search("destination is out of reach.*\n.*look like degrees", told(read, text)[1])
    assert [told(look_over, demo, "")[1] for demo in demo_instances()] == [""] * 6


@pytest.mark.parametrize(
    "profit, budget, reason",
    [
        (0, 99, "no customer has a profit"),
        (5, 5, "the destination is out of reach: the quickest way there takes 6, and"),
        (5, 9, "every customer is out of reach: the quickest route to one takes 10, and"),
        (5, 11, "no route .* within 11 with probability 0.95, though the mean times leave room"),
    ],
)
def test_an_optimum_of_0_says_why(profit, budget, reason):
    instance = Instance.from_arrays([0, profit, 0], 1, budget, coordinates=[[0, 0], [3, 4], [6, 0]])
    assert re.match(reason, why_nothing(Problem.of(instance)))


@pytest.mark.parametrize("text", ['{"names": ["表"]}', '{"説明": 1}'])
def test_json_in_a_code_page_gets_its_true_cause(read, text):
    with pytest.raises(InputError, match="line 1: not utf-8 text; save it as UTF-8"):
        read(text.encode("shift_jis"), "own.json")


def test_only_a_near_word_is_suggested():
    keys = ["n_vehicles", "time_budget", "mean", "variance", "deviation", "names", "service_mean"]
    for word in ("distance", "duration", "demands", "time_windows", "service_sd", "max"):
        assert "choose from" in suggestion(word, keys)
    for word, meant in {"varaince": 3, "vehicles": 0, "name": 5, "timebudget": 1}.items():
        assert suggestion(word, keys) == f"; did you mean {keys[meant]!r}?"
