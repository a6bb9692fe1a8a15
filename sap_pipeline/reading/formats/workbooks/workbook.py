"""A workbook's sheet as a table."""

import bisect
import functools
import itertools
import warnings

from sap_pipeline.errors import DataError, Problem, listed, suggest
from sap_pipeline.plan.data.tables import DataFile
from sap_pipeline.reading.cells import match
from sap_pipeline.reading.formats.header import TOP_ROWS, Split, names_participant, split_header
from sap_pipeline.reading.formats.sheet import Sheet, check_size
from sap_pipeline.reading.formats.workbooks.grid import Book, Grid, open_archive
from sap_pipeline.reading.formats.workbooks.ods import ods_book
from sap_pipeline.reading.formats.workbooks.xls import xls_book
from sap_pipeline.reading.formats.workbooks.xlsx import xlsx_book
from sap_pipeline.reading.wanted import Wanted

ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # how the files start


def workbook_sheet(path: str, content: bytes, spec: DataFile, wanted: Wanted) -> Sheet:
    try:
        with warnings.catch_warnings(action="ignore"):
            book = {title: functools.cache(read) for title, read in _book(path, content).items()}
            title, notes = _choose(path, book, spec.sheet, wanted)
            grid = book[title]()
    except (DataError, MemoryError):
        raise
    except Exception:  # a damaged file fails in zipfile, zlib, an XML parser or a reader, each in its own way
        message = "This is not a workbook, or it is damaged."
        raise DataError(Problem(path, message, "Open it in Excel and save it again as xlsx or CSV.")) from None
    source = f"{path}, sheet '{title}'"
    filled = _fill_merged(source, grid)
    split = split_header(source, sorted(grid.rows.items()), spec, wanted.id_headers)
    if grid.has_percentages:
        notes.append("Cells shown as percentages were read as stored: 25% is 0.25.")
    notes += split.notes
    if filled >= split.body[0][0]:
        notes.append("Cells merged over several rows were read as holding for each row.")
    sheet = Sheet(source, split.columns(source), [number for number, _ in split.body], notes, day_zero=grid.day_zero)
    _doubt_formulas(sheet, split, grid)
    return sheet


def _book(path: str, content: bytes) -> Book:
    if content.startswith(OLD_EXCEL):
        return xls_book(path, content)
    archive = open_archive(path, content)
    return ods_book(path, archive) if "content.xml" in archive.namelist() else xlsx_book(path, archive, content)


def _choose(path: str, book: Book, name: str | None, wanted: Wanted) -> tuple[str, list[str]]:
    if name is not None:
        if (title := match(name, book)) is None:
            raise DataError(Problem(path, f"There is no sheet '{name}'.", suggest(name, book)))
        return title, []
    if len(book) == 1:
        return next(iter(book)), []
    tops = {title: list(itertools.islice(read().rows.values(), TOP_ROWS)) for title, read in book.items()}
    filled = [title for title, rows in tops.items() if rows]
    named = [title for title in filled if any(names_participant(row, wanted.id_headers) for row in tops[title])]
    if len(candidates := named or filled) != 1:
        message = "This workbook has several sheets." if filled else "This workbook is empty."
        raise DataError(Problem(path, message, f"Name one under 'sheet': {listed(candidates or book, 24)}."))
    return candidates[0], [f"The sheet '{candidates[0]}' was read, as the only one with such data ('sheet')."]


def _fill_merged(source: str, grid: Grid) -> int:
    """A cell merged over rows, such as an id beside its visits, holds for each. Returns the last row so filled."""
    numbers, count, lowest = sorted(grid.rows), 0, 0
    for (first, column), last in grid.merged:
        if (cell := grid.get((first, column))) == "":
            continue
        for number in numbers[bisect.bisect(numbers, first) : bisect.bisect(numbers, last)]:
            grid.put((number, column), cell)
            count, lowest = count + 1, max(lowest, number)
        check_size(source, count // 100, 1)  # ranges overlap only in a damaged file
    return lowest


def _doubt_formulas(sheet: Sheet, split: Split, grid: Grid) -> None:
    columns = {column.name: column for column in sheet.columns}
    for number, index in grid.uncalculated:
        column = columns.get(split.names[index]) if index < len(split.names) and number > split.header_end else None
        if column and not column.doubt:
            place = f"{sheet.source}, row {number}, column '{column.name}'"
            fix = "Open the workbook in Excel and save it."
            column.doubt = Problem(place, "This formula has no stored result.", fix)
