"""Everything that the driver asks of Ray. Only plain data goes in and out."""

import secrets
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, Literal, NamedTuple

from stopray.errors import SetupError
from stopray.sweep.node.board import Activity, Board
from stopray.sweep.node.facts import examine_node
from stopray.sweep.node.task import Home, run_job

_EXAMINING = 120  # seconds that a node has to describe itself


class Ending(NamedTuple):
    ticket: int
    kind: Literal["reply", "withdrawn", "crowded", "setup", "lost"]
    reply: bytes = b""
    cause: str = ""


class Tasks:
    """Jobs go by tickets, which the driver gives out."""

    def __init__(self, ray: Any, home: Home | None = None, head: str | None = None) -> None:
        self._ray, self._home, self._head = ray, home or Home(), head
        self._task = ray.remote(num_cpus=1, max_retries=0)(run_job)
        self._tickets: dict[Any, int] = {}
        self._board: Any = None
        self._board_name = f"stopray-board-{secrets.token_hex(8)}"
        self._reading: Any = None
        self._activities: dict[int, Activity] = {}

    def head(self) -> str | None:
        """The address at which the head answers, if known."""
        return self._head

    def cpus(self) -> list[int]:
        """Of each live node that has any."""
        counts = (int(node["Resources"].get("CPU", 0)) for node in self._nodes())
        return [count for count in counts if count]

    def submit(self, jobs: dict[int, bytes]) -> None:
        self._board = self._board or self._start_board()
        for ticket, job in jobs.items():
            call = self._task.remote(job, self._home, self._board_name, ticket)
            self._tickets[call] = ticket

    def collect(self, timeout: float) -> list[Ending]:
        """The jobs that have ended, waiting so long for the first."""
        calls = list(self._tickets)
        if not calls or not self._ray.wait(calls, timeout=timeout)[0]:
            return []
        return list(map(self._ending, self._ray.wait(calls, num_returns=len(calls), timeout=0)[0]))

    def activities(self) -> dict[int, Activity]:
        """What the jobs that have started were doing when the board was last read."""
        if self._reading is None and self._board is not None:
            self._reading = self._board.read.remote()
        if self._reading is not None and self._ray.wait([self._reading], timeout=0.05)[0]:
            with suppress(self._ray.exceptions.RayError):
                self._activities = self._ray.get(self._reading)
            self._reading = None
        return self._activities

    def withdraw(self, tickets: Iterable[int]) -> None:
        """Take back jobs that wait for a CPU. They end as `withdrawn`."""
        wanted = set(tickets)
        for call, ticket in self._tickets.items():
            if ticket in wanted:
                self._ray.cancel(call)

    def abandon(self) -> None:
        """Drop every job, the waiting ones first so that none of them starts."""
        for call in reversed(self._tickets):
            self._ray.cancel(call, force=True)
        self._tickets.clear()
        if self._board is not None:
            self._ray.kill(self._board)

    def examine(self) -> list[dict[str, Any]]:
        """What each node has."""
        ray, nodes = self._ray, self._nodes()
        task = ray.remote(num_cpus=0, max_retries=0)(examine_node)
        calls = [task.options(scheduling_strategy=self._on(node)).remote() for node in nodes]
        reports = []
        for node, call in zip(nodes, calls, strict=True):
            try:
                facts = ray.get(call, timeout=_EXAMINING)
            except ray.exceptions.RayError as error:
                facts = {"host": node["NodeManagerHostname"], "faults": [_last_line(error)]}
            offered = int(node["Resources"].get("CPU", 0))
            reports.append(facts | {"address": node["NodeManagerAddress"], "ray cpus": offered})
        return reports

    def _nodes(self) -> list[dict[str, Any]]:
        return [node for node in self._ray.nodes() if node["Alive"]]

    def _on(self, node: dict[str, Any]) -> Any:
        strategies = self._ray.util.scheduling_strategies
        return strategies.NodeAffinitySchedulingStrategy(node["NodeID"], soft=False)

    def _start_board(self) -> Any:
        """On the head: elsewhere it would keep an autoscaler from giving the node back."""
        head = max(self._nodes(), key=lambda node: "node:__internal_head__" in node["Resources"])
        board = self._ray.remote(num_cpus=0, max_restarts=-1)(Board)
        return board.options(name=self._board_name, scheduling_strategy=self._on(head)).remote()

    def _ending(self, call: Any) -> Ending:
        errors, ticket = self._ray.exceptions, self._tickets.pop(call)
        try:
            return Ending(ticket, "reply", self._ray.get(call))
        except errors.RayError as error:
            cause = getattr(error, "cause", None) or error
        if isinstance(cause, errors.TaskCancelledError):
            return Ending(ticket, "withdrawn")
        if isinstance(cause, errors.OutOfMemoryError):
            return Ending(
                ticket, "crowded", cause="Ray ended a solve on a node whose memory is full"
            )
        if isinstance(cause, SetupError | ImportError | errors.RuntimeEnvSetupError):
            return Ending(ticket, "setup", cause=_last_line(cause))
        return Ending(ticket, "lost", cause=f"{type(cause).__name__}\n{cause}\n")


def _last_line(error: BaseException) -> str:
    return str(error).strip().rpartition("\n")[2]
