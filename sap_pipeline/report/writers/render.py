"""Number a document's tables and figures, and write it as HTML, Markdown, xlsx and Word."""

import re
from collections.abc import Sequence
from functools import partial
from typing import Any

from sap_pipeline.presentation import drawing
from sap_pipeline.presentation.blocks import Figure, Section, Table, pruned, walk
from sap_pipeline.report.document import sections
from sap_pipeline.report.writers.exports import word_tables, workbook
from sap_pipeline.report.writers.templating import render_template
from sap_pipeline.results.results import Results
from sap_pipeline.runtime.workers import Workers


def report_files(results: Results, workers: Workers, document: Sequence[Section] | None = None) -> dict[str, bytes]:
    """The report's files, by name. `document` replaces the sections of a trial's report."""
    content = pruned(sections(results) if document is None else document)
    blocks = list(walk(content))
    tables, figures, headings = ([b for b in blocks if isinstance(b, kind)] for kind in (Table, Figure, Section))
    numbers = {id(block): number for group in (tables, figures, headings) for number, block in enumerate(group, 1)}
    named: list[Any] = [(f"figure-{number}", figure) for number, figure in enumerate(figures, 1)]
    drawn = list(workers.map(partial(_draw, results.marks), named))
    context = {
        "title": results.plan.title,
        "marks": results.marks,
        "created": results.provenance.created[:10],
        "sections": content,
        "number": lambda block: numbers[id(block)],
        "kind": lambda block: type(block).__name__.lower(),
        "svg": lambda block: re.sub(
            r'(<svg[^>]*?) width="[^"]*" height="[^"]*"', r"\1", drawn[numbers[id(block)] - 1].svg, count=1
        ),
    }
    files = {
        name: render_template(results.plan, f"{name}.j2", context).encode() for name in ("report.html", "report.md")
    }
    for (name, _), picture in zip(named, drawn, strict=True):
        files |= {f"figures/{name}.svg": picture.svg.encode(), f"figures/{name}.png": picture.png}
    only_tables = [table for table in tables if isinstance(table, Table)]
    return files | {"tables.xlsx": workbook(results, only_tables), "tables.docx": word_tables(results, only_tables)}


def _draw(marks: Sequence[str], named: tuple[str, Figure]) -> drawing.Drawn:
    return drawing.draw(named[1], named[0], marks)
