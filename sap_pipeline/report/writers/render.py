"""The files of a report, and of the plan as prose."""

import re
from collections.abc import Sequence

from sap_pipeline.plan.model import Plan
from sap_pipeline.presentation.blocks import Section, anchor
from sap_pipeline.presentation.links import pieces_of
from sap_pipeline.report.document import sections
from sap_pipeline.report.writers.publication import Publication, publication_of
from sap_pipeline.report.writers.templating import printable, render_template
from sap_pipeline.report.writers.workbook import workbook
from sap_pipeline.results.output import Format
from sap_pipeline.results.results import Results
from sap_pipeline.results.writers import data_files
from sap_pipeline.runtime.workers import Workers


def report_files(
    results: Results, workers: Workers, document: Sequence[Section] | None = None, formats: Sequence[Format] = ()
) -> dict[str, bytes]:
    """The report, its tables and figures, and the results, by name. `document` replaces a trial's sections."""
    content = sections(results) if document is None else document
    publication = publication_of(results, "Statistical report", content, workers)
    # What needs no drawing comes first, with its imports, while other cores draw.
    from sap_pipeline.report.writers.word.document import tables_alone

    files = data_files(results) | {
        "tables.xlsx": workbook(results, publication.tables),
        "tables.docx": tables_alone(publication),
        "report.md": _page(results.plan, "report.md", publication),
    }
    for name, picture in publication.drawn.items():
        files |= {f"figures/{name}.svg": printable(picture.svg).encode(), f"figures/{name}.png": picture.png}
    files["report.html"] = _page(results.plan, "report.html", publication)
    return files | {f"report.{each}": _paged(publication, each) for each in formats}


def document_files(results: Results, document: Sequence[Section], formats: Sequence[Format] = ()) -> dict[str, bytes]:
    """The files of the plan as prose, by name."""
    publication = publication_of(results, "Statistical analysis plan", document, Workers(jobs=1))
    paged = {f"plan.{each}": _paged(publication, each) for each in formats}
    return {"plan.html": _page(results.plan, "plan.html", publication)} | paged


def _page(plan: Plan, name: str, publication: Publication) -> bytes:
    """Users' templates rely on these names."""
    context = {
        "title": publication.title,
        "marks": publication.marks,
        "created": publication.created[:10],
        "sections": publication.sections,
        "number": lambda block: block.number,
        "kind": lambda block: type(block).__name__.lower(),
        "pieces": pieces_of,
        "svg": lambda block: re.sub(
            r'(<svg[^>]*?) width="[^"]*" height="[^"]*"', r"\1", publication.drawn[anchor(block)].svg, count=1
        ),
    }
    return render_template(plan, f"{name}.j2", context).encode()


def _paged(publication: Publication, wanted: Format) -> bytes:
    if wanted == "docx":
        from sap_pipeline.report.writers.word.document import main_report

        return main_report(publication)
    from sap_pipeline.report.writers.pdf import pdf

    return pdf(publication)
