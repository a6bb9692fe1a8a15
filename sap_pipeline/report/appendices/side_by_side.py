"""The plan's `report.comparisons`: several analyses' answers to one question."""

from sap_pipeline.errors import listed
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.quantities import WITHIN, same_measure
from sap_pipeline.plan.reporting.report import Comparison
from sap_pipeline.presentation.blocks import Block, Paragraph, Section, Table
from sap_pipeline.presentation.estimates.forest import Line, Panel, favoured, forest_figure, margin_marks
from sap_pipeline.presentation.estimates.verdicts import hypothesis_rows, margin_bounds
from sap_pipeline.presentation.formats import fixed, level_of, p_value, scale_of, titled, with_limits
from sap_pipeline.presentation.links import see
from sap_pipeline.presentation.quantities import name_of
from sap_pipeline.presentation.view import View, heading_of, view_of
from sap_pipeline.report.sections.robustness import FOREST, claims_of
from sap_pipeline.results.estimates import Estimate, first
from sap_pipeline.results.results import Results

_COMMON_BASELINE = "change_from_common_baseline"
Found = list[tuple[View[Analysis], Estimate]]


def comparison_section(results: Results, name: str, spec: Comparison) -> Section:
    members, title = [view_of(results, analysis) for analysis in spec.analyses], titled(name, spec)
    blocks: list[Block] = []
    for outcome in members[0].outcomes:
        found = [
            (view, row)
            for view in members
            if outcome in view.outcomes and (target := view.target(outcome))
            for row in view.pick(outcome=outcome, quantity=target[0], visit=spec.visit or target[1])
        ]
        if len(found) > 1:
            blocks += [_table(title, outcome, found), *_forest(title, outcome, found)]
            blocks += _changes(title, outcome, found) if spec.within_arms else []
    return Section(title, blocks)


def _margin_row(outcome: str, found: Found) -> Estimate | None:
    lead, main = found[0]
    return first((row for row in hypothesis_rows(lead, outcome) if row.margin), tested=main.quantity)


def _table(title: str, outcome: str, found: Found) -> Table:
    """Where the question is about a margin, a p-value against no difference would answer another."""
    plan = found[0][0].plan
    with_estimates = not all(_on_first_page(view, row) for view, row in found)
    with_p, rows = with_estimates and _margin_row(outcome, found) is None, [[heading_of(plan, outcome)]]
    for view, row in found:
        people = view.value(outcome=outcome, quantity="participants", arm=None, visit=None)
        width = None if row.upper is None or row.lower is None else scale_of(row) * (row.upper - row.lower)
        numbers = [fixed(people, 0), *[view.shown(row)] * with_estimates, fixed(width, view.precision.of(row))]
        names = [view.with_arm(view.title, row.arm), name_of(row.quantity) + view.at(row)]
        rows.append([*names, *numbers, *[p_value(row.p)] * with_p])
    header = ["Analysis", "Comparison", "n", *["Estimate (95% CI)"] * with_estimates, "95% CI width", *["p"] * with_p]
    notes = ["n, participants analysed.", *["p-values are two-sided, against no difference."] * with_p]
    notes += [] if with_estimates else [see("The estimates stand side by side in the summary.", FOREST)]
    return Table(title, header, rows, notes, 2)


def _on_first_page(view: View[Analysis], row: Estimate) -> bool:
    """Whether the forest plot there prints this interval."""

    def identity(each: Estimate) -> tuple[object, ...]:
        return each.analysis, each.outcome, each.tested or each.quantity, each.arm, each.visit, each.level

    claims = (claim for name in view.plan.primary_analyses for claim in claims_of(view_of(view.results, name)))
    answers = (answer for claim in claims if claim.others for answer in (claim.main, *claim.others))
    return identity(row) in map(identity, (answer.row for answer in answers if not answer.is_observed_fit))


def _forest(title: str, outcome: str, found: Found) -> list[Block]:
    lead, main = found[0]
    if not all(same_measure(row.quantity, main.quantity) for _, row in found):
        return []
    caption, judged = (
        f"{title}: {lead.plan.label_of(outcome)}, with 95% confidence intervals.",
        _margin_row(outcome, found),
    )
    if judged and level_of(judged) != level_of(main):
        caption += f" The margin is judged by the {level_of(judged)}, which is not the interval drawn."
    margins = margin_marks(lead, judged, margin_bounds(lead, judged)) if judged else []
    lines = [Line(view.with_arm(view.title, row.arm), row) for view, row in found]
    panel = Panel(lines, margins=margins, favours=favoured(lead, [row for _, row in found]))
    return [*forest_figure(caption, [panel])]


def _changes(title: str, outcome: str, found: Found) -> list[Block]:
    """Each arm's change, by every analysis that gives one on the scale of the first that does."""
    lead, names = found[0][0], [*(name for name in WITHIN if name != "d_within"), _COMMON_BASELINE]
    visits = {view.name: (view, row.visit) for view, row in found}
    changes = [
        (view, row)
        for view, visit in visits.values()
        for name in names
        for row in view.pick(outcome=outcome, quantity=name, visit=visit)
    ]
    changes = [(view, row) for view, row in changes if same_measure(row.quantity, changes[0][1].quantity)]
    lacking = [view.title for view, _ in visits.values() if all(view is not other for other, _ in changes)]
    absent = f"No such change comes from {listed(lacking)}." if lacking else ""
    if not changes:
        return [Paragraph(f"Each arm's change from baseline is not plotted. {absent}", "note")]
    lines, decimals = [], lead.precision.of(changes[0][1])
    for arm in lead.results.arms:
        own = [Line(view.title, row, with_limits(row, decimals)) for view, row in changes if row.arm == arm]
        lines += [Line(lead.label(arm)), *own] if own else []
    common = dict.fromkeys(view.title for view, row in changes if row.quantity == _COMMON_BASELINE)
    sentences = [
        f"{title}: each arm's change from baseline in {lead.plan.label_of(outcome)}{lead.at(found[0][1])}.",
        f"In {listed(common)}, the change is from the baseline mean of all arms together." if common else "",
        absent,
    ]
    return [*forest_figure(" ".join(filter(None, sentences)), [Panel(lines, column="Change (95% CI)")])]
