"""Numbers as people and spreadsheets write them, and faults that name their line."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from stopray.errors import InputError, InputWarning
from stopray.problem import validation

NUMBER = re.compile(r"[+-]?(\d++[.,]?\d*+|[.,]\d++)(e[+-]?\d++)?", re.IGNORECASE | re.ASCII)

_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[+-]?\d{1,3}([.,\s]\d{3})+([.,]\d+)?")
_HOURS_AND_MINUTES = re.compile(r"\d{1,3}(:\d\d){1,2}")
_NOISE = re.compile("[\"'\u2019\u200b\u200e\u200f\ufeff]")
_BLANK = re.compile(r"|-+|null|none|nan|#?n/?a|inf(inity)?|\u221e|\u2013|\u2014", re.IGNORECASE)
_UNGROUP = "write every number with a decimal point and no grouping"


class LineError(Exception):
    """Carries the line's number and the cause."""


@contextmanager
def located(source: str, noun: str = "line") -> Iterator[None]:
    try:
        yield
    except LineError as error:
        raise InputError(f"{source}, {noun} {error.args[0]}: {error.args[1]}") from None


def plain(text: str) -> str:
    """Without quotes and invisible marks, and with a typewriter's minus sign."""
    return _NOISE.sub("", text).replace("\u2212", "-").strip()


def is_number(text: str) -> bool:
    return bool(NUMBER.fullmatch(plain(text)))


def is_blank(text: str) -> bool:
    """Whether a cell is empty, or says that it has no value."""
    return bool(_BLANK.fullmatch(plain(text)))


class Field(NamedTuple):
    line: int
    text: str

    def value(self) -> float:
        """A comma is a decimal mark: `check_marks` refuses the files in which it may not be."""
        text = plain(self.text)
        if not NUMBER.fullmatch(text):
            if _GROUPED.fullmatch(text):
                raise LineError(self.line, f"{text} has a thousands separator; {_UNGROUP}")
            if _HOURS_AND_MINUTES.fullmatch(text):
                raise LineError(
                    self.line,
                    f"{text!r} is not a number; write durations as plain minutes or seconds",
                )
            raise LineError(
                self.line, f"{text[:40]!r} is not a number" if text else "a cell is empty"
            )
        value = float(text.replace(",", "."))
        if abs(value) > validation.LARGEST:
            raise LineError(self.line, f"{text[:40]} is beyond the limit of {validation.LARGEST:g}")
        return value

    def amount(self, what: str) -> float:
        if (value := self.value()) < 0:
            raise LineError(self.line, f"the {what} {plain(self.text)} is negative")
        return value


def doubt_points(columns: Sequence[Sequence[str]], source: str) -> None:
    """No format for decimals writes both 850 and 1.200, and never another count of places."""
    if all(_THOUSANDS.fullmatch(text) for column in columns for text in column if "." in text):
        for column in columns:
            padded = next((text for text in column if "." in text and text.endswith("0")), None)
            if padded and any(map(str.isdigit, column)):
                warnings.warn(
                    f"{source}: {padded} and its like are read with a decimal point; if it groups"
                    " thousands, remove it",
                    InputWarning,
                    stacklevel=2,
                )
                return


def check_marks(columns: Sequence[Sequence[Field]], source: str, small: int = 0) -> None:
    """Refuse a mark that may as well group thousands, unless the rest of the file settles it.

    The first `small` columns cannot reach a thousand, so their marks are decimal.
    """
    if not any("," in field.text for column in columns for field in column):
        doubt_points([[field.text for field in column] for column in columns[small:]], source)
        return
    texts = [[Field(f.line, plain(f.text)) for f in column if f.text] for column in columns]
    shown = [
        {
            m
            for _, t in column
            for m in ".,"
            if m in t and (k < small or not _THOUSANDS.fullmatch(t))
        }
        for k, column in enumerate(texts)
    ]
    decimal = set().union(*shown)
    is_even = [len({"," in t for _, t in column if t != "0"}) < 2 for column in texts]
    with_commas = [len(column) for column in texts if any("," in t for _, t in column)]
    has_points = any("." in t for column in texts for _, t in column)
    is_fixed_format = not has_points and all(is_even) and sum(n > 1 for n in with_commas) > 1
    doubts = [
        (k, field)
        for k, column in enumerate(texts[small:], small)
        for field in column
        if _THOUSANDS.fullmatch(field.text)
    ]
    for k, (line, text) in doubts:
        if "." in text:
            is_clear = "." in shown[k] or not ("," in decimal or is_fixed_format)
        elif "," in decimal:
            is_clear = "." not in decimal or shown[k] == {","} or (is_even[k] and len(texts[k]) > 1)
        else:
            is_clear = is_fixed_format
        if not is_clear:
            mark = "point" if "." in text else "comma"
            raise LineError(
                line,
                f"in {text} the mark may be decimal or may group thousands, and the file does not"
                f" settle what the {mark} means; {_UNGROUP}",
            )
    if doubts and is_fixed_format and not decimal:
        line, text = doubts[0][1]
        message = f"{source}, line {line}: {text} and its like are read with a decimal comma"
        warnings.warn(message, InputWarning, stacklevel=2)
