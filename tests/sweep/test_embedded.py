"""Whole sweeps on a real embedded Ray."""

import os
import pty
import re
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest
import xarray as xr

from stopray import open_results
from stopray.results.variables import NUMBERS
from tests.support.mirror import serving, write_archive
from tests.support.sweeps import (
    COMMAND,
    Driver,
    ask,
    edited_package,
    records,
    run,
    wait_until,
    write_spec,
)


def test_a_sweep_from_spec_to_dataset(tmp_path):
    (tmp_path / "café à $1$.txt").write_text("n 3\nm 1\ntmax 12\n0 0 0\n4 0 10\n0 0 0\n")
    text = """instances = ["demo:demo1", "caf*.txt"]
[grid]
method = ["2ilm", "bp", "heuristic"]
alpha = [0.9, 0.99]
scip."limits/nodes" = [1000]
"""
    done = run("sweep", write_spec(tmp_path, text).name, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "12/12 done, 8 optimal, 0 failed, 0 running" in done.stderr
    assert "solving on 1 node with" in done.stderr
    assert "\x1b" not in done.stderr
    assert "no findings" in done.stdout
    assert len(records(tmp_path)) == len(list(tmp_path.glob("results/runs/*.log"))) == 12

    with xr.open_dataset(tmp_path / "results/trial.nc") as dataset:
        assert list(dataset.status.dims) == [
            "cut_family",
            "lifting",
            "alpha",
            "method",
            "scip.limits.nodes",
            "instance",
        ]
        assert all({"long_name", "units"} <= set(v.attrs) for v in dataset.variables.values())
        assert dataset.attrs["spec"] == text
        cell = dataset.sel({"instance": "café à $1$", "alpha": 0.9, "method": "2ilm"}).squeeze()
        assert (cell.status, cell.routes, cell.solver_used, cell.n_nodes) == (
            "optimal",
            "2",
            "gurobi",
            3,
        )
        assert cell.objective.item() == pytest.approx(9.772499)
        assert all(cell[name].notnull() for name in NUMBERS)
        assert 20 < cell.peak_memory < 1000
        assert all(
            cell[name].item()
            for name in ("cpu_model", "code_fingerprint", "solver_version", "python_version")
        )
        assert dataset.sel({"method": "heuristic"}).bound.isnull().all()

        before = records(tmp_path)  # with the dataset still open, as in a notebook
        done = run("sweep", "trial.toml", "--rerun", "all", "--workers", "99", cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        assert all(record != before[name] for name, record in records(tmp_path).items())


@pytest.mark.slow
def test_the_dataset_can_be_read_half_way_and_solves_have_a_core_each(tmp_path):
    text = 'instances = ["hard.txt"]\ntime_limit = 2\nlifting = "none"\n[grid]\nseed = '
    specs = [
        write_spec(tmp_path, text + seeds, name)
        for name, seeds in (("a", "[1, 2, 3, 4, 5]"), ("b", "[6, 7]"))
    ]
    seen, priorities, was_half_done = set(), set(), False
    with Driver(specs[0], "--workers", "1") as first, Driver(specs[1]) as second:
        while drivers := [driver for driver in (first, second) if driver.process.poll() is None]:
            with suppress(psutil.Error, AssertionError):
                solves = [solve for driver in drivers for solve in driver.solves()]
                facts = [
                    (tuple(solve.cpu_affinity()), solve.environ()["OMP_NUM_THREADS"])
                    for solve in solves
                ]
                priorities |= {solve.nice() for solve in solves}
                if all(solve.status() != psutil.STATUS_ZOMBIE for solve in solves):
                    seen.add(tuple(facts))
            if (tmp_path / "results/a.nc").exists():
                was_half_done |= set(
                    open_results(tmp_path / "results/a.nc").status.values.ravel()
                ) == {"pending", "time_limit"}
            time.sleep(0.2)
        assert (first.wait(), second.wait()) == (0, 0)
    assert was_half_done
    assert any(seen)
    assert priorities == {os.nice(0)}
    for facts in seen:
        assert len(set(facts)) == len(facts)
        assert all(len(cpus) == 1 and threads == "1" for cpus, threads in facts)


def on_a_terminal(folder, typed, **variables):
    """The exit code of a sweep, and all that it drew."""
    terminal, far_end = pty.openpty()
    with subprocess.Popen(
        [*COMMAND, "sweep", "trial.toml"],
        cwd=folder,
        env=os.environ | {"TERM": "xterm", "COLUMNS": "120"} | variables,
        stdin=far_end,
        stderr=far_end,
        stdout=subprocess.DEVNULL,
    ) as sweep:
        os.close(far_end)
        os.write(terminal, typed)
        screen = b""
        with suppress(OSError):
            while chunk := os.read(terminal, 4096):
                screen += chunk
    os.close(terminal)
    return sweep.returncode, screen.decode()


@pytest.mark.slow
def test_progress_is_live_on_a_terminal_and_a_system_that_cannot_pin_says_so_once(tmp_path):
    write_spec(tmp_path, 'instances = ["demo:demo1", "[[]b]ard.txt"]\ntime_limit = 4')
    (tmp_path / "hard.txt").rename(tmp_path / "[b]ard.txt")
    (tmp_path / "sitecustomize.py").write_text("import os\ndel os.sched_setaffinity")
    code, screen = on_a_terminal(tmp_path, b"", PYTHONPATH=str(tmp_path))
    assert (code, "\x1b[2K" in screen, "2/2 done" in screen) == (0, True, True)
    assert re.search(r"\[b\]ard +0:00:02 +\d+\.\d+ +\d+\.\d\d%", screen)
    assert screen.count("cannot be pinned") == 1


@pytest.mark.slow
def test_on_a_terminal_a_sweep_offers_to_fetch_the_chao_instances(tmp_path, shared):
    write_spec(tmp_path, 'instances = ["chao:p3.4.f"]\nmethod = "heuristic"')
    write_archive(tmp_path / "chao.zip", shared)
    with serving(tmp_path) as mirror:
        variables = {"STOPRAY_DATA": "data", "STOPRAY_CHAO_URL": f"{mirror}/chao.zip"}
        variables["no_proxy"] = "127.0.0.1"
        piped = run("sweep", "trial.toml", cwd=tmp_path, env=variables)
        assert (piped.returncode, "Fetch them" in piped.stderr) == (2, False)
        code, screen = on_a_terminal(tmp_path, b"n\n", **variables)
        assert (code, "instances fetch" in screen, (tmp_path / "data").exists()) == (2, True, False)
        code, screen = on_a_terminal(tmp_path, b"y\n", **variables)
    assert (code, "fetched 387" in screen, "1/1 done" in screen) == (0, True, True)


@pytest.mark.slow
def test_python_can_sweep_twice_and_its_environment_is_left_as_it_was(tmp_path):
    for alpha in (0.8, 0.9):
        write_spec(
            tmp_path,
            f'instances = ["demo:demo1"]\nmethod = "heuristic"\nalpha = {alpha}',
            f"at{alpha}",
        )
    script = """
import os, psutil, stopray
home = os.environ["HOME"]
for spec in ("at0.8.toml", "at0.9.toml"):
    assert stopray.run_sweep(spec).status.item() == "feasible"
assert os.environ["HOME"] == home and "RAY_AUTH_TOKEN" not in os.environ
assert all(child.status() == "zombie" for child in psutil.Process().children())
"""
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr


def test_the_audit_catches_an_invalid_cut_in_a_real_sweep(tmp_path):
    # A route cut that is not relaxed where the route is not driven.
    file = "methods/lshaped/families/route.py"
    edited_package(tmp_path, file, "recourse, context.bounds.route_profit,", "recourse, 0.0,")
    text = 'instances = ["demo"]\nwarm_start = false\n[grid]\ncut_family = ["route", "customer"]'
    done = run("sweep", write_spec(tmp_path, text).name, cwd=tmp_path)
    assert done.returncode == 1
    findings = [line for line in done.stdout.splitlines() if "has the bound" in line]
    assert findings, done.stdout + done.stderr
    assert all(
        "cut_family=route has the bound" in f and "cut_family=customer has routes" in f
        for f in findings
    )
    assert run("audit", tmp_path / "results/trial.nc").returncode == 1


HOOK = "def hook(_):\n    return {'env_vars': {'HOOKED': '1'}}\n"


@pytest.mark.slow
@pytest.mark.parametrize("has_hook", [False, True])
def test_rays_agents_run_only_for_a_users_hook_and_nothing_is_left(has_hook, tmp_path):
    (tmp_path / "users.py").write_text(HOOK)
    hook = {"RAY_RUNTIME_ENV_HOOK": "users.hook", "PYTHONPATH": str(tmp_path)}
    spec = write_spec(tmp_path, 'instances = ["hard.txt"]\nlifting = "none"\ntime_limit = 3')
    with Driver(spec, env=hook if has_hook else None) as driver:
        driver.busy_solve()
        scripts = [word for p in driver.family() for word in ask(p, "cmdline")]
        assert sum(word.endswith("/idle.py") for word in scripts) == (0 if has_hook else 2)
        assert driver.wait() == 0, driver.output
        wait_until(lambda: not driver.family(), 20)
