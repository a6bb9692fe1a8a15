"""Tipping points in the report."""

from typing import TYPE_CHECKING

import numpy as np

from sap_pipeline.errors import counted, listed
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.analyses.tipping import TippingPoint
from sap_pipeline.plan.quantities import quantity_of
from sap_pipeline.presentation import drawing
from sap_pipeline.presentation.blocks import Block, Figure, Paragraph, Table
from sap_pipeline.presentation.estimates.verdicts import margin_bounds, short_verdict
from sap_pipeline.presentation.formats import (
    NOTHING,
    fixed,
    p_value,
    plain,
    scale_of,
    sentence_case,
    titled,
    true_minus,
)
from sap_pipeline.presentation.prose import Prose, Reference
from sap_pipeline.presentation.quantities import CLAIMS, name_of
from sap_pipeline.presentation.view import View, unit_of
from sap_pipeline.results.estimates import Estimate, first, pick

if TYPE_CHECKING:
    import matplotlib.figure
    from matplotlib.axes import Axes

CRO = Reference(
    "Cro and others 2020",
    "Cro S, Morris TP, Kenward MG, Carpenter JR. Sensitivity analysis for clinical trials with missing continuous "
    "outcome data using controlled multiple imputation: a practical guide. Stat Med 2020;39:2815-2842.",
)
_MOST_LABELLED_CELLS = 130


def blocks(view: View[Analysis]) -> list[Block]:
    settings, found = view.spec.tipping_point, list[Block]()
    if settings is None:
        return []
    for outcome in view.outcomes:
        for main, rows in _conclusions(view, outcome):
            title = f"{view.title}: tipping point for {view.plan.label_of(outcome)}{view.at(main)}"
            if len(view.compared) > 1:
                title += f", {view.versus(main.arm)}"
            if len(view.spec.hypothesis) > 1 and main.quantity in CLAIMS:
                title += f", {CLAIMS.get(main.quantity)}"
            tips = _same(view, main, "tipping_delta")
            if settings.control_deltas:
                found += [_grid_figure(view, settings, title, rows), _boundary_table(view, title, tips)]
            else:
                found += [Paragraph(_in_words(view, settings, main, tips)), _table(view, settings, title, rows)]
                if len(rows) > 1:
                    found.append(_line_figure(view, settings, title, rows, tips))
    return found


def prose(view: View[Analysis]) -> Prose:
    settings = view.spec.tipping_point
    if settings is None:
        return Prose()
    tense = view.tense
    shifted = tense("shifted", "will shift")
    text = f"A tipping-point analysis {CRO} {shifted} the imputed values {_when(view, settings)} in "
    text += f"{view.label(settings.arm)} by {_span(settings.deltas)}"
    if settings.control_deltas:
        text += f", crossed with shifts of {_span(settings.control_deltas)} in {view.reference()}"
    if any(_is_logged(view, outcome) for outcome in view.spec.subjects):
        text += ", on the log scale where logarithms are analysed"
    text += ", without imputing again."
    if any(view.plan.shifted_outcomes(view.spec, name) != (name,) for name in filter(None, view.spec.subjects)):
        text += f" Derived outcomes {tense.were} recomputed."
    names = (view.plan.shifted_outcomes(view.spec, name)[0] for name in filter(None, view.spec.subjects))
    if any(view.plan.outcomes[name].kind.delta == "share" for name in names):
        text += " For a binary outcome, a shift is the share of imputed values switched to the event."
    if view.plan.multiplicity:
        text += f" Its verdicts {tense.were_not} adjusted for multiplicity."
    return Prose(text, (CRO,))


def _span(deltas: tuple[float, ...]) -> str:
    return " to ".join(dict.fromkeys(map(plain, (min(deltas), max(deltas)))))


def _when(view: View[Analysis], settings: TippingPoint) -> str:
    return (
        f"from '{titled(settings.after, view.plan.events[settings.after])}' on" if settings.after else "after baseline"
    )


def _conclusions(view: View[Analysis], outcome: str) -> list[tuple[Estimate, list[Estimate]]]:
    """For each hypothesis and arm, or else each arm's comparison: its first row, and its rows at every delta."""
    shifted, target = [row for row in pick(view.rows, outcome=outcome) if "delta" in row.given], view.target(outcome)
    groups: dict[tuple[object, ...], list[Estimate]] = {}
    for row in [row for row in shifted if row.tested] or pick(shifted, quantity=target and target[0]):
        groups.setdefault((row.arm, row.given.get("hypothesis")), []).append(row)
    return [(rows[0], sorted(rows, key=lambda row: row.given["delta"])) for rows in groups.values()]


def _same(view: View[Analysis], main: Estimate, quantity: str) -> list[Estimate]:
    rows = pick(view.rows, outcome=main.outcome, quantity=quantity, arm=main.arm)
    return [row for row in rows if row.given.get("hypothesis") == main.given.get("hypothesis")]


def _shifted(view: View[Analysis], settings: TippingPoint, row: Estimate) -> str:
    return view.plan.shifted_outcomes(view.spec, str(row.outcome))[0]


def _is_binary(view: View[Analysis], settings: TippingPoint, row: Estimate) -> bool:
    return view.plan.outcomes[_shifted(view, settings, row)].kind.delta == "share"


def _is_logged(view: View[Analysis], outcome: str | None) -> bool:
    return view.plan.shifted_log_offset(view.spec, str(outcome)) is not None


def _unit(view: View[Analysis], settings: TippingPoint, row: Estimate) -> str | None:
    return "log units" if _is_logged(view, row.outcome) else view.plan.outcomes[_shifted(view, settings, row)].unit


def _verdict(view: View[Analysis], row: Estimate) -> str:
    if row.tested or row.p is None:
        return short_verdict(view, row)
    return "Differs" if row.p < 0.05 else "No difference shown"


def _in_sds(view: View[Analysis], tip: Estimate) -> Estimate | None:
    return first(_same(view, tip, "tipping_delta_sd"), given=tip.given)


def _in_words(view: View[Analysis], settings: TippingPoint, main: Estimate, tips: list[Estimate]) -> str:
    name, count = _shifted(view, settings, main), view.one(outcome=main.outcome, quantity="shifted_values")
    values = counted((count and count.estimate) or 0, "imputed value")
    text = (
        f"Tipping point: {values} of {view.plan.label_of(name)} in {view.label(settings.arm)}, {_when(view, settings)},"
    )
    text += " could be shifted." if _is_binary(view, settings, main) else " took each shift."
    unit = _unit(view, settings, main)
    for tip in tips:
        if tip.estimate is None:
            text += f" Shifting {tip.given['direction']}, the conclusion is {true_minus(str(tip.note))}."
            continue
        scaled = _in_sds(view, tip)
        text += f" The conclusion changes at a shift of {_delta(tip.estimate)}{f' {unit}' if unit else ''}"
        text += f", or {fixed(scaled.estimate)} times the {scaled.note}." if scaled and scaled.estimate else "."
    return text


def _delta(value: float) -> str:
    return plain(float(f"{value:.3g}"))


def _table(view: View[Analysis], settings: TippingPoint, title: str, rows: list[Estimate]) -> Table:
    main = rows[0]
    level = next((row.level for row in rows if row.level), 0.95)
    header = ["Shift", "Conclusion", f"{name_of(main.tested or main.quantity)} ({plain(100 * level)}% CI)", "p"]
    shifts = [(delta, row) for row in rows if (delta := float(row.given["delta"]))]
    body = [[plain(delta), _verdict(view, row), view.shown(row), p_value(row.p)] for delta, row in shifts]
    notes = [f"The imputed values in {view.label(settings.arm)} are shifted. No shift gives the main result."]
    notes += ["p is that of the hypothesis." if main.tested else "Conclusions are two-sided, at alpha = 0.05."]
    if _is_binary(view, settings, main):
        notes.append("A shift is the share of imputed values switched to the event or, below zero, away from it.")
    if _is_logged(view, main.outcome):
        notes.append("A shift is added to the natural logarithm, so 0.1 raises a value by about 10%.")
    return Table(title, header, body, notes, 2)


def _boundary_table(view: View[Analysis], title: str, tips: list[Estimate]) -> Table:
    body = []
    for control in sorted({float(tip.given["control_delta"]) for tip in tips}):
        own = [tip for tip in tips if tip.given["control_delta"] == control]
        found = [tip for tip in own if tip.estimate is not None]
        scaled = listed(fixed(row.estimate) for tip in found if (row := _in_sds(view, tip)))
        notes = "; ".join(true_minus(str(tip.note or "changes here")) for tip in found or own)
        notes = sentence_case(notes)
        body.append(
            [plain(control), notes, listed(_delta(tip.estimate or 0) for tip in found) or NOTHING, scaled or NOTHING]
        )
    header = [f"Shift in {view.reference()}", "Conclusion", "Tipping shift", "In SDs"]
    return Table(f"{title}, at each shift in control", header, body, (), 2)


def _shift_label(view: View[Analysis], settings: TippingPoint, row: Estimate, arm: str) -> str:
    unit = "share switched" if _is_binary(view, settings, row) else _unit(view, settings, row)
    return drawing.wrapped(f"Shift in {view.label(arm)}" + (f" ({unit})" if unit else ""), 50)


def _line_figure(
    view: View[Analysis], settings: TippingPoint, title: str, rows: list[Estimate], tips: list[Estimate]
) -> Figure:
    main = rows[0]
    quantity, margins = main.tested or main.quantity, margin_bounds(view, main)
    deltas = [float(row.given["delta"]) for row in rows]
    shown = [
        tip.estimate for tip in tips if tip.estimate is not None and min(*deltas, 0) <= tip.estimate <= max(*deltas, 0)
    ]

    def draw(figure: "matplotlib.figure.Figure") -> None:
        axes = figure.subplots()
        middle, lower, upper = scale_of(main) * np.array([[r.estimate, r.lower, r.upper] for r in rows], float).T
        axes.fill_between(deltas, lower, upper, color=drawing.GREY, alpha=0.2, linewidth=0)
        axes.plot(deltas, middle, color=drawing.INK, marker="o")
        axes.axhline(quantity_of(quantity).null, color=drawing.GREY, linewidth=0.8)
        for margin in margins:
            axes.axhline(scale_of(main) * margin, color=drawing.ACCENT, linestyle="--", linewidth=1)
        for tip in shown:
            axes.axvline(tip, color=drawing.ACCENT, linestyle=":")
        unit = unit_of(view.plan, main.outcome, quantity)
        axes.set_xlabel(_shift_label(view, settings, main, settings.arm))
        axes.set_ylabel(name_of(quantity) + (f" ({unit})" if unit else ""))

    caption = f"{title}. The band is the confidence interval."
    caption += (" Dashed, the margin." if margins else "") + (" Dotted, where the conclusion changes." if shown else "")
    return Figure(caption, draw, 2.8)


def _grid_figure(view: View[Analysis], settings: TippingPoint, title: str, rows: list[Estimate]) -> Figure:
    across, up = sorted(settings.deltas), sorted(settings.control_deltas)

    def draw(figure: "matplotlib.figure.Figure") -> None:
        from matplotlib.patches import Patch

        axes, colours = figure.subplots(), {_verdict(view, row): _colour(row) for row in rows}
        places = [(across.index(float(r.given["delta"])), up.index(float(r.given["control_delta"]))) for r in rows]
        x, y = np.array(places).T
        axes.bar(x, 0.96, 0.98, y - 0.48, color=[colours[_verdict(view, row)] for row in rows], alpha=0.3)
        for place, row in zip(places, rows, strict=True) if len(rows) <= _MOST_LABELLED_CELLS else ():
            axes.text(*place, p_value(row.p), ha="center", va="center", size=7)
        _ticks(axes, across, up)
        axes.set_xlabel(_shift_label(view, settings, rows[0], settings.arm))
        axes.set_ylabel(_shift_label(view, settings, rows[0], view.plan.design.control))
        handles = [Patch(color=colour, alpha=0.3, label=verdict) for verdict, colour in colours.items()]
        figure.legend(handles=handles, loc="outside upper center", ncols=len(handles))

    values = " and p-value" if len(rows) <= _MOST_LABELLED_CELLS else ""
    return Figure(
        f"{title}. Cells give the conclusion{values} at each pair of shifts {_when(view, settings)}.", draw, 3.4
    )


def _colour(row: Estimate) -> str:
    """Blue where the claim is shown, orange where the opposite is, and grey otherwise."""
    significant = row.p is not None and row.p < (row.alpha or 0.05)
    return drawing.GREY if not significant else drawing.ACCENT if row.met is False else drawing.series_style(0)["color"]


def _ticks(axes: "Axes", across: list[float], up: list[float]) -> None:
    for axis, deltas in ((axes.xaxis, across), (axes.yaxis, up)):
        places = range(0, len(deltas), 1 + len(deltas) // 15)
        axis.set_ticks(places, [plain(deltas[place]) for place in places])
    axes.set(xlim=(-0.5, len(across) - 0.5), ylim=(-0.5, len(up) - 0.5))
