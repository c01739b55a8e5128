"""Reading an instance from a file in any format."""

import os
import unicodedata
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from stopray.errors import InputError
from stopray.files import decode, read_bytes
from stopray.problem.chao import group_of, is_genuine
from stopray.problem.formats.chao import header_entry, parse_chao
from stopray.problem.formats.json import parse_json
from stopray.problem.formats.layout import CONVERT
from stopray.problem.formats.lines import lines_of
from stopray.problem.formats.numbers import LineError, is_number, located
from stopray.problem.formats.op import is_op, parse_op
from stopray.problem.formats.oplib import is_oplib, parse_oplib
from stopray.problem.formats.windows import refuse_time_windows
from stopray.problem.formats.workbook import is_workbook
from stopray.problem.instance import Instance
from stopray.problem.plausibility import look_over

SUFFIXES = (".txt", ".json", ".csv", ".tsv", ".dat", ".top", ".oplib")
_MOST_MEGABYTES = 64
_LONGEST_NOTE = 1 << 16  # bytes


def read_instance(path: str | os.PathLike[str], *, repair: bool = False) -> Instance:
    """Read an instance in any format that the manual lists. Its name is the file's stem.

    With `repair`, a JSON file's matrices give way to their shortest paths.
    """
    path = Path(path)
    name = label_of(path.stem if path.suffix.lower() in SUFFIXES else path.name)
    instance = _parse(read_bytes(path, _MOST_MEGABYTES), path, name, repair)
    if not is_genuine(instance):  # some published ones earn nothing, and are meant to
        look_over(instance, str(path))
    return instance


def _parse(data: bytes, path: Path, name: str, repair: bool) -> Instance:
    source = str(path)
    if is_workbook(data):
        raise InputError(
            f"{source}: this is a workbook or an archive, and no instance; make one of a table of"
            f" stops with {CONVERT}"
        )
    text = decode(data, source, code_page="ignore")
    if _is_json(path, text):
        return parse_json(data, name, source, repair)
    with located(source):
        if is_oplib(text):
            return parse_oplib(text, name, source)
        lines = lines_of(text)
        if not any(map(header_entry, lines[:50])):
            refuse_time_windows(lines)
            if is_op(lines):
                return parse_op(lines, name, source)
        instance = parse_chao(lines, name, source)
    return replace(instance, group=group_of(instance))


def is_note(path: Path) -> bool:
    """Whether the file is words about instances. One that is merely damaged is not."""
    with suppress(InputError, OSError, LineError):
        if 0 < path.stat().st_size <= _LONGEST_NOTE:
            text = decode(read_bytes(path, 1), "", code_page="ignore")
            if not _is_json(path, text) and not is_oplib(text):
                return not any(
                    2 * sum(map(is_number, line.words)) >= len(line.words) > 1
                    for line in lines_of(text)
                )
    return False


def _is_json(path: Path, text: str) -> bool:
    return path.suffix.lower() == ".json" or text.lstrip().startswith("{")


def label_of(text: str) -> str:
    """A file's name as text that every format can hold, its accents composed as they are typed."""
    return unicodedata.normalize("NFC", os.fsencode(text).decode(errors="replace"))
