"""A sheet of an Excel workbook, as the rows of text that a CSV would have."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from stopray.errors import InputError, suggestion
from stopray.problem.formats.choices import named, typed
from stopray.problem.formats.columns import listed
from stopray.problem.formats.table import Row, Sheet, compact

MOST_MEGABYTES = 64
"""Packed or not."""

_MOST_ROWS, _MOST_CELLS = 1 << 20, 5_000_000  # the empty ones between the others count too
_FORMULA = re.compile(rb"[<:]f[\s/>]")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", _OLD_EXCEL))


class Workbooks:
    """Those of one conversion. Each takes the first of the user's sheets that it has and that is
    not taken, so one workbook may hold both the stops and the times."""

    def __init__(self, names: str | Sequence[str]) -> None:
        self._names = [names] if isinstance(names, str) else list(names)
        self._waiting = list(self._names)
        self._unread: dict[bytes, dict[str, Any]] = {}
        self._seen: list[str] = []

    def read(self, data: bytes, source: str) -> Sheet:
        with _as_refusals(source):
            if data not in self._unread:
                sheets = _load(data, source, values=True).worksheets
                self._unread[data] = {s.title: s for s in sheets if _has_content(s, source)}
                self._seen += self._unread[data]
            title = self._choose(list(self._unread[data]), source)
            source = f"{source}, sheet {title!r:.40}" if len(self._seen) > 1 else source
            return _parse(self._unread[data].pop(title), data, source)

    def _choose(self, titles: list[str], source: str) -> str:
        if not titles:
            raise InputError(f"{source}: no sheet with a table is left to read")
        words = [word for word in self._waiting + self._names if named(word, titles)]
        if not words and len(titles) > 1:
            unknown = f"none is called {self._waiting[0]!r:.40}; " if self._waiting else ""
            raise InputError(
                f"{source} has the sheets {listed(titles)}; {unknown}choose with --sheet NAME,"
                " once for the stops and then once for the times"
            )
        if words and words[0] in self._waiting:
            self._waiting.remove(words[0])
        return titles[named(words[0], titles)[0] if words else 0]

    def check_all_met(self) -> None:
        for word in self._waiting:
            cause = f"no workbook has such a sheet{suggestion(word, self._seen)}"
            if not self._seen or named(word, self._seen):
                cause = "no workbook is left to read it from"
            raise InputError(f"--sheet {typed(word)}: {cause}")


def _parse(sheet: Any, data: bytes, source: str) -> Sheet:
    rows, blanks = [], set()
    for number, cells in _rows(sheet, source):
        rows.append(Row(number, [_text(cell.value) for cell in cells]))
        blanks |= {(number, k) for k, c in enumerate(cells) if c.value is None and _is_written(c)}
    if blanks and _has_formulas(data):  # only a second reading shows those never calculated
        for number, cells in _rows(_load(data, source, values=False)[sheet.title], source):
            for k, cell in enumerate(cells):
                if cell.data_type == "f" and (number, k) in blanks:
                    raise InputError(
                        f"{source}, cell {cell.coordinate}: its formula was never calculated; open"
                        " the workbook in a spreadsheet and save it"
                    )
    rows = [row for row in rows if any(row.cells)]
    width = max((len(row.cells) for row in rows), default=0)
    if width * len(rows) > _MOST_CELLS:
        raise _too_large(source)
    padded = [Row(line, cells + [""] * (width - len(cells))) for line, cells in rows]
    return Sheet(source, compact(padded), "row")


def _is_written(cell: Any) -> bool:
    """Whether an empty cell is in the file, and not as a formula that gave an empty text."""
    return hasattr(cell, "coordinate") and cell.data_type != "str"


def _has_formulas(data: bytes) -> bool:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return any(_FORMULA.search(archive.read(part)) for part in archive.infolist())


def _load(data: bytes, source: str, values: bool) -> Any:
    import openpyxl

    if data.startswith(_OLD_EXCEL):
        raise InputError(
            f"{source}: this is an .xls workbook, or has a password; save it as plain .xlsx or CSV"
        )
    with zipfile.ZipFile(io.BytesIO(data)) as archive:  # no part unpacks beyond its stated size
        size = sum(part.file_size for part in archive.infolist())
    if max(size, len(data)) > MOST_MEGABYTES << 20:
        raise _too_large(source)
    return openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=values, keep_links=False
    )


@contextmanager
def _as_refusals(source: str) -> Iterator[None]:
    """The library reads as it goes, and meets damage with errors of any kind."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            yield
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
    return any(cell.value is not None for _, row in _rows(sheet, source) for cell in row)


def _text(value: Any) -> str:
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    return "" if value is None else str(value).strip()


def _too_large(source: str) -> InputError:
    return InputError(
        f"{source}: unpacked, it is larger than the limit of {MOST_MEGABYTES} MB or"
        f" {_MOST_CELLS:,} cells for a workbook; save the table as CSV"
    )
