"""What LaTeX, a browser and a reader of the notes make of our output."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

from stopray.errors import ReportNote


def notes_of(call):
    with pytest.warns(ReportNote) as caught:
        result = call()
    return result, " ".join(str(warning.message) for warning in caught)


def typeset(path):
    """Returns pdfLaTeX's log."""
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", path.name],
        cwd=path.parent,
        capture_output=True,
        stdin=subprocess.DEVNULL,
    )
    assert done.returncode == 0, done.stdout[-800:]
    return done.stdout.decode(errors="replace")


def in_a_browser(page, script):
    """What the script leaves as JSON in the title, in a window 1280 pixels wide."""
    if not (browser := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    page.write_text(page.read_text().replace("</body>", script + "</body>"))
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --dump-dom --window-size=1280,900"
    command = [
        browser,
        *flags.split(),
        "--host-resolver-rules=MAP * ~NOTFOUND",
        f"--user-data-dir={page.parent}/profile",
    ]
    command += ["--no-sandbox"] * (os.geteuid() == 0)
    dom = subprocess.run(
        [*command, page.as_uri()], capture_output=True, text=True, timeout=120
    ).stdout
    return json.loads(html.unescape(re.search("<title>(.*)</title>", dom)[1]))
