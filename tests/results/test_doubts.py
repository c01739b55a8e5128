"""What a fault of release 0.1.0 may have struck still opens, and is named as doubtful."""

import json

import pytest

from stopray import audit, open_results, write_report
from tests.support.sweeps import fill, ledger_of, records, run, write_spec

GRID = 'instances = ["demo:demo1"]\n[grid]\nmethod = ["2ilm", "3ilm"]\nsolver = ["auto", "scip"]'


def as_released(record):
    provenance = record.provenance.model_copy(update={"stopray_version": "0.1.0"})
    return record.model_copy(update={"provenance": provenance})


def test_the_route_family_is_doubtful_on_gurobi_alone(tmp_path):
    text = 'instances = ["demo:demo1"]\n[grid]\nmethod = ["2ilm", "bp"]\nsolver = ["auto", "scip"]'
    spec = write_spec(tmp_path, text + '\ncut_family = ["route", "solution", "customer"]')
    ledger = fill(spec, change=as_released)
    expected = ["demo1 cut_family=route method=2ilm solver=auto"]
    assert audit(open_results(ledger.path)).doubtful == expected
    assert list(map(ledger.name, ledger.to_solve("doubtful"))) == expected


@pytest.mark.slow
def test_doubtful_cells_are_named_everywhere_and_only_they_are_solved_again(tmp_path):
    spec = write_spec(tmp_path, GRID)
    dataset = open_results(fill(spec, change=as_released).path)
    assert ledger_of(spec).to_solve() == []
    outcome = audit(dataset)
    assert (outcome.doubtful, outcome.findings) == (["demo1 method=3ilm solver=auto"], [])
    write_report(dataset, tmp_path / "report.html")
    status = run("status", "trial.toml", "--json", cwd=tmp_path)
    assert json.loads(status.stdout)["doubtful"] == 1
    assert "`stopray sweep trial.toml --rerun doubtful`" in status.stderr
    page, printed = (tmp_path / "report.html").read_text(), run("audit", ledger_of(spec).path)
    for text in (page, printed.stdout):
        assert outcome.doubtful[0] in text
        assert "--rerun doubtful" in text

    before = records(tmp_path)
    done = run("sweep", "trial.toml", "--rerun", "doubtful", cwd=tmp_path)
    assert (done.returncode, "doubtful" in done.stdout) == (0, False)
    (changed,) = [record for name, record in records(tmp_path).items() if record != before[name]]
    assert (changed["settings"]["method"], changed["result"]["solver_used"]) == ("3ilm", "gurobi")
