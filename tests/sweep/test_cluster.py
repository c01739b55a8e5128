"""Sweeps on a real Ray of several nodes, all on loopback; and the launcher's file."""

import json
import os
import shlex
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import pytest

from stopray import Settings, open_results
from stopray.results.fingerprint import code_fingerprint
from tests.support.sweeps import (
    COMMAND,
    REPO,
    Driver,
    ask,
    edited_package,
    records,
    run,
    solves_among,
    wait_until,
    write_spec,
)

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def environment():
    """Keeps Ray on loopback, and away from cloud metadata addresses."""
    with tempfile.TemporaryDirectory(dir="/tmp") as home:
        Path(home, "ray_bootstrap_config.yaml").write_text("{}")
        yield {
            "HOME": home,
            "RAY_TMPDIR": home,
            "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME", str(Path.home() / ".cache")),
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9",
            "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
        }


@pytest.fixture(scope="module")
def cluster(environment):
    """Its address, and a function that adds or removes a node."""
    script = [sys.executable, REPO / "tests/support/loopback_cluster.py"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        script, env=os.environ | environment, cwd=environment["HOME"], **pipes
    ) as process:

        def order(word):
            print(word, file=process.stdin, flush=True)
            return process.stdout.readline().strip()

        yield process.stdout.readline().strip(), order


def test_nodes_leave_and_join_mid_sweep_and_run_the_drivers_code(cluster, environment, tmp_path):
    address, order = cluster
    edited_package(tmp_path, "methods/lshaped/search.py", "lifted budget", "edited budget")
    spec = write_spec(
        tmp_path,
        'instances = ["hard.txt"]\nlifting = "none"\ntime_limit = 2\n[grid]\nseed = [1, 2, 3]',
    )
    first = psutil.Process(int(order("add")))
    with Driver(spec, "--address", address, env=environment) as driver:
        wait_until(lambda: records(tmp_path) or driver.solves())
        (doomed,) = wait_until(
            lambda: [s for s in solves_among(first.children(True)) if ask(s, "status") == "running"]
        )
        order("remove")
        second = psutil.Process(int(order("add")))
        wait_until(lambda: solves_among(second.children(recursive=True)))
        assert driver.wait() == 0, driver.output
    assert not (doomed.is_running() and ask(doomed, "status"))
    dataset = open_results(tmp_path / "results/trial.nc")
    assert (dataset.status == "time_limit").all()
    assert (dataset.code_fingerprint != code_fingerprint(Settings(lifting="none"), "gurobi")).all()
    assert all("edited budget" in log.read_text() for log in tmp_path.glob("results/runs/*.log"))
    assert "stale" not in driver.output


BLIND = """
import os
from pathlib import Path
from helper import twice
def run(problem, settings, tracker):
    weight = int(Path(__file__).with_name("weight.txt").read_text())
    return {"answer": twice(weight), "sees": os.path.exists(settings.options["folder"])}
"""


def test_a_plugin_folder_runs_on_a_node_that_cannot_see_the_drivers_files(
    cluster, environment, tmp_path
):
    """The driver's folder is a file system that only its own mount namespace has."""
    if subprocess.run(["unshare", "-rm", "true"], capture_output=True).returncode:
        pytest.skip("this user cannot make a mount namespace")
    (study := tmp_path / "study").mkdir(), (private := tmp_path / "private").mkdir()
    kernel = "from numba import njit\n@njit(cache=True)\ndef twice(x):\n    return 2 * x\n"
    (study / "mine").mkdir()
    for name, text in {"main.py": BLIND, "helper.py": kernel, "weight.txt": "21"}.items():
        (study / "mine" / name).write_text(text)
    text = f'instances = ["hard.txt"]\nmethod = "mine"\noptions.folder = "{private}/mine"\n'
    write_spec(study, text + 'plugins.method.mine = "mine/"')
    script = f"mount -t tmpfs none {private} && mv {study}/* {private} && cd {private}"
    script += f" && {shlex.join(COMMAND)} sweep trial.toml --address {cluster[0]} --out {study}"
    cluster[1]("add")
    done = subprocess.run(
        ["unshare", "-rm", "sh", "-c", script],
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=400,
    )
    assert done.returncode == 0, done.stderr
    dataset = open_results(study / "trial.nc")
    assert (dataset.answer.item(), dataset.sees.item()) == (42, 0)


def test_doctor_reports_each_node(cluster, environment):
    cluster[1]("add")
    done = run("doctor", "--address", cluster[0], "--json", env=environment)
    assert done.returncode == 0, done.stderr
    nodes = json.loads(done.stdout)
    assert {node["ray cpus"] for node in nodes} == {0, 1}
    assert all(
        node["gurobipy"] and "physical" in node["cores"] and "limit" in node["gurobi licence"]
        for node in nodes
    )


def test_an_address_where_nothing_listens_is_refused_at_once(tmp_path):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unheard.getsockname()[1]}"
        done = run(
            "sweep",
            write_spec(tmp_path, 'instances = ["demo"]').name,
            "--address",
            address,
            cwd=tmp_path,
        )
    assert done.returncode == 2
    assert f"no Ray cluster answers at --address {address}" in done.stderr


def test_the_launcher_file_meets_rays_schema_and_the_slurm_script_parses(environment):
    script = """
import yaml
from ray.autoscaler._private.util import prepare_config, validate_config
config = prepare_config(yaml.safe_load(open("cluster.yaml")))
validate_config(config)
assert "pip install" in " ".join(config["setup_commands"])
assert any("gurobi.lic" in path for path in config["file_mounts"])
"""
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=REPO,
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert subprocess.run(["bash", "-n", REPO / "slurm/sweep.sbatch"]).returncode == 0
