"""The report's tables as an Excel workbook and a Word document."""

import io
from collections.abc import Iterable, Sequence
from typing import Any
from xml.sax.saxutils import escape

from sap_pipeline.presentation.blocks import Table
from sap_pipeline.report.writers.templating import printable
from sap_pipeline.results.estimates import Estimate
from sap_pipeline.results.one_assessment import published
from sap_pipeline.results.results import Results
from sap_pipeline.results.writers import flat_row

_UNBROKEN_ROWS = 14
_TEXT_WIDTH, _CHARACTER, _PADDING = 9360, 100, 320  # in twentieths of a point
_WORD = 'xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main"'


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
    for number, table in enumerate(tables, 1):
        add(contents, [f"Table {number}", table.caption])
        sheet = create(f"Table {number}")
        for index, column in enumerate(_columns(table), 1):
            sheet.column_dimensions[get_column_letter(index)].width = min(60, 2 + max(map(len, column)))
        add(sheet, [f"Table {number}. {table.caption}"], strong=True)
        add(sheet, table.header, strong=True)
        for row in table.rows:
            add(sheet, row, strong=len(row) == 1)
        for note in (*table.notes, *results.marks):
            add(sheet, [note])
    sheet = book.create_sheet("Estimates")
    sheet.freeze_panes = "A2"
    add(sheet, Estimate.__dataclass_fields__, strong=True)
    for estimate in published(results).estimates:
        add(sheet, flat_row(estimate))
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def word_tables(results: Results, tables: Sequence[Table]) -> bytes:
    import docx
    from docx.oxml.parser import parse_xml
    from docx.shared import Inches, Pt

    document = docx.Document()
    document.core_properties.author = document.core_properties.comments = ""
    document.styles["Normal"].font.size, document.styles["Normal"].font.name = Pt(9), "Arial"
    page = document.sections[0]
    page.left_margin = page.right_margin = Inches(1)
    page.header.paragraphs[0].text = "; ".join(results.marks)
    document.add_heading(printable(results.plan.title), 1)
    for number, table in enumerate(tables, 1):
        caption = document.add_paragraph()
        caption.add_run(printable(f"Table {number}. {table.caption}")).bold = True
        caption.paragraph_format.keep_with_next = True
        # python-docx takes milliseconds a cell, so each table is written as one piece of XML.
        caption._p.addnext(parse_xml(_word_table(table)))
        document.add_paragraph(printable(" ".join(table.notes)))
    content = io.BytesIO()
    document.save(content)
    return content.getvalue()


def _word_table(table: Table) -> str:
    width, rule = len(table.header), 'w:val="single" w:sz="6" w:color="000000"'

    short, sizes = len(table.rows) <= _UNBROKEN_ROWS, _word_widths(table)

    def row(cells: Sequence[str], header: bool = False) -> str:
        heading = len(cells) == 1
        keep = "<w:keepNext/>" if header or heading or short else ""
        shape = (f'<w:gridSpan w:val="{width}"/>' if heading else "") + (
            f"<w:tcBorders><w:bottom {rule}/></w:tcBorders>" if header else ""
        )
        bold, repeated = "<w:b/>" if header or heading else "", "<w:tblHeader/>" if header else ""
        texts = (
            f'<w:tc><w:tcPr><w:tcW w:w="{sum(sizes) if heading else sizes[index]}" w:type="dxa"/>{shape}</w:tcPr>'
            f'<w:p><w:pPr>{keep}<w:spacing w:before="20" w:after="20"/>'
            f'<w:jc w:val="{"left" if index < table.text_columns else "right"}"/></w:pPr>'
            f"<w:r><w:rPr>{bold}</w:rPr>"
            f'<w:t xml:space="preserve">{escape(printable(text))}</w:t></w:r></w:p></w:tc>'
            for index, text in enumerate(cells)
        )
        return f"<w:tr><w:trPr><w:cantSplit/>{repeated}</w:trPr>{''.join(texts)}</w:tr>"

    grid = "".join(f'<w:gridCol w:w="{size}"/>' for size in sizes)
    return (
        f'<w:tbl {_WORD}><w:tblPr><w:tblW w:w="5000" w:type="pct"/><w:tblBorders><w:top {rule}/><w:bottom {rule}/>'
        f"</w:tblBorders></w:tblPr><w:tblGrid>{grid}</w:tblGrid>"
        f"{row(table.header, header=True)}{''.join(map(row, table.rows))}</w:tbl>"
    )


def _columns(table: Table) -> list[tuple[str, ...]]:
    """Each column's header and cells, without the rows that are headings."""
    return list(zip(table.header, *(row for row in table.rows if len(row) > 1), strict=False))


def _word_widths(table: Table) -> list[int]:
    """No number or word is broken where that can be helped. The room that is left goes to the texts that wrap."""
    least, most = [], []
    for index, (header, *cells) in enumerate(_columns(table)):
        pieces = " ".join(cells).split() if index < table.text_columns else cells
        least.append(_PADDING + _CHARACTER * max(map(len, ["", *header.split(), *pieces])))
        most.append(_PADDING + _CHARACTER * min(60, max(map(len, [header, *cells]))))
    wanted = [max(0, high - low) for low, high in zip(least, most, strict=True)]
    share = min(1, max(0, _TEXT_WIDTH - sum(least)) / (sum(wanted) or 1))
    needs = [low + share * more for low, more in zip(least, wanted, strict=True)]
    return [int(_TEXT_WIDTH * need / sum(needs)) for need in needs]
