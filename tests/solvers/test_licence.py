"""What Gurobi's refusals mean. A licence server cannot run here, so most of its words are given."""

import gurobipy
import pytest

from stopray import InputError, solve
from stopray.errors import LicenceBusyError, ModelTooLargeError, SetupError, SolverWarning
from stopray.problem.generator import generate
from stopray.solvers import gurobi, scip
from stopray.solvers.licence import gurobi_environment, gurobi_errors, is_remote
from stopray.solvers.mip import Report

OURS = gurobipy.gurobi.version()[0]
TOO_NEW = f"Request denied: license not valid for Gurobi version {OURS}"


def meaning(code, words):
    with pytest.raises((SetupError, LicenceBusyError)) as caught, gurobi_errors():
        raise gurobipy.GurobiError(code, words)
    assert words.rstrip(".") in str(caught.value)
    return caught.value


@pytest.mark.parametrize(
    "code, words",
    [
        (10009, "Request denied: use limit (2) exceeded"),
        (10009, "All tokens currently in use"),
        (10009, "Single-use license. Another Gurobi process with pid 12 running."),
        (10009, "Single-use license.  Another Gurobi process running."),
        (10030, "Too many sessions, 5 active sessions for a baseline of 2"),
        (10023, "Job rejected by compute server"),
    ],
)
def test_what_passes_is_busy(code, words):
    assert isinstance(meaning(code, words), LicenceBusyError)


@pytest.mark.parametrize(
    "code, words, remedy",
    [
        (10009, "Request denied: user 'ann' not in authorized user list", "administrator"),
        (10009, "Request denied: for a reason never seen before", "administrator"),
        (10009, "License expired 2020-01-01", "mend it"),
        (10009, TOO_NEW, f'pip install "gurobipy<{OURS}"'),
        (10009, "Version number is 14.0, license is for version 12.0", '"gurobipy==12.*"'),
        (10009, "Version number is 14.0, license is for version 9.0", "Gurobi 11 or later"),
        (10028, "Cloud pool not found", "log-in"),
        (10030, "Invalid API key", "log-in"),
        (10032, "Worker could not start", "log-in"),
        (10022, "Unauthorized access (status 401)", "log-in"),
    ],
)
def test_what_lasts_stops_with_gurobis_words_and_the_remedy(code, words, remedy):
    error = meaning(code, words)
    assert isinstance(error, SetupError)
    assert remedy in str(error)


def test_the_licence_file_tells_the_version_where_gurobi_does_not(tmp_path, monkeypatch):
    (tmp_path / "gurobi.lic").write_text("TYPE=TOKEN\r\nVERSION=11\r\n")
    monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "gurobi.lic"))
    assert 'pip install "gurobipy==11.*"' in str(meaning(10009, TOO_NEW))


@pytest.mark.parametrize("text", ["TOKENSERVER=127.0.0.1\nPORT=9\n", "COMPUTESERVER=127.0.0.1:9\n"])
def test_the_real_client_finds_a_server_away(text, tmp_path, monkeypatch):
    (tmp_path / "gurobi.lic").write_text(text)
    monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "gurobi.lic"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with pytest.raises(LicenceBusyError, match="does not answer"), gurobi_environment():
        pass


def test_a_compute_server_is_detected_recorded_and_warned_of(monkeypatch):
    with gurobipy.Env(empty=True) as unstarted:
        assert not is_remote(unstarted)
        unstarted.setParam("OutputFlag", 0)
        unstarted.setParam("ComputeServer", "127.0.0.1:9")
        assert is_remote(unstarted)
    instance = generate(9, 2, 26, 1, "remote")
    local = solve(instance)
    monkeypatch.setattr(gurobi, "is_remote", lambda _: True)
    monkeypatch.setattr(gurobi._Callback, "_at_node", lambda *_: None)
    with pytest.warns(SolverWarning, match="no node callbacks"):
        remote = solve(instance, warm_start=False)
    assert (local.compute_server, remote.compute_server, remote.status) == (0, 1, "optimal")
    assert remote.objective == pytest.approx(local.objective)


def test_a_parameter_that_a_started_environment_refuses_is_refused_at_once():
    with pytest.raises(InputError, match=r"gurobi\.Record cannot be set"):
        solve("demo1", gurobi={"record": 1})
    assert solve("demo1", gurobi={"Record": 0}).status == "optimal"


def test_a_second_try_stays_on_scip_once_the_seat_is_given_back(monkeypatch):
    real, calls = scip.branch_and_cut, []

    def too_large(environment, *_):
        calls.append("gurobi")
        raise ModelTooLargeError("too large")

    def troubled_at_first(model, search, options):
        calls.append("scip")
        return (
            real(model, search, options) if options.is_second_try else Report("scip", trouble="!")
        )

    monkeypatch.setattr(gurobi, "branch_and_cut", too_large)
    monkeypatch.setattr(scip, "branch_and_cut", troubled_at_first)
    result = solve("demo1", warm_start=False)
    assert (calls, result.status) == (["gurobi", "scip", "scip"], "optimal")
