"""The dot plot of Amit, Heiberger and Lane (2008): each arm's risk of the common events, beside the differences."""

from typing import TYPE_CHECKING

import numpy as np

from sap_pipeline.methods.adverse_events.keys import GROUP
from sap_pipeline.methods.adverse_events.listing import EventRows, name_of
from sap_pipeline.presentation.blocks import Figure
from sap_pipeline.presentation.drawing import GREY, INK, legend, series_label, series_style, wrapped
from sap_pipeline.results.estimates import Given

if TYPE_CHECKING:
    import matplotlib.figure
    from matplotlib.axes import Axes

_MOST_LINES, _LETTERS = 25, 34
_SPREAD = 0.6  # of a line's height, over which its marks are set apart so that none hides another


def dot_plot(rows: EventRows) -> list[Figure]:
    view, common = rows.view, rows.finest(threshold=rows.view.spec.threshold)
    # Named contrasts have no arm's colour, and stay in the tables.
    compared = [name for name in rows.compared if name in rows.arms]
    if len(common) < 2 or not compared:
        return []
    shown = sorted(
        common[:_MOST_LINES], key=lambda given: -max(rows.count("risk_difference", arm, given) for arm in compared)
    )
    labels = _labels(shown)

    def draw(figure: "matplotlib.figure.Figure") -> None:
        risks, differences = figure.subplots(1, 2)
        for axes in (risks, differences):
            for line in range(len(shown)):
                axes.axhline(line, color=GREY, linewidth=0.3, alpha=0.5)
            axes.set_ylim(len(shown) - 0.4, -0.6)
        risks.set_yticks(range(len(shown)), labels, size=7)
        differences.set_yticks([])
        _risks(rows, risks, shown)
        _differences(rows, differences, shown, compared)
        legend(figure, risks)

    which = f"The {len(shown)} commonest events" if len(common) > len(shown) else "Common events"
    caption = f"{view.title}. {which}, in order of the largest excess over {view.reference()}, with 95% limits."
    pitch = max(0.1 + 0.06 * len(compared), 0.06 + 0.1 * max(label.count("\n") + 1 for label in labels))
    return [Figure(caption, draw, 1.2 + pitch * len(shown))]


def _labels(shown: list[Given]) -> list[str]:
    """A term that occurs in two groups is told apart by them."""
    names = [name_of(given) for given in shown]
    return [
        wrapped(f"{name} ({given[GROUP]})" if names.count(name) > 1 else name, _LETTERS)
        for name, given in zip(names, shown, strict=True)
    ]


def _offsets(count: int) -> list[float]:
    return [(index - (count - 1) / 2) * _SPREAD / count for index in range(count)]


def _look(rows: EventRows, arm: str) -> dict[str, str]:
    return series_style(rows.view.results.arms.index(arm)) | {"linestyle": "none"}


def _risks(rows: EventRows, axes: "Axes", shown: list[Given]) -> None:
    for arm, offset in zip(rows.arms, _offsets(len(rows.arms)), strict=True):
        shares = [100 * rows.share(arm, given) for given in shown]
        (points,) = axes.plot(shares, np.arange(len(shown)) + offset, label=series_label(rows.view.label(arm)))
        points.set(clip_on=False, **_look(rows, arm))
    axes.set_xlim(left=0)
    axes.set_xlabel("People affected (%)")


def _differences(rows: EventRows, axes: "Axes", shown: list[Given], compared: list[str]) -> None:
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.spines["left"].set_visible(False)
    for arm, offset in zip(compared, _offsets(len(compared)), strict=True):
        own, look = [rows.row("risk_difference", arm, given) for given in shown], _look(rows, arm)
        values = 100 * np.array([(row.estimate, row.lower, row.upper) for row in own if row], float)
        lines = np.arange(len(shown)) + offset
        axes.hlines(lines, values[:, 1], values[:, 2], color=look["color"], linewidth=1)
        axes.plot(values[:, 0], lines)[0].set(**look)
    axes.set_xlabel(f"Risk difference (percentage points)\nTo the right, more than with {rows.view.reference()}")
