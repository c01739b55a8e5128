"""Changes to Ray's private parts, for a quick and patient start of our own Ray."""

import socket
import time
from contextlib import suppress
from typing import Any

import psutil

_NODE_WAIT = 200.0  # seconds
_DASHBOARD_PORTS = ("METRICS_AGENT", "METRICS_EXPORT", "DASHBOARD_AGENT_LISTEN")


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


def choose_the_agents_ports(ray: Any) -> None:
    """A node dies if its agents are slow to tell their ports, so they are told in advance: none
    for the dashboard's, as in a minimal Ray. Another program may take the one that is chosen here,
    so the first try goes without."""

    def start_on_free_ports(node: Any, *arguments: Any, **options: Any) -> Any:
        for port in _DASHBOARD_PORTS:
            name = getattr(ray._raylet, f"{port}_PORT_NAME")
            ray._raylet.persist_port(node.get_session_dir_path(), node.node_id, name, -1)
        with socket.create_server(("127.0.0.1", 0)) as free:
            node._ray_params.runtime_env_agent_port = free.getsockname()[1]
        return start(node, *arguments, **options)

    with suppress(AttributeError):
        start = ray._private.node.Node.start_raylet
        ray._private.node.Node.start_raylet = start_on_free_ports


def _has_node() -> bool:
    with suppress(psutil.Error):
        children = psutil.Process().children()
        return any(c.name() == "raylet" and c.status() != psutil.STATUS_ZOMBIE for c in children)
    return False
