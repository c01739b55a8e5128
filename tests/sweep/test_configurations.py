"""A study of named configurations, with settings for some instances, through every command."""

import json

import pytest

from stopray import InputError, audit, merge_results, open_results, plot, summary_table
from stopray.sweep.plan.ledger import Ledger
from stopray.sweep.plan.repeat import spec_at
from stopray.sweep.plan.shard import Shard
from stopray.sweep.plan.spec import read_spec
from tests.support.sweeps import fill, ledger_of, missing, write_spec

pytestmark = pytest.mark.filterwarnings("ignore::stopray.errors.ReportNote")

TOP = 'instances = ["demo:demo[12]"]\ntime_limit = 50\n'
STUDY = f"""{TOP}
[grid]
seed = [0, 1]

[configurations]
paper = {{}}
secant = {{ lifting = "secant", gurobi.Cuts = 0 }}
exact = {{ method = "bp" }}

[per_instance]
"demo:demo2" = {{ time_limit = 70 }}
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    fill(spec := write_spec(tmp_path_factory.mktemp("study"), STUDY))
    return spec


def keys(ledger):
    return [cell.key for cell in ledger.cells]


def test_what_a_table_gives_lies_along_its_dimension(study):
    dataset = open_results(ledger_of(study).path)
    assert dataset.configuration.values.tolist() == ["paper", "secant", "exact"]
    assert dataset.method.dims == dataset.lifting.dims == ("configuration",)
    assert dataset.lifting.values.tolist() == ["sedrakyan", "secant", "sedrakyan"]
    assert dataset["gurobi.Cuts"].values.tolist() == ["(unset)", "0", "(unset)"]
    assert (dataset.time_limit.dims, dataset.time_limit.values.tolist()) == (
        ("instance",),
        [50, 70],
    )
    assert dataset.status.size == 12 and (dataset.status == "optimal").all()
    assert set(dataset.solver_used.sel(configuration="exact").values.ravel()) == {"highs"}
    table = summary_table(dataset, ["method", "time_limit"], {"lifting": "sedrakyan"})
    assert table[["method", "time_limit", "#"]].values.tolist() == [
        [method, limit, 2] for method in ("2ilm", "bp") for limit in (50, 70)
    ]


def test_a_key_depends_on_the_settings_alone(study):
    assert missing(write_spec(study.parent, STUDY.replace("paper =", "old ="), "renamed")) == []
    grid = TOP.replace("[12]", "1") + '[grid]\nmethod = ["2ilm", "bp"]'
    assert set(keys(ledger_of(write_spec(study.parent, grid, "grid")))) < set(
        keys(ledger_of(study))
    )
    more = STUDY.replace("paper = {}", 'paper = {}\nbare = { lifting = "none" }')
    names = missing(write_spec(study.parent, more, "more"))
    assert len(names) == 4 and names[0] == "demo1 configuration=bare seed=0"


def test_shards_share_the_cells_out(study):
    spec, out = read_spec(study), study.parent / "results"
    parts = [Ledger(spec, out, Shard.parse(f"{k}/3")).own_cells for k in (1, 2, 3)]
    assert all(parts)
    assert sorted(cell.key for part in parts for cell in part) == sorted(keys(ledger_of(study)))


def test_the_dataset_alone_gives_the_same_cells(study, tmp_path):
    again = Ledger(spec_at(ledger_of(study).path, tmp_path, may_run_code=False), tmp_path)
    assert keys(again) == keys(ledger_of(study))


def test_studies_merge_by_the_names_of_their_configurations(study, tmp_path):
    other = TOP.replace("[12]", "[13]") + '[configurations]\nexact = { method = "bp" }\n'
    second = fill(write_spec(tmp_path, other + 'quick = { method = "heuristic" }')).path
    merged = merge_results(ledger_of(study).path, second)
    table = summary_table(merged, "configuration")
    assert table[["configuration", "#", "Pending"]].values.tolist() == [
        ["paper", 4, 0],
        ["secant", 4, 0],
        ["exact", 5, 0],
        ["quick", 2, 0],
    ]
    assert audit(merged).findings == []


def test_every_command_takes_it(study, stopray_, tmp_path):
    path = ledger_of(study).path
    assert json.loads(stopray_(f"status {study} --out {path.parent} --json")[1])["optimal"] == 12
    assert (
        stopray_(f"compare {path} secant exact --format csv")[1]
        .split()[1]
        .startswith("secant,exact,2,")
    )
    assert "12 solutions checked, no findings" in stopray_(f"audit {path}")[1]
    assert stopray_(f"report {path} -o r.html")[0] == 0
    assert "<td>secant</td>" in (tmp_path / "r.html").read_text()
    legend = plot(open_results(path), "cactus").legends[0]
    assert [text.get_text() for text in legend.get_texts()] == [
        f"{name} (4/4)" for name in ("paper", "secant", "exact")
    ]


def test_show_gives_the_command_that_repeats_a_cell(study, stopray_):
    path = ledger_of(study).path
    assert "12 cells match; choose one" in stopray_(f"show {path}")[2]
    code, out, _ = stopray_(f"show {path} --where configuration=secant instance=demo2 seed=1")
    command = out.splitlines()[-1]
    assert code == 0 and all(f"# {part}" in out for part in ("settings", "result", "routes", "log"))
    assert all(part in command for part in ("--seed=1", "--time-limit=70", "--gurobi=Cuts=0"))
    again = json.loads(stopray_(command.removeprefix("stopray ") + " --json")[1])
    cell = open_results(path).sel(configuration="secant", instance="demo2", seed=1)
    for name in ("objective", "nodes", "profit_bound"):
        assert again[name] == cell[name].item()


def test_a_bad_spec_gets_one_message_with_every_fault(tmp_path):
    text = f"""{TOP}n_vehicles = 3
[grid]
alpha = [0.9, 0.95]
time_budget = [10, 20]
[configurations]
a = {{ alpha = 0.8, seed = 1 }}
b = {{ lifting = "sekant", phi = [1, 2] }}
c = "bp"
d = {{ options.absent.greed = 1 }}
[per_instance]
"demo:demo[12]" = {{ seed = 2, time_limit = 5 }}
demo2 = {{ time_limit = 6 }}
demo9 = {{ time_limit = 7 }}
"""
    with pytest.raises(InputError) as caught:
        read_spec(write_spec(tmp_path, text))
    for fault in (
        "'n_vehicles'",
        "budget_scale",
        "alpha is in both [grid] and [configurations]",
        "seed is in both [configurations] and [per_instance]",
        "sekant",
        "phi is a list",
        "'c' is not a table of settings",
        "plug-in 'absent'",
        "disagree on demo2: time_limit is 5",
        "'demo9' names none",
    ):
        assert fault in str(caught.value)
