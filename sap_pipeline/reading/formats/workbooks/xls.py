"""Excel workbooks from before 2007, through xlrd. Unlike calamine, it tells of errors and number formats."""

import functools
import io
from typing import Any

from sap_pipeline.errors import DataError, Problem
from sap_pipeline.reading.formats.sheet import Cell, as_cell, clock
from sap_pipeline.reading.formats.workbooks.grid import ZERO_OF_1904, Book, Grid, changes_meaning

_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")  # an xlsx file with a password is wrapped in the old format
_SECONDS = 86_400


def xls_book(path: str, content: bytes) -> Book:
    import xlrd

    locked = DataError(Problem(path, "This workbook has a password.", "Open it in Excel and save a copy without one."))
    if _ENCRYPTED in content:
        raise locked
    try:
        book = xlrd.open_workbook(file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    except xlrd.XLRDError as error:
        raise locked if "encrypted" in str(error) else error from None
    return {sheet.name: functools.partial(_grid, book, sheet) for sheet in book.sheets()}


def _grid(book: Any, sheet: Any) -> Grid:
    formats = [getattr(book.format_map.get(style.format_key), "format_str", None) or "" for style in book.xf_list]
    meaningful = list(map(changes_meaning, formats))
    grid = Grid(day_zero=ZERO_OF_1904 if book.datemode else None)
    grid.merged = [((top + 1, left), bottom) for top, bottom, left, _ in sheet.merged_cells]
    for number, cells in enumerate(sheet.get_rows(), 1):
        grid.add(number, [_value(cell, formats[cell.xf_index], book.datemode) for cell in cells])
        for index, cell in enumerate(cells):
            if meaningful[cell.xf_index]:
                grid.show([(number, index)], formats[cell.xf_index])
    return grid


def _value(cell: Any, number_format: str, date_mode: int) -> Cell:
    import xlrd

    if cell.ctype == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code.get(cell.value, "#ERROR!"))
    if cell.ctype != xlrd.XL_CELL_DATE:
        return as_cell(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)
    if 0 <= cell.value < 1 or any(elapsed in number_format.lower() for elapsed in ("[h", "[m]", "[mm]", "[s")):
        return clock(round(cell.value * _SECONDS, 3))
    try:
        return as_cell(xlrd.xldate_as_datetime(cell.value, date_mode))
    except OverflowError:
        return as_cell(cell.value)
