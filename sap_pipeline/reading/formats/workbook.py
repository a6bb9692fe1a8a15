"""Excel workbooks (xlsx and xlsm)."""

import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from sap_pipeline import limits
from sap_pipeline.errors import DataError, Problem, listed, suggest
from sap_pipeline.plan.data.tables import DataFile
from sap_pipeline.reading.cells import match
from sap_pipeline.reading.formats.sheet import (
    TOP_ROWS,
    Cell,
    Row,
    Sheet,
    as_cell,
    as_columns,
    as_text,
    check_size,
    is_blank,
    names_participant,
    split_header,
)
from sap_pipeline.reading.wanted import Wanted

# openpyxl's streaming mode tells of neither merged cells nor formulas without a result, so the XML is searched.
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]{1,3})([0-9]{1,7}):[A-Z]{1,3}([0-9]{1,7})"')
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]{1,3})([0-9]{1,7})"(?![^<>]*t="str")[^<>]*><f(?:[^<>]*/>|[^<>]*>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)
_CELL = re.compile(rb'<c r="([A-Z]{1,3})')
_PADDED = re.compile("00+")


def workbook_sheet(path: str, content: bytes, spec: DataFile, wanted: Wanted) -> Sheet:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings(action="ignore"):
            # zipfile never unpacks more than a member's stated size.
            if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_BYTES:
                message = f"This workbook unpacks to more than the limit of {limits.UNPACKED_BYTES // 10**6:,} MB."
                raise DataError(Problem(path, message, "Save the sheet that the plan uses as CSV."))
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
            page, notes = _choose(path, book.worksheets, spec.sheet, wanted)
            source = f"{path}, sheet '{page.title}'"
            xml = archive.read(page._worksheet_path)
            _check_extent(source, xml)
            rows = list(_rows(source, page, notes))
    except (DataError, MemoryError):
        raise
    except Exception:  # a damaged archive fails in zipfile, zlib, the XML parser or openpyxl, each in its own way
        message = "This is not an xlsx workbook, or it is damaged."
        raise DataError(Problem(path, message, "Open it in Excel and save it again as xlsx or CSV.")) from None
    (top, header), body, skipped = split_header(source, rows, spec.header_row, wanted.id_headers)
    notes += skipped + _fill_merged(source, body, xml)
    sheet = Sheet(source, as_columns(source, header, body), [number for number, _ in body], notes)
    _doubt_formulas(sheet, top, [as_text(cell) for cell in header], xml)
    return sheet


def _choose(path: str, pages: list[Any], name: str | None, wanted: Wanted) -> tuple[Any, list[str]]:
    titles = {page.title: page for page in pages}
    if name is not None:
        if (title := match(name, titles)) is None:
            raise DataError(Problem(path, f"There is no sheet '{name}'.", suggest(name, titles)))
        return titles[title], []
    if len(pages) == 1:
        return pages[0], []
    tops = {title: list(itertools.islice(_rows(path, page, []), TOP_ROWS)) for title, page in titles.items()}
    filled = [title for title, rows in tops.items() if rows]
    named = [title for title in filled if any(names_participant(row, wanted.id_headers) for _, row in tops[title])]
    if len(candidates := named or filled) != 1:
        message = "This workbook has several sheets." if filled else "This workbook is empty."
        raise DataError(Problem(path, message, f"Name one under 'sheet': {listed(candidates or titles, 24)}."))
    return titles[candidates[0]], [f"The sheet '{candidates[0]}' was read, as the only one with such data ('sheet')."]


def _check_extent(source: str, xml: bytes) -> None:
    """Refuse a sheet that is too large from each row's last cell, before the slow work of reading them all."""
    start = rows = cells = 0
    while (end := xml.find(b"</row>", start)) >= 0:
        last = _CELL.match(xml, max(xml.rfind(b"<c ", start, end), 0))
        start, rows, cells = end + 1, rows + 1, cells + (_column_index(last[1]) + 1 if last else 0)
    check_size(source, rows, -(-cells // max(rows, 1)))


def _rows(source: str, page: Any, notes: list[str]) -> Iterator[Row]:
    page.reset_dimensions()  # some programs state the wrong size
    seen, percent, formats = 0, False, dict[int, str]()
    for number, stored in enumerate(page.iter_rows(), 1):
        seen += len(stored)
        if number > limits.ROWS or seen > limits.CELLS:
            check_size(source, number, -(-seen // number))
        cells: list[Cell] = [as_cell(cell.value) for cell in stored]
        for index, (cell, value) in enumerate(zip(stored, cells, strict=True)):
            if isinstance(value, int | float) and cell._style_id:
                shown = formats.get(cell._style_id) or formats.setdefault(cell._style_id, cell.number_format)
                percent |= "%" in shown
                if _PADDED.fullmatch(shown) and as_text(value).isdigit():
                    cells[index] = as_text(value).zfill(len(shown))  # the id shown as 007
        while cells and cells[-1] == "":
            cells.pop()
        if not is_blank(cells):
            yield number, cells
    if percent:
        notes.append("Cells shown as percentages were read as stored: 25% is 0.25.")


def _column_index(letters: bytes) -> int:
    from openpyxl.utils import column_index_from_string

    return int(column_index_from_string(letters.decode())) - 1


def _fill_merged(source: str, body: list[Row], xml: bytes) -> list[str]:
    """A cell merged over several rows, such as an id beside its visits, holds for each of them."""
    positions, filled = {number: position for position, (number, _) in enumerate(body)}, 0
    for letters, first, last in _MERGED.findall(xml) if b"mergeCell" in xml else ():
        index, start = _column_index(letters), positions.get(int(first))
        if start is None or index >= len(body[start][1]):
            continue
        position = start + 1
        while position < len(body) and body[position][0] <= int(last):
            number, cells = body[position]
            padded = [*cells, *[""] * (index + 1 - len(cells))]
            padded[index] = body[start][1][index]
            body[position], position, filled = (number, padded), position + 1, filled + 1
        check_size(source, filled // 100, 1)  # ranges overlap only in a damaged file
    return ["Cells merged over several rows were read as holding for each row."] if filled > 0 else []


def _doubt_formulas(sheet: Sheet, top: int, header: list[str], xml: bytes) -> None:
    columns = {column.name: column for column in sheet.columns}
    for letters, number in _UNCALCULATED.findall(xml) if b"<f" in xml else ():
        index = _column_index(letters)
        column = columns.get(header[index]) if index < len(header) and int(number) > top else None
        if column and not column.doubt:
            place = f"{sheet.source}, row {int(number)}, column '{column.name}'"
            column.doubt = Problem(
                place, "This formula has no stored result.", "Open the workbook in Excel and save it."
            )
