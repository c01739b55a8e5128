"""Solving on this machine without Ray, under the same watch as a sweep's cells."""

import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from stopray.errors import SetupError
from stopray.methods.result import Result
from stopray.methods.settings import Settings
from stopray.problem.instance import Instance
from stopray.sweep.job import Job, Reply
from stopray.sweep.limits import Limits
from stopray.sweep.node.board import Activity
from stopray.sweep.node.task import Home, Supervisor


@contextmanager
def watched_solver(
    limits: Limits, on_activity: Callable[[Activity], None]
) -> Iterator[Callable[[Instance, Settings], tuple[Result, str | None]]]:
    """A function that gives a solve's result and, if it failed, hung or crashed, the cause."""
    supervisor = Supervisor(Home(), on_activity)

    def solve(instance: Instance, settings: Settings) -> tuple[Result, str | None]:
        job = pickle.dumps(Job("", instance, settings, limits))
        reply: Reply = pickle.loads(supervisor.run(job, on_activity))
        if reply.record is None:
            raise SetupError(reply.text)
        return reply.record.result, reply.record.error

    try:
        yield solve
    finally:
        supervisor.close()
