"""`ordinal_mixed` in the report."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from sap_pipeline.errors import listed
from sap_pipeline.methods.ordinal_mixed.fit import PARTIAL, rejected
from sap_pipeline.methods.ordinal_mixed.keys import OrdinalMixed
from sap_pipeline.presentation import drawing
from sap_pipeline.presentation.blocks import Block, Figure, Table
from sap_pipeline.presentation.estimates import standard
from sap_pipeline.presentation.estimates.outcome_lines import standard_lines
from sap_pipeline.presentation.estimates.ratios import POOLED_TESTS, effects_in_words, fitting_prose, nested_test_cells
from sap_pipeline.presentation.estimates.tables import Rows, by_outcome
from sap_pipeline.presentation.estimates.verdicts import main_rows, short_verdict
from sap_pipeline.presentation.formats import limits, p_phrase, p_value, plain, point
from sap_pipeline.presentation.lineups import lineup_figure
from sap_pipeline.presentation.main_report import OutcomeLine
from sap_pipeline.presentation.prose import Prose, Reference, cited
from sap_pipeline.presentation.quantities import name_of
from sap_pipeline.presentation.view import View
from sap_pipeline.results.estimates import Estimate, Given, pick

if TYPE_CHECKING:
    import matplotlib.figure

PETERSON_HARRELL = Reference(
    "Peterson and Harrell 1990",
    "Peterson B, Harrell FE. Partial proportional odds models for ordinal response variables. Appl Stat "
    "1990;39:205-217.",
)
_RATIOS = ("odds_ratio", "odds_ratio_in_change", "change_odds_ratio")


def prose(view: View[OrdinalMixed]) -> Prose:
    spec, tense = view.spec, view.tense
    text = fitting_prose(view, "A cumulative logit model") + Prose("Odds ratios are of being in a higher category.")
    if spec.collapse_below:
        rule = f"Any category with fewer than {spec.collapse_below} observed values {tense.was} merged"
        text += Prose(f"{rule} into its rarer neighbour, the rarest first.")
    if spec.freed:
        could = tense("could", "may")
        freed = f"The effects of {listed(spec.non_proportional)} {could} differ between cuts {PETERSON_HARRELL}."
        text += Prose(freed, (PETERSON_HARRELL,))
    if rule_of_test := spec.proportional_odds:
        text += Prose(f"Proportional odds {tense.was} tested for each covariate by the likelihood ratio.")
        text += POOLED_TESTS if spec.imputation else Prose()
        if rule_of_test.if_rejected == "refit":
            text += _second_model(view, plain(rule_of_test.alpha))
    return text


def _second_model(view: View[OrdinalMixed], alpha: str) -> Prose:
    if view.has_run and not rejected(view.rows):
        return Prose(f"No test had p below {alpha}, so no other model was fitted.")
    if view.has_run and not any(_of_model(view, PARTIAL, outcome) for outcome in view.outcomes):
        return Prose(f"A test had p below {alpha}, but the model that relaxes it could not be fitted.")
    failing = f"Covariates with p below {alpha} {view.tense.had} an effect for each cut"
    return cited(failing + " in a second, partial proportional-odds model {}.", PETERSON_HARRELL)


def outcome_lines(view: View[OrdinalMixed]) -> list[OutcomeLine]:
    note = "An odds ratio above 1 means that higher categories are more likely."
    return [replace(line, note=note) for line in standard_lines(view)]


def model(spec: OrdinalMixed) -> str:
    return f"a cumulative logit model with {effects_in_words(spec)}"


def answers(view: View[OrdinalMixed]) -> list[str]:
    found = standard.answers(view)
    for outcome in view.outcomes:
        quantity, visit = view.target(outcome) or ("odds_ratio", view.spec.reported_visits(view.plan, outcome)[-1])
        refitted = f", with proportional odds relaxed for {listed(rejected(pick(view.rows, outcome=outcome)))}"
        for model, how in (({}, ""), (PARTIAL, refitted)):
            for arm in view.compared:
                rows = pick(_of_model(view, model, outcome), quantity=quantity, arm=arm, visit=visit)
                if phrases := [_phrase(view, row) for row in rows if row.given]:
                    about = f"{view.plan.label_of(outcome)} at {view.label(visit)}, {view.versus(arm)}{how}"
                    found.append(f"{about}: the {name_of(quantity).lower()} was {listed(phrases, 24)}.")
    if found:
        found[-1] += f" {_meaning(view)}"
    return found


def blocks(view: View[OrdinalMixed]) -> list[Block]:
    figures = [] if view.spec.is_sensitivity else [_bars(view, outcome) for outcome in view.outcomes]
    return [
        *standard.blocks(view),
        _further_ratios(view, {}, "odds ratios at each cut"),
        *(_probabilities(view, outcome) for outcome in view.outcomes),
        *figures,
        _tests(view),
        _further_ratios(view, PARTIAL, "the partial proportional-odds model"),
    ]


def diagnostics(view: View[OrdinalMixed]) -> list[Block]:
    note = " Residuals are randomised quantile residuals, given the predicted random effects."
    return [figure for outcome in view.outcomes for figure in lineup_figure(view, outcome, note)]


def _phrase(view: View[OrdinalMixed], row: Estimate) -> str:
    cut = f" for a category above {row.given['above']}" if "above" in row.given else ""
    if row.lower is None:
        return f"not estimable{cut}"
    decimals = view.precision.of(row)
    return f"{point(row, decimals)} (95% CI {limits(row, decimals)}; {p_phrase(row.p)}){cut}"


def _meaning(view: View[OrdinalMixed]) -> str:
    """The side of 1 that is explained is the side that the estimates are on."""
    ratios = [row.estimate for name in view.outcomes for row in main_rows(view, name) if row.estimate is not None]
    side, category = ("below", "lower") if ratios and max(ratios) < 1 else ("above", "higher")
    better = {view.plan.outcomes[name].better for name in view.outcomes}
    judged = "" if better not in ({"lower"}, {"higher"}) else " (better)" if category in better else " (worse)"
    text = f"An odds ratio {side} 1 means that {category}{judged} categories are more likely"
    if not view.treated_arms or view.plan.design.control not in view.arms:
        return f"{text} than at baseline."
    arm = view.label(view.treated_arms[0]) if len(view.treated_arms) == 1 else "that arm"
    return f"{text} in {arm} than in {view.reference()}."


def _of_model(view: View[OrdinalMixed], model: Given, outcome: str) -> list[Estimate]:
    """An outcome's rows from the planned model or from the refit, with those for each cut."""
    own = pick(view.rows, outcome=outcome)
    return [row for row in own if {k: v for k, v in row.given.items() if k not in ("above", "hypothesis")} == model]


def _further_ratios(view: View[OrdinalMixed], model: Given, title: str) -> Table:
    def rows_of(outcome: str) -> Rows:
        own, visits = _of_model(view, model, outcome), view.compared_visits(outcome)
        ratios = [row for quantity in _RATIOS for row in pick(own, quantity=quantity) if row.given]
        ratios = [row for row in ratios if row.visit in visits]
        return [
            [
                name_of(row.quantity),
                view.label(row.visit),
                view.label(row.arm),
                f"above {row.given['above']}" if "above" in row.given else "all",
                view.shown(row),
                p_value(row.p),
            ]
            for row in sorted(
                ratios, key=lambda row: (_RATIOS.index(row.quantity), visits.index(str(row.visit)), row.arm)
            )
        ]

    notes = []
    for outcome in view.outcomes:
        own, label = _of_model(view, model, outcome), view.plan.label_of(outcome)
        if model and own:
            notes.append(f"{label}: the effects of {listed(rejected(pick(view.rows, outcome=outcome)))} differ by cut.")
            notes += [f"{view.versus(row.arm)}: {short_verdict(view, row).lower()}." for row in own if row.tested]
        if any(row.estimate for row in pick(own, quantity="cuts_meet")):
            notes.append(
                f"{label}: two cuts meet where data are sparse, so limits may be too narrow. Merge categories."
            )
    header = ["Comparison", "Visit", "Arm", "Cut", "Estimate (95% CI)", "p"]
    return Table(f"{view.title}: {title}", header, by_outcome(view, rows_of), notes, 4)


def _chances(view: View[OrdinalMixed], outcome: str) -> tuple[dict[tuple[str, str, str], Estimate], str]:
    """By visit, arm and category, and what they hold fixed. Averages are the ones to set beside observed shares."""
    own = [row for row in pick(view.rows, outcome=outcome) if set(row.given) == {"category"}]
    averaged = pick(own, quantity="average_probability")
    rows = averaged or pick(own, quantity="probability")
    note = "Numeric covariates are at their mean" + (", and the random effects are averaged over" if averaged else "")
    return {(str(row.visit), str(row.arm), str(row.given["category"])): row for row in rows}, f"{note}."


def _probabilities(view: View[OrdinalMixed], outcome: str) -> Table:
    (cells, note), rows = _chances(view, outcome), list[list[str]]()
    for visit in dict.fromkeys(key[0] for key in cells):
        rows.append([view.label(visit)])
        for category in dict.fromkeys(key[2] for key in cells):
            rows.append([category, *(view.shown(cells.get((visit, arm, category))) for arm in view.arms)])
    caption = f"{view.title}: estimated percentage (95% CI) in each category of {view.plan.label_of(outcome)}"
    return Table(caption, ["Category", *map(view.label, view.arms)], rows, [note])


def _bars(view: View[OrdinalMixed], outcome: str) -> Figure:
    cells, note = _chances(view, outcome)
    bars = list(dict.fromkeys(key[:2] for key in cells))
    caption = f"{view.title}: estimated percentage in each category of {view.plan.label_of(outcome)}. {note}"
    return Figure(caption, partial(_draw_bars, view, cells), 1.2 + 0.28 * len(bars))


def _draw_bars(
    view: View[OrdinalMixed], cells: dict[tuple[str, str, str], Estimate], figure: "matplotlib.figure.Figure"
) -> None:
    from matplotlib import colormaps

    visits, arms, categories = (list(dict.fromkeys(key[part] for key in cells)) for part in range(3))
    bars, axes = [(visit, arm) for visit in visits for arm in arms], figure.subplots()
    places = [position + 0.5 * visits.index(visit) for position, (visit, _) in enumerate(bars)]
    left = np.zeros(len(bars))
    for category, shade in zip(categories, np.linspace(0.15, 0.95, len(categories)), strict=True):
        widths = np.array([100 * (cells[*bar, category].estimate or 0) for bar in bars])
        label, colour = drawing.series_label(category), colormaps["Blues"](shade)
        axes.barh(places, widths, 0.85, left, color=colour, edgecolor="white", linewidth=0.6, label=label)
        left = left + widths
    axes.set_yticks(places, [drawing.wrapped(f"{view.label(visit)}, {view.label(arm)}", 45) for visit, arm in bars])
    axes.set(xlim=(0, 100), xlabel="Percentage")
    axes.invert_yaxis()
    figure.legend(loc="outside upper center", ncols=min(len(categories), 9), title="Category", columnspacing=1)


def _tests(view: View[OrdinalMixed]) -> Table:
    pooled = view.is_pooled

    def rows_of(outcome: str) -> Rows:
        tests = pick(view.rows, outcome=outcome, quantity="proportional_odds_test")
        return [[str(row.given["term"]), *nested_test_cells(row, pooled)] for row in tests]

    header = ["Covariate", "F" if pooled else "Likelihood-ratio chi-square", "df", "p"]
    note = "Each test lets one covariate's effect differ between cuts. A small p-value speaks against one odds ratio."
    return Table(f"{view.title}: tests of proportional odds", header, by_outcome(view, rows_of), [note])
