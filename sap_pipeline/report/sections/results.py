"""The results: a section for each analysis, and each comparison of analyses after its last member."""

from sap_pipeline.errors import listed
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.report import Comparison
from sap_pipeline.presentation.blocks import Block, Bullets, Paragraph, Section, Table
from sap_pipeline.presentation.estimates import resampling, tipping
from sap_pipeline.presentation.estimates.forest import Line, forest
from sap_pipeline.presentation.estimates.subgroups import subgroup_figures, subgroup_tables
from sap_pipeline.presentation.estimates.verdicts import digest, hypothesis_rows, margin_bounds
from sap_pipeline.presentation.formats import fixed, p_value, scale_of, sentence_case, titled, words
from sap_pipeline.presentation.quantities import name_of
from sap_pipeline.presentation.view import View, heading_of, views_of
from sap_pipeline.report.by_method import answers_of, blocks_of, model_in_words
from sap_pipeline.results.results import Results


def results_section(results: Results) -> Section:
    views = {view.name: view for view in views_of(results)}
    sections, order = [], list(views)
    for name, view in views.items():
        sections.append(_analysis(view))
        for title, spec in results.plan.report.comparisons.items():
            if name == max(spec.analyses, key=order.index):
                sections.append(_comparison(views, title, spec))
    return Section("Results", sections)


def _analysis(view: View[Analysis]) -> Section:
    plan, spec = view.plan, view.spec

    def about(outcome: str | None, message: str) -> str:
        return f"{plan.label_of(outcome)}: {message}" if outcome and len(spec.subjects) > 1 else message

    failures = [about(record.outcome, sentence_case(record.failure)) for record in view.records if record.failure]
    notices = [about(n.outcome, n.message) for n in view.results.findings.notices if n.analysis == view.name]
    facts = [f"{sentence_case(spec.role)} analysis." if spec.role else "", f"Population: {view.population}."]
    if spec.arms:
        facts.append(f"{listed(map(view.label, spec.arms))} only.")
    if spec.estimand:
        facts.append(f"Estimand: {titled(spec.estimand, plan.estimands[spec.estimand])}.")
    if spec.imputation:
        facts.append(f"Imputation: {words(spec.imputation)}.")
    if model := model_in_words(spec):
        changed = any(record.fallback for record in view.records)
        facts.append(f"{'Method, before the fallback' if changed else 'Method'}: {model}.")
    blocks: list[Block] = [
        Paragraph(" ".join(facts).strip(), "note"),
        Bullets(failures, "This analysis failed", "attention"),
        *map(Paragraph, _findings(view)),
        Bullets(list(dict.fromkeys(notices))),
    ]
    if view.rows:
        blocks += [*blocks_of(view), *subgroup_tables(view), *subgroup_figures(view)]
        blocks += [*tipping.blocks(view), *resampling.blocks(view)]
    return Section(view.title, blocks)


def _findings(view: View[Analysis]) -> list[str]:
    if not view.rows:
        return []
    found: list[str] = (len(view.outcomes) > 2 and digest(view)) or answers_of(view)
    return found


def _comparison(views: dict[str, View[Analysis]], name: str, spec: Comparison) -> Section:
    members = [views[analysis] for analysis in spec.analyses]
    title, lead = titled(name, spec), members[0]
    blocks: list[Block] = []
    for outcome in lead.outcomes:
        found = [
            (view, row)
            for view in members
            if outcome in view.outcomes and (target := view.target(outcome))
            for row in view.pick(outcome=outcome, quantity=target[0], visit=spec.visit or target[1])
        ]
        if len(found) < 2:
            continue
        lines, rows = [], [[heading_of(lead.plan, outcome)]]
        for view, row in found:
            lines.append(Line(lead.with_arm(view.title, row.arm), row))
            people = view.value(outcome=outcome, quantity="participants", arm=None, visit=None)
            width = None if row.upper is None or row.lower is None else scale_of(row) * (row.upper - row.lower)
            what = f"{name_of(row.quantity)}, {view.label(row.visit)}"
            rows.append(
                [
                    lines[-1].label,
                    what,
                    fixed(people, 0),
                    view.shown(row),
                    fixed(width, view.precision.of(row)),
                    p_value(row.p),
                ]
            )
        header = ["Analysis", "Comparison", "n", "Estimate (95% CI)", "CI width", "p"]
        blocks.append(
            Table(title, header, rows, ["n, participants analysed. p-values are two-sided, against no difference."], 2)
        )
        quantities = {row.quantity.removesuffix("_in_change") for _, row in found}
        if len(quantities) == 1:
            judged = [row for row in hypothesis_rows(lead, outcome) if row.tested == found[0][1].quantity]
            margins = margin_bounds(lead, judged[0]) if judged else []
            caption = f"{title}: {lead.plan.label_of(outcome)}, with 95% confidence intervals."
            blocks += forest(lead, caption, lines, "Estimate (95% CI)", margins)
    return Section(title, blocks)
