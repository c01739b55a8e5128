"""Files to convert, and what a conversion says."""

import io
import warnings

import openpyxl

from stopray import solve
from stopray.errors import InputWarning
from stopray.problem.conversion import convert


def told(action, *arguments, **options):
    """The result, and the text of its warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = action(*arguments, **options)
    assert all(warning.category is InputWarning for warning in caught), caught
    return result, "\n".join(str(warning.message) for warning in caught)


def converted(folder, stops, times=None, budget=100, **options):
    """The instance and the warnings. The content tells each file's format."""
    paths = [folder / "stops", None if times is None else folder / "times"]
    for path, content in zip(paths, (stops, times), strict=True):
        if path:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
    conversion, said = told(convert, paths[0], 1, budget, paths[1], **options)
    return conversion.instance, said


def optimum(instance, **settings):
    result = solve(instance, **{"method": "bp", "variance_scale": 0} | settings)
    assert result.status == "optimal"
    return result.objective


def workbook(**sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()
