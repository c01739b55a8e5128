"""A sheet of an Excel workbook, as the rows of text that a CSV would have."""

import datetime
import io
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any

from stopray.errors import InputError, suggestion
from stopray.problem.formats.choices import named, typed
from stopray.problem.formats.columns import listed
from stopray.problem.formats.table import Row, Sheet, compact

MOST_MEGABYTES = 64
"""Packed or not."""

_MOST_ROWS, _MOST_CELLS = 1 << 20, 5_000_000  # the empty ones between the others count too
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", _OLD_EXCEL))


class SheetNames:
    """The sheets that the user names. Each workbook takes the first of them that it has and that
    is not taken, so one workbook may hold both the stops and the times."""

    def __init__(self, names: str | Sequence[str]) -> None:
        self._names = [names] if isinstance(names, str) else list(names)
        self._waiting = list(self._names)
        self._taken: set[tuple[int, str]] = set()
        self._seen: list[str] = []

    def choose(self, titles: list[str], content: int, source: str) -> str:
        self._seen += titles
        if not (free := [title for title in titles if (content, title) not in self._taken]):
            raise InputError(f"{source}: there is no {'other ' * bool(titles)}sheet with a table")
        words = [word for word in self._waiting + self._names if named(word, free)]
        if not words and len(free) > 1:
            unknown = f"none is called {self._waiting[0]!r:.40}; " if self._waiting else ""
            raise InputError(
                f"{source} has the sheets {listed(free)}; {unknown}choose with --sheet NAME, once"
                " for the stops and then once for the times"
            )
        if words and words[0] in self._waiting:
            self._waiting.remove(words[0])
        title = free[named(words[0], free)[0] if words else 0]
        self._taken.add((content, title))
        return title

    def check_all_met(self) -> None:
        for word in self._waiting:
            cause = f"no workbook has such a sheet{suggestion(word, self._seen)}"
            if not self._seen or named(word, self._seen):
                cause = "no workbook is left to read it from"
            raise InputError(f"--sheet {typed(word)}: {cause}")


def parse_workbook(data: bytes, source: str, names: SheetNames) -> Sheet:
    if data.startswith(_OLD_EXCEL):
        raise InputError(
            f"{source}: this is an .xls workbook, or has a password; save it as plain .xlsx or CSV"
        )
    with _opened(data, source, values=False) as book:
        sheets = {sheet.title: sheet for sheet in book.worksheets if _has_content(sheet, source)}
        title = names.choose(list(sheets), hash(data), source)
        source = f"{source}, sheet {title!r:.40}" if len(sheets) > 1 else source
        rows, formulas = [], {}
        for number, cells in _rows(sheets[title], source):
            rows.append(Row(number, [_text(cell.value) for cell in cells]))
            if columns := [k for k, cell in enumerate(cells) if cell.data_type == "f"]:
                formulas[number] = rows[-1], columns
    if formulas:  # only a second reading tells an empty cell from one that was never calculated
        with _opened(data, source, values=True) as book:
            for number, cells in _rows(book[title], source):
                if number in formulas:
                    _fill_in(*formulas[number], cells, source)
    width = max((len(row.cells) for row in rows), default=0)
    if width * len(rows) > _MOST_CELLS:
        raise _too_large(source)
    padded = [Row(line, cells + [""] * (width - len(cells))) for line, cells in rows]
    return Sheet(source, compact(padded), "row")


@contextmanager
def _opened(data: bytes, source: str, values: bool) -> Iterator[Any]:
    """The library reads as it goes, and meets damage with errors of any kind."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:  # no part unpacks beyond its stated size
            size = sum(part.file_size for part in archive.infolist())
        if max(size, len(data)) > MOST_MEGABYTES << 20:
            raise _too_large(source)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            options = {"read_only": True, "data_only": values, "keep_links": False}
            with closing(openpyxl.load_workbook(io.BytesIO(data), **options)) as book:
                yield book
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{source}: not an .xlsx workbook, or a damaged one ({error!r:.80}); save it as .xlsx"
            " or CSV"
        ) from None


def _rows(sheet: Any, source: str) -> Iterator[tuple[int, tuple[Any, ...]]]:
    """Those that have cells. A text that many cells share counts each time."""
    sheet.reset_dimensions()  # some programs state them wrongly
    count = letters = 0
    for number, cells in enumerate(sheet.iter_rows(), 1):
        values = [cell.value for cell in cells if cell.value is not None]
        count += len(cells)
        letters += sum(len(value) for value in values if isinstance(value, str))
        if number > _MOST_ROWS or count > _MOST_CELLS or letters > MOST_MEGABYTES << 20:
            raise _too_large(source)
        if cells:
            yield number, cells


def _has_content(sheet: Any, source: str) -> bool:
    filled = (row for _, row in _rows(sheet, source) if any(c.value is not None for c in row))
    return any(filled)


def _fill_in(row: Row, columns: list[int], cells: tuple[Any, ...], source: str) -> None:
    for k in columns:
        if cells[k].value is None and cells[k].data_type != "str":
            raise InputError(
                f"{source}, cell {cells[k].coordinate}: its formula was never calculated; open the"
                " workbook in a spreadsheet and save it"
            )
        row.cells[k] = _text(cells[k].value)


def _text(value: Any) -> str:
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    return "" if value is None else str(value).strip()


def _too_large(source: str) -> InputError:
    return InputError(
        f"{source}: unpacked, it is larger than the limit of {MOST_MEGABYTES} MB or"
        f" {_MOST_CELLS:,} cells for a workbook; save the table as CSV"
    )
