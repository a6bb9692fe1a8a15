"""What each format's reader hands on: named columns of cells as the file holds them."""

import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime

from sap_pipeline import limits
from sap_pipeline.errors import DataError, Problem, counted
from sap_pipeline.reading.cells import folded

# Only text is open to interpretation: a number or date that the file stores as such is never read another way.
Cell = str | float | date
Row = tuple[int, Sequence[Cell]]  # with its number in the file
TOP_ROWS = 50  # where the header is looked for
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad"))
_KEPT_AS_TEXT = re.compile(r"""="([^"]*)"|'([-+]?[0-9][0-9.,]*)""")  # how exports stop Excel from dropping zeros


@dataclass
class RawColumn:
    name: str
    cells: Sequence[Cell]
    labels: Mapping[str, str] = field(default_factory=dict)  # the file's value labels, by code
    user_missing: Collection[Cell] = ()
    doubt: Problem | None = None


@dataclass
class Sheet:
    source: str
    columns: list[RawColumn]
    rows: Sequence[int]
    notes: list[str] = field(default_factory=list)
    delimiter: str = ""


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
    return value if isinstance(value, int | float | date) else str(value)


def as_text(cell: Cell) -> str:
    """Trimmed, with single plain spaces and composed accents."""
    if not isinstance(cell, str):
        return str(int(cell)) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e18 else str(cell)
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).encode(errors="replace").decode()
    text = " ".join(cell.split())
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


def names_participant(cells: Iterable[Cell], id_headers: Iterable[str]) -> bool:
    return not set(map(folded, id_headers)).isdisjoint(folded(as_text(cell)) for cell in cells)


def split_header(
    source: str, rows: list[Row], header_row: int | None, id_headers: Sequence[str]
) -> tuple[Row, list[Row], list[str]]:
    """The header, the rows of data and notes, from a grid's rows that are not blank."""
    start = _header_position(source, rows, header_row, id_headers) if rows else 0
    if len(rows) < start + 2:
        raise no_rows(source)
    (number, header), body = rows[start], rows[start + 1 :]
    notes = [f"The header is row {number}; what is above it was skipped ('header_row')."] if start > 0 else []
    if footer := _footer_length(header, body):
        notes.append(f"Text below the table, from row {body[-footer][0]}, was skipped.")
        body = body[:-footer]
    data = [row for row in body if row[1] != header]
    if len(data) < len(body):
        notes.append(f"The header was repeated in {counted(len(body) - len(data), 'row')}, which were skipped.")
    return (number, header), data, notes


def _header_position(source: str, rows: list[Row], header_row: int | None, id_headers: Sequence[str]) -> int:
    if header_row is not None:
        for position, (number, _) in enumerate(rows):
            if number == header_row:
                return position
        raise DataError(Problem(f"{source}, row {header_row}", "This row is empty.", "Correct 'header_row'."))
    top = [cells for _, cells in rows[:TOP_ROWS]]
    filled = [sum(bool(as_text(cell)) for cell in cells) for cells in top]
    if named := [position for position, cells in enumerate(top) if names_participant(cells, id_headers)]:
        return max(named, key=lambda position: filled[position])
    # A title fills a cell or two, and a header about as many as the rows below it.
    usual = max(Counter(filled).most_common(), key=lambda entry: (entry[0] > 1, entry[1], entry[0]))[0]
    return next(position for position, count in enumerate(filled) if 2 * count > usual)


def _footer_length(header: Sequence[Cell], body: list[Row]) -> int:
    """Closing rows that each hold one phrase and nothing else, and are set off by a gap or by their length."""

    def is_phrase(row: Row) -> bool:
        texts = [text for text in map(as_text, row[1]) if text]
        return len(texts) == 1 and texts[0].count(" ") > 0

    length = len(list(itertools.takewhile(is_phrase, reversed(body[1:]))))
    if not length or len(header) < 2:
        return 0
    number, cells = body[-length]
    return length if number > body[-length - 1][0] + 1 or max(len(as_text(c).split()) for c in cells) > 2 else 0


def as_columns(source: str, header: Sequence[Cell], body: list[Row]) -> list[RawColumn]:
    """Short rows are filled with empty cells. A column without a name cannot be used, and is dropped."""
    check_size(source, len(body), len(header))
    cells = itertools.chain(itertools.zip_longest(*(row for _, row in body), fillvalue=""), itertools.repeat(None))
    pairs = zip(map(as_text, header), cells, strict=False)
    return [RawColumn(name, column or [""] * len(body)) for name, column in pairs if name]
