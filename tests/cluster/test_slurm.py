"""The shipped job scripts on a real Slurm of two nodes with one CPU each."""

import json
import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest

from stopray import audit, open_results
from tests.support.clusters import shell
from tests.support.mirror import serving, write_archive
from tests.support.sweeps import REPO, records, wait_until, write_spec

ONE_JOB = "--nodes=2 --cpus-per-task=1 slurm/sweep.sbatch"
ARRAY = "--array=1-3 --cpus-per-task=1 slurm/array.sbatch"
TWELVE = f'instances = ["hard.txt"]\ntime_limit = 2\n[grid]\nseed = {list(range(12))}'


class Job:
    def __init__(self, arguments, folder, environment):
        self.folder, self._environment = folder, environment
        self.id = self._ask(f"sbatch --parsable {arguments}").strip()

    def _ask(self, command):
        return shell(command, self.folder, self._environment)

    @property
    def output(self):
        return "".join(path.read_text() for path in self.folder.glob(f"slurm-{self.id}[._]*"))

    @property
    def is_over(self):
        return self.id not in self._ask("squeue --noheader --format=%F").split()

    def until(self, condition, seconds=600):
        wait_until(lambda: condition() or self.is_over, seconds, pause=0.5)
        assert condition(), self.output

    def cancel(self):
        self._ask(f"scancel {self.id}")
        self.wait()

    def wait(self):
        """The states in which the job, or those of the array, ended."""
        wait_until(lambda: self.is_over, 600, pause=0.5)
        return set(re.findall(r"JobState=(\w+)", self._ask(f"scontrol show job {self.id}")))


@pytest.fixture
def folder(tmp_path, environment):
    shell("stopray init", tmp_path, environment)
    write_spec(tmp_path, TWELVE)
    yield tmp_path
    shell("squeue --noheader --format=%i | xargs -r scancel", tmp_path, environment)


def statuses(folder, name="trial"):
    return open_results(folder / f"results/{name}.nc").status.values.ravel().tolist()


@pytest.mark.parametrize("script", [ONE_JOB, ARRAY], ids=["one job", "array"])
def test_a_job_is_cancelled_half_way_and_submitted_again(script, folder, environment):
    job = Job(f"{script} trial.toml", folder, environment)
    job.until(lambda: len(records(folder)) >= 5)
    job.cancel()
    kept = records(folder)
    assert len(kept) < 12
    assert statuses(folder).count("time_limit") == len(kept)
    assert statuses(folder).count("pending") == 12 - len(kept)
    assert "the same command goes on" in job.output
    assert "Traceback" not in job.output

    job = Job(f"{script} trial.toml", folder, environment)
    assert job.wait() == {"COMPLETED"}, job.output
    assert statuses(folder) == ["time_limit"] * 12
    assert kept.items() <= records(folder).items()
    assert sum(map(int, re.findall(r"(\d+) to solve", job.output))) == 12 - len(kept)
    assert ("solving on 2 nodes with 2 cores" in job.output) == (script == ONE_JOB)
    assert job.output.count(": 4 cells") == (3 if script == ARRAY else 0)


def test_two_jobs_share_a_host_and_one_runs_out_of_time(folder, environment):
    uses_its_limit = 'method = "heuristic"\nanytime = true\n'
    write_spec(folder, uses_its_limit + TWELVE.replace("= 2", "= 25"), "slow")
    single = "--nodes=1 --cpus-per-task=1 slurm/sweep.sbatch"
    slow = Job(f"{single} slow.toml --out slow/results", folder, environment)
    quick = Job(f"{single} trial.toml", folder, environment)
    slow.until(lambda: records(folder / "slow") and records(folder))
    shell(f"scontrol update job {slow.id} TimeLimit=1", folder, environment)
    slow.wait()
    assert "interrupted; slow/results/slow.nc is written" in slow.output
    assert statuses(folder / "slow", "slow").count("feasible") == len(records(folder / "slow"))
    assert quick.wait() == {"COMPLETED"}, quick.output


@pytest.mark.parametrize("flag, node", [("--head", "n1"), ("--address", "n2")])
def test_a_failed_start_fails_the_job(flag, node, folder, environment):
    real = Path(sys.executable).with_name("ray")
    (broken := folder / "bin/ray").parent.mkdir()
    broken.write_text(
        f'#!/bin/bash\n[[ "$*" = *{flag}* ]] && bad=--nonsense\nexec {real} "$@" $bad'
    )
    broken.chmod(0o755)
    path = {"PATH": f"{broken.parent}:{environment['PATH']}"}
    job = Job(f"{ONE_JOB} trial.toml", folder, environment | path)
    assert job.wait() == {"FAILED"}
    assert f"Ray did not start on {node}" in job.output
    assert "--nonsense" in job.output


def program(folder, name, script):
    """Puts a script first on the PATH of a job in this folder, whatever the job inherits."""
    (path := folder / ".venv/bin" / name).parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/bash\n{script}")
    path.chmod(0o755)


def activate(folder, environment):
    variables = environment | {"PATH": f"{folder}/.venv/bin:{environment['PATH']}"}
    lines = (f"export {name}={shlex.quote(value)}" for name, value in variables.items())
    program(folder, "activate", "\n".join(lines))


def test_a_job_runs_without_an_environment_or_the_nodes_details_after_a_long_status(
    folder, environment
):
    """Root may see every node, so that denial is a script's. Bash's clock starts past 600 s."""
    activate(folder, environment)
    with (folder / ".venv/bin/activate").open("a") as file:
        file.write("\nSECONDS=700")
    denial = '[[ "$*" = "show node "* ]] && { echo "Access/permission denied" >&2; exit 1; }'
    program(folder, "scontrol", f'{denial}\nexec {shutil.which("scontrol")} "$@"')
    write_spec(folder, 'instances = ["demo:demo1"]\nmethod = "heuristic"')
    job = Job(f"{ONE_JOB} trial.toml", folder, environment | {"SBATCH_EXPORT": "NONE"})
    assert job.wait() == {"COMPLETED"}, job.output
    assert statuses(folder) == ["feasible"]


@pytest.mark.parametrize(
    "tasks, given, shards",
    [
        ("0-2", {}, ["1/3", "2/3", "3/3"]),
        ("8-9", {}, ["1/2", "2/2"]),
        ("0,3", {"SHARDS": "16"}, ["16/16", "3/16"]),
        ("1,3", {}, []),
    ],
)
def test_an_array_may_be_any_contiguous_range(tasks, given, shards, folder, environment):
    activate(folder, environment)
    program(folder, "stopray", 'echo "$@"')
    script = f"--array={tasks} --cpus-per-task=1 slurm/array.sbatch trial.toml"
    job = Job(script, folder, environment | given)
    assert job.wait() == {"COMPLETED" if shards else "FAILED"}
    assert sorted(re.findall(r"--shard (\S+)", job.output)) == shards
    assert ("SHARDS=" in job.output) == (not shards)


def test_from_a_wheel_and_an_empty_data_folder_to_the_papers_sweep(tmp_path, environment, shared):
    environment |= {"STOPRAY_DATA": str(tmp_path / "data"), "XDG_CACHE_HOME": str(tmp_path / "c")}
    write_archive(tmp_path / "chao.zip", shared)
    with serving(tmp_path) as mirror:
        steps = f"""
{sys.executable} -m venv .venv
source .venv/bin/activate
pip install --quiet --no-index --no-compile --find-links {REPO}/build/wheels stopray
stopray init
stopray instances fetch --url {mirror}/chao.zip
"""
        assert "fetched 387" in shell(steps, tmp_path, environment)

    def done():
        counts = shell(".venv/bin/stopray status sweeps/alpha.toml --json", tmp_path, environment)
        return 1935 - json.loads(counts)["pending"]

    def stored():
        return len(list(tmp_path.glob("results/runs/*.json")))

    job = Job(f"{ONE_JOB} sweeps/alpha.toml", tmp_path, environment)
    job.until(lambda: stored() >= 300)
    job.cancel()
    first, kept = done(), records(tmp_path)
    assert "compiling" in job.output
    assert statuses(tmp_path, "alpha").count("pending") == 1935 - first <= 1635

    job = Job(f"{ONE_JOB} sweeps/alpha.toml", tmp_path, environment)
    job.until(lambda: stored() >= len(kept) + 10)
    job.cancel()
    assert done() > first
    assert kept.items() <= records(tmp_path).items()
    assert audit(open_results(tmp_path / "results/alpha.nc")).findings == []
    if (check := shared / "tools/check-results").exists():  # against the independent reference
        verdict = shell(f".venv/bin/python {check} results/alpha.nc", tmp_path, environment)
        assert " 0 contradictions" in verdict
