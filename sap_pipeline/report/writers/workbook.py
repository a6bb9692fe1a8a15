"""The report's tables as an Excel workbook."""

import io
from collections.abc import Iterable, Sequence
from typing import Any
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, ZipFile

from sap_pipeline.presentation.blocks import Table
from sap_pipeline.report.writers.paging import columns_of
from sap_pipeline.report.writers.templating import printable
from sap_pipeline.results.estimates import Estimate
from sap_pipeline.results.one_assessment import published
from sap_pipeline.results.results import Results
from sap_pipeline.results.writers import flat_row


def workbook(results: Results, tables: Sequence[Table]) -> bytes:
    """A sheet for each table as printed, and one with the unrounded estimates."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book, bold = Workbook(write_only=True), Font(name="Calibri", size=11, bold=True)

    def add(sheet: Any, values: Iterable[object], strong: bool = False) -> None:
        cells = [printable(value) if isinstance(value, str) else value for value in values]
        for index, value in enumerate(cells):
            if isinstance(value, str) and (strong or value.startswith(("=", "#"))):
                cell = cells[index] = WriteOnlyCell(sheet, value)
                cell.data_type = "s"  # never a formula or an error code
                if strong:
                    cell.font = bold
        sheet.append(cells)

    def create(title: str) -> Any:
        sheet = book.create_sheet(title)
        sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        return sheet

    contents = create("Contents")
    add(contents, [results.plan.title], strong=True)
    add(contents, results.marks)
    for table in tables:
        add(contents, [f"Table {table.number}", table.caption])
        sheet = create(f"Table {table.number}")
        for index, (header, cells) in enumerate(zip(table.header, columns_of(table), strict=True), 1):
            sheet.column_dimensions[get_column_letter(index)].width = min(60, 2 + max(map(len, (header, *cells))))
        add(sheet, [f"Table {table.number}. {table.caption}"], strong=True)
        add(sheet, table.header, strong=True)
        for row in table.rows:
            add(sheet, row, strong=len(row) == 1)
        for note in (*table.notes, *results.marks):
            add(sheet, [note])
    sheet = book.create_sheet("Estimates")
    sheet.freeze_panes = "A2"
    add(sheet, Estimate.__dataclass_fields__, strong=True)
    content = io.BytesIO()
    book.save(content)
    return _with_rows(content, sheet.path.removeprefix("/"), map(flat_row, published(results).estimates))


def _with_rows(book: io.BytesIO, sheet: str, rows: Iterable[Iterable[object]]) -> bytes:
    """Add rows below a sheet's header. The estimates have most of the cells, and openpyxl is slow to write them."""
    added = "".join(f"<row>{''.join(map(_cell, row))}</row>" for row in rows).encode()
    content = io.BytesIO()
    with ZipFile(book) as before, ZipFile(content, "w", ZIP_DEFLATED, compresslevel=1) as after:
        for name in before.namelist():
            part = before.read(name)
            after.writestr(name, part.replace(b"</sheetData>", added + b"</sheetData>") if name == sheet else part)
    return content.getvalue()


def _cell(value: object) -> str:
    """Text is an inline string, which is never read as a formula."""
    if value is None or value == "":
        return "<c/>"
    if isinstance(value, bool):
        return f'<c t="b"><v>{value:d}</v></c>'
    if isinstance(value, int | float):
        return f"<c><v>{value}</v></c>"
    return f'<c t="inlineStr"><is><t xml:space="preserve">{escape(printable(str(value)))}</t></is></c>'
