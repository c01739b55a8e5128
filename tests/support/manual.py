"""Running a page of the manual as it is printed, with the stopray beside this Python.

python tests/support/manual.py PAGE FOLDER
"""

import os
import re
import subprocess
import sys
from pathlib import Path


def blocks(page):
    """The language and the text of each fenced block."""
    return re.findall(r"^```(\w*)\n(.*?)^```", Path(page).read_text(), re.DOTALL | re.MULTILINE)


def save_files(page, folder):
    """A block whose first line is a comment with a file's name is that file."""
    for _, text in blocks(page):
        if name := file_name(text):
            Path(folder, name).parent.mkdir(exist_ok=True)
            Path(folder, name).write_text(text)


def file_name(text):
    named = re.match(r"[#%] (\S+\.\w+)\n", text)
    return named and named[1]


def run_page(page, folder):
    """Returns what its commands printed."""
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    save_files(page, folder)
    outputs = []
    for language, text in blocks(page):
        if language in ("sh", "python") and not file_name(text):
            command = ["bash", "-ec", text] if language == "sh" else [sys.executable, "-c", text]
            done = subprocess.run(
                command, cwd=folder, env=environment, capture_output=True, text=True
            )
            assert done.returncode == 0, done.stdout + done.stderr
            outputs.append(done.stdout)
    return "".join(outputs)


if __name__ == "__main__":
    print(run_page(*sys.argv[1:]))
