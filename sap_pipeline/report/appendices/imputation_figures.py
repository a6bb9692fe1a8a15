"""An imputation's two figures: observed against imputed values, and the chains' traces."""

from typing import TYPE_CHECKING

import numpy as np

from sap_pipeline.plan.model import Plan
from sap_pipeline.presentation import drawing, view
from sap_pipeline.presentation.blocks import Figure
from sap_pipeline.presentation.formats import fixed
from sap_pipeline.results.estimates import Estimate
from sap_pipeline.results.imputations import Chain, Distribution

if TYPE_CHECKING:
    import matplotlib.figure
    from matplotlib.axes import Axes

_MOST_OUTCOMES, _MOST_TRACES, _CHAINS_SHOWN, _MOST_TICKS = 9, 6, 10, 5


def variable_and_visit(plan: Plan, row: Estimate) -> tuple[str, str]:
    """Their labels. The visit is empty for a variable that belongs to the person."""
    name = view.variable_label(plan, str(row.given["variable"])) if row.outcome is None else plan.label_of(row.outcome)
    return name, plan.design.label(row.visit) if row.visit else ("Baseline" if row.outcome else "")


def variable_label(plan: Plan, row: Estimate) -> str:
    return ", ".join(filter(None, (*variable_and_visit(plan, row), plan.design.label(row.arm or ""))))


def distributions_figure(plan: Plan, title: str, shapes: list[Distribution]) -> list[Figure]:
    every = list(dict.fromkeys(str(shape.row.outcome) for shape in shapes))
    outcomes = every[:_MOST_OUTCOMES]

    def draw(figure: "matplotlib.figure.Figure") -> None:
        all_axes = drawing.panels(figure, len(outcomes))
        for outcome, axes in zip(outcomes, all_axes, strict=True):
            _boxes(plan, axes, [shape for shape in shapes if shape.row.outcome == outcome], len(outcomes) == 1)
            drawing.panel_title(axes, plan.label_of(outcome), len(outcomes))
        drawing.legend(figure, all_axes[0])

    which = "" if every == outcomes else f" of the first {len(outcomes)} outcomes"
    caption = f"{title}: observed and imputed values{which}."
    caption += " Marks are medians, thick lines the quartiles, and thin lines the 5th and 95th percentiles."
    return [Figure(caption, draw, drawing.panels_height(len(outcomes)))] if outcomes else []


def _boxes(plan: Plan, axes: "Axes", shapes: list[Distribution], wide: bool) -> None:
    places = np.arange(len(shapes))
    for position, kind in enumerate(("observed", "imputed")):
        low, lower, median, upper, high = np.array([getattr(shape, kind) for shape in shapes]).T
        style, x = drawing.series_style(position), places + 0.36 * position - 0.18
        axes.vlines(x, low, high, color=style["color"], linewidth=0.8)
        axes.vlines(x, lower, upper, color=style["color"], linewidth=2.6)
        axes.plot(x, median, style["marker"], color=style["color"], markerfacecolor="white", label=kind.capitalize())
    shown = places[:: 1 + (len(shapes) - 1) // (_MOST_TICKS * (2 if wide else 1))]
    labels = [plan.design.label(shapes[place].row.visit or "Baseline") for place in shown]
    axes.set_xticks(
        shown,
        [drawing.wrapped(label, 14) for label in labels],
        rotation=0 if wide else 30,
        ha="center" if wide else "right",
    )
    axes.set_xlim(-0.6, len(shapes) - 0.4)


def traces_figure(plan: Plan, title: str, chains: list[Chain]) -> list[Figure]:
    moving = [chain for chain in chains if chain.r_hat.estimate is not None]
    slowest = sorted(moving, key=lambda chain: -(chain.r_hat.estimate or 0))[:_MOST_TRACES]
    shown = [chain for chain in moving if any(chain is other for other in slowest)]

    def draw(figure: "matplotlib.figure.Figure") -> None:
        for chain, axes in zip(shown, drawing.panels(figure, len(shown)), strict=True):
            rounds = np.arange(1, chain.means.shape[1] + 1)
            axes.plot(rounds, chain.means[:_CHAINS_SHOWN].T, color=drawing.GREY, linewidth=0.6)
            axes.plot(rounds, chain.overall, color=drawing.ACCENT)
            axes.locator_params(axis="x", integer=True, nbins=5)
            label = drawing.wrapped(variable_label(plan, chain.r_hat), 90 // drawing.panel_grid(len(shown))[1])
            axes.set_title(f"{label}\nR-hat {fixed(chain.r_hat.estimate)}")
        figure.supxlabel("Iteration", size="medium")
        figure.supylabel("Mean of the imputed values", size="medium")

    which = f", for the {len(shown)} variables with the highest R-hat" if len(shown) < len(moving) else ""
    caption = (
        f"{title}: traces of the first chains (grey) and the mean of all (orange){which}. They should show no trend."
    )
    return [Figure(caption, draw, drawing.panels_height(len(shown)))] if shown else []
