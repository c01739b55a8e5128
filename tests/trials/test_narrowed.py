"""The soak and `check` reach envelope cuts and fixing, and the soak sees them go wrong."""

import pytest

from stopray import Settings
from stopray.methods.lshaped import fixing
from stopray.methods.lshaped.envelope import Envelope
from stopray.plugins.reading import read_plugins
from stopray.trials.checking import configurations_for
from stopray.trials.trial import run_narrowed_trial, run_trial
from tests.support.sweeps import REPO


def faults(seeds, **fixed):
    trials = ((seed, run_narrowed_trial(seed, **fixed)) for seed in seeds)
    return (f"seed {seed}: {fault}" for seed, trial in trials for fault, *_ in trial.faults)


def test_a_slice_finds_no_fault():
    assert list(faults(range(44))) == []
    assert list(faults(range(44, 50), warm_start=False)) == []


@pytest.mark.slow
def test_nor_does_one_with_a_plug_in_family():
    plugins = read_plugins({"cut_family.last": str(REPO / "benchmarks/last_family.py")})
    assert list(faults(range(50, 70), cut_family="last", plugins=plugins)) == []


def test_planes_that_are_two_percent_too_low_show(monkeypatch):
    plane = Envelope.plane

    def too_low(*arguments):
        return None if (found := plane(*arguments)) is None else 0.98 * found

    monkeypatch.setattr(Envelope, "plane", too_low)
    assert next(faults(range(50), envelope=True), None)


def test_fixing_that_is_too_keen_shows(monkeypatch):
    fix = fixing.fix_by_ceilings
    monkeypatch.setattr(fixing, "fix_by_ceilings", lambda c, most, floor: fix(c, most, 1.1 * floor))
    assert next(faults(range(50), fixing=True), None)


@pytest.mark.slow
def test_the_plain_soak_draws_both_settings():
    names = [name for seed in range(30, 42) for name in run_trial(seed, method="2ilm").solves]
    assert {("envelope" in name, "fixing" in name) for name in names} == {
        (envelope, fixing) for envelope in (False, True) for fixing in (False, True)
    }


@pytest.mark.parametrize("settings, starts", [({}, [False]), ({"fixing": True}, [False, True])])
def test_check_gives_fixing_a_warm_start_to_work_from(settings, starts, tmp_path):
    (path := tmp_path / "mine.py").write_text(
        "from stopray.methods.lshaped.liftings.none import lift"
    )
    plugins = read_plugins({"lifting.mine": str(path)})
    swept = Settings.from_flat({"lifting": "mine", "plugins": plugins, **settings})
    found = configurations_for(plugins["lifting.mine"], [swept])
    assert [(s.warm_start, s.fixing) for s in found] == [(w, swept.fixing) for w in starts]
