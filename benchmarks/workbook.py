"""Convert a workbook of 1,000 stops with a full table of times, in under 30 s and 1 GB."""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import openpyxl

draw, names = np.random.default_rng(0), [f"Stop {k}" for k in range(1000)]
times = draw.uniform(1, 100, (1000, 1000)) * (1 - np.eye(1000))
book = openpyxl.Workbook(write_only=True)
stops, table = book.create_sheet("Stops"), book.create_sheet("Times")
stops.append(["name", "profit"])
table.append([None, *names])
for name, profit, row in zip(names, np.pad(draw.integers(1, 30, 998), 1), times, strict=True):
    stops.append([name, int(profit)])
    table.append([name, *row.tolist()])

with tempfile.TemporaryDirectory() as folder:
    path, output = Path(folder, "town.xlsx"), Path(folder, "town.json")
    book.save(path)
    flags = ["--sheet", "Stops", "--sheet", "Times", "--time-budget", "100", "-o", output]
    start = time.perf_counter()
    command = [sys.executable, "-m", "stopray", "instances", "convert", path, "--times", path]
    subprocess.run([*command, *flags], check=True)
    seconds = time.perf_counter() - start
    assert np.allclose(json.loads(output.read_text())["mean"], times, rtol=1e-14, atol=0)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
megabytes = usage.ru_maxrss / 1024
print(f"{seconds:.1f} s, {usage.ru_utime + usage.ru_stime:.1f} s of CPU, {megabytes:.0f} MiB")
sys.exit(seconds > 30 or megabytes > 950)
