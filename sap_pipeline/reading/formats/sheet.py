"""What each format's reader hands on: named columns of cells as the file holds them."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta

from sap_pipeline import limits
from sap_pipeline.errors import DataError, Problem

# Only text is open to interpretation: a number or date that the file stores as such is never read another way.
Cell = str | float | date
Row = tuple[int, Sequence[Cell]]  # with its number in the file
# How a workbook stores a line end, a space or a control character. Some programs pass it on, or escape it again.
_ESCAPED_SPACE = re.compile("(?:_x005F)*_x00(?:[01][0-9A-F]|[2A]0)_", re.IGNORECASE)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad"))
_KEPT_AS_TEXT = re.compile(r"""="([^"]*)"|'([-+]?[0-9][0-9.,]*)""")  # how exports stop Excel from dropping zeros


@dataclass
class RawColumn:
    name: str
    cells: Sequence[Cell]
    labels: Mapping[str, str] = field(default_factory=dict)  # the file's value labels, by code
    user_missing: Collection[Cell] = ()
    doubt: Problem | None = None
    description: str = ""  # the file's variable label
    aliases: tuple[str, ...] = ()  # other names by which a plan may ask for it
    is_text: bool = False  # whether the file types the whole column as text or as categories
    limits: tuple[float, float] | None = None  # the range that a data dictionary gives


@dataclass
class Sheet:
    source: str
    columns: list[RawColumn]
    rows: Sequence[int]
    notes: list[str] = field(default_factory=list)
    delimiter: str = ""
    day_zero: date | None = None  # from which the file's program counts days, unless that is Excel's 1900
    forms: Mapping[str, Sequence[str]] = field(default_factory=dict)  # a dictionary's: the columns, by status column


def as_cell(value: object) -> Cell:
    """A value from a workbook, a statistics package or a DataFrame."""
    if isinstance(value, str):
        return value
    if value is None or value != value:
        return ""
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, datetime):
        return value.date()
    if isinstance(value, timedelta):
        return clock(value.total_seconds())
    return value if isinstance(value, int | float | date) else str(value)


def clock(seconds: float) -> str:
    """A duration as 26:30:00. It stays text until the plan shows that it wants a number."""
    minutes, rest = divmod(round(abs(seconds), 6), 60)
    text = f"{'-' * (seconds < 0)}{int(minutes // 60):02}:{int(minutes % 60):02}:{rest:09.6f}"
    return text.removesuffix(".000000")


def as_text(cell: Cell) -> str:
    """Trimmed, with single plain spaces and composed accents."""
    if not isinstance(cell, str):
        return str(int(cell)) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e18 else str(cell)
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).encode(errors="replace").decode()
    text = " ".join((_ESCAPED_SPACE.sub(" ", cell) if "_x0" in cell else cell).split())
    if text.startswith(("=", "'")) and (wrapped := _KEPT_AS_TEXT.fullmatch(text)):
        return (wrapped[1] or wrapped[2] or "").strip()
    return text


def is_blank(cells: Iterable[Cell]) -> bool:
    return not any(map(as_text, cells))


def no_rows(source: str) -> DataError:
    return DataError(Problem(source, "There are no rows of data.", "Give a header row and rows below it."))


def check_size(source: str, rows: int, columns: int) -> None:
    for count, limit, what in (
        (rows, limits.ROWS, "rows"),
        (columns, limits.COLUMNS, "columns"),
        (rows * columns, limits.CELLS, "cells"),
    ):
        if count > limit:
            message = f"This table has more than the limit of {limit:,} {what}."
            raise DataError(Problem(source, message, "Export only the rows and columns that the plan uses."))


def lacks_library(source: str, what: str, extra: str) -> DataError:
    fix = f"Install it with: pip install 'sap-pipeline[{extra}]'. Or save the table as CSV."
    return DataError(Problem(source, f"Reading {what} needs the extra '{extra}'.", fix))
