"""Subgroup effects, with their tests of interaction."""

from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.presentation.blocks import Block, Table
from sap_pipeline.presentation.estimates.figures import axis_label
from sap_pipeline.presentation.estimates.forest import Line, forest
from sap_pipeline.presentation.estimates.tables import column_name
from sap_pipeline.presentation.formats import fixed, p_phrase, p_value, words
from sap_pipeline.presentation.view import View
from sap_pipeline.results.estimates import pick


def subgroup_blocks(view: View[Analysis]) -> list[Block]:
    return [block for outcome in view.outcomes for arm in view.treated_arms for block in _blocks(view, outcome, arm)]


def _blocks(view: View[Analysis], outcome: str, arm: str) -> list[Block]:
    target = view.target(outcome)
    if target is None:
        return []
    quantity, visit = view.spec.comparisons(view.plan, outcome)[0], target[1]
    found = pick(view.rows, outcome=outcome, quantity=quantity, arm=arm, visit=visit)
    effects = [row for row in found if "subgroup" in row.given]
    if not effects:
        return []
    rows, lines = list[list[str]](), [Line("Everyone", found[0])]
    for column in dict.fromkeys(str(row.given["subgroup"]) for row in effects):
        test = view.one(outcome=outcome, quantity="interaction_test", arm=arm, visit=visit, given={"subgroup": column})
        named = view.plan.report.baseline.get(column)
        label = (named and named.label) or words(column)
        rows.append([label])
        lines.append(Line(f"{label} (interaction {p_phrase(test.p if test else None)})"))
        for position, row in enumerate(row for row in effects if row.given["subgroup"] == column):
            size = view.value(outcome=outcome, quantity="participants", given=row.given)
            interaction = "" if position else p_value(test.p if test else None)
            rows.append(
                [
                    str(row.given["level"]),
                    fixed(size, 0),
                    view.shown(row),
                    interaction,
                ]
            )
            lines.append(Line(str(row.given["level"]), row))
    caption = f"{view.title}: {view.plan.label_of(outcome)} at {view.label(visit)} by subgroup, {view.versus(arm)}"
    note = "Each subgroup variable has its own model. Judge a difference between subgroups by the test of interaction."
    table = Table(caption, ["Subgroup", "n", column_name(quantity), "Interaction p"], rows, [note])
    return [
        table,
        *forest(view, f"{caption}, with 95% confidence intervals.", lines, axis_label(view, [outcome], quantity)),
    ]
