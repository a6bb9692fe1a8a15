"""Each analysis in full, and each comparison of analyses after its last member."""

from collections.abc import Collection

from sap_pipeline.errors import listed
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.presentation.blocks import Block, Bullets, Figure, Paragraph, Section, Table
from sap_pipeline.presentation.estimates import resampling, tipping
from sap_pipeline.presentation.estimates.subgroups import subgroup_tables
from sap_pipeline.presentation.estimates.tables import comparisons_key, comparisons_table, hypotheses_key
from sap_pipeline.presentation.formats import lower_first, sentence_case, titled
from sap_pipeline.presentation.repeats import printed_once
from sap_pipeline.presentation.view import View, views_of
from sap_pipeline.report.appendices.side_by_side import comparison_section
from sap_pipeline.report.by_method import answers_of, blocks_of, main_blocks_of, model_in_words, outcome_lines_of
from sap_pipeline.report.notices import Notices
from sap_pipeline.report.sections.basis import people_in_words
from sap_pipeline.results.analysed import OBSERVED_DATA
from sap_pipeline.results.results import Results


def analyses_section(results: Results, printed: Collection[str]) -> Section:
    """`printed` are the captions of the main report's tables and figures, which are not repeated."""
    sections, order, words = [], list(results.plan.analyses), Notices(results.plan)
    for view in views_of(results):
        blocks = [each for each in _results(view) if not (isinstance(each, Table | Figure) and each.caption in printed)]
        blocks = printed_once(blocks, last=hypotheses_key(view))
        sections.append(Section(view.title, [*_introduction(view, words), *blocks], key=section_key(view.name)))
        for name, spec in results.plan.report.comparisons.items():
            if view.name == max(spec.analyses, key=order.index):
                sections.append(comparison_section(results, name, spec))
    return Section("Analyses in full", sections)


def section_key(analysis: str) -> str:
    return f"{analysis} in full"


def _introduction(view: View[Analysis], words: Notices) -> list[Block]:
    plan, spec = view.plan, view.spec

    def about(outcome: str | None, message: str) -> str:
        return f"{plan.label_of(outcome)}: {message}" if outcome and len(spec.subjects) > 1 else message

    failures = [about(record.outcome, sentence_case(record.failure)) for record in view.records if record.failure]
    concerned: dict[str, list[str | None]] = {}
    for notice in (notice for notice in view.results.findings.notices if notice.analysis == view.name):
        concerned.setdefault(words.wording(notice).statement, []).append(notice.outcome)
    notices = [
        text if set(outcomes) == set(spec.subjects) else about(outcome, text)
        for text, outcomes in concerned.items()
        for outcome in outcomes
    ]
    facts = [f"Population: {view.population}."] if spec.outcomes_used else []
    if spec.arms:
        facts.append(f"{listed(map(view.label, spec.arms))} only.")
    if spec.estimand:
        facts.append(f"Estimand: {titled(spec.estimand, plan.estimands[spec.estimand])}.")
    if spec.imputation:
        facts.append("Missing values are imputed.")
    if model := model_in_words(spec):
        changed = any(record.fallback for record in view.records)
        facts.append(f"{'Method, before the fallback' if changed else 'Method'}: {model}.")
    people = {outcome: people_in_words(view, outcome) for outcome in spec.subjects}
    if len(set(people.values())) == 1:
        people = {None: people[spec.subjects[0]]}
    facts += [about(outcome, f"Analysed: {lower_first(text)}") for outcome, text in people.items() if text]
    return [
        Paragraph(" ".join(facts) or "It uses no participant's data.", "note"),
        Bullets(failures, "This analysis failed", "attention"),
        Bullets(list(dict.fromkeys(notices))),
    ]


def _results(view: View[Analysis]) -> list[Block]:
    if not view.rows:
        return []
    blocks = blocks_of(view)
    has_comparisons = any(isinstance(each, Table) and each.key == comparisons_key(view) for each in blocks)
    if not has_comparisons and any(view.one(outcome=name, given=OBSERVED_DATA) for name in view.outcomes):
        blocks.insert(0, comparisons_table(view, main_only=True))
    said_elsewhere = view.name in view.plan.primary_analyses or outcome_lines_of(view) or main_blocks_of(view)
    findings = [] if said_elsewhere else map(Paragraph, answers_of(view))
    return [*findings, *blocks, *subgroup_tables(view), *tipping.blocks(view), *resampling.blocks(view)]
