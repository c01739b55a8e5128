"""No solve pays for compiling."""

import subprocess
import sys

SCRIPT = """
import gc
from stopray.methods.solve import warm_up
from stopray.trials.trial import run_scheduled_trial

def compiled():
    kernels = (k for k in gc.get_objects() if type(k).__name__ == "CPUDispatcher")
    return {(k.__name__, s) for k in kernels if "stopray" in k.__module__ for s in k.signatures}

warm_up("bp")
before = compiled()
for seed in range(40):
    run_scheduled_trial(seed)
print(len(before) > 10, sorted(name for name, _ in compiled() - before))
"""


def test_the_warm_up_compiles_every_kernel_that_a_solve_calls():
    assert subprocess.check_output([sys.executable, "-c", SCRIPT], text=True) == "True []\n"
