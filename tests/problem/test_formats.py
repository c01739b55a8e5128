"""Column headers, other people's formats, and the keys for one's own travel times."""

import json
import re
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stopray import InputError, Instance, read_instance, solve
from stopray.errors import InputWarning
from stopray.problem import catalogue
from stopray.problem.check import solution_faults
from stopray.problem.formats.json import as_document, from_document
from stopray.problem.problem import Problem
from stopray.sweep.plan.spec import read_spec
from tests.support.files import EDITS, edited
from tests.support.sweeps import REPO

CASES = REPO / "tests/cases"
HEAD = "n 3\nm 1\ntmax 20\n"
PLAIN = HEAD + "0 0 0\n3.5 1 10\n9 0 0\n"
OP = "14\t1\n0\t0\t0\n9\t0\t0\n3\t1\t10\n5\t2\t20\n"
OPLIB = """NAME : tiny
TYPE : OP
DIMENSION : 3
COST_LIMIT : 12
EDGE_WEIGHT_TYPE : EXPLICIT
EDGE_WEIGHT_FORMAT : UPPER_ROW
EDGE_WEIGHT_SECTION
3 4 5
NODE_SCORE_SECTION
1 0
2 7
3 9
DEPOT_SECTION
1
-1
EOF
"""


@pytest.mark.parametrize(
    "table",
    [
        "Score,Y,X\n0,0,0\n10,1,3.5\n0,0,9",
        "id x y PRIZE\n1 0 0 0\n2 3.5 1 10\n3 9 0 0",
        'Name;X (km);Y (km);Reward;Note\nN Street;0;0;0;\n"m; #2";3,5;1;10;//\nt max;9;0;0;a b',
        'name,x,y,profit\n"Smith, J",0,0,0\nM 5,3.5,1,10 # the baker\nO\'Neil,9,0,0',
        "stop name\tx coord\ty coord\tprofit\tz\na b\t0\t0\t0\t4\n\t3.5\t1\t10\t\nc\t9\t0\t0\t1",
        "# profit x y\n0 0 0\n10 3.5 1\n0 9 0",
        "#,profit,x,y\n1,0,0,0\n2,10,3.5,1\n3,0,9,0",
        "# id x y profit\n1 0 0 0\n2 3.5 1 10\n3 9 0 0",
        "m,x,y,profit,,\n1,0,0,0,,\n2,3.5,1,10,,\n3,9,0,0,,",
        "# the x and y of my stops\n0 0 0\n3.5 1 10\n9 0 0",
    ],
)
def test_a_column_header_is_read(read, table):
    assert read(HEAD + table).fingerprint == read(PLAIN).fingerprint


@pytest.mark.parametrize(
    "text, message",
    [
        (HEAD + "x y demand\n0 0 0\n3 1 10\n9 0 0", "line 4: none of the columns .* is the profit"),
        (HEAD + "Gewinn Ost Nord\n0 0 0\n10 3 1\n0 9 0", "line 4: none of the columns"),
        (HEAD + "x y score profit\n0 0 0 0", "line 4: both 'score' and 'profit'"),
        (HEAD + "x,y,profit\n0,0,0\n3,5,1,10\n9,0,0", "line 6: 4 columns, but line 4 names 3"),
        (HEAD + "x,y,profit\n0,0,0\n3,,10\n9,0,0", "line 6: a cell is empty"),
        (HEAD + "x y profit open close\n0 0 0 0 9", "line 4: time windows are not supported"),
        (PLAIN.replace("20", "1,400.5"), "line 3: 1,400.5 has a thousands separator"),
        (HEAD + "1,000;1,000;0\n1,400;1,300;10\n9,000;2,000;1,500", "line 4: .*the comma"),
        (HEAD + "0;0;0\n3,5;1.400;10\n9;0;0", "line 5: .*the point"),
        ("x,y,profit\n0,0,0\n3,1,10\n9,0,0", "line 2: .*instances convert"),
        (
            "4 19 2 1\n0 200\n0 40 50 0 0 0 0 0 1236\n1 45 68 90 10 1 1 1 912 967",
            "line 1: .*windows",
        ),
        (
            "C101\nCUST NO. XCOORD. YCOORD. DEMAND READY TIME DUE DATE\n0 4 5 0 0 9",
            "line 2: .*windows",
        ),
        (OP.replace("9\t0\t0", "9\t0\t5"), "line 3: .*second row is the destination"),
        (OPLIB.replace("EOF", "TIME_WINDOW_SECTION\n1 0 9"), "line 16: time windows"),
        (OPLIB.replace("COST_LIMIT : 12\n", ""), "line 1: .*COST_LIMIT is missing"),
        (OPLIB.replace("3 4 5", "3 4"), "line 7: EDGE_WEIGHT_SECTION has 2 numbers"),
        (OPLIB.replace("3 4 5", "3 -4 5"), "line 8: .*-4 is negative"),
        (OPLIB.replace("3 9", "2 9"), "line 9: NODE_SCORE_SECTION has no row for node 3"),
        (OPLIB.replace(": EXPLICIT", ": XRAY1"), "line 5: .*'XRAY1' is not one of"),
    ],
)
def test_a_refusal_names_the_place_and_the_cause(read, text, message):
    with pytest.raises(InputError, match=f"mine.txt, {message}"):
        read(text)


@pytest.mark.parametrize(
    "name, scale, optimum",
    [("columns-reordered.csv", 1, 59.998), ("op-format.txt", 0, 30), ("bare-header.txt", 0, 30)],
)
def test_files_that_were_misread(name, scale, optimum):
    result = solve(read_instance(CASES / name), method="bp", variance_scale=scale)
    assert result.objective == pytest.approx(optimum, abs=1e-3)


@pytest.mark.parametrize(
    "name, message",
    [
        ("lat-lon.csv", "line 4: latitude and longitude .*instances convert"),
        ("thousands.txt", "line 4: in 1,000 .* comma"),
        ("five-columns.txt", "line 4: expected x, y and profit, found 5 columns; to pass over"),
        ("osrm-table.json", "OSRM table.*instances convert"),
    ],
)
def test_files_that_were_refused_for_the_wrong_cause(name, message):
    with pytest.raises(InputError, match=message):
        read_instance(CASES / name)


def test_a_note_in_a_folder_is_skipped_and_named_but_a_damaged_instance_is_not(tmp_path):
    with pytest.warns(InputWarning, match="formatDescription.txt is skipped"):
        assert [p.name for p in catalogue.find_sources("folder-with-note", CASES)] == ["a.txt"]
    for name, text in {"cut.txt": HEAD, "empty.txt": "", "rows.csv": "1,2,x"}.items():
        (tmp_path / name).write_text(text)
    assert len(catalogue.find_sources(".", tmp_path)) == 3


def test_a_no_break_space_works_in_a_name_and_is_named_elsewhere(tmp_path):
    assert read_spec(CASES / "no-break-space.toml").name == "north\u00a0study"
    for text, words in (('name\u00a0= "a"', "no-break space"), ('name = "a\u200b"', "zero width")):
        (tmp_path / "odd.toml").write_text(f'{text}\ninstances = ["demo"]', encoding="utf-8")
        with pytest.raises(InputError, match=words):
            read_spec(tmp_path / "odd.toml")


@pytest.mark.parametrize(
    "name, optimum",
    [
        ("tsiligirides_problem_1_budget_20", 65),
        ("tsiligirides_problem_2_budget_30", 265),
        ("set_64_1_15", 96),
        ("set_66_1_020", 205),
    ],
)
def test_the_single_route_optima(name, optimum, reference):
    result = solve(
        read_instance(reference / f"formats/op/{name}.txt"), method="bp", variance_scale=0
    )
    assert (result.status, result.objective) == ("optimal", optimum)


@pytest.mark.parametrize(
    "name", ["att48", "berlin52", "brazil58", "eil51", "gr48", "gr96"], ids=str
)
def test_an_oplib_solutions_cost_and_score_are_reproduced(name, reference):
    (path,) = reference.glob(f"formats/oplib/{name}-*.oplib")
    with warnings.catch_warnings(record=True, action="always") as told:
        problem = Problem.of(read_instance(path), variance_scale=0)
    at_depot = sum(int(re.search(r"score of (\d+)", str(w.message))[1]) for w in told)
    text = path.with_suffix(".sol").read_text()
    cost, score = (int(re.search(rf"ROUTE_{key} : (\d+)", text)[1]) for key in ("COST", "SCORE"))
    route = [int(k) - 1 for k in re.search(r"SEQUENCE_SECTION(.*?)-1", text, re.S)[1].split()[1:]]
    assert (problem.moments(route)[0], problem.recourse(route) + at_depot) == (cost, score)


@pytest.mark.parametrize(
    "layout, weights",
    [
        ("FULL_MATRIX", "0 3 4 3 0 5 4 5 0"),
        ("LOWER_ROW", "3 4 5"),
        ("UPPER_DIAG_ROW", "0 3 4 0 5 0"),
        ("UPPER_DIAG_COL", "0 3 0 4 5 0"),
    ],
)
def test_oplibs_layouts_agree(read, layout, weights):
    instance = read(OPLIB.replace("UPPER_ROW", layout).replace("3 4 5", weights))
    assert instance.mean.tolist() == [[0, 3, 4, 0], [3, 0, 5, 3], [4, 5, 0, 4], [0, 3, 4, 0]]
    assert instance.fingerprint == read(OPLIB.replace("\n", "\r\n").encode("utf-16")).fingerprint


OWN = {
    "n_vehicles": 1,
    "time_budget": 30,
    "profits": [0, 5, 7, 0],
    "mean": [[0, 2, 9, 4], [3, 0, 1, 3], [4, None, 0, 2], [4, 3, 3, 0]],
    "deviation": [[0, 2, 2, 1], [1, 0, 1, 1], [1, None, 0, 1], [1, 1, 1, 0]],
    "service_mean": [0, 1, 2, 0],
    "service_variance": [0, 0, 3, 0],
    "names": ["depot", "café", "=mill", "depot"],
}


def test_ones_own_times_are_kept_as_they_are(read):
    instance = read(json.dumps(OWN), "own.json")
    problem = Problem.of(instance, variance_scale=2)
    assert problem.moments([1, 2]) == (2 + 1 + 2 + 1 + 2, 2 * (4 + 1 + 1 + 3))
    assert solution_faults(problem, [[2, 1]], 0) == ["there is no arc from node 3 to node 2"]
    stored = from_document(json.loads(json.dumps(as_document(instance), allow_nan=False)), "own")
    assert (stored.fingerprint, stored.names) == (instance.fingerprint, tuple(OWN["names"]))
    squares = [[None if d is None else d * d for d in row] for row in OWN["deviation"]]
    same = OWN | {"deviation": None, "variance": squares, "names": None}
    assert read(json.dumps(same), "same.json").fingerprint == instance.fingerprint
    other = OWN | {"service_mean": None}
    assert read(json.dumps(other), "other.json").fingerprint != instance.fingerprint


@pytest.mark.parametrize(
    "change, message",
    [
        ({"variance": OWN["deviation"]}, "both given"),
        ({"mean": np.ones((4, 4), int).tolist()}, "from node 1 to node 1: 1 must be 0"),
        ({"mean": (1 - np.eye(4)).tolist()}, "deviation lacks the arc from node 3 to node 2"),
        ({"mean": [[0, 1, 1, "x"]] * 4}, "from node 1 to node 4: expected a number, found 'x'"),
        ({"mean": [[0] * 4, [0] * 3, [0] * 4, [0] * 4]}, "row 2 has 3, not 4"),
        ({"profits": [0, None, 7, 0]}, "profits, node 2: expected a number, found null"),
        ({"service_mean": [1, 2]}, "service_mean must be a list of 4"),
        ({"service_variance": [0, -1, 0, 0]}, "node 2: -1 is negative"),
        ({"names": ["a", "b", None, "d"]}, "names, node 3: None is not text"),
    ],
)
def test_wrong_times_are_refused_with_their_place(read, change, message):
    with pytest.raises(InputError, match=f"own.json: .*{message}"):
        read(json.dumps(OWN | change), "own.json")


def test_repair_says_what_it_changed_and_never_passes_through_a_depot():
    mean = [[0, 2, 9, 0], [2, 0, 1, 0], [9, 50, 0, 0], [0, 0, 0, 0]]
    with pytest.warns(InputWarning, match=r"mean of 1 of 6 arcs, by 66\.7% on average"):
        instance = Instance.from_arrays([0, 5, 7, 0], 1, 9, mean=mean, repair=True)
    assert (instance.mean[0, 2], instance.mean[2, 1]) == (3, 50)
    assert np.isinf(read_instance(CASES / "null-arc.json").mean[1, 2])


def test_a_repair_that_was_right_keeps_its_stored_key():
    mean = [[0, 2, 9, 4], [3, 0, 1, 3], [9, 3, 0, 2], [4, 3, 3, 0]]
    with pytest.warns(InputWarning):
        instance = Instance.from_arrays([0, 5, 7, 0], 1, 9, mean=mean, repair=True)
    assert instance.fingerprint[:16] == "d6237f2ba993af7a"  # as release 0.1.0 gives it


@settings(derandomize=True, max_examples=1500, deadline=None, database=None)
@given(
    st.sampled_from(
        [OP, OPLIB, HEAD + "name,x,y,profit\na,0,0,0\nb,3,1,9\nc,9,0,0", json.dumps(OWN)]
    ),
    EDITS,
)
def test_any_file_gives_an_instance_or_a_clear_error(tmp_path_factory, text, edits):
    path = tmp_path_factory.getbasetemp() / "fuzzed.txt"
    path.write_text(edited(text, edits), encoding="utf-8")
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            instance = read_instance(path)
    except InputError as error:
        assert "fuzzed.txt" in str(error)
    else:
        assert (Problem.of(instance).mean >= 0).all()
