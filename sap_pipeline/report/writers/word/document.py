"""The main report, or its tables alone, in Word's own styles, so that a journal's template can restyle it."""

import io
from collections.abc import Iterator, Sequence
from copy import deepcopy
from datetime import datetime
from pathlib import Path
from typing import Any

import docx
from docx.enum.section import WD_ORIENT
from docx.oxml.parser import parse_xml
from docx.shared import Inches, Pt

from sap_pipeline.presentation.blocks import (
    Block,
    Bullets,
    Facts,
    Figure,
    Paragraph,
    Section,
    Signatures,
    Table,
    anchor,
    walk,
)
from sap_pipeline.report.writers import paging
from sap_pipeline.report.writers.publication import Publication
from sap_pipeline.report.writers.templating import printable
from sap_pipeline.report.writers.word import tables
from sap_pipeline.report.writers.word.markup import NAMESPACE, bookmarked, caption, field, linked, paragraph, run

_PARAGRAPHS = {"plain": "Normal", "answer": "Answer", "note": "Note"}
_BULLETS = {"plain": "ListBullet", "attention": "Attention", "references": "Bibliography"}
_DEEPEST_HEADING = 4
_TALLEST_FIGURE = 8.4  # inches, which leaves room for the caption
_LONGEST_PROPERTY = 255  # characters, in Word's summary of a file


def main_report(publication: Publication) -> bytes:
    return _Writer(publication, [section for section in publication.sections if not section.supplement]).save()


def tables_alone(publication: Publication) -> bytes:
    return _Writer(publication, publication.tables).save()


class _Writer:
    def __init__(self, publication: Publication, blocks: Sequence[Block]) -> None:
        self._publication, self._document = publication, _blank(publication)
        self._anchors = {anchor(block) for block in walk(blocks) if isinstance(block, Section | Table | Figure)}
        self._last_page_setup = self._document.sections[0]._sectPr
        self._add(paragraph("Title", run(publication.title)), paragraph("Subtitle", run(publication.subtitle)))
        self._write(blocks, 1)

    def save(self) -> bytes:
        content = io.BytesIO()
        self._document.save(content)
        return content.getvalue()

    def _write(self, blocks: Sequence[Block], level: int) -> None:
        for block in blocks:
            match block:
                case Section():
                    style = f"Heading{min(level, _DEEPEST_HEADING)}"
                    self._add(paragraph(style, bookmarked(anchor(block), run(block.title))))
                    self._write(block.blocks, level + 1)
                case Paragraph():
                    lead = run(f"{block.lead} ", "Strong") if block.lead else ""
                    self._add(paragraph(_PARAGRAPHS[block.style], lead, linked(block.text, self._anchors)))
                case Bullets():
                    self._add(*self._bullets(block))
                case Facts():
                    self._add(tables.facts(block, self._anchors))
                case Signatures():
                    self._add(tables.signatures(block))
                case Table():
                    self._table(block)
                case Figure():
                    self._figure(block)

    def _bullets(self, block: Bullets) -> Iterator[str]:
        if block.title:
            yield paragraph("ListTitle", run(block.title))
        for item in block.items:
            yield paragraph(_BULLETS[block.style], linked(item, self._anchors))

    def _table(self, block: Table) -> None:
        first = caption("Table", block.number, anchor(block), block.caption, tables.KEEP_WITH_NEXT)
        further = paragraph("Caption", run(f"Table {block.number}, further columns"), properties=tables.KEEP_WITH_NEXT)
        for index, part in enumerate(paging.fitted(block)):
            if part.is_sideways:
                self._end_pages(is_sideways=False)
            notes = run(" ").join(linked(note, self._anchors) for note in part.table.notes)
            self._add(further if index else first, tables.table(part, self._anchors), paragraph("Note", notes))
            if part.is_sideways:
                self._end_pages(is_sideways=True)

    def _end_pages(self, is_sideways: bool) -> None:
        """Word sets up a run of pages in the last paragraph on them. Nothing is done if they are ended already."""
        if self._last_page_setup.getprevious().xpath("w:pPr/w:sectPr"):
            return
        setup = deepcopy(self._last_page_setup)
        if is_sideways:
            setup.orientation = WD_ORIENT.LANDSCAPE
            setup.page_height, setup.page_width = map(Pt, paging.PAGE)
        self._last_page_setup.getprevious().set_sectPr(setup)

    def _figure(self, block: Figure) -> None:
        width = min(block.width, paging.UPRIGHT / 72, _TALLEST_FIGURE * block.width / block.height)
        png = io.BytesIO(self._publication.drawn[anchor(block)].png)
        picture = self._document.part.new_pic_inline(png, Inches(width), None)
        picture.docPr.set("descr", printable(block.caption))
        self._add(paragraph("Picture"))
        self._last_page_setup.getprevious().add_r().add_drawing(picture)
        self._add(caption("Figure", block.number, anchor(block), block.caption))

    def _add(self, *markup: str) -> None:
        for element in _parsed(*markup):
            self._last_page_setup.addprevious(element)


def _parsed(*markup: str) -> list[Any]:
    return list(parse_xml(f"<w:body {NAMESPACE}>{''.join(markup)}</w:body>"))


def _blank(publication: Publication) -> Any:
    """An A4 document with our styles, and with the title, the marks and the page's number on every page."""
    document = docx.Document()
    document.styles.element[:] = list(parse_xml(Path(__file__).with_name("styles.xml").read_bytes()))
    about, page = document.core_properties, document.sections[0]
    about.title, about.author, about.comments = printable(publication.title)[:_LONGEST_PROPERTY], "", ""
    about.created = about.modified = datetime.fromisoformat(publication.created)
    page.page_width, page.page_height = map(Pt, paging.PAGE)
    page.left_margin = page.right_margin = Pt(paging.MARGIN)
    marks = run("; ".join(publication.marks) + "\u2003", "Marks") if publication.marks else ""
    page.header._element[:] = _parsed(paragraph("Header", marks, run(publication.title)))
    page.footer._element[:] = _parsed(paragraph("Footer", run(f"{publication.subtitle}. Page "), field("PAGE", "1")))
    return document
