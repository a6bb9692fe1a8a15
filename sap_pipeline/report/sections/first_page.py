"""The first page: each primary result, what it rests on, how far it holds, and what needs attention."""

from sap_pipeline.errors import listed
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.presentation.blocks import Block, Bullets, Facts, Paragraph, Section
from sap_pipeline.presentation.formats import sentence_case
from sap_pipeline.presentation.links import see
from sap_pipeline.presentation.view import View, view_of
from sap_pipeline.report.by_method import answers_of
from sap_pipeline.report.sections import prespecification
from sap_pipeline.report.sections.attention import attention, subject
from sap_pipeline.report.sections.basis import (
    clustering_in_words,
    completeness_in_words,
    endpoints,
    estimand_in_words,
    people_in_words,
    values_in_words,
)
from sap_pipeline.report.sections.robustness import FOREST, claims_of, robustness_forest, robustness_of
from sap_pipeline.report.sections.sign_off import identity
from sap_pipeline.results.results import Results

SUMMARY = "summary"
_SHAREABLE = {"Estimand": "estimand", "Analysed": "people analysed", "Endpoint": "numbers of values at the endpoint"}


def first_page(results: Results) -> Section:
    plan = results.plan
    primary = [view for name in plan.primary_analyses if (view := view_of(results, name)).rows]
    failures = [
        f"{subject(results, r.analysis, r.outcome)}: {sentence_case(r.failure or '')}" for r in results.failures
    ]
    blocks: list[Block] = [identity(plan), Bullets(failures, "These analyses failed", "attention")]
    said: dict[str, str] = {}
    for view in primary:
        facts = _facts(view)
        blocks += [Paragraph(answer, "answer") for answer in answers_of(view)]
        blocks.append(Facts(_without_repeats(facts, said)))
        said = facts
    if not plan.analyses:
        blocks.append(Paragraph("The plan has no analyses. This report describes the data."))
    blocks += robustness_forest(primary)
    blocks += attention(results)
    blocks += prespecification.standing(results)
    if plan.report.simulated_data:
        blocks.append(Paragraph("The data are simulated. Nothing here is a finding about any treatment.", "note"))
    return Section("Summary", [*blocks, Paragraph(plan.report.notes or "", "note")], key=SUMMARY)


def _facts(view: View[Analysis]) -> dict[str, str]:
    people = {outcome: people_in_words(view, outcome) for outcome in view.spec.subjects}
    clusters = {outcome: clustering_in_words(view, outcome) for outcome in view.spec.subjects}
    values: dict[str | None, str] = {
        outcome: " ".join(filter(None, (values_in_words(view, outcome, visit) for visit in endpoints(view, outcome))))
        for outcome in view.outcomes
    }
    holds = robustness_of(view).text
    drawn = any(claim.others for claim in claims_of(view))
    return {
        "Estimand": estimand_in_words(view) if any(people.values()) else "",
        "Analysed": _by_outcome(view, people),
        "Clusters": _by_outcome(view, clusters),
        "Endpoint": _by_outcome(view, values) or completeness_in_words(view),
        "Sensitivity": see(holds, FOREST) if drawn else holds or _untested(view),
    }


def _untested(view: View[Analysis]) -> str:
    compares = any(row.measure.role == "between" for row in view.rows)
    return "The plan has no sensitivity analysis of this result." if compares else ""


def _by_outcome(view: View[Analysis], texts: dict[str | None, str]) -> str:
    if len(set(texts.values())) == 1:
        return next(iter(texts.values()))
    return " ".join(f"{view.plan.label_of(str(outcome))}: {text}" for outcome, text in texts.items() if text)


def _without_repeats(facts: dict[str, str], before: dict[str, str]) -> list[tuple[str, str]]:
    """What a result shares with the one before it takes one line."""
    same = {name: text for name, text in _SHAREABLE.items() if facts[name] and facts[name] == before.get(name)}
    shared = [("As above", f"The same {listed(same.values())}.")] if same else []
    return shared + [(name, text) for name, text in facts.items() if text and name not in same]
