"""Damage samples of every format. Each must give an instance or a clear refusal within a second.

python -m benchmarks.fuzz_readers [INPUTS [FIRST_SEED]]
"""

import math
import sys
import tempfile
from pathlib import Path

from tests.problem.fuzzing import fuzz, samples

inputs, first = (int(word) for word in [*sys.argv[1:], *["100000", "0"][len(sys.argv) - 1 :]])
with tempfile.TemporaryDirectory() as folder:
    fuzz(Path(folder), range(-20, 0))  # so that no input pays for an import
    seeds = range(first, first + math.ceil(inputs / len(samples())))
    counts, faults, (seconds, slowest, seed) = fuzz(Path(folder), seeds)
for reader in samples():
    print(f"{reader:<20}{counts[reader, 'read']:>7} read{counts[reader, 'refused']:>7} refused")
print(*faults[:40], sep="\n")
print(f"{counts.total() + len(faults):,} inputs, {len(faults)} faults")
print(f"the slowest took {seconds:.2f} s of CPU: {slowest}, seed {seed}")
sys.exit(bool(faults) or seconds > 1)
