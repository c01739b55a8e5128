"""Sweeps on a real Ray, on a machine whose cores or memory others are using."""

import os
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import psutil
import pytest

from stopray import open_results
from tests.support.sweeps import COMMAND, Driver, records, run, wait_until, write_spec

pytestmark = pytest.mark.slow

QUICK = 'instances = ["demo:demo1"]\nmethod = "heuristic"'
HARD = 'instances = ["hard.txt"]\nlifting = "none"\ntime_limit = 3\n'


@contextmanager
def neighbour(*command):
    with subprocess.Popen(command, start_new_session=True, stdout=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            process.kill()


def with_site(folder, code):
    (folder / "site").mkdir()
    (folder / "site/sitecustomize.py").write_text(code)
    return {"PYTHONPATH": str(folder / "site")}


def test_ray_starts_on_a_core_that_seven_busy_sessions_share(tmp_path):
    assert run("solve", "demo:demo1", "--method", "heuristic").returncode == 0  # compiles
    pinned = ["taskset", "-c", str(min(os.sched_getaffinity(0)))]
    with ExitStack() as stack:
        for _ in range(7):
            stack.enter_context(neighbour(*pinned, "sh", "-c", "while :; do :; done"))
        command = [*pinned, *COMMAND, "sweep", write_spec(tmp_path, QUICK).name]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stderr
    assert done.stderr.splitlines()[1] == "starting Ray"


LATE_NODE = """
import os, sys, time, types
if "stopray.sweep.link.server" in " ".join(sys.orig_argv):
    tries = os.path.join(os.path.dirname(__file__), "tries")
    with open(tries, "a") as file:
        file.write(".")
    if os.path.getsize(tries) <= {misses}:
        from stopray.sweep.link import patches, start

        def unseen(*_):
            raise RuntimeError("not yet")

        def import_ray(real=start._import_ray):
            ray = real()
            ray._private.services.get_node = unseen
            hurried = dict(vars(time), monotonic=lambda: 100 * time.monotonic())
            ray._private.node.time = types.SimpleNamespace(**hurried)
            return ray

        start._import_ray, patches._NODE_WAIT = import_ray, 0
"""


@pytest.mark.parametrize("misses", [1, 4])
def test_a_start_that_misses_rays_deadline_is_tried_again_and_leaves_nothing(misses, tmp_path):
    site = with_site(tmp_path, LATE_NODE.format(misses=misses))
    with Driver(write_spec(tmp_path, QUICK), env=site) as driver:
        assert driver.wait() == (0 if misses == 1 else 2), driver.output
        wait_until(lambda: not driver.family(), 20)
    assert driver.output.count("too slow to start") == min(misses, 3)
    assert ("Run the sweep on a compute node" in driver.output) == (misses == 4)


def test_a_neighbour_that_fills_the_memory_pauses_the_sweep_and_fails_no_cell(tmp_path):
    """Ray's monitor is on, as on a user's cluster, and takes the node for full 2 GB from here."""
    if (memory := psutil.virtual_memory()).available < 6e9:
        pytest.skip("this needs 6 GB of free memory")
    threshold = (memory.total - memory.available + 2e9) / memory.total
    monitor = {"RAY_memory_monitor_refresh_ms": "100", "RAY_memory_usage_threshold": f"{threshold}"}
    greedy = "import time; held = b'x' * 3_000_000_000; print(flush=True); time.sleep(600)"
    with neighbour(sys.executable, "-c", greedy) as other:
        other.stdout.readline()
        with Driver(write_spec(tmp_path, HARD), env=monitor) as driver:
            wait_until(lambda: "pausing" in driver.output or driver.process.poll() is not None)
            with pytest.raises(subprocess.TimeoutExpired):
                driver.process.wait(18)  # for five more tries
            other.kill()
            assert driver.wait() == 0, driver.output
    assert driver.output.count("memory is full; pausing") == 1
    assert open_results(tmp_path / "results/trial.nc").status.item() == "time_limit"


KERNEL = """
import os, sys
if "stopray.sweep.node" in " ".join(sys.orig_argv):
    from stopray.sweep.node import crowding

    crowding.kills_for_memory = lambda: len(os.listdir(os.path.dirname(__file__)))
    crowding.node_memory = lambda: {size}
"""


@pytest.mark.parametrize("size, status", [(64_000, "time_limit"), (150, "failed")])
def test_a_solve_that_the_kernel_ends_fails_only_for_its_own_excess(size, status, tmp_path):
    """The kills are ours, and so is the kernel's count of them."""
    site = with_site(tmp_path, KERNEL.format(size=size))
    with Driver(write_spec(tmp_path, HARD), env=site) as driver:
        solve = driver.busy_solve()
        with open(f"/proc/{solve.pid}/oom_score_adj") as score:
            assert int(score.read()) == 1000
        (tmp_path / "site/killed").touch()
        solve.kill()
        assert driver.wait() == (status == "failed")
    (result,) = (record["result"] for record in records(tmp_path).values())
    assert result["status"] == status
    assert result["stopped_by"] == ("memory" if status == "failed" else "time")
    assert ("pausing" in driver.output) == (status != "failed")
