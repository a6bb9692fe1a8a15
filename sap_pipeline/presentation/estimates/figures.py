"""The figures that most analyses share: estimated courses and forest plots."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from sap_pipeline.errors import listed
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.quantities import LEVELS, quantity_of
from sap_pipeline.presentation import drawing
from sap_pipeline.presentation.blocks import Figure
from sap_pipeline.presentation.estimates.forest import Line, forest
from sap_pipeline.presentation.estimates.tables import shows_effect_sizes
from sap_pipeline.presentation.estimates.verdicts import hypothesis_rows, margin_bounds
from sap_pipeline.presentation.formats import bracketed, level_of, scale_of
from sap_pipeline.presentation.quantities import in_sentence, name_of
from sap_pipeline.presentation.view import View, unit_of
from sap_pipeline.results.estimates import Estimate

if TYPE_CHECKING:
    import matplotlib.figure
    from matplotlib.axes import Axes


def trajectories(view: View[Analysis]) -> list[Figure]:
    quantity = next((name for name in LEVELS if view.one(quantity=name)), "mean")
    visits = {name: {row.visit for row in view.pick(outcome=name, quantity=quantity)} for name in view.outcomes}
    outcomes = [name for name in view.outcomes if len(visits[name]) > 1]

    def draw(figure: "matplotlib.figure.Figure") -> None:
        all_axes = drawing.panels(figure, len(outcomes))
        for outcome, axes in zip(outcomes, all_axes, strict=True):
            _courses(view, outcome, quantity, axes, 14 if len(outcomes) == 1 else 8)
            drawing.panel_title(axes, view.plan.label_of(outcome), len(outcomes))
        figure.supxlabel(drawing.time_label(view.plan.design), size="medium")
        drawing.legend(figure, all_axes[0])

    caption = f"{view.title}: estimated {name_of(quantity).lower()}s with 95% confidence intervals."
    return [Figure(caption, draw, drawing.panels_height(len(outcomes)))] if outcomes else []


def _courses(view: View[Analysis], outcome: str, quantity: str, axes: "Axes", room: int) -> None:
    for offset, arm in enumerate(view.arms):
        rows = view.pick(outcome=outcome, quantity=quantity, arm=arm)
        times = np.array(drawing.time_axis(axes, view.plan.design, [str(row.visit) for row in rows], room))
        times = times + (offset - (len(view.arms) - 1) / 2) * np.ptp(times) / (10 * room)
        middle, lower, upper = scale_of(rows[0]) * np.array([[r.estimate, r.lower, r.upper] for r in rows], float).T
        style = drawing.series_style(view.results.arms.index(arm))
        axes.plot(times, middle, label=drawing.series_label(view.label(arm)), **style)
        axes.vlines(times, lower, upper, color=style["color"], linewidth=1)
    better = view.plan.outcomes[outcome].better
    unit = unit_of(view.plan, outcome, quantity) or name_of(quantity)
    axes.set_ylabel(drawing.wrapped(unit, 26) + (f"\n({better} is better)" if better else ""))


def effects_forest(view: View[Analysis]) -> list[Figure]:
    """The main comparison by visit. Several outcomes share a plot only on a scale that they all have."""
    targets = {name: target[0] for name in view.outcomes if (target := view.target(name))}
    if not targets:
        return []
    quantity, single = next(iter(targets.values())), len(targets) == 1
    if single and view.spec.role != "primary":
        return []
    sides = {name: view.plan.outcomes[name].better for name in targets}
    if not single and quantity_of(quantity).scale == "outcome":
        if not shows_effect_sizes(view):
            return []
        quantity = "d_between"
    lines = []
    for outcome in targets:
        rows = [
            row for row in view.pick(outcome=outcome, quantity=quantity) if row.visit in view.compared_visits(outcome)
        ]
        own = [Line(view.with_arm(view.label(row.visit), row.arm), row) for row in rows]
        side = f"{sides[outcome]} is better" if sides[outcome] and len(set(sides.values())) > 1 else ""
        label = bracketed(view.plan.label_of(outcome), side)
        if len(own) == 1 and not single:
            lines.append(Line(f"{label}, {own[0].label}", own[0].row))
        elif own:
            lines += own if single else [Line(label), *own]
    if sum(line.row is not None for line in lines) < 2:
        return []
    judged = [row for row in hypothesis_rows(view) if row.tested == quantity]
    bounds = {tuple(margin_bounds(view, row)) for row in judged if row.margin}
    if quantity == "d_between":
        in_sds = [h for h in view.spec.hypothesis[:1] if h.margin_sd]
        bounds |= {
            tuple(margin_bounds(view, replace(row, margin=h.margin_sd)))
            for h in in_sds
            for row in hypothesis_rows(view)
        }
    margins = bounds.pop() if len(bounds) == 1 else ()
    caption = f"{view.title}: {in_sentence(quantity)} with 95% confidence intervals."
    caption += margin_note(view, hypothesis_rows(view) if margins else ())
    return forest(view, caption, lines, axis_label(view, list(targets), quantity), margins)


def margin_note(view: View[Analysis], judged: Sequence[Estimate]) -> str:
    """For a plot of 95% intervals beside a margin that was judged by other ones."""
    levels = dict.fromkeys(level_of(row) for row in judged if row.margin)
    if not levels or "95% CI" in levels:
        return ""
    visits = dict.fromkeys(view.label(row.visit) for row in judged if row.margin)
    return f" The margin is judged by the {listed(levels)} at {listed(visits)}, which is not the interval drawn."


def primary_forest(views: Sequence[View[Analysis]]) -> list[Figure]:
    """The intervals for the primary hypotheses, if they share one scale and margin."""
    found = [(view, row) for view in views for row in hypothesis_rows(view)]
    scales = {(row.outcome, row.tested, *margin_bounds(view, row)) for view, row in found}
    if len(scales) != 1 or not (len(found) > 1 or found[0][1].margin):
        return []
    (lead, main), lines = found[0], []
    several = len({row.arm for _, row in found}) > 1
    for view in views:
        own = [
            Line(", ".join([view.label(row.visit), *([view.label(row.arm)] if several else []), level_of(row)]), row)
            for row in hypothesis_rows(view)
        ]
        if own and len({view.name for view, _ in found}) > 1:
            lines.append(Line(view.title))
        lines += own
    outcome, quantity = str(main.outcome), str(main.tested)
    caption = f"{lead.plan.label_of(outcome)}: the confidence intervals for the primary hypotheses."
    if any(row.p_adjusted is not None for _, row in found):
        caption += " They are not adjusted for multiplicity."
    return forest(lead, caption, lines, axis_label(lead, [outcome], quantity), margin_bounds(lead, main))


def axis_label(view: View[Analysis], outcomes: list[str], quantity: str) -> str:
    unit, sides = unit_of(view.plan, outcomes[0], quantity), {view.plan.outcomes[name].better for name in outcomes}
    arm = view.label(view.treated_arms[0]) if len(view.treated_arms) == 1 else "the treated arm"
    side = sides.pop() if len(sides) == 1 else None
    favours = f"; {'left' if side == 'lower' else 'right'} favours {arm}" if side else ""
    return name_of(quantity) + (f" ({unit})" if unit else "") + favours
