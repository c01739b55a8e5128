"""The folder of an embedded Ray, and clearing up after that Ray however the link ends.

Ray is slow to shut down, and its processes may outlive a link that is killed. So a small process
waits for its pipe from the link to close, then ends what is left of this Ray and removes the
folder.
"""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

_LONGEST_TEMPORARY = 20  # characters; Ray's socket paths below it must fit in 107 bytes


@contextmanager
def private_folder() -> Iterator[str]:
    parent = None if len(tempfile.gettempdir()) <= _LONGEST_TEMPORARY else "/tmp"
    folder = str(Path(tempfile.mkdtemp(prefix="stopray", dir=parent)).resolve())
    quiet = subprocess.DEVNULL
    command = [sys.executable, "-P", __file__, folder]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, start_new_session=True
    ):
        yield folder


def _belongs_to(process: psutil.Process, folder: str) -> bool:
    """Ray's processes name the folder in an option or, once retitled, log into it."""
    words = process.cmdline()
    if words and words[0].startswith("ray::"):
        return any(file.path.startswith(f"{folder}/") for file in process.open_files())
    return any(word.startswith("--") and f"={folder}/" in word for word in words)


def _clear_up(folder: str) -> None:
    sys.stdin.read()
    for _ in range(2):  # one of them may just have started another
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                if _belongs_to(process, folder):
                    process.kill()
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _clear_up(sys.argv[1])
