"""How long the driver waits for a licence, and what it advises. Gurobi's words are given."""

import pickle
from types import SimpleNamespace

import gurobipy
import pytest

from stopray.errors import LicenceBusyError, SetupError
from stopray.methods.forecast import Forecast
from stopray.solvers.licence import gurobi_errors
from stopray.sweep.dispatch import Dispatcher
from stopray.sweep.job import Reply
from stopray.sweep.link.tasks import Ending
from stopray.sweep.queue import Queue
from tests.support.sweeps import ledger_of, write_spec


class Refusing:
    """Stands for a cluster on which every solve gets one answer from the licence's server."""

    def __init__(self, code, words):
        with pytest.raises(LicenceBusyError) as caught, gurobi_errors():
            raise gurobipy.GurobiError(code, words)
        self._reply, self._tickets = pickle.dumps(Reply("busy", str(caught.value))), []

    def cpus(self):
        return [1]

    def activities(self):
        return {}

    def submit(self, jobs):
        self._tickets += jobs

    def withdraw(self, tickets):
        assert not tickets

    def collect(self, timeout):
        tickets, self._tickets = self._tickets, []
        return [Ending(ticket, "reply", self._reply) for ticket in tickets]


@pytest.mark.parametrize(
    "code, words, waited, remedy",
    [
        (10022, "Could not resolve host: token.invalid", 20, "needs a way to the server"),
        (10030, "Too many sessions, 5 active sessions", 300, "counts machines"),
    ],
)
def test_the_wait_and_the_remedy_fit_the_cause(code, words, waited, remedy, tmp_path, monkeypatch):
    now, said = [0.0], []
    clock = SimpleNamespace(monotonic=lambda: now[0], sleep=lambda s: now.insert(0, now[0] + s))
    for module in ("dispatch", "pause"):
        monkeypatch.setattr(f"stopray.sweep.{module}.time", clock)
    ledger = ledger_of(write_spec(tmp_path, 'instances = ["demo:demo1"]\nlicence_wait = 300'))
    display = SimpleNamespace(say=said.append, say_once=lambda _, s: said.append(s), show=print)
    dispatcher = Dispatcher(ledger, ledger.cells, ledger.spec.limits, Forecast(), display)
    with pytest.raises(SetupError, match=f"{words}.*{waited} s.*{remedy}"):
        dispatcher.run(Refusing(code, words), None, False, SimpleNamespace(has_come=False))
    assert waited <= now[0] < waited + 2
    assert remedy in said[-1] and "licence_seats" not in said[-1]


def test_a_name_that_was_resolved_before_is_waited_for():
    queue = Queue([], Forecast(), None, 300)
    assert (queue.patience(True), queue.patience(False)) == (20, 300)
    queue.note_granted()
    assert queue.patience(True) == 300
