"""Starting a private Ray that touches only loopback, or joining the user's cluster."""

import json
import os
import re
import secrets
import shutil
import socket
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from stopray.errors import InputError, SetupError
from stopray.sweep.link import patches
from stopray.sweep.link.janitor import private_folder
from stopray.sweep.link.tasks import Tasks
from stopray.sweep.node.cores import ONE_THREAD
from stopray.sweep.node.task import PACKAGE_ROOT, Home, python_command

JOB_CONFIG = "RAY_JOB_CONFIG_JSON_ENV_VAR"
"""Set by Ray for a command under `ray job submit`."""

_ALWAYS = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}
_PRIVATE = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # stay on loopback, on Linux too
    "RAY_worker_niceness": "0",  # else any other process takes a solve's core
    "RAY_enable_metrics_collection": "0",
    "RAY_task_events_report_interval_ms": "0",
    "RAY_worker_oom_score_adjustment": "0",  # the kernel is to take a solve, which is tried again
}
_UNLESS_SET = {
    "RAY_memory_monitor_refresh_ms": "0",  # it would end solves for a neighbour's use of memory
    "RAY_agent_register_timeout_ms": "300000",  # these three are for a busy machine
    "RAY_worker_register_timeout_seconds": "300",
    "RAY_gcs_server_port_wait_time_s": "120",
}
_QUIET: dict[str, Any] = {"log_to_driver": False, "logging_level": "ERROR"}
_OBJECT_STORE = 256 << 20


class SlowStartError(SetupError):
    """Ray has missed one of its own deadlines, and may meet them at another try."""


def _import_ray() -> Any:
    os.environ.update(_ALWAYS)
    try:
        return import_module("ray")
    except ImportError as error:
        raise SetupError(f"a sweep needs Ray, which cannot be imported: {error}") from error


def _brief(error: Exception) -> str:
    return " ".join(str(error).split())[:600] or type(error).__name__


@contextmanager
def embedded(cpus: int, methods: Sequence[str]) -> Iterator[Tasks]:
    """Ray's defaults listen on every interface and probe cloud metadata addresses. A variable
    stops the first, and a home folder that holds a bootstrap file stops the second."""
    os.environ.update(ONE_THREAD)
    environment = {"HOME": os.path.expanduser("~")}
    with private_folder() as private, _nursery(private, methods) as nursery:
        Path(private, "ray_bootstrap_config.yaml").write_text("{}")
        os.environ.update(_UNLESS_SET | os.environ | _PRIVATE, RAY_AUTH_TOKEN=secrets.token_hex(32))
        ray = _import_ray()
        os.environ["HOME"] = private
        patches.do_without_services(ray)
        if "RAY_RUNTIME_ENV_HOOK" not in os.environ:  # a user's hook may ask for an agent's work
            patches.do_without_agents(ray, private)
        patches.wait_for_a_slow_node(ray)
        try:
            ray.init(
                address="local",
                include_dashboard=False,
                num_cpus=cpus,
                num_gpus=0,
                resources={"TPU": 0},
                object_store_memory=_OBJECT_STORE,
                _temp_dir=private,
                **_QUIET,
            )
        except Exception as error:
            is_slow = re.search("timed? ?out", str(error), re.IGNORECASE)
            kind = SlowStartError if is_slow else SetupError
            raise kind(f"Ray cannot start on this machine: {_brief(error)}") from error
        home = Home(PACKAGE_ROOT, environment, nursery)
        yield Tasks(ray, home, ray.get_runtime_context().gcs_address)


@contextmanager
def _nursery(private: str, methods: Sequence[str]) -> Iterator[str]:
    path, quiet = os.path.join(private, "nursery"), subprocess.DEVNULL
    with socket.socket(socket.AF_UNIX) as door:
        door.bind(path)
        door.listen(socket.SOMAXCONN)
        command = python_command("stopray.sweep.node.nursery", PACKAGE_ROOT, door.fileno())
        process = subprocess.Popen(
            [*command, str(os.getpid()), *methods],
            pass_fds=[door.fileno()],
            stdout=quiet,
            stderr=quiet,
            start_new_session=True,
        )
    try:
        yield path
    finally:
        process.kill()
        process.wait()


@contextmanager
def joined(address: str) -> Iterator[Tasks]:
    """The driver's own package goes along, so an edited cut is what runs."""
    ray = _import_ray()
    try:
        try:
            if address == "auto":
                address = _find_cluster(ray)
            knock(address)
            if "://" not in address:
                _refuse_from_elsewhere(ray, address)
            with _shipped() as runtime_env:
                ray.init(address=address, runtime_env=runtime_env, **_QUIET)
        except InputError:
            raise
        except Exception as error:
            raise SetupError(
                f"cannot join the Ray cluster at {address}: {_brief(error)}"
            ) from error
        yield Tasks(ray, head=address)
    finally:
        ray.shutdown()


def knock(address: str) -> None:
    """Ray would retry a wrong address for many minutes."""
    try:
        place = urlsplit(address if "://" in address else f"//{address}")
        if place.scheme not in ("", "ray") or not place.hostname or not place.port:
            raise ValueError("write it as HOST:PORT, ray://HOST:PORT or auto")
        socket.create_connection((place.hostname, place.port), timeout=10).close()
    except (OSError, ValueError) as error:
        raise InputError(f"no Ray cluster answers at --address {address}: {error}") from error


def _find_cluster(ray: Any) -> str:
    try:
        return str(ray._private.services.get_ray_address_from_environment("auto", None))
    except ConnectionError:
        raise InputError(
            "--address auto found no Ray on this machine; start one, give ray://HOST:10001 for"
            " one elsewhere, or leave --address out to solve here"
        ) from None


def _refuse_from_elsewhere(ray: Any, address: str) -> None:
    """A driver needs a node of the cluster on its own host. Ray looks for one for a minute."""
    local = ray._private.services.find_node_ids()
    if local:
        ray._private.worker.ensure_token_if_auth_enabled(None, create_token_if_missing=False)
        nodes = ray._raylet.GcsClient(address=address).get_all_node_info(timeout=30)
        ours = (facts for node, facts in nodes.items() if node.hex() in local)
        if any(os.path.exists(facts.raylet_socket_name) for facts in ours):  # not in a container
            return
    raise InputError(
        f"this machine is not a node of the Ray cluster at {address}. Run the command on one"
        f" that is, or use --address ray://{address.rpartition(':')[0]}:10001, which needs"
        ' `pip install "ray[client]"` here and on the head'
    )


@contextmanager
def _shipped() -> Iterator[dict[str, list[str]]]:
    """A clean copy, since `excludes` would clash with a job's own. The job's modules stay."""
    job = json.loads(os.environ.get(JOB_CONFIG, "{}")).get("runtime_env") or {}
    os.environ["RAY_OVERRIDE_JOB_RUNTIME_ENV"] = "1"
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copytree(
            PACKAGE_ROOT / "stopray",
            Path(folder, "stopray"),
            ignore=shutil.ignore_patterns("__pycache__"),
            copy_function=shutil.copyfile,
        )
        yield {"py_modules": [str(copy), *job.get("py_modules", [])]}
