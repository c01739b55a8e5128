"""Running real sweeps as a user does, and watching their processes."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
import uuid
from contextlib import suppress
from pathlib import Path

import psutil

import stopray
from stopray.problem.formats.chao import format_chao
from stopray.problem.generator import generate
from stopray.sweep.job import Job
from stopray.sweep.plan.ledger import Ledger
from stopray.sweep.plan.spec import read_spec

REPO = Path(__file__).resolve().parents[2]
COMMAND = [sys.executable, "-m", "stopray"]


def write_spec(folder, text, name="trial"):
    """The spec may name `hard.txt`, which no L-shaped method solves in a test's time."""
    (folder / "hard.txt").write_text(format_chao(generate(28, 3, 34, 5, "hard")))
    (folder / f"{name}.toml").write_text(text, encoding="utf-8")
    return folder / f"{name}.toml"


def run(*arguments, cwd=None, env=None):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)],
        cwd=cwd,
        env=os.environ | (env or {}),
        capture_output=True,
        text=True,
        timeout=400,
    )


def ledger_of(spec):
    return Ledger(read_spec(spec), spec.parent / "results")


def fill(spec, limit=None, change=lambda record: record):
    """Solve the missing cells in this process, and store them as a sweep would."""
    ledger = ledger_of(spec)
    for cell in ledger.to_solve()[:limit]:
        result = stopray.solve(
            cell.instance, cell.settings, memory_limit=ledger.spec.limits.memory_limit
        )
        ledger.store.save(change(Job(*cell, ledger.spec.limits).record(result, None, 0, 100.0)), "")
    ledger = ledger_of(spec)
    ledger.write()
    return ledger


def missing(spec, rerun=None):
    """The names of the cells that a sweep would solve."""
    ledger = ledger_of(spec)
    return [ledger.name(cell) for cell in ledger.to_solve(rerun)]


def changed(part, **values):
    """For `fill`: other values in a record's result or provenance."""
    return lambda record: record.model_copy(
        update={part: getattr(record, part).model_copy(update=values)}
    )


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def records(folder):
    """By file name: the content of each record."""
    return {path.name: json.loads(path.read_text()) for path in folder.glob("results/runs/*.json")}


def wait_until(condition, seconds=240, pause=0.05):
    end = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < end, "waited in vain"
        time.sleep(pause)
    return outcome


def edited_package(folder, file, old, new):
    """A copy of stopray with one edit. A command run in that folder uses it."""
    shutil.copytree(Path(stopray.__file__).parent, folder / "stopray")
    text = (folder / "stopray" / file).read_text()
    assert old in text
    (folder / "stopray" / file).write_text(text.replace(old, new))


def ask(process, fact):
    """Its name, status or cmdline; empty if it has ended since it was listed."""
    with suppress(psutil.Error):
        if process.status() != psutil.STATUS_ZOMBIE:
            return getattr(process, fact)()
    return ""


def runs(process, module):
    """A forked process has the command of its parent."""
    command = " ".join(ask(process, "cmdline")) if process else ""
    return f"stopray.sweep.node.{module}" in command


def is_supervisor(process):
    """It is started by a worker, or forked by the nursery."""
    with suppress(psutil.Error):
        if runs(process, "nursery"):
            return runs(process.parent(), "nursery") and not runs(
                process.parent().parent(), "nursery"
            )
        return runs(process, "supervisor")
    return False


def solves_among(processes):
    """A solve is the forked child of a supervisor."""
    found = []
    for process in filter(is_supervisor, processes):
        with suppress(psutil.Error):
            found += process.children()
    return found


class Driver:
    """`stopray sweep` in the background. A mark in the environment finds all that it started."""

    def __init__(self, spec, *options, env=None):
        self.mark = uuid.uuid4().hex
        self._log = spec.parent / f"{self.mark}.log"
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [*COMMAND, "sweep", spec.name, *options],
                cwd=spec.parent,
                env=os.environ | (env or {}) | {"STOPRAY_TEST_MARK": self.mark, "SPT_NOENV": "1"},
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.family():
            with suppress(psutil.Error):
                process.kill()
        self.process.wait()

    @property
    def output(self):
        return self._log.read_text()

    def family(self):
        processes = psutil.process_iter(["environ"])
        return [
            p for p in processes if (p.info["environ"] or {}).get("STOPRAY_TEST_MARK") == self.mark
        ]

    def solves(self):
        assert self.process.poll() is None, self.output
        return solves_among(self.family())

    def busy_solve(self, besides=()):
        """A solve that has been at work for long enough to have reported routes."""

        def find():
            with suppress(psutil.Error):
                return [s for s in self.solves() if s not in besides and s.cpu_times().user > 0.8]

        return wait_until(find)[0]

    def press_ctrl_c(self):
        os.killpg(self.process.pid, signal.SIGINT)

    def wait(self):
        return self.process.wait(300)
