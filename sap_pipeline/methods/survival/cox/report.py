"""`cox` in the report."""

from typing import TYPE_CHECKING

import numpy as np

from sap_pipeline.errors import listed
from sap_pipeline.methods.survival.cox.diagnostics import MOST_DATA_SETS, TEST, HazardRatioCourses
from sap_pipeline.methods.survival.cox.keys import Cox
from sap_pipeline.methods.survival.prose import covariates_prose, has_competing, strategies_prose, stratified
from sap_pipeline.methods.survival.tables import regression_blocks
from sap_pipeline.presentation.blocks import Block, Figure, Paragraph, Table
from sap_pipeline.presentation.drawing import ACCENT, GREY, INK, panel_title, panels, panels_height, time_label
from sap_pipeline.presentation.estimates.tables import Rows, by_outcome
from sap_pipeline.presentation.formats import fixed, p_value, plain
from sap_pipeline.presentation.prose import Prose, Reference, cited, terms_in_words
from sap_pipeline.presentation.view import View
from sap_pipeline.stats.survival.proportional_hazards import Course

if TYPE_CHECKING:
    import matplotlib.figure
    from matplotlib.axes import Axes

COX = Reference("Cox 1972", "Cox DR. Regression models and life-tables. J R Stat Soc Series B 1972;34:187-220.")
GRAMBSCH_THERNEAU = Reference(
    "Grambsch and Therneau 1994",
    "Grambsch PM, Therneau TM. Proportional hazards tests and diagnostics based on weighted residuals. "
    "Biometrika 1994;81:515-526.",
)
LIN_WEI = Reference(
    "Lin and Wei 1989",
    "Lin DY, Wei LJ. The robust inference for the Cox proportional hazards model. J Am Stat Assoc 1989;84:1074-1078.",
)
THERNEAU = Reference(
    "Therneau and others 2003",
    "Therneau TM, Grambsch PM, Pankratz VS. Penalized survival models and frailty. "
    "J Comput Graph Stat 2003;12:156-175.",
)
_MOST_POINTS = 600
_TICKS = 6


def prose(view: View[Cox]) -> Prose:
    spec, tense = view.spec, view.tense
    text = (
        f"A proportional hazards model {COX} {tense.was} fitted with terms for {terms_in_words(spec.fixed)}"
        f"{stratified(view)}, and with {spec.ties.title()}'s method for tied times."
    )
    found = Prose(text, (COX,))
    if spec.frailty:
        found += cited("Each cluster has a gamma frailty {}, so hazard ratios hold within a cluster.", THERNEAU)
    elif spec.standard_errors == "sandwich":
        found += cited(f"Standard errors are sandwich estimates by {spec.clustered_by} {{}}.", LIN_WEI)
    elif spec.standard_errors == "jackknife":
        found += Prose("Standard errors are from the jackknife of clusters, and limits from the t distribution.")
    if has_competing(view):
        found += Prose(f"A competing event {tense.was} treated as censoring, so the hazards are cause-specific.")
    found += cited(
        f"Proportional hazards {tense.were} checked by a score test for a trend in time {{}}.", GRAMBSCH_THERNEAU
    )
    return found + covariates_prose(view) + strategies_prose(view)


def model(spec: Cox) -> str:
    strata = f", stratified by {listed(spec.strata)}" if spec.strata else ""
    frailty = " with a shared frailty" if spec.frailty else ""
    return f"a Cox model{frailty}, with terms for {terms_in_words(spec.fixed)}{strata}"


def blocks(view: View[Cox]) -> list[Block]:
    variances = [
        Paragraph(f"For {view.plan.label_of(str(row.outcome))}, the frailty's variance is {plain(row.estimate, 3)}.")
        for row in view.pick(quantity="frailty_variance")
    ]
    return [*regression_blocks(view), *variances]


def diagnostics(view: View[Cox]) -> list[Block]:
    def rows_of(outcome: str) -> Rows:
        return [
            [
                str(row.given.get("term", "All terms")),
                row.note or fixed(row.estimate),
                fixed(row.df_numerator, 0),
                p_value(row.p),
            ]
            for row in view.rows
            if (row.outcome, row.quantity) == (outcome, TEST)
        ]

    notes = ["A small p-value suggests that the term's hazard ratio changes with time, on the Kaplan-Meier scale."]
    if view.is_pooled:
        notes.append(f"Each statistic is the median over the imputed data sets, or over the first {MOST_DATA_SETS}.")
    table = Table(
        f"{view.title}: tests of proportional hazards", ["Term", "χ²", "df", "p"], by_outcome(view, rows_of), notes
    )
    own = [data for data in view.results.findings.figure_data_of(HazardRatioCourses) if data.analysis == view.name]
    return [table, *(_figure(view, data) for data in own if data.courses)]


def _figure(view: View[Cox], data: HazardRatioCourses) -> Figure:
    titles, count = {name: view.versus(name) for name in data.courses}, len(data.courses)
    ratios = {name: view.value(outcome=data.outcome, quantity="hazard_ratio", arm=name) or 1 for name in data.courses}
    label = time_label(view.plan.design)

    def draw(figure: "matplotlib.figure.Figure") -> None:
        for axes, (name, course) in zip(panels(figure, count, sharey=True), data.courses.items(), strict=True):
            _panel(axes, course, np.log(ratios[name]))
            panel_title(axes, titles[name], count)
            axes.set(xlabel=label, ylabel="Log hazard ratio")

    caption = (
        f"{view.title}: the log hazard ratio of {view.plan.label_of(data.outcome)} over time. Points are scaled "
        "Schoenfeld residuals, and the curve is their smooth with 95% limits. Under proportional hazards it follows "
        "the dashed line, which is the model's estimate. Time is spaced by the Kaplan-Meier curve."
    )
    return Figure(caption, draw, panels_height(count))


def _panel(axes: "Axes", course: Course, estimate: float) -> None:
    shown = np.unique(np.linspace(0, len(course.times) - 1, _MOST_POINTS).astype(int))
    scale, smooth, reach = course.scale[shown], course.smooth[shown], course.reach[shown]
    axes.plot(scale, course.residuals[shown], ".", color=GREY, alpha=0.6)
    axes.fill_between(scale, smooth - reach, smooth + reach, color=INK, alpha=0.12, lw=0)
    axes.plot(scale, smooth, color=INK)
    axes.axhline(estimate, color=ACCENT, linestyle="--")
    ticks = np.unique(
        np.searchsorted(course.scale, np.linspace(course.scale[0], course.scale[-1], _TICKS)).clip(
            max=len(course.scale) - 1
        )
    )
    axes.set_xticks(course.scale[ticks], [plain(time, 2) for time in course.times[ticks]])
