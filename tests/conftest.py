import shlex
import sys
from pathlib import Path

import pytest

from stopray.cli.app import main


@pytest.fixture(scope="session")
def shared():
    """The folder beside the checkout that holds the Chao instances and their known optima."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "chao").is_dir():
        pytest.skip("the Chao instances are not in ../shared")
    return folder


@pytest.fixture
def stopray_(tmp_path, monkeypatch, capsys):
    """Runs a command line in this process, and returns its exit code, output and errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("STOPRAY_DATA", str(tmp_path / "data"))
    monkeypatch.setattr("warnings.showwarning", None)

    def call(line):
        monkeypatch.setattr(sys, "argv", ["stopray", *shlex.split(line)])
        with pytest.raises(SystemExit) as exit_:
            main()
        return exit_.value.code or 0, *capsys.readouterr()

    return call
