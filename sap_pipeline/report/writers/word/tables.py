"""Tables, facts and signature lines as WordprocessingML."""

from collections.abc import Container, Sequence

from sap_pipeline.presentation.blocks import INDENT, Facts, Signatures
from sap_pipeline.report.writers import paging
from sap_pipeline.report.writers.word.markup import TAB, linked, paragraph, run, twips

KEEP_WITH_NEXT = "<w:keepNext/>"
_RULE = 'w:val="single" w:sz="4" w:color="1F2933"'
_INDENTED = '<w:ind w:left="180"/>'


def table(part: paging.Fitted, anchors: Container[str]) -> str:
    """Its header repeats on each page."""
    own, widths = part.table, part.widths

    def cell(start: int, span: int, runs: str, properties: str, shape: str = "") -> str:
        style = f"TableText{part.size:g}"
        return _cell(widths[start : start + span], paragraph(style, runs, properties=properties), shape)

    def aligned(column: int) -> str:
        return "" if column < own.text_columns else '<w:jc w:val="right"/>'

    def head(start: int, span: int, text: str, alignment: str, is_ruled: bool) -> str:
        rule = f"<w:tcBorders><w:bottom {_RULE}/></w:tcBorders>" if is_ruled else ""
        return cell(start, span, run(text, "Strong"), KEEP_WITH_NEXT + alignment, f'{rule}<w:vAlign w:val="bottom"/>')

    def body(texts: Sequence[str]) -> list[str]:
        if len(texts) == 1 and len(widths) > 1:
            shade = '<w:shd w:val="clear" w:color="auto" w:fill="F2F4F7"/>'
            return [cell(0, len(widths), run(texts[0], "Strong"), KEEP_WITH_NEXT, shade)]
        cells = []
        for column, text in enumerate(texts):
            is_indented = text.startswith(INDENT)
            properties = KEEP_WITH_NEXT * part.is_short + _INDENTED * is_indented + aligned(column)
            cells.append(cell(column, 1, linked(text[1:] if is_indented else text, anchors), properties))
        return cells

    upper, start = [], 0
    for text, span in own.spans:
        upper.append(head(start, span, text, '<w:jc w:val="center"/>', is_ruled=bool(text)))
        start += span
    lower = [head(column, 1, text, aligned(column), is_ruled=True) for column, text in enumerate(part.subheads)]
    header = [_row(cells, "<w:tblHeader/>") for cells in (upper, lower) if cells]
    return _table("ReportTable", widths, [*header, *(_row(body(texts)) for texts in own.rows)])


def facts(block: Facts, anchors: Container[str]) -> str:
    return "".join(paragraph("Fact", run(name, "Strong"), TAB, linked(text, anchors)) for name, text in block.pairs)


def signatures(block: Signatures) -> str:
    widths = [share * paging.UPRIGHT for share in (0.36, 0.44, 0.2)]
    line, tall = f"<w:tcBorders><w:bottom {_RULE}/></w:tcBorders>", '<w:trHeight w:val="900"/>'
    rows = []
    for name, role in block.people:
        who = paragraph("TableText9", run(name or "Name", "Strong")) + paragraph("Note", run(role))
        texts = (who, paragraph("Note", run("Signature")), paragraph("Note", run("Date")))
        rows.append(_row([_cell([width], text, line) for width, text in zip(widths, texts, strict=True)], tall))
    return _table("TableNormal", widths, rows) + paragraph("Note")


def _cell(widths: Sequence[float], paragraphs: str, shape: str = "") -> str:
    span = f'<w:gridSpan w:val="{len(widths)}"/>' if widths[1:] else ""
    return f'<w:tc><w:tcPr><w:tcW w:w="{twips(sum(widths))}" w:type="dxa"/>{span}{shape}</w:tcPr>{paragraphs}</w:tc>'


def _row(cells: Sequence[str], properties: str = "") -> str:
    return f"<w:tr><w:trPr><w:cantSplit/>{properties}</w:trPr>{''.join(cells)}</w:tr>"


def _table(style: str, widths: Sequence[float], rows: Sequence[str]) -> str:
    grid = "".join(f'<w:gridCol w:w="{twips(width)}"/>' for width in widths)
    return (
        f'<w:tbl><w:tblPr><w:tblStyle w:val="{style}"/><w:tblW w:w="{twips(sum(widths))}" w:type="dxa"/>'
        f'<w:tblLayout w:type="fixed"/></w:tblPr><w:tblGrid>{grid}</w:tblGrid>{"".join(rows)}</w:tbl>'
    )
