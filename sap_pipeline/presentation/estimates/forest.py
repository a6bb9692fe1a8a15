"""Forest plots."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.presentation.blocks import Figure
from sap_pipeline.presentation.drawing import ACCENT, GREY, INK, wrapped
from sap_pipeline.presentation.formats import on_scale, scale_of
from sap_pipeline.presentation.view import View
from sap_pipeline.results.estimates import Estimate

if TYPE_CHECKING:
    import matplotlib.figure
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Line:
    label: str
    row: Estimate | None = None  # None makes a heading


def forest(
    view: View[Analysis], caption: str, lines: Sequence[Line], axis: str, margins: Sequence[float] = ()
) -> list[Figure]:
    """No figure if there is nothing to draw."""
    rows = [line.row for line in lines if line.row and line.row.estimate is not None]
    if not rows:
        return []
    ratio, scale = rows[0].measure.is_ratio, scale_of(rows[0])
    texts, decimals = [view.shown(line.row) for line in lines], max(map(view.precision.of, rows))
    margin_labels = {margin: f"Margin {on_scale(rows[0], margin, decimals)}" for margin in margins}
    labels = [wrapped(line.label, 40) for line in lines]
    pitch = 0.1 + 0.13 * max(label.count("\n") + 1 for label in labels)

    def draw(figure: "matplotlib.figure.Figure") -> None:
        axes = figure.subplots()
        axes.axvline(float(ratio), color=GREY, linewidth=0.9)
        for margin, label in margin_labels.items():
            axes.axvline(scale * margin, color=ACCENT, linestyle="--", linewidth=1.1)
            top = axes.get_xaxis_transform()
            axes.text(scale * margin, 1.01, label, transform=top, va="bottom", ha="center", color=ACCENT)
        drawn = [(y, line.row) for y, line in enumerate(lines) if line.row and line.row.estimate is not None]
        spans = [
            (y, scale * row.lower, scale * row.upper)
            for y, row in drawn
            if row.lower is not None and row.upper is not None
        ]
        if spans:
            axes.hlines(*zip(*spans, strict=True), color=INK, snap=False)
        axes.plot([scale * (row.estimate or 0) for _, row in drawn], [y for y, _ in drawn], "s", color=INK)
        if ratio:
            ratio_axis(axes)
        axes.set_ylim(len(lines) - 0.4, -0.6)
        axes.set_yticks(range(len(lines)), labels)
        axes.tick_params(axis="y", length=0)
        axes.spines["left"].set_visible(False)
        axes.set_xlabel(wrapped(axis, 60))
        for y, (line, tick) in enumerate(zip(lines, axes.get_yticklabels(), strict=True)):
            if line.row is None:
                tick.set_fontweight("bold")
            else:
                axes.text(1.02, y, texts[y], transform=axes.get_yaxis_transform(), va="center")

    return [Figure(caption, draw, 1.1 + pitch * len(lines))]


def ratio_axis(axes: "Axes") -> None:
    """A logarithmic x axis with plain numbers."""
    from matplotlib import ticker

    axes.set_xscale("log")
    low, high = axes.get_xlim()
    if high / low < 4:
        axes.xaxis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
    else:
        axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high / low < 200 else (1,)))
    axes.xaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_locator(ticker.NullLocator())
