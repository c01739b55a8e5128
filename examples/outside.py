"""A method that calls an outside program, `options.command`, which every node must have.

The program reads JSON: the problem, where a missing arc is null, its seed and the seconds left. It
prints each solution on a line, as a JSON list of routes. In a sweep it is killed with its cell.
"""

import json
import shlex
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

import numpy as np

from stopray.plugins import Problem, Settings, Statistics, Tracker


def run(problem: Problem, settings: Settings, tracker: Tracker) -> Statistics:
    command = shlex.split(str(settings.options.get("command", "")))
    command = command or [sys.executable, str(Path(__file__).with_name("nearest.py"))]
    task = {
        "profits": problem.profits.tolist(),
        "mean": np.where(problem.mean < np.inf, problem.mean, None).tolist(),
        "variance": problem.variance.tolist(),
        "vehicles": problem.n_vehicles,
        "budget": problem.time_budget,
        "quantile": problem.quantile,
        "seed": settings.seed,
        "seconds": max(tracker.remaining, 0),
    }
    with tempfile.TemporaryFile("w+") as given:
        json.dump(task, given)
        given.seek(0)
        program = subprocess.Popen(command, stdin=given, stdout=subprocess.PIPE, text=True)
    alarm, solutions = threading.Timer(max(tracker.remaining, 0), program.kill), 0
    alarm.start()
    try:
        for line in program.stdout:
            if line.endswith("\n"):  # the alarm may have cut the last one short
                tracker.offer(json.loads(line))
                solutions += 1
        if program.wait() and tracker.remaining > 0:
            raise RuntimeError(f"{command[0]} ended with exit code {program.returncode}")
    finally:
        alarm.cancel()
        program.kill()
    return {"solutions": solutions}
