"""Ray's own ways in: jobs, the client, and an autoscaler; and losing the head."""

import json
import re
import shutil
import sys

import pytest

from stopray import open_results
from tests.support.clusters import end_family, ray_head, shell
from tests.support.sweeps import REPO, Driver, ask, records, run, wait_until, write_spec

QUICK = 'instances = ["demo"]\nmethod = "heuristic"'
SLOW = f'instances = ["hard.txt"]\ntime_limit = 3\n[grid]\nseed = {list(range(200))}'
CLIENT = "ray://127.0.0.1:10001"


def statuses(folder):
    return open_results(folder / "results/trial.nc").status.values.ravel().tolist()


def test_a_submitted_job_uses_its_cluster_and_keeps_its_results(tmp_path, environment):
    (work := tmp_path / "work").mkdir()
    write_spec(work, QUICK)
    (tmp_path / "extra").mkdir()
    (tmp_path / "extra/__init__.py").touch()
    own = json.dumps({"excludes": ["*.log"], "py_modules": [str(tmp_path / "extra")]})
    submit = "ray job submit --address http://127.0.0.1:8265 --working-dir ."
    submit += f" --runtime-env-json '{own}' -- stopray sweep trial.toml"
    with ray_head(environment, "--num-cpus=2"):
        refusal = shell(f"! {submit}", work, environment)
        output = shell(f"{submit} --workers 3 --out {tmp_path}/results", work, environment)
    assert "which Ray deletes" in refusal
    assert "solving on 1 node with 2 cores" in output
    assert "using 2 workers" not in output  # as a second Ray inside the job would say
    assert statuses(tmp_path) == ["feasible"] * 6


def test_a_client_sweeps_a_plugin_and_examines_and_python_refuses_another_ray(
    tmp_path, environment
):
    shutil.copy(REPO / "examples/greedy.py", tmp_path)
    write_spec(tmp_path, 'instances = ["demo"]\nmethod = "mine"\nplugins.method.mine = "greedy.py"')
    script = """
import pytest, ray, stopray
ray.init(address=%r)
with pytest.raises(stopray.InputError, match="already in the Ray at .*, not 127.0.0.1:9"):
    stopray.run_sweep("trial.toml", rerun="all", address="127.0.0.1:9")
assert (stopray.run_sweep("trial.toml", rerun="all", address=%r).status == "feasible").all()
"""
    with ray_head(environment, "--num-cpus=1"):
        done = run("sweep", "trial.toml", "--address", CLIENT, cwd=tmp_path, env=environment)
        assert done.returncode == 0, done.stderr
        assert statuses(tmp_path) == ["feasible"] * 6
        assert "ray cpus" in shell(f"stopray doctor --address {CLIENT}", tmp_path, environment)
        for address in (CLIENT, "127.0.0.1:6379"):
            (tmp_path / "script.py").write_text(script % (address, address))
            shell(f"{sys.executable} script.py", tmp_path, environment)


@pytest.mark.parametrize("address", ["auto", CLIENT])
def test_losing_the_head_gives_one_message_and_a_current_dataset(address, tmp_path, environment):
    spec = write_spec(tmp_path, SLOW)
    with (
        ray_head(environment, "--num-cpus=2", "--include-dashboard=false") as head,
        Driver(spec, "--address", address, env=environment) as driver,
    ):
        wait_until(lambda: len(records(tmp_path)) >= 3 or driver.process.poll())
        end_family(head)
        assert driver.wait() == 1, driver.output
        wait_until(lambda: not driver.family(), 20)
    others = [line for line in driver.output.splitlines()[3:] if not re.search("done|compil", line)]
    assert len(others) == 1, driver.output
    assert re.fullmatch(
        r"error: the Ray head at \S+ is lost .* the same command goes on", others[0]
    )
    assert statuses(tmp_path).count("time_limit") == len(records(tmp_path))
    assert "failed" not in statuses(tmp_path)


HEAD_ID = "fffffffffffffffffffffffffffffffffffffffffffffffffff00000"


def test_an_autoscaler_gains_the_nodes_that_can_be_used_and_gets_them_back(tmp_path, environment):
    """Ray's real autoscaler, with the provider that starts each node on this machine."""
    small = {"CPU": 1, "TPU": 0, "object_store_memory": 100_000_000}
    config = {
        "cluster_name": "growing",
        "max_workers": 3,
        "idle_timeout_minutes": 0.1,
        "provider": {
            "type": "external",
            "module": "ray.autoscaler._private.fake_multi_node.node_provider.FakeMultiNodeProvider",
            "use_node_id_as_ip": True,
            "disable_node_updaters": True,
            "disable_launch_config_check": True,
            "launch_multiple": True,
            "head_node_id": HEAD_ID,
        },
        "head_node_type": "ray.head.default",
        "available_node_types": {
            "ray.head.default": {"resources": {"CPU": 0}, "node_config": {}, "max_workers": 0},
            "worker": {"resources": small, "node_config": {}, "min_workers": 0, "max_workers": 3},
        },
        "auth": {},
        "file_mounts": {},
        "cluster_synced_files": [],
        **{f"{kind}_commands": [] for kind in ("initialization", "setup", "head_setup")},
        **{
            f"{kind}_commands": []
            for kind in ("worker_setup", "head_start_ray", "worker_start_ray")
        },
    }
    (tmp_path / "growing.json").write_text(json.dumps(config))
    scaling = environment | {
        "AUTOSCALER_UPDATE_INTERVAL_S": "1",
        "RAY_FAKE_CLUSTER": "1",
        "RAY_enable_autoscaler_v2": "1",
        "RAY_CLOUD_INSTANCE_ID": HEAD_ID,
        "RAY_OVERRIDE_NODE_ID_FOR_TESTING": HEAD_ID,
    }
    options = f"--autoscaling-config={tmp_path}/growing.json", "--include-dashboard=false"
    with ray_head(scaling, "--num-cpus=0", *options) as head:

        def workers():
            family = head.children(recursive=True)
            return sum(ask(p, "name") == "raylet" for p in family) - 1

        for limit, flags, nodes in [("licence_seats = 2\n", [], 2), ("", ["--workers", "1"], 1)]:
            spec, before = write_spec(tmp_path, limit + SLOW), len(records(tmp_path))
            with Driver(spec, "--address", "auto", *flags, env=environment) as driver:
                wait_until(
                    lambda n=before: len(records(tmp_path)) >= n + 4 or driver.process.poll()
                )
                assert workers() == nodes, driver.output
                assert "waiting for a node" in driver.output
                assert f"now on {nodes} node" in driver.output
                driver.process.kill()  # even so, nothing stays asked for
                wait_until(lambda: not workers(), pause=1)

        # Two hundred cells are more than it may ever give; it still gives what it can.
        with Driver(spec, "--address", "auto", env=environment) as driver:
            wait_until(lambda: "now on 3 nodes" in driver.output or driver.process.poll())
            driver.press_ctrl_c()
            assert driver.wait() == 130, driver.output
        wait_until(lambda: not workers(), pause=1)
