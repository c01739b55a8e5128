"""The driver's loop: keep every core busy, and store each result as it arrives."""

import pickle
import time
from collections import Counter
from collections.abc import Callable
from itertools import count

from stopray.errors import LicenceBusyError, SetupError
from stopray.methods.forecast import Forecast
from stopray.methods.result import COMPUTE_SERVER, Result
from stopray.results.record import Record
from stopray.sweep.countdown import Countdown
from stopray.sweep.interruption import Interruption
from stopray.sweep.job import Job, Reply
from stopray.sweep.limits import Limits
from stopray.sweep.link.tasks import Ending, Tasks
from stopray.sweep.plan.ledger import Cell, Ledger
from stopray.sweep.progress import Display, Snapshot
from stopray.sweep.queue import Queue, needs_seat

MOST_TRIES = 4
"""For a cell whose worker or node is lost."""

MOST_WAITING = 1000
"""Tasks beyond a cluster's CPUs. They are the demand that its autoscaler sees, and unlike a
request for resources they are met in part, and end with the driver however it ends."""

_MOST_BYTES = 200 << 20  # of those tasks' jobs together
_TICK = 0.25  # seconds
_LOOK_EVERY = 0.5  # at the nodes and the running cells
_REFRESH_EVERY, _REFRESH_SHARE = 2.0, 0.01  # the dataset's writing takes at most this share

_MEMORY_WAIT = 3600.0  # seconds
_MORE_ROOM = "If this sweep's own solves fill it, ask for more memory, or run fewer with --workers"
_FEWER_SEATS = "If this sweep's own solves take the seats, set licence_seats to their number"
_REMEDIES = {
    LicenceBusyError.NAMELESS: "Every node needs a way to the server; or set solver to scip",
    LicenceBusyError.BY_MACHINE: "It counts machines, not solves, and each for at least 5 minutes:"
    " run on no more machines than it has sessions",
}


class Dispatcher:
    def __init__(
        self,
        ledger: Ledger,
        cells: list[Cell],
        limits: Limits,
        forecast: Forecast,
        display: Display,
    ) -> None:
        self._ledger, self._limits, self._display = ledger, limits, display
        self._queue = Queue(cells, forecast, limits.licence_seats, limits.licence_wait)
        self._countdown = Countdown(cells, forecast)
        self._tickets = count()
        self._sent: dict[int, Cell] = {}
        self._sizes: dict[int, int] = {}
        self._losses = Counter[str]()
        wanted = {cell.key for cell in cells}
        self.statuses = Counter(
            "pending" if c.key in wanted else ledger.status(c) for c in ledger.own_cells
        )
        self._cpus: list[int] | None = None
        self._cores, self._look_at = 1, 0.0
        self._surplus = self._most_surplus = 0
        self._refresh_at, self._has_news = 0.0, False

    def run(
        self, tasks: Tasks, workers: int | None, may_grow: bool, interruption: Interruption
    ) -> None:
        """More tasks are sent than there are CPUs, so that no core waits for the driver, and
        with `may_grow` many more. Ray starts them in order."""
        self._surplus = self._most_surplus = MOST_WAITING if may_grow else 2 * sum(tasks.cpus())
        while (self._queue or self._sent) and not interruption.has_come:
            if time.monotonic() >= self._look_at:
                self._count_cpus(tasks.cpus(), workers)
                self._submit(tasks, workers)
                self._show(tasks, final=False)
                self._look_at = time.monotonic() + _LOOK_EVERY
            self._submit(tasks, workers)
            self._refresh()
            if self._sent:
                self._collect(tasks, _TICK, interruption)
            elif self._queue:
                time.sleep(_TICK)
        self._collect(tasks, 0, interruption)
        self._show(tasks, final=True)

    def _count_cpus(self, cpus: list[int], workers: int | None) -> None:
        self._cores = max(1, min(sum(cpus), workers or sum(cpus)))
        if sorted(cpus) == self._cpus:
            return
        size = f"{_counted(len(cpus), 'node')} with {_counted(sum(cpus), 'core')}"
        self._display.say(
            f"{'solving' if self._cpus is None else 'now'} on {size}"
            if cpus
            else "waiting for a node with a CPU to join"
        )
        self._cpus = sorted(cpus)

    def _submit(self, tasks: Tasks, workers: int | None) -> None:
        jobs, size = {}, sum(self._sizes.values())
        most = min(self._cores + self._surplus, workers or self._cores + self._surplus)
        while len(self._sent) < (most if size < _MOST_BYTES else self._cores):
            if not (cell := self._queue.take()):
                break
            if record := self._ledger.store.find_new(cell.key):
                self._queue.release(cell)
                self._account(cell, record)
                continue
            ticket = next(self._tickets)
            jobs[ticket] = pickle.dumps(Job(*cell, self._limits).trimmed())
            self._sent[ticket], self._sizes[ticket] = cell, len(jobs[ticket])
            size += len(jobs[ticket])
        if jobs:
            tasks.submit(jobs)

    def _collect(self, tasks: Tasks, timeout: float, interruption: Interruption) -> None:
        faults, busy, crowded = [], "", ""
        solved: list[tuple[Cell, Record, Reply]] = []
        for ending in tasks.collect(timeout):
            cell = self._sent.pop(ending.ticket)
            del self._sizes[ending.ticket]
            self._queue.release(cell)
            reply = self._reply(ending, cell, is_stopping=interruption.has_come)
            if reply is None:
                self._queue.put(cell)
            elif reply.record:
                solved.append((cell, reply.record, reply))
            elif reply.kind == "busy":
                self._queue.put(cell)
                busy = reply.text
            elif reply.kind == "crowded":
                self._queue.put(cell)
                crowded = reply.text
            else:
                faults.append(reply.text)
        if solved:
            self._ledger.store.save_all([(record, reply.text) for _, record, reply in solved])
        for each in solved:
            self._note_stored(*each)
        if faults:
            raise SetupError(faults[0])
        if busy:
            self._wait_for_licence(tasks, busy)
        if crowded:
            self._wait_for_memory(tasks, crowded)

    def _reply(self, ending: Ending, cell: Cell, is_stopping: bool) -> Reply | None:
        """None if the cell was taken back, or was lost and has tries left."""
        if ending.kind == "reply":
            return pickle.loads(ending.reply)  # type: ignore[no-any-return]
        if ending.kind in ("setup", "crowded"):
            return Reply(ending.kind, ending.cause)
        self._losses[cell.key] += ending.kind == "lost"
        if self._losses[cell.key] < MOST_TRIES or is_stopping:
            return None
        name, _, log = ending.cause.partition("\n")
        message = f"its worker or node was lost {MOST_TRIES} times ({name})"
        failure = Job(*cell, self._limits).record(Result(status="failed"), message, None, None)
        return Reply("record", log, failure)

    def _wait_for_licence(self, tasks: Tasks, cause: str) -> None:
        """More nodes are no use now, and the waiting tasks would each ask the server in vain."""
        self._queue.note_busy(LicenceBusyError.NAMELESS in cause)
        wait = self._queue.patience(LicenceBusyError.NAMELESS in cause)
        span = (
            f"the licence_wait of {wait:g} s"
            if wait == self._limits.licence_wait
            else f"{wait:g} s"
        )
        remedy = next((text for key, text in _REMEDIES.items() if key in cause), _FEWER_SEATS)
        if self._queue.has_waited_in_vain:
            remedy = f". {remedy}" * (remedy != _FEWER_SEATS)
            raise SetupError(f"{cause}. Gave up after {span}; the same command goes on{remedy}")
        self._display.say_once(
            "busy", f"{cause}; waiting and trying again for up to {span}. {remedy}"
        )
        self._withdraw(tasks, needs_seat)

    def _wait_for_memory(self, tasks: Tasks, cause: str) -> None:
        """The cell is not to blame, so this is none of its tries."""
        self._queue.crowding.note_refusal(_MEMORY_WAIT)
        if self._queue.crowding.is_in_vain and not self._sent:
            raise SetupError(
                f"{cause}. No cell has finished for an hour; the same command goes on. {_MORE_ROOM}"
            )
        self._display.say_once("memory", f"{cause}; pausing, and then going on. {_MORE_ROOM}")
        self._withdraw(tasks, lambda _: True)

    def _withdraw(self, tasks: Tasks, is_held_up: Callable[[Cell], bool]) -> None:
        if self._surplus:
            self._surplus, waiting = 0, list(self._sent.items())[self._cores :]
            tasks.withdraw([ticket for ticket, cell in waiting if is_held_up(cell)])

    def _note_stored(self, cell: Cell, record: Record, reply: Reply) -> None:
        self._account(cell, record)
        if needs_seat(cell):
            self._queue.note_granted()
        self._queue.crowding.end()
        if needs_seat(cell) or not self._queue.is_short_of_seats:
            self._surplus = min(2 * self._surplus + 1, self._most_surplus)
        host = record.provenance.host
        if reply.unpinned:
            self._display.say_once(
                "pinning",
                f"warning: solves on {host} cannot be pinned to a core, so their timings may vary"
                f" more: {reply.unpinned}",
            )
        if record.result.compute_server:
            self._display.say_once("remote", f"warning: on {host}, {COMPUTE_SERVER}")

    def _account(self, cell: Cell, record: Record) -> None:
        self._ledger.enter(record)
        self._has_news = True
        self.statuses["pending"] -= self._ledger.copies(cell)
        self.statuses[record.result.status] += self._ledger.copies(cell)
        self._countdown.finish(cell, record.result.runtime or 0)
        if record.error:
            self._display.say(f"{self._ledger.name(cell)} failed: {record.error}")

    def _show(self, tasks: Tasks, final: bool) -> None:
        started = [(self._sent[t], a) for t, a in tasks.activities().items() if t in self._sent]
        solving = [(cell, a.seconds) for cell, a in started if a.phase == "solving"]
        running = min(len(self._sent), sum(self._cpus or []))
        left = self._countdown.seconds_left(solving, running or self._cores)
        named = [(self._ledger.name(cell), activity) for cell, activity in started]
        self._display.show(Snapshot(self.statuses, running, named, left), final)

    def _refresh(self) -> None:
        if self._has_news and (started := time.monotonic()) >= self._refresh_at:
            self._ledger.write()
            cost, self._has_news = time.monotonic() - started, False
            self._refresh_at = started + max(_REFRESH_EVERY, cost / _REFRESH_SHARE)


def _counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
