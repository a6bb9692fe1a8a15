"""Write the plan as prose. No file of trial data is opened."""

from collections.abc import Sequence
from pathlib import Path

from sap_pipeline.commands.lock.lock import lock_status
from sap_pipeline.errors import counted, listed
from sap_pipeline.plan.model import Plan
from sap_pipeline.report.registration.document import lacking, plan_sections
from sap_pipeline.report.registration.free_text import free_text, text_file
from sap_pipeline.report.registration.guideline import TITLES
from sap_pipeline.report.writers.render import document_files
from sap_pipeline.results.findings import Findings
from sap_pipeline.results.output import Format, write_files
from sap_pipeline.results.provenance import provenance_of
from sap_pipeline.results.results import Results
from sap_pipeline.stages.description.sample_size import planned_sizes

_DRAFT = "DRAFT: changed since its lock"


def write_document(plan: Plan, out: Path, formats: Sequence[Format] = ()) -> list[str]:
    """Returns the lines to print."""
    results, text = before_any_data(plan), free_text(plan, TITLES)
    files = document_files(results, plan_sections(results, text), formats)
    write_files(out, files, [plan.source.path, text_file(plan)])
    lines = [str(results.prespecification)]
    if text.unplaced:
        headings = listed(f"'{section.title}'" for section in text.unplaced)
        lines.append(f"{text_file(plan)}: no topic is called {headings}, so that text is under 'Further information'.")
    if gaps := lacking(results, text):
        lines.append(f"The plan lacks {counted(len(gaps), 'item')} of the guideline. The last table lists what to add.")
    return [*lines, *(f"Document: {out / name}" for name in files)]


def before_any_data(plan: Plan) -> Results:
    """Results that hold only what follows from the plan: the arms that it names, and its sample sizes by formula."""
    standing, design = lock_status(plan), plan.design
    named = (arm for arms in design.factors.values() for arm in arms)
    return Results(
        plan,
        design.arms or tuple(dict.fromkeys((design.control, *named))),
        planned_sizes(plan),
        provenance_of(plan, Findings()),
        marks=(_DRAFT,) if standing.deviations else (),
        prespecification=standing,
        has_run=False,
    )
