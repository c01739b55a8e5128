"""A proof stands for another time limit only if neither limit cut a step short."""

import time

import pytest

from stopray import open_results, solve, summary_table
from stopray.methods.clock import Clock
from stopray.methods.lshaped import search
from tests.support.sweeps import changed, fill, ledger_of, missing, write_spec

pytestmark = pytest.mark.filterwarnings("ignore::stopray.errors.ReportNote")


def test_the_clock_knows_the_least_limit_that_gives_each_step_its_time(monkeypatch):
    now = [0.0]
    monkeypatch.setattr("stopray.methods.clock.time.perf_counter", lambda: now[0])
    clock = Clock(100)
    now[0] = 10
    step = clock.part_of_limit(0.3)
    now[0] = 25
    assert step.has() and clock.needed_limit == pytest.approx(50)
    inner = step.part(0.5)  # until 25 + (10 + 0.3 * limit - 25) / 2
    now[0] = 34
    assert not inner.has() and clock.needed_limit == pytest.approx(110)


def test_a_hurried_pilot_does_not_stand_for_the_real_run(shared, tmp_path, monkeypatch):
    text = f'instances = ["{shared}/chao/p2.2.f.txt"]\nlifting = "secant"\ntime_limit = '
    with monkeypatch.context() as patch:
        whole = search.tighten_bounds

        def held_up(context, clock, *more):
            """As on a busy core, the bound loops' time passes before they have done anything."""
            clock = clock.part(1e-4)
            time.sleep(clock.remaining + 0.01)
            return whole(context, clock, *more)

        patch.setattr(search, "tighten_bounds", held_up)
        pilot = summary_table(open_results(fill(write_spec(tmp_path, text + "100")).path))
    assert pilot.Opt.item() == 1 and pilot["P%"].item() > 20
    assert missing(real := write_spec(tmp_path, text + "1200")) == ["p2.2.f"]
    assert summary_table(open_results(fill(real).path))["P%"].item() == pytest.approx(
        7.66, abs=5e-3
    )
    assert missing(write_spec(tmp_path, text + "600")) == []


@pytest.mark.parametrize("method", ["2ilm", "bp"])
def test_an_unhurried_proof_stands_down_to_the_limit_that_it_needed(method, tmp_path):
    text = f'instances = ["demo:demo2"]\nmethod = "{method}"\ntime_limit = '
    cell = open_results(fill(write_spec(tmp_path, text + "500")).path)
    needed = cell.needed_limit.item()
    assert 0.9 * cell.runtime.item() <= needed < 500
    for limit in (9000, 1.01 * needed):
        counts = ledger_of(write_spec(tmp_path, f"{text}{limit}")).counts()
        assert (counts["optimal"], counts["stale"]) == (1, 0)
    assert missing(write_spec(tmp_path, f"{text}{0.99 * needed}")) == ["demo2"]


def test_a_plugin_that_looks_at_the_time_stands_for_no_other_limit(tmp_path):
    (file := tmp_path / "m.py").write_text("def run(p, s, tracker):\n    tracker.remaining")
    assert solve("demo1", method="m", plugins={"method.m": file}).needed_limit == float("inf")


@pytest.mark.parametrize("runtime, stale", [(0.01, 0), (2.0, 1)])
def test_an_earlier_releases_stand_in_stays_and_is_stale_if_it_may_be_hurried(
    runtime, stale, tmp_path
):
    text = 'instances = ["demo:demo1"]\ntime_limit = '
    old = changed("result", needed_limit=None, runtime=runtime)
    assert fill(write_spec(tmp_path, text + "3"), change=old).counts()["stale"] == 0
    real = write_spec(tmp_path, text + "1200")
    assert (missing(real), missing(real, "stale")) == ([], ["demo1"] * stale)
