"""The commands' flags, output and exit codes."""

import json

import pytest

import stopray
from stopray.methods.settings import SETTING_NAMES
from stopray.results.dataset import write_dataset
from stopray.results.variables import NUMBERS
from tests.support.datasets import two_liftings
from tests.support.sweeps import REPO, fill, run, write_spec


@pytest.fixture(autouse=True)
def two(tmp_path):
    write_dataset(two_liftings(), tmp_path / "two.nc")


def test_solve_prints_one_object_with_the_datasets_variables(stopray_, tmp_path):
    line = "solve demo1 --json --alpha 0.9 --cut-family ROUTE --lifting time-budget"
    line += " --no-warm-start --gurobi Cuts=0 --plot r.svg"
    code, out, _ = stopray_(line)
    facts = json.loads(out)
    assert (code, facts["status"], facts["heuristic_objective"]) == (0, "optimal", None)
    assert {*NUMBERS, "routes", "solver_used", "host", "error"} - {"core", "requested"} <= set(
        facts
    )
    assert facts["min_reliability"] >= 0.9
    assert (tmp_path / "r.svg").exists()
    assert "(reliability 0.9" in stopray_("solve demo1 --method bp")[1]


def test_every_setting_is_a_flag_and_is_in_the_manual(stopray_):
    text, manual = stopray_("solve --help")[1], (REPO / "docs/spec.md").read_text()
    assert all(
        f"--{name.replace('_', '-')}" in text and f"| `{name}` |" in manual
        for name in SETTING_NAMES
    )


@pytest.mark.parametrize(
    "line, message",
    [
        ("solve demo1 --alpha 95", "write 0.95"),
        ("solve absent.txt", "matches no instance file"),
        ("solve demo", "stands for 6 instances"),
        ("solve p1.2.a", "stopray instances fetch"),
        ("solve demo1 --plot r.gif", "must end in"),
        ("sweep absent.toml", "absent.toml: cannot read"),
        ("table absent.nc", "no such file"),
        ("table two.nc --where lifting", "DIM=VALUE"),
        ("report two.nc -o two.nc", "must end in .html"),
        ("instances generate --nodes 5000", "limit of 1,000"),
    ],
)
def test_bad_input_exits_2_with_one_message(stopray_, line, message):
    code, out, errors = stopray_(line)
    assert (code, out, errors.count("\n")) == (2, "", 1)
    assert message in errors


def test_dry_run_and_status_change_nothing(stopray_, tmp_path):
    spec = write_spec(tmp_path, 'instances = ["demo"]\nmethod = "bp"\ntime_limit = 1800')
    assert (
        "6 cells, 0 done, 6 to solve: at worst 3.00 core-hours"
        in stopray_("sweep trial.toml --dry-run")[1]
    )
    assert not (tmp_path / "results").exists()
    fill(spec, 2)
    assert stopray_("sweep trial.toml --dry-run")[1].splitlines()[1:3] == [
        "optimal    demo2",
        "pending    demo3",
    ]
    counts = json.loads(stopray_("status trial.toml --json")[1])
    assert counts == {
        "total": 6,
        "pending": 4,
        "optimal": 2,
        "time_limit": 0,
        "feasible": 0,
        "failed": 0,
        "stale": 0,
    }


@pytest.mark.parametrize(
    "by", ["--by lifting group", "--by lifting --by group", "--by lifting,group"]
)
def test_by_takes_several_names(stopray_, by):
    code, out, errors = stopray_(f"table two.nc {by} --where instance=a,b alpha=0.95 --format csv")
    assert code == 0 and "pooled" not in errors
    assert [line.split(",")[:3] for line in out.splitlines()] == [
        ["lifting", "group", "#"],
        ["sedrakyan", "other", "2"],
        ["none", "other", "2"],
    ]


def test_notes_go_to_standard_error_once(stopray_):
    assert stopray_("table two.nc --paper")[2].count("Chao set alone") == 1
    code, out, errors = stopray_("compare two.nc lifting=sedrakyan lifting=none")
    assert (code, "Wins" in out, errors.splitlines()[0]) == (
        0,
        True,
        "note: 1 of 8 cells are pending",
    )


def test_generated_instances_can_be_listed_and_are_never_overwritten(stopray_, tmp_path):
    paths = stopray_("instances generate mine --nodes 9 --count 2")[1].split()
    assert len(stopray_("instances list mine")[1].splitlines()) == 3
    assert "instances fetch" in stopray_("instances list")[2]
    (tmp_path / paths[0]).write_text("edited")
    assert stopray_("instances generate mine --nodes 9")[0] == 2
    assert (tmp_path / paths[0]).read_text() == "edited"


def test_init_keeps_edited_specs(stopray_, tmp_path):
    stopray_("init")
    assert {path.name for path in tmp_path.glob("sweeps/*")} == {
        path.name for path in REPO.glob("sweeps/*")
    }
    assert {path.name for path in tmp_path.glob("slurm/*")} == {"sweep.sbatch", "array.sbatch"}
    (tmp_path / "sweeps/quick.toml").write_text("mine")
    assert "kept sweeps/quick.toml" in stopray_("init")[1]
    assert (tmp_path / "sweeps/quick.toml").read_text() == "mine"


def test_doctor_version_and_completion(stopray_):
    code, out, _ = stopray_("doctor")
    assert (code, "gurobi licence" in out) == (0, True)
    assert stopray_("--version")[1] == f"stopray {stopray.__version__}\n"
    asking = {"_STOPRAY_COMPLETE": "complete_bash", "COMP_WORDS": "stopray sw", "COMP_CWORD": "1"}
    assert run(env=asking).stdout.split() == ["sweep"]


def test_help_loads_no_heavy_package():
    loaded = run("--help", env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr.split()
    assert "typer" in loaded
    assert not {"numpy", "ray", "numba", "pandas", "gurobipy"} & set(loaded)
