"""The figures that most analyses share: estimated courses, and several outcomes' effects."""

from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.quantities import quantity_of
from sap_pipeline.presentation.blocks import Figure
from sap_pipeline.presentation.estimates.courses import courses_figure, estimated_course
from sap_pipeline.presentation.estimates.forest import Line, Panel, favoured, forest_figure
from sap_pipeline.presentation.estimates.tables import level_quantity, levels_caption, shows_effect_sizes
from sap_pipeline.presentation.quantities import in_sentence
from sap_pipeline.presentation.view import View


def trajectories(view: View[Analysis]) -> list[Figure]:
    """Only for outcomes that have estimates at several visits."""
    quantity = level_quantity(view)
    visits = {name: {row.visit for row in view.pick(outcome=name, quantity=quantity)} for name in view.outcomes}
    courses = [estimated_course(view, name, quantity) for name in view.outcomes if len(visits[name]) > 1]
    return courses_figure(f"{levels_caption(view)} with 95% confidence intervals.", courses)


def effects_forest(view: View[Analysis]) -> list[Figure]:
    """Several outcomes' main comparisons, on a scale that they share. Each direction of benefit has its own axis."""
    targets = {name: target[0] for name in view.outcomes if (target := view.target(name))}
    if len(targets) < 2 or len(set(targets.values())) > 1:
        return []
    quantity = next(iter(targets.values()))
    if quantity_of(quantity).scale == "outcome":
        if not shows_effect_sizes(view):
            return []
        quantity = "d_between"
    by_side: dict[str | None, list[Line]] = {}
    for outcome in targets:
        visits, label = view.contrast_visits(outcome), view.plan.label_of(outcome)
        rows = [row for row in view.pick(outcome=outcome, quantity=quantity) if row.visit in visits]
        if rows:
            own = [Line(view.with_arm(view.when(row), row.arm), row) for row in rows]
            lines = [Line(label), *own] if rows[1:] else [Line(label, rows[0])]
            by_side.setdefault(view.better(rows[0]), []).extend(lines)
    panels = [Panel(lines, favours=favoured(view, Panel(lines).rows)) for lines in by_side.values()]
    return forest_figure(f"{view.title}: {in_sentence(quantity)} with 95% confidence intervals.", panels)
