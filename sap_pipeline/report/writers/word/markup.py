"""Paragraphs as WordprocessingML. python-docx takes milliseconds for each, so they are written as text."""

import re
import zlib
from collections.abc import Container
from xml.sax.saxutils import escape

from sap_pipeline.presentation.links import pieces_of
from sap_pipeline.report.writers.templating import printable

NAMESPACE = 'xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main"'
TAB = "<w:r><w:tab/></w:r>"


def twips(points: float) -> int:
    return round(20 * points)


def run(text: str, style: str = "") -> str:
    """The one way by which text enters the document, so that it is always escaped."""
    look = f'<w:rPr><w:rStyle w:val="{style}"/></w:rPr>' if style else ""
    lines = (f'<w:t xml:space="preserve">{escape(line)}</w:t>' for line in printable(text).split("\n"))
    return f"<w:r>{look}{'<w:br/>'.join(lines)}</w:r>"


def linked(text: str, anchors: Container[str]) -> str:
    """A reference to what this document leaves out is plain text."""
    return "".join(
        f'<w:hyperlink w:anchor="{_name(piece.anchor)}">{run(piece.text)}</w:hyperlink>'
        if piece.anchor in anchors
        else run(piece.text)
        for piece in pieces_of(text)
    )


def paragraph(style: str, *runs: str, properties: str = "") -> str:
    return f'<w:p><w:pPr><w:pStyle w:val="{style}"/>{properties}</w:pPr>{"".join(runs)}</w:p>'


def field(instruction: str, shown: str, style: str = "") -> str:
    return f'<w:fldSimple w:instr="{instruction}">{run(shown, style)}</w:fldSimple>'


def bookmarked(anchor: str, runs: str) -> str:
    number = zlib.crc32(anchor.encode()) >> 1
    return f'<w:bookmarkStart w:id="{number}" w:name="{_name(anchor)}"/>{runs}<w:bookmarkEnd w:id="{number}"/>'


def caption(kind: str, number: str, anchor: str, text: str, properties: str = "") -> str:
    """Numbered by a field, so that Word can refer to it and list it. The supplement has a sequence of its own."""
    prefix, count = re.split(r"(?=\d)", number, maxsplit=1)
    name = run(f"{kind} {prefix}", "Strong") + field(f"SEQ {kind}{prefix} \\* ARABIC", count, "Strong")
    return paragraph("Caption", bookmarked(anchor, name), run(". ", "Strong"), run(text), properties=properties)


def _name(anchor: str) -> str:
    return anchor.replace("-", "_")
