"""Lineups of normal quantile plots."""

from typing import TYPE_CHECKING

import numpy as np

from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.presentation import drawing
from sap_pipeline.presentation.blocks import Figure
from sap_pipeline.presentation.formats import fixed, words
from sap_pipeline.presentation.view import View
from sap_pipeline.results.lineups import ANSWERS, Lineup

if TYPE_CHECKING:
    import matplotlib.figure
    from matplotlib.axes import Axes


def data_set_shown(view: View[Analysis], outcome: str) -> str:
    """For the end of a diagnostic plot's caption."""
    shown = view.one(outcome=outcome, quantity="imputation_shown")
    return f" From imputed data set {fixed(shown.estimate, 0)}, chosen at random." if shown else ""


def lineup_figure(view: View[Analysis], outcome: str, note: str = "") -> list[Figure]:
    everyones = view.results.findings.figure_data_of(Lineup)
    lineups = [lineup for lineup in everyones if (lineup.analysis, lineup.outcome) == (view.name, outcome)]

    def draw(figure: "matplotlib.figure.Figure") -> None:
        for lineup, axes in zip(lineups, drawing.panels(figure, len(lineups), 1), strict=True):
            _lineup(lineup, axes)

    caption = (
        f"{view.plan.label_of(outcome)}: lineups of normal quantile plots. In each, one panel is real and "
        "the others come from data simulated under the model. If you can pick the real one, doubt normality. "
        f"The answers are in {ANSWERS}.{note}{data_set_shown(view, outcome)}"
    )
    return [Figure(caption, draw, 0.2 + 2.1 * len(lineups))] if lineups else []


def _lineup(lineup: Lineup, axes: "Axes", columns: int = 10) -> None:
    """All panels go in one set of axes, which draws far faster than twenty."""
    reach = 1.1 * max(np.abs(lineup.panels).max(), lineup.normal[-1])
    row, column = np.divmod(np.arange(len(lineup.panels)), columns)
    x, y = column[:, None] + 0.5 + lineup.normal / (2.3 * lineup.normal[-1]), 0.5 - row[:, None]
    ends = np.array([0, -1, -1])
    breaks = np.array([0, 0, np.nan])
    axes.plot(
        (x[:, ends] + breaks).ravel(), (y + lineup.normal[ends] / (2 * reach)).ravel(), color=drawing.GREY, lw=0.5
    )
    axes.plot(x.ravel(), (y + lineup.panels / (2 * reach)).ravel(), ".", color=drawing.series_style(0)["color"], ms=1.6)
    axes.vlines(range(columns + 1), -row[-1], 1, color="#cbd2d9", linewidth=0.6)
    axes.hlines(range(-row[-1], 2), 0, columns, color="#cbd2d9", linewidth=0.6)
    for number, (left, top) in enumerate(zip(column, 1 - row, strict=True), 1):
        axes.text(left + 0.06, top - 0.05, str(number), va="top", size=7, in_layout=False)
    axes.set_title(words(lineup.subject))
    axes.margins(0.003)
    axes.set_axis_off()
