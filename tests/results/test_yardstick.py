"""The shipped optima are right, and the audit and the tables hold cells against them."""

from dataclasses import replace

import pandas as pd
import pytest

from stopray import audit, known_optima, read_instance, summary_table
from stopray.results import yardstick
from stopray.results.variables import parse_routes
from stopray.trials.judge import Judge
from tests.support.datasets import dataset_of, solved


def test_it_covers_the_chao_set_at_the_papers_alphas():
    known = known_optima()
    assert known.groupby("alpha").instance.nunique().to_dict() == dict.fromkeys(
        [0.75, 0.85, 0.9, 0.95, 0.99], 387
    )
    assert len(known) == 1935 and known.proven.sum() >= 1900
    assert known.proven.equals(known.bound <= known.objective * (1 + 1e-6))


def test_the_judge_finds_every_solution_worth_what_is_claimed(shared):
    for name, entries in known_optima().groupby("instance"):
        instance = read_instance(shared / "chao" / f"{name}.txt")
        for entry in entries.itertuples():
            assert instance.fingerprint.startswith(entry.fingerprint)
            worth = Judge(instance, entry.alpha).worth(parse_routes(entry.routes))
            assert worth == pytest.approx(entry.objective, rel=1e-9)


def test_it_agrees_with_the_independent_reference(reference):
    both = known_optima().merge(
        pd.read_csv(reference / "reference/optima.csv"), on=["instance", "alpha"]
    )
    assert len(both) > 1000
    assert (both.objective <= both.upper * (1 + 2e-6) + 1e-5).all()
    assert (both.bound >= both.lower * (1 - 2e-6) - 1e-5).all()


@pytest.fixture
def cell(shared):
    """A dataset of one cell, on a renamed copy of p1.2.k."""
    instance = read_instance(shared / "chao/p1.2.k.txt")
    return lambda row, **more: dataset_of({}, ["mine"], [row], replace(instance, **more))


def test_a_cut_that_loses_the_optimum_shows_with_no_other_cell(cell):
    known = known_optima().set_index(["instance", "alpha"]).loc["p1.2.k", 0.95]
    wrong = solved(1, 0, routes="")
    assert audit(cell(solved(1, known.objective, routes=known.routes))).findings == []
    assert f"the known routes {known.routes} are worth" in audit(cell(wrong)).findings[0]
    assert summary_table(cell(wrong)).Loss.item() == 100
    assert audit(cell(wrong, time_budget=1.0)).findings == []


def test_a_wrong_shipped_entry_is_blamed_itself(cell, monkeypatch):
    known = known_optima().set_index(["instance", "alpha"]).loc["p1.2.k", 0.95]
    entry = {"alpha": 0.95, "objective": 999.0, "bound": 1.0, "routes": known.routes}
    monkeypatch.setitem(yardstick._by_content(), known.fingerprint, [entry])
    findings = audit(cell(solved(1, known.objective, routes=known.routes))).findings
    assert "ships with stopray is wrong" in findings[0] and "above the known bound" in findings[1]
