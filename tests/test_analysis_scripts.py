"""The scripts that people copy run on the shipped sweeps, also when those are half done."""

import subprocess
import sys

import pytest

from tests.support.sweeps import REPO, fill


@pytest.fixture(scope="module")
def results(shared, tmp_path_factory):
    """The shipped specs, narrowed to one easy instance of each group."""
    folder = tmp_path_factory.mktemp("paper")
    instances = [str(shared / f"chao/{name}.txt") for name in ("p2.2.a", "p5.2.b", "p7.2.a")]
    for name in ("ubf", "families", "alpha", "formulations"):
        text = (REPO / f"sweeps/{name}.toml").read_text().replace('["chao"]', repr(instances))
        (folder / f"{name}.toml").write_text(text)
        fill(folder / f"{name}.toml", limit=20)
    return folder / "results"


@pytest.mark.parametrize(
    "script, arguments, expected",
    [
        (
            "paper_tables",
            [".", "markdown"],
            ["Large instances", "2ILM against 3ILM", "| paper ", "67,515"],
        ),
        ("alpha_effect", ["alpha.nc", "alpha.png"], ["profit given up", "0.99"]),
        ("families_and_liftings", ["families.nc", "profile.pdf"], ["Wins", "time_budget"]),
        ("plain_xarray", ["families.nc"], ["instances solved", "47.782"]),
    ],
)
def test_a_script(results, script, arguments, expected):
    command = [sys.executable, REPO / f"analysis/{script}.py", *arguments]
    done = subprocess.run(command, cwd=results, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "skipping" not in done.stderr
    assert all(part in done.stdout for part in expected), done.stdout
