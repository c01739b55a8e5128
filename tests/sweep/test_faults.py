"""Faults injected into real processes."""

import os
import shutil
import signal
import subprocess

import pytest

from stopray import open_results
from stopray.sweep.dispatch import MOST_TRIES
from tests.support.sweeps import (
    COMMAND,
    Driver,
    ask,
    fill,
    ledger_of,
    records,
    run,
    wait_until,
    write_spec,
)

pytestmark = pytest.mark.slow

HARD = 'instances = ["hard.txt"]\nlifting = "none"\n'
ONE_AT_A_TIME = ("--workers", "1")


def statuses(folder):
    return open_results(folder / "results/trial.nc").status.values.ravel().tolist()


def test_a_hang_and_a_crash_fail_alone_keep_their_routes_and_are_tried_again(tmp_path):
    spec = write_spec(tmp_path, HARD + "time_limit = 2.5\ngrace = 2\n[grid]\nseed = [1, 2, 3]")
    with Driver(spec, *ONE_AT_A_TIME) as driver:
        (hung := driver.busy_solve()).suspend()
        driver.busy_solve(besides=[hung]).send_signal(signal.SIGSEGV)
        assert driver.wait() == 1
    cells = open_results(tmp_path / "results/trial.nc").squeeze()
    # The third cell queued for longer than the limit and the grace together, and was not killed.
    assert cells.status.values.tolist() == ["failed", "failed", "time_limit"]
    assert "killed after 4.5 s" in cells.error[0].item()
    assert "SIGSEGV" in cells.error[1].item()
    assert ((cells.objective > 0) & (cells.bound > cells.objective) & (cells.routes != "")).all()
    assert run("sweep", spec.name, cwd=tmp_path).returncode == 0
    assert statuses(tmp_path) == ["time_limit"] * 3
    assert len(records(tmp_path)) == 3


def test_a_solve_over_the_memory_limit_fails_alone_and_each_peak_is_its_own(tmp_path):
    run("instances", "generate", ".", "--nodes", "700", "--time-budget", "80", cwd=tmp_path)
    text = 'instances = ["n700*.txt", "demo:demo1"]\nmemory_limit = "400 MB"\n'
    text += "time_limit = 60\nwarm_start = false"
    assert (
        run("sweep", write_spec(tmp_path, text).name, *ONE_AT_A_TIME, cwd=tmp_path).returncode == 1
    )
    cells = open_results(tmp_path / "results/trial.nc").squeeze()
    assert cells.status.values.tolist() == ["failed", "optimal"]
    assert "over the memory_limit of 400 MiB" in cells.error[0].item()
    assert cells.peak_memory[0] > 400 > cells.peak_memory[1]


def test_a_lost_worker_is_retried_a_bounded_number_of_times(tmp_path):
    """The second kill takes the nursery, so that the later supervisors are their workers' own."""
    with Driver(write_spec(tmp_path, HARD + "time_limit = 100")) as driver:
        killed = []
        for attempt in range(MOST_TRIES):
            killed.append(wait_until(lambda: [s for s in driver.solves() if s not in killed])[0])
            supervisor = killed[-1].parent()
            (worker,) = (p for p in driver.family() if "ray::run_job" in ask(p, "cmdline"))
            [worker, supervisor.parent(), supervisor, supervisor.parent()][attempt].kill()
        assert driver.wait() == 1
        assert f"lost {MOST_TRIES} times" in driver.output
        wait_until(lambda: not driver.family(), 20)


def test_a_stopped_sweep_keeps_its_results_leaves_no_process_and_goes_on(tmp_path):
    spec = write_spec(tmp_path, HARD + "time_limit = 1\n[grid]\nseed = [1, 2, 3, 4, 5]")
    kept = {}
    for number in (signal.SIGINT, signal.SIGKILL, signal.SIGTERM):
        with Driver(spec, *ONE_AT_A_TIME) as driver:
            wait_until(lambda kept=kept: len(records(tmp_path)) > len(kept))
            if number == signal.SIGINT:
                driver.press_ctrl_c()
            else:
                driver.process.send_signal(number)
            assert driver.wait() == (-number if number == signal.SIGKILL else 130)
            wait_until(lambda driver=driver: not driver.family(), 20)
            assert "Traceback" not in driver.output
        assert kept.items() <= records(tmp_path).items()
        kept = records(tmp_path)
        if number != signal.SIGKILL:
            assert statuses(tmp_path).count("pending") == 5 - len(kept)
    assert run("sweep", spec.name, cwd=tmp_path).returncode == 0
    assert statuses(tmp_path) == ["time_limit"] * 5
    assert kept.items() <= records(tmp_path).items()


def test_a_second_driver_is_refused(tmp_path):
    with Driver(spec := write_spec(tmp_path, HARD)) as driver:
        wait_until((tmp_path / "results/trial.nc").exists)
        second = run("sweep", spec.name, cwd=tmp_path)
        assert (second.returncode, "already running" in second.stderr) == (2, True)
        assert run("status", spec.name, cwd=tmp_path).returncode == 0
        driver.press_ctrl_c()  # while Ray is still starting
        assert driver.wait() == 130, driver.output


@pytest.mark.parametrize("fault, words", [("licence", "no usable licence"), ("package", "highspy")])
def test_a_fault_that_every_cell_would_hit_stops_the_sweep_with_one_message(tmp_path, fault, words):
    (tmp_path / "home").mkdir()
    if fault == "licence":  # in the user's real home, where Gurobi looks
        (tmp_path / "home/gurobi.lic").write_text("TYPE=NODE\nVERSION=14\nKEY=WRONG\n")
        environment = {"HOME": str(tmp_path / "home")}
    else:
        (tmp_path / "home/highspy.py").write_text(
            "raise ModuleNotFoundError('No module named highspy')"
        )
        environment = {"PYTHONPATH": str(tmp_path / "home")}
    done = run(
        "sweep", write_spec(tmp_path, 'instances = ["demo"]').name, cwd=tmp_path, env=environment
    )
    assert (done.returncode, done.stderr.count(words)) == (2, 1), done.stderr
    assert "Traceback" not in done.stderr
    assert statuses(tmp_path) == ["pending"] * 6


LICENCE_SERVER = """
import fcntl, os, sys, time
if "stopray.sweep.node" in " ".join(sys.orig_argv):
    import gurobipy
    folder, real = os.path.dirname(__file__), gurobipy.Env

    def note(event):
        with open(f"{folder}/server.log", "a") as log:
            log.write(event + "\\n")

    def take_token(*arguments, **options):
        if open(f"{folder}/server.log").read().count("busy") < 2:
            note("busy")
            raise gurobipy.GurobiError(10009, "Request denied: use limit (1) exceeded")
        sys.token = open(f"{folder}/token", "w")  # held until the solve's process ends
        try:
            fcntl.flock(sys.token, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            note("overdrawn")
        time.sleep(0.3)
        return real(*arguments, **options)

    gurobipy.Env = take_token
"""


def test_a_busy_licence_server_is_waited_for_and_its_seats_are_respected(tmp_path):
    (server := tmp_path / "server").mkdir()
    (server / "sitecustomize.py").write_text(LICENCE_SERVER)
    (server / "server.log").touch()
    spec = write_spec(tmp_path, 'instances = ["demo"]\nlicence_seats = 1')
    done = run("sweep", spec.name, cwd=tmp_path, env={"PYTHONPATH": str(server)})
    assert (done.returncode, done.stderr.count("waiting and trying again")) == (0, 1), done.stderr
    assert (server / "server.log").read_text().split() == ["busy", "busy"]
    assert (open_results(tmp_path / "results/trial.nc").solver_used == "gurobi").all()


def test_waiting_for_a_licence_ends_and_names_the_seats(tmp_path):
    (tmp_path / "gurobi.lic").write_text("TOKENSERVER=127.0.0.1\nPORT=9\n")
    spec = write_spec(tmp_path, 'instances = ["demo"]\nlicence_wait = 2')
    done = run("sweep", spec.name, cwd=tmp_path, env={"GRB_LICENSE_FILE": "gurobi.lic"})
    assert (done.returncode, done.stderr.count("licence_seats")) == (2, 1), done.stderr
    assert "Failed to connect to token server" in done.stderr.splitlines()[-1]
    assert "Gave up after the licence_wait of 2 s" in done.stderr
    assert statuses(tmp_path) == ["pending"] * 6


def test_losing_the_embedded_ray_gives_one_message_and_a_current_dataset(tmp_path):
    with Driver(write_spec(tmp_path, HARD + "[grid]\ntime_limit = [0.1, 500]")) as driver:
        wait_until(lambda: records(tmp_path))
        next(p for p in driver.family() if ask(p, "name") == "gcs_server").kill()
        assert driver.wait() == 1
        wait_until(lambda: not driver.family(), 20)
    assert driver.output.count("error: this sweep's own Ray is lost") == 1
    assert statuses(tmp_path) == ["time_limit", "pending"]


@pytest.mark.parametrize("fault", ["raise OSError('no room')", "print('!'); os._exit(1)"])
def test_a_ray_that_cannot_start_gives_one_message_and_leaves_nothing(tmp_path, fault):
    (tmp_path / "site").mkdir()
    (tmp_path / "site/ray.py").write_text(f"import os\ndef init(**_): {fault}")
    spec = write_spec(tmp_path, 'instances = ["demo:demo1"]')
    with Driver(spec, env={"PYTHONPATH": str(tmp_path / "site")}) as driver:
        assert driver.wait() == 2
        wait_until(lambda: not driver.family(), 30)
    said = [line[:23] for line in driver.output.splitlines()[1:]]
    assert said == ["starting Ray", "error: Ray cannot start"]
    assert statuses(tmp_path) == ["pending"]


def test_a_full_disk_gives_one_message_and_damages_nothing(tmp_path):
    (tmp_path / "disk").mkdir()
    mount = ["unshare", "--mount", "--map-root-user", "sh", "-c"]
    if (
        not shutil.which("unshare")
        or subprocess.run([*mount, "mount -t tmpfs none disk"], cwd=tmp_path).returncode
    ):
        pytest.skip("a small file system cannot be mounted here")
    spec = write_spec(tmp_path, 'instances = ["demo"]\nmethod = "heuristic"')
    fill(spec, 2)
    before = records(tmp_path)
    script = f"""
mount -t tmpfs -o size=2m none disk && cp -r results/runs disk
{" ".join(COMMAND)} sweep trial.toml --out disk & sweep=$!
until [ -e disk/trial.nc ]; do sleep 0.05; done
cat /dev/zero > disk/ballast 2> /dev/null
wait $sweep; code=$?
rm -r results disk/ballast; cp -r disk results; exit $code
"""
    done = subprocess.run(
        [*mount, script], cwd=tmp_path, capture_output=True, text=True, timeout=300
    )
    assert (done.returncode, done.stderr.count("No space left")) == (1, 1), done.stderr
    assert "Traceback" not in done.stderr
    assert records(tmp_path) == before
    assert statuses(tmp_path).count("feasible") == 2
    assert not ledger_of(spec).store.damaged
    assert not [name for _, _, names in os.walk(tmp_path) for name in names if "partial" in name]
