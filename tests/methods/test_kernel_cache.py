"""Kernels that several CPUs and processes compile into one folder."""

import os
import subprocess
import sys

KERNELS = """
from stopray.methods.jit import kernel

@kernel
def half(x):
    return x // 2
"""
CALLS = "from kernels import half; print(half(7), half(7.0), len(half.stats.cache_hits))"


def call(folder, **variables):
    (folder / "kernels.py").write_text(KERNELS)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")} | variables
    command = [sys.executable, "-c", CALLS]
    return subprocess.check_output(command, cwd=folder, env=environment, text=True).split()


def test_each_cpu_has_a_folder_that_names_it(tmp_path):
    assert call(tmp_path) == call(tmp_path, NUMBA_CPU_NAME="generic") == ["3", "3.0", "0"]
    assert sorted("generic" in path.name for path in tmp_path.glob("cache/*")) == [False, True]
    assert call(tmp_path) == ["3", "3.0", "2"]


def test_code_under_the_wrong_key_or_cut_off_is_compiled_again(tmp_path):
    call(tmp_path)
    one, other = sorted(tmp_path.glob("cache/*/*.nbc"))
    one.write_bytes(other.read_bytes())  # as when two processes pick one number
    other.write_bytes(other.read_bytes()[:100])
    assert call(tmp_path) == ["3", "3.0", "0"]
    next(tmp_path.glob("cache/*/*.nbi")).write_bytes(b"")
    assert [call(tmp_path)[2] for _ in range(2)] == ["0", "2"]
