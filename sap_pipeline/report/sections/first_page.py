"""The answer to the primary question, and whatever needs attention."""

from sap_pipeline.errors import listed
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.presentation.blocks import Block, Bullets, Paragraph, Section
from sap_pipeline.presentation.formats import bracketed, fixed, sentence_case
from sap_pipeline.presentation.view import View, view_of, views_of
from sap_pipeline.report.by_method import answers_of
from sap_pipeline.results.results import Results


def first_page(results: Results) -> Section:
    views = views_of(results)
    primary = [view for view in views if view.name in results.plan.primary_analyses]
    failures = [
        f"{subject(results, r.analysis, r.outcome)}: {sentence_case(r.failure or '')}" for r in results.failures
    ]
    blocks: list[Block] = [Bullets(failures, "These analyses failed", "attention")]
    for view in primary:
        answers: list[str] = answers_of(view) if view.rows else []
        if answers:
            blocks.append(Paragraph(_basis(view), "note", f"{view.title}."))
        blocks += [Paragraph(answer, "answer") for answer in answers]
    if not views:
        blocks.append(Paragraph("The plan has no analyses. This report describes the data."))
    blocks.append(Bullets(attention(results), "Needs attention", "attention"))
    if results.plan.report.simulated_data:
        blocks.append(Paragraph("The data are simulated. Nothing here is a finding about any treatment."))
    return Section("Summary", [*blocks, Paragraph(results.plan.report.notes or "")])


def attention(results: Results) -> list[str]:
    """Notices for the first page. One that several analyses or outcomes share is given once."""
    shared: dict[str, dict[str | None, list[str | None]]] = {}
    for notice in results.findings.notices:
        if notice.level == "attention":
            shared.setdefault(notice.message, {}).setdefault(notice.analysis, []).append(notice.outcome)
    return [
        f"{about}: {message}" if about else message
        for message, analyses in shared.items()
        for about in ["; ".join(filter(None, (subject(results, name, *own) for name, own in analyses.items())))]
    ]


def subject(results: Results, analysis: str | None, *outcomes: str | None) -> str:
    """An analysis with one outcome is named by its title alone."""
    plan = results.plan
    labels = listed((plan.label_of(name) for name in outcomes if name), 30)
    if analysis is None or analysis not in plan.analyses:
        return bracketed(analysis, labels) if analysis else labels
    view = view_of(results, analysis)
    return view.title if view.spec.subjects == outcomes[:1] else bracketed(view.title, labels)


def _basis(view: View[Analysis]) -> str:
    sizes = sorted({row.estimate or 0 for row in view.pick(quantity="participants", arm=None, visit=None)})
    people = " to ".join(fixed(size, 0) for size in dict.fromkeys((*sizes[:1], *sizes[-1:])))
    imputed = next((f"{record.imputations} imputed data sets" for record in view.records if record.imputations), "")
    parts = (f"Population: {view.population}", people and f"{people} participants analysed", imputed)
    return "; ".join(filter(None, parts)) + "."
