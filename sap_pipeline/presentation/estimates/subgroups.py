"""Subgroup effects, with their tests of interaction."""

from collections.abc import Iterator
from dataclasses import dataclass

from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.analyses.contrasts import tested_among
from sap_pipeline.presentation.blocks import Figure, Table
from sap_pipeline.presentation.estimates.forest import Line, forest
from sap_pipeline.presentation.estimates.tables import column_name
from sap_pipeline.presentation.formats import fixed, p_phrase, p_value
from sap_pipeline.presentation.view import View, variable_label
from sap_pipeline.results.estimates import Estimate, pick

_NOTE = "Each subgroup variable has its own model. Judge a difference between subgroups by the test of interaction."


@dataclass(frozen=True)
class _Modifier:
    label: str
    p: float | None  # of the interaction
    levels: list[tuple[str, str, Estimate]]  # each one's name, size and effect


def subgroup_figures(view: View[Analysis]) -> list[Figure]:
    figures = []
    for caption, overall, modifiers in _comparisons(view):
        lines = [Line("Everyone", overall)]
        for each in modifiers:
            lines.append(Line(each.label, verdict=f"Interaction {p_phrase(each.p)}"))
            lines += [Line(f"\u00a0\u00a0{level} (n\u00a0=\u00a0{size})", row) for level, size, row in each.levels]
        figures += forest(view, f"{caption}. {_NOTE}", lines, column_name(overall.quantity))
    return figures


def subgroup_tables(view: View[Analysis]) -> list[Table]:
    tables = []
    for caption, overall, modifiers in _comparisons(view):
        rows = []
        for each in modifiers:
            rows.append([each.label])
            for position, (level, size, row) in enumerate(each.levels):
                rows.append([level, size, view.shown(row), "" if position else p_value(each.p)])
        tables.append(Table(caption, ["Subgroup", "n", column_name(overall.quantity), "Interaction p"], rows, [_NOTE]))
    return tables


def _comparisons(view: View[Analysis]) -> Iterator[tuple[str, Estimate, list[_Modifier]]]:
    """Each comparison that has subgroups: its caption, its row for everyone, and its subgroup variables."""
    for outcome in view.outcomes if view.spec.effect_modifiers else ():
        if (target := view.target(outcome)) is None:
            continue
        quantity = view.spec.comparisons(view.plan, outcome)[0]
        compared = {str(row.arm): row for row in view.pick(outcome=outcome, quantity=quantity, visit=target[1])}
        chosen = [name for hypothesis in view.spec.hypothesis[:1] for name in hypothesis.contrast]
        for overall in (compared[name] for name in tested_among(view.plan.design, list(compared), chosen)):
            found = pick(view.rows, outcome=outcome, quantity=quantity, arm=overall.arm, visit=overall.visit)
            columns = dict.fromkeys(str(row.given["subgroup"]) for row in found if "subgroup" in row.given)
            about = f"{view.plan.label_of(outcome)}{view.at(overall)} by subgroup, {view.versus(overall.arm)}"
            if columns:
                yield f"{view.title}: {about}", overall, [_modifier(view, column, found) for column in columns]


def _modifier(view: View[Analysis], column: str, found: list[Estimate]) -> _Modifier:
    rows = [row for row in found if row.given.get("subgroup") == column]
    outcome, arm, visit = rows[0].outcome, rows[0].arm, rows[0].visit
    test = view.one(outcome=outcome, quantity="interaction_test", arm=arm, visit=visit, given={"subgroup": column})
    levels = [
        (str(row.given["level"]), fixed(view.value(outcome=outcome, quantity="participants", given=row.given), 0), row)
        for row in rows
    ]
    return _Modifier(variable_label(view.plan, column), test.p if test else None, levels)
