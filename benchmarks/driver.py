"""The driver's CPU time for a cell, in ms, on a simulated cluster whose cores answer at once.

python benchmarks/driver.py        (harness.py runs it, on release 0.2.0 too)
"""

import pickle
import tempfile
import time
from pathlib import Path

import stopray
from stopray.methods.forecast import Forecast
from stopray.problem import chao
from stopray.sweep.dispatch import Dispatcher
from stopray.sweep.interruption import Interruption
from stopray.sweep.job import Job, Reply
from stopray.sweep.link.tasks import Ending
from stopray.sweep.progress import Display

if stopray.__version__ == "0.2.0":
    from stopray.sweep.ledger import Ledger
    from stopray.sweep.spec import read_spec
else:
    from stopray.sweep.plan.ledger import Ledger
    from stopray.sweep.plan.spec import read_spec

CORES, CELLS = 2000, 20_000


class Cluster:
    """Its own CPU time is not the driver's."""

    def __init__(self) -> None:
        self.seconds, self._jobs, self._lines = 0.0, {}, []
        instance = stopray.read_instance(chao.folder() / "p1.2.f.txt")
        self._result = stopray.solve(instance, log=self._lines.append)

    def cpus(self) -> list[int]:
        return [50] * (CORES // 50)

    def activities(self) -> dict:
        return {}

    def submit(self, jobs: dict[int, bytes]) -> None:
        self._jobs |= jobs

    def collect(self, timeout: float) -> list[Ending]:
        started, endings, log = time.process_time(), [], "".join(self._lines)
        for ticket in list(self._jobs)[:CORES]:
            job: Job = pickle.loads(self._jobs.pop(ticket))
            reply = Reply("record", log, job.record(self._result, None, 0, 200.0))
            endings.append(Ending(ticket, "reply", pickle.dumps(reply)))
        self.seconds += time.process_time() - started
        return endings


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(dir=".") as scratch:
        spec = Path(scratch, "driver.toml")
        spec.write_text(f'instances = ["chao:p1.2.f"]\n[grid]\nseed = {list(range(CELLS))}')
        ledger, cluster = Ledger(read_spec(spec), Path(scratch)), Cluster()
        start = time.process_time()
        dispatcher = Dispatcher(ledger, ledger.cells, ledger.spec.limits, Forecast(), Display(True))
        dispatcher.run(cluster, None, True, Interruption())
        assert dispatcher.statuses["optimal"] == CELLS
        print(1000 * (time.process_time() - start - cluster.seconds) / CELLS)
