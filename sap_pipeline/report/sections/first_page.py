"""The first page: each primary result, what it rests on, how far it holds, and what needs attention."""

from sap_pipeline.errors import listed
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.presentation.blocks import Block, Bullets, Facts, Paragraph, Section
from sap_pipeline.presentation.estimates.verdicts import estimate_phrase
from sap_pipeline.presentation.formats import sentence_case
from sap_pipeline.presentation.links import see
from sap_pipeline.presentation.main_report import OutcomeLine
from sap_pipeline.presentation.view import View, view_of, views_of
from sap_pipeline.report.by_method import answers_of, outcome_lines_of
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
        lead = "" if view.outcomes else f"{view.title}."  # an answer names its outcome, if it has one
        blocks += [Paragraph(answer, "answer", lead) for answer in answers_of(view)]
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
        "By arm": _by_outcome(view, {outcome: _by_arm(view, outcome) for outcome in view.outcomes}),
        "Estimand": estimand_in_words(view) if any(people.values()) else "",
        "Analysed": _by_outcome(view, people),
        "Clusters": _by_outcome(view, clusters),
        "Endpoint": _by_outcome(view, values) or completeness_in_words(view),
        "Sensitivity": see(holds, FOREST) if drawn else holds or _untested(view),
    }


def _by_arm(view: View[Analysis], outcome: str) -> str:
    """What an abstract gives beside the comparison: each arm's observed result at the endpoint, and the effect size."""
    wanted, lines = endpoints(view, outcome) or [None], dict[str | None, OutcomeLine]()
    for line in (line for line in outcome_lines_of(view) if line.outcome == outcome and line.comparisons):
        main = line.comparisons[0]
        if main.visit in wanted and line.by_arm and not line.is_estimated and "category" not in main.given:
            lines.setdefault(main.visit, line)
    sentences = []
    for visit, line in lines.items():
        arms = listed((f"{cell.text} in {view.label(arm)}" for arm, cell in line.by_arm.items()), len(line.by_arm))
        sentences.append(f"Observed {line.summary}{view.plan.design.at(visit)}: {arms}.")
        for row in (row for row in line.effect_sizes if row.estimate is not None):
            sentences.append(view.with_arm(f"The {estimate_phrase(view, row, '')}", row.arm) + ".")
    return " ".join(sentences)


def _untested(view: View[Analysis]) -> str:
    """Another analysis of the same outcome may disagree, so it is named even where the plan does not link the two."""
    if not any(row.measure.role == "between" for row in view.rows):
        return ""
    others = [
        f"'{other.title}'"
        for other in views_of(view.results)
        if other.name not in view.plan.primary_analyses
        and not set(other.outcomes).isdisjoint(view.outcomes)
        and any(line.comparisons for line in outcome_lines_of(other))
    ]
    text = "The plan has no sensitivity analysis of this result."
    return see(f"{text} The outcome is also analysed in {listed(others)}.", "outcomes") if others else text


def _by_outcome(view: View[Analysis], texts: dict[str | None, str]) -> str:
    if len(set(texts.values())) == 1:
        return next(iter(texts.values()))
    return " ".join(f"{view.plan.label_of(str(outcome))}: {text}" for outcome, text in texts.items() if text)


def _without_repeats(facts: dict[str, str], before: dict[str, str]) -> list[tuple[str, str]]:
    """What a result shares with the one before it takes one line."""
    same = {name: text for name, text in _SHAREABLE.items() if facts[name] and facts[name] == before.get(name)}
    shared = [("As above", f"The same {listed(same.values())}.")] if same else []
    return [*((name, text) for name, text in facts.items() if text and name not in same), *shared]
