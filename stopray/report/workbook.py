"""A table as an Excel workbook: numbers as numbers, and text never as a formula."""

import io
import math
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from stopray.errors import InputError
from stopray.report.formats import headings, is_setting, show, spans, style_of

_MOST_ROWS, _LONGEST_TEXT = 1_048_000, 32_767  # Excel's
_BOLD = Font(bold=True)


def as_workbook(table: pd.DataFrame) -> bytes:
    if len(table) > _MOST_ROWS:
        raise InputError(f"{len(table):,} rows are too many for a workbook; write CSV")
    book, groups, best = Workbook(), spans(table), table.attrs.get("best", ())
    sheet, top = book.active, 1 + (len(groups) > 1)
    sheet.title = "stopray"

    def put(row: int, column: int, name: str, value: Any, is_bold: bool) -> Any:
        value = value.item() if hasattr(value, "item") else value
        cell = sheet.cell(row, column + 1)
        if isinstance(value, int | float) and math.isfinite(value):
            cell.value = value
            if isinstance(value, float) and not is_setting(name):
                cell.number_format = _number_format(style_of(name, value))
        elif not pd.isna(value):
            cell.value, cell.data_type = show(name, value)[:_LONGEST_TEXT], "s"
            cell.quotePrefix = cell.value.startswith(("=", "+", "-", "@"))  # also once edited
        if is_bold:
            cell.font = _BOLD
        return cell

    for group, start, end in (span for span in groups if span[0]):
        put(1, start, "", group, True).alignment = Alignment(horizontal="center")
        sheet.merge_cells(start_row=1, end_row=1, start_column=start + 1, end_column=end)
    for column, (_, name) in enumerate(headings(table)):
        put(top, column, "", name, True)
        for row, value in enumerate(values := table.iloc[:, column].astype(object).tolist()):
            put(top + 1 + row, column, name, value, (row, column) in best)
        width = max(map(len, [name, *(show(name, value) for value in values[:1000])]))
        sheet.column_dimensions[get_column_letter(column + 1)].width = min(width + 3, 60)
    sheet.freeze_panes = f"A{top + 1}"
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def _number_format(style: str) -> str:
    return f"0.{'0' * int(style[-2])}".rstrip(".") if style.endswith("f") else "General"
