"""The observed data: a table by visit, and the figures that the plan asks for."""

from typing import TYPE_CHECKING

from sap_pipeline.presentation import drawing
from sap_pipeline.presentation.blocks import Block, Figure, Section, Table
from sap_pipeline.presentation.formats import NOTHING, fixed, percent
from sap_pipeline.presentation.precision import Precision
from sap_pipeline.presentation.view import heading_of
from sap_pipeline.presentation.visit_axis import visit_axis
from sap_pipeline.report.appendices.exploration_figure import outcome_figure
from sap_pipeline.results.estimates import OBSERVED, Estimate, pick
from sap_pipeline.results.results import Results, once

if TYPE_CHECKING:
    import matplotlib.figure


def exploration_section(results: Results) -> Section:
    explore = results.plan.report.explore
    blocks: list[Block] = [
        figure for name in (explore.outcomes if explore else ()) for figure in outcome_figure(results, name)
    ]
    if explore and "missing" in explore.plots:
        blocks.append(_missing(results, explore.outcomes))
    return Section("Observed data", [_observed(results), Section("Figures of the observed data", blocks, folded=True)])


def _observed(results: Results) -> Table:
    plan, rows, precision = results.plan, [], once(results, Precision)
    observed = pick(results.estimates, analysis=OBSERVED)
    for name, outcome in plan.outcomes.items():
        if not outcome.kind.by_visit:
            continue
        own = pick(observed, outcome=name)
        cells = {(row.quantity, row.visit, row.arm): row for row in own}
        decimals = precision.of_outcome(name)
        rows.append([heading_of(plan, name)])
        for visit in plan.visits_of(name):
            sizes, texts = [cells["missing", visit, arm].n for arm in results.arms], []
            for arm in results.arms:
                sd = None if outcome.kind.summary == "proportion" else cells.get(("sd", visit, arm))
                texts.append(_summary(cells.get(("mean", visit, arm)), sd, decimals))
            if any(sizes):
                rows.append([plan.design.label(visit), " / ".join(fixed(size, 0) for size in sizes), *texts])
    header = ["Visit", "n", *map(plan.design.label, results.arms)]
    note = "Mean (SD), or the percentage for a yes/no outcome, after exclusions and before any estimand or imputation."
    return Table(
        "Observed values" + plan.design.if_visits(" by visit"),
        header,
        rows,
        [note, "n, people in each arm with a value."],
    )


def _summary(mean: Estimate | None, sd: Estimate | None, decimals: int) -> str:
    if mean is None or mean.estimate is None:
        return NOTHING
    return (
        percent(mean.estimate) if sd is None else f"{fixed(mean.estimate, decimals)} ({fixed(sd.estimate, decimals)})"
    )


def _missing(results: Results, outcomes: tuple[str, ...]) -> Figure:
    design, shares = results.plan.design, pick(results.estimates, analysis=OBSERVED, quantity="share_missing")

    def draw(figure: "matplotlib.figure.Figure") -> None:
        all_axes = drawing.panels(figure, len(outcomes), sharey=True)
        for outcome, axes in zip(outcomes, all_axes, strict=True):
            times = visit_axis(axes, design, results.plan.visits_of(outcome), 14 if len(outcomes) == 1 else 8)
            for position, arm in enumerate(results.arms):
                values = [100 * (row.estimate or 0) for row in pick(shares, outcome=outcome, arm=arm)]
                axes.plot(
                    times, values, label=drawing.series_label(design.label(arm)), **drawing.series_style(position)
                )
            drawing.panel_title(axes, results.plan.label_of(outcome), len(outcomes))
        figure.supylabel("Missing (%)", size="medium")
        drawing.legend(figure, all_axes[0])

    return Figure(
        f"The share of participants with no value{design.if_visits(', by visit')}.",
        draw,
        drawing.panels_height(len(outcomes)),
    )
