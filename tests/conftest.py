import shlex
import sys
from pathlib import Path

import pytest

from stopray.cli.app import main
from stopray.problem import chao

_BESIDE = Path(__file__).resolve().parents[2] / "shared"
_DATA = chao.folder().parent  # before any test points STOPRAY_DATA elsewhere


@pytest.fixture(scope="session")
def shared():
    """A folder that holds `chao/`: the one beside the checkout, or else the user's data folder."""
    for folder in (_BESIDE, _DATA):
        if len(list(folder.glob("chao/p*.txt"))) == len(chao.checksums()):
            return folder
    pytest.skip("the Chao instances are missing: run `stopray instances fetch`")


@pytest.fixture(scope="session")
def reference():
    """The folder beside the checkout, with others' optima, files and checks."""
    if not (_BESIDE / "reference").is_dir():
        pytest.skip("the reference data, which is not distributed, is not in ../shared")
    return _BESIDE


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
