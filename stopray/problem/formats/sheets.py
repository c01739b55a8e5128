"""Opening the files of a conversion, whose content tells their format."""

from pathlib import Path
from typing import Any, NamedTuple

from stopray.files import decode, read_bytes
from stopray.problem.formats.json import load_json
from stopray.problem.formats.numbers import located
from stopray.problem.formats.table import Sheet, rows_of
from stopray.problem.formats.workbook import Workbooks, is_workbook

_MOST_MEGABYTES = 64
_MOST_OF_TIMES = 256  # a million pairs, with the names of their stops


class Document(NamedTuple):
    source: str
    content: Any


def open_file(path: Path, books: Workbooks, of_times: bool = False) -> Sheet | Document:
    data, source = read_bytes(path, _MOST_OF_TIMES if of_times else _MOST_MEGABYTES), str(path)
    if is_workbook(data) or (path.suffix.lower() == ".xlsx" and b"\0\0\0\0" in data):
        return books.read(data, source)
    text = decode(data, source, code_page="ignore")
    if text.lstrip().startswith("{") or path.suffix.lower() in (".json", ".geojson"):
        document = Document(source, load_json(data, source))
        decode(data, source, code_page="guess")
        return document
    with located(source):
        return Sheet(source, rows_of(decode(data, source, code_page="guess")))
