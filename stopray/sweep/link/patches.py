"""Changes to Ray's private parts, for a quick and patient start of our own Ray."""

import shlex
import socket
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

_NODE_WAIT = 200.0  # seconds
_DASHBOARD_PORTS = ("METRICS_AGENT", "METRICS_EXPORT", "DASHBOARD_AGENT_LISTEN")
_AGENTS = ("--dashboard_agent_command=", "--runtime_env_agent_command=")


def do_without_services(ray: Any) -> None:
    """The autoscaler, the dashboard's head and the log monitor take half of the start's time.
    Ray has no public switch for them; one that names them otherwise starts them as usual."""
    with suppress(AttributeError):
        for name in ("start_monitor", "start_api_server", "start_log_monitor"):
            setattr(ray._private.node.Node, name, lambda *_, **__: None)


def wait_for_a_slow_node(ray: Any) -> None:
    """Ray gives its node a fixed 30 s, which on a busy core every try may miss. It looks at the
    clock only when a look-up fails, so the look-up goes on for as long as the node lives."""

    def patiently(*arguments: Any, **options: Any) -> Any:
        end = time.monotonic() + _NODE_WAIT
        while time.monotonic() < end and _has_node():
            with suppress(RuntimeError):
                return look_up(*arguments, **options)
            time.sleep(0.05)
        return look_up(*arguments, **options)

    with suppress(AttributeError):
        look_up = ray._private.services.get_node
        ray._private.services.get_node = patiently


def do_without_agents(ray: Any, folder: str) -> None:
    """A node's two agents serve the dashboard and runtime environments, and we use neither. They
    take a third of the start's CPU time, and the node dies if they are slow to tell their ports.
    So it is told the ports in advance, and starts idle processes in their place."""

    def tell_ports(node: Any, *arguments: Any, **options: Any) -> Any:
        for name in names:
            persist(node.get_session_dir_path(), node.node_id, name, -1)  # as in a minimal Ray
        with socket.create_server(("127.0.0.1", 0)) as free:  # it is never called
            node._ray_params.runtime_env_agent_port = free.getsockname()[1]
        return start_node(node, *arguments, **options)

    def swap_agents(command: list[str], *arguments: Any, **options: Any) -> Any:
        swapped = [next((a + idle for a in _AGENTS if w.startswith(a)), w) for w in command]
        return start_process(swapped, *arguments, **options)

    script = str(Path(__file__).with_name("idle.py"))
    idle = shlex.join([sys.executable, "-I", "-S", script, f"--for-the-janitor={folder}/"])
    with suppress(AttributeError):
        names = [getattr(ray._raylet, f"{port}_PORT_NAME") for port in _DASHBOARD_PORTS]
        persist, services = ray._raylet.persist_port, ray._private.services
        start_node, start_process = ray._private.node.Node.start_raylet, services.start_ray_process
        ray._private.node.Node.start_raylet, services.start_ray_process = tell_ports, swap_agents


def _has_node() -> bool:
    with suppress(psutil.Error):
        children = psutil.Process().children()
        return any(c.name() == "raylet" and c.status() != psutil.STATUS_ZOMBIE for c in children)
    return False
