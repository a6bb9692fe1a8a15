"""The plan's `report.comparisons`: several analyses' answers to one question."""

from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.quantities import same_measure
from sap_pipeline.plan.report import Comparison
from sap_pipeline.presentation.blocks import Block, Section, Table
from sap_pipeline.presentation.estimates.forest import Line, Panel, favoured, forest_figure, margin_marks
from sap_pipeline.presentation.estimates.verdicts import hypothesis_rows, margin_bounds
from sap_pipeline.presentation.formats import fixed, level_of, p_value, scale_of, titled
from sap_pipeline.presentation.quantities import name_of
from sap_pipeline.presentation.view import View, heading_of, view_of
from sap_pipeline.results.estimates import Estimate, first
from sap_pipeline.results.results import Results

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
    return Section(title, blocks)


def _margin_row(outcome: str, found: Found) -> Estimate | None:
    lead, main = found[0]
    return first((row for row in hypothesis_rows(lead, outcome) if row.margin), tested=main.quantity)


def _table(title: str, outcome: str, found: Found) -> Table:
    """Where the question is about a margin, a p-value against no difference would answer another."""
    with_p, rows = _margin_row(outcome, found) is None, [[heading_of(found[0][0].plan, outcome)]]
    for view, row in found:
        people = view.value(outcome=outcome, quantity="participants", arm=None, visit=None)
        width = None if row.upper is None or row.lower is None else scale_of(row) * (row.upper - row.lower)
        numbers = [fixed(people, 0), view.shown(row), fixed(width, view.precision.of(row))]
        names = [view.with_arm(view.title, row.arm), name_of(row.quantity) + view.at(row)]
        rows.append([*names, *numbers, *([p_value(row.p)] if with_p else [])])
    header = ["Analysis", "Comparison", "n", "Estimate (95% CI)", "CI width", *(["p"] if with_p else [])]
    notes = ["n, participants analysed.", *(["p-values are two-sided, against no difference."] if with_p else [])]
    return Table(title, header, rows, notes, 2)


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
