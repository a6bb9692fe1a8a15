"""Number a document's tables and figures, and write it as HTML, Markdown, xlsx and Word."""

import re
from collections.abc import Sequence
from functools import partial

from sap_pipeline.presentation import drawing
from sap_pipeline.presentation.blocks import Figure, Section, Table, anchor, walk
from sap_pipeline.presentation.links import numbered, pieces_of
from sap_pipeline.report.document import sections
from sap_pipeline.report.writers.exports import word_tables, workbook
from sap_pipeline.report.writers.templating import render_template
from sap_pipeline.results.results import Results
from sap_pipeline.runtime.workers import Workers


def report_files(results: Results, workers: Workers, document: Sequence[Section] | None = None) -> dict[str, bytes]:
    """The report's files, by name. `document` replaces the sections of a trial's report."""
    content = numbered(sections(results) if document is None else document)
    tables = [block for block in walk(content) if isinstance(block, Table)]
    figures = [block for block in walk(content) if isinstance(block, Figure)]
    drawn = dict(zip(map(anchor, figures), workers.map(partial(_draw, results.marks), figures), strict=True))
    context = {
        "title": results.plan.title,
        "marks": results.marks,
        "created": results.provenance.created[:10],
        "sections": content,
        "number": lambda block: block.number,
        "kind": lambda block: type(block).__name__.lower(),
        "pieces": pieces_of,
        "svg": lambda block: re.sub(
            r'(<svg[^>]*?) width="[^"]*" height="[^"]*"', r"\1", drawn[anchor(block)].svg, count=1
        ),
    }
    files = {
        name: render_template(results.plan, f"{name}.j2", context).encode() for name in ("report.html", "report.md")
    }
    for name, picture in drawn.items():
        files |= {f"figures/{name}.svg": picture.svg.encode(), f"figures/{name}.png": picture.png}
    return files | {"tables.xlsx": workbook(results, tables), "tables.docx": word_tables(results, tables)}


def _draw(marks: Sequence[str], figure: Figure) -> drawing.Drawn:
    return drawing.draw(figure, anchor(figure), marks)
