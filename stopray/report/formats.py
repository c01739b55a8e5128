"""A table as text, Markdown, CSV or LaTeX. In each, a name stays plain text.

A table may have two levels of columns, and mark entries in `attrs["best"]`; see `wide_table`.
"""

import csv
import io
import re
import unicodedata
from collections.abc import Callable
from itertools import groupby
from typing import Any

import pandas as pd
from rich.cells import cell_len

from stopray.methods.settings import SETTING_NAMES
from stopray.report.selection import note
from stopray.results.design import spell
from stopray.results.variables import EVALUATED, NUMBERS

_STYLES = {"Nodes": ",.0f", "Cuts": ",.0f", "Ratio": ".3f", "Low": ".3f", "High": ".3f", "p": ".2g"}
_STYLES |= {"Loss": ".3f", "Lead": ".3f", "loss": ".3f", "min_reliability": ".4f", "work": ".3f"}
_STYLES |= {name: ".4f" for name, (_, units) in NUMBERS.items() if units == "profit"}
_STYLES |= dict.fromkeys([*EVALUATED, "Reliability"], ".4f")
_USUAL = {
    "Planned",
    "Earned",
    "Cpu",
    "Gap",
    "P%",
    "C%",
    "BoundsCpu",
    "SGM",
    "CommonCpu",
    "Integral",
}
_USUAL |= {name for name, (_, units) in NUMBERS.items() if units != "1"}
_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    **{mark: "\\" + mark for mark in "&%$#_{}"},
    **{mark: "{" + mark + "}" for mark in "[]*-"},
}
_ONE_PAGE = 40  # rows
_PAGE_WIDTH = 455  # points: A4, with margins of 2.5 cm
_SIZES = {"normalsize": 5.0, "small": 4.63, "footnotesize": 4.25, "scriptsize": 3.99}
"""The width of a digit, in points."""


def style_of(column: str, value: float) -> str:
    """Counts and plug-ins' numbers have no usual size."""
    if column in _STYLES or column in _USUAL:
        return _STYLES.get(column, ".2f")
    return ".0f" if value.is_integer() else ".2f" if abs(value) >= 1 else ".3g"


def show(column: str, value: Any) -> str:
    """One entry, rounded for reading."""
    if pd.isna(value):
        return "-"
    if isinstance(value, float) and not is_setting(column):
        return format(round(value, 12) + 0.0 if column != "p" else value, style_of(column, value))
    return "".join(c if c.isprintable() else " " for c in spell(value))


def is_setting(column: str) -> bool:
    return column in (*SETTING_NAMES, "time_budget") or "." in column


def are_numbers(table: pd.DataFrame) -> list[bool]:
    return [kind.kind in "iuf" for kind in table.dtypes]


def headings(table: pd.DataFrame) -> list[tuple[str, str]]:
    """For each column: its group, which may be empty, and its name."""
    return [name if isinstance(name, tuple) else ("", name) for name in table.columns]


def spans(table: pd.DataFrame) -> list[tuple[str, int, int]]:
    """Each group, with its first column and the one after its last."""
    found, start = [], 0
    for group, columns in groupby(group for group, _ in headings(table)):
        found.append((show("", group), start, start := start + len(list(columns))))
    return found


def _grid(
    table: pd.DataFrame, escape: Callable[[str], str], bold: str = "{}", is_flat: bool = False
) -> list[list[str]]:
    """The heading and the rows, padded to equal widths, with numbers to the right."""
    columns, best = [], table.attrs.get("best", ())
    for k, ((group, name), is_number) in enumerate(
        zip(headings(table), are_numbers(table), strict=True)
    ):
        entries = [show(name, value) for value in table.iloc[:, k].astype(object)]
        entries = entries if is_number else list(map(escape, entries))
        entries = [bold.format(e) if (row, k) in best else e for row, e in enumerate(entries)]
        texts = [escape(show("", f"{group}: {name}" if is_flat and group else name)), *entries]
        width = max(map(cell_len, texts))
        gaps = (" " * (width - cell_len(text)) for text in texts)
        columns.append([g + t if is_number else t + g for t, g in zip(texts, gaps, strict=True)])
    return [list(row) for row in zip(*columns, strict=True)]


def as_text(table: pd.DataFrame) -> str:
    """A star marks the best."""
    grid, top = _grid(table, str, "*{}"), []
    for group, start, end in spans(table):
        width = cell_len("  ".join(grid[0][start:end]))
        for row in grid if (lack := cell_len(group) - width) > 0 else ():
            row[start] = " " * lack + row[start]
        top.append((" " if lack == -1 else "-" * (-lack - 1) + " " * (lack < 0)) + group)
        top[-1] = top[-1] if group else " " * width
    return "\n".join("  ".join(row).rstrip() for row in [top] * (len(top) > 1) + grid)


def as_markdown(table: pd.DataFrame) -> str:
    def escape(text: str) -> str:
        return re.sub(r"[\\`*\[\]<>|$&~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)

    heading, *rows = _grid(table, escape, "**{}**", is_flat=True)
    rule = [
        "-" * max(len(title) - 1, 2) + (":" if is_number else "-")
        for title, is_number in zip(heading, are_numbers(table), strict=True)
    ]
    return "\n".join(f"| {' | '.join(row)} |" for row in (heading, rule, *rows))


def as_csv(table: pd.DataFrame) -> str:
    """Numbers in full. Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def entry(value: Any) -> Any:
        if isinstance(value, str):
            return "'" + value if re.match(r"\s*[=+\-@]|[\t\r]", value) else value
        return "" if pd.isna(value) else spell(value)

    text = io.StringIO()
    heading = [f"{group}: {name}" if group else name for group, name in headings(table)]
    rows = [heading, *table.astype(object).itertuples(index=False)]
    csv.writer(text, lineterminator="\n").writerows(map(entry, row) for row in rows)
    return text.getvalue().removesuffix("\n")


def as_latex(table: pd.DataFrame) -> str:
    """For the booktabs package: a tabular; or, if it is long or has groups, a longtable."""
    heading, *rows = (" & ".join(r) + r" \\" for r in _grid(table, _latex, r"\textbf{{{}}}"))
    alignment = "".join("r" if is_number else "l" for is_number in are_numbers(table))
    head, groups = [r"\toprule", heading, r"\midrule"], spans(table)
    if len(groups) == 1 and len(rows) <= _ONE_PAGE:
        top = rf"\begin{{tabular}}{{{alignment}}}"
        return "\n".join([top, *head, *rows, r"\bottomrule", r"\end{tabular}"])
    if len(groups) > 1:
        titles = (rf"\multicolumn{{{b - a}}}{{c}}{{{_latex(name)}}}" for name, a, b in groups)
        rules = (rf"\cmidrule(lr){{{a + 1}-{b}}}" for name, a, b in groups if name)
        head[1:1] = [" & ".join(titles) + r" \\", " ".join(rules)]
    begin = [
        r"% needs \usepackage{booktabs,longtable}",
        rf"\begingroup\{_size(table)}\setlength{{\tabcolsep}}{{3pt}}",
        rf"\begin{{longtable}}{{{alignment}}}",
    ]
    frame = [*head, r"\endhead", r"\bottomrule", r"\endfoot"]
    return "\n".join([*begin, *frame, *rows, r"\end{longtable}", r"\endgroup"])


def _size(table: pd.DataFrame) -> str:
    """The largest type in which it fits the page."""
    letters = max(map(cell_len, as_text(table).splitlines())) - 2 * (table.shape[1] - 1)
    widths = {size: letters * digit + 6 * table.shape[1] for size, digit in _SIZES.items()}
    size = next((size for size, width in widths.items() if width <= _PAGE_WIDTH), "scriptsize")
    if widths[size] > _PAGE_WIDTH:
        note(
            f"the table is about {widths[size] / 28.45:.0f} cm wide; show fewer variables or"
            " configurations, or turn the page"
        )
    return size


def _latex(text: str) -> str:
    return "".join(_LATEX.get(c, c) if _is_latin(c) else _foreign(c) for c in text)


def _is_latin(mark: str) -> bool:
    """Whether pdfLaTeX can set it without any package."""
    letter, *accents = list(unicodedata.normalize("NFD", mark))
    is_plain = letter.isascii() and "\N{COMBINING OGONEK}" not in accents and ord(mark) < 0x180
    return is_plain or mark in "ßæÆøØœŒłŁ°"


def _foreign(mark: str) -> str:
    """XeLaTeX and LuaLaTeX set the character, and pdfLaTeX its number."""
    return rf"\ifdefined\Uchar {mark}\else{{[}}U+{ord(mark):04X}{{]}}\fi{{}}"


FORMATS = {"text": as_text, "markdown": as_markdown, "csv": as_csv, "latex": as_latex}
