"""The figures' common style, and drawing them to SVG and PNG."""

import math
import textwrap
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from sap_pipeline.plan.design import Design
from sap_pipeline.presentation.blocks import Figure

if TYPE_CHECKING:
    import matplotlib.figure
    from matplotlib.axes import Axes
    from matplotlib.transforms import Transform

    from sap_pipeline.presentation.canvas.margin_notes import MarginNotes

# Okabe and Ito's colour-blind-safe palette. Markers and dashes differ too, for print.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = ("o", "s", "^", "D", "v", "P", "X")
_DASHES = ("--", "-", "-.", ":")
INK, GREY, ACCENT = "#1f2933", "#7b8794", "#D55E00"
_STYLE: dict[Any, Any] = {
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans"],
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # or else the ticks are measured again to place it
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "text.color": INK,
    "text.parse_math": False,  # a label with $ in it stays text
    "svg.fonttype": "none",
}


@dataclass(frozen=True)
class Drawn:
    svg: str
    png: bytes


def draw(figure: Figure, name: str, marks: Sequence[str] = ()) -> Drawn:
    import matplotlib

    from sap_pipeline.presentation.canvas.figure import Canvas

    with matplotlib.rc_context(_STYLE | {"svg.hashsalt": name}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|constrained_layout")
        canvas = Canvas(figure.width, figure.height)
        figure.draw(canvas)
        if marks:
            canvas.set_layout_engine("constrained", rect=(0, 0.12 / figure.height, 1, 1 - 0.12 / figure.height))
            canvas.text(0.995, 0.005, "; ".join(marks), ha="right", va="bottom", size=6.5, color=GREY)
        return Drawn(*canvas.finish())


def series_style(position: int) -> dict[str, Any]:
    """For `plot` and `errorbar`: the look of the arm, or other series, at this position."""
    return {
        "color": _COLOURS[position % len(_COLOURS)],
        "marker": _MARKERS[position % len(_MARKERS)],
        "linestyle": _DASHES[position % len(_DASHES)],
    }


def panel_grid(count: int, most_columns: int = 3) -> tuple[int, int]:
    columns = 2 if count == 4 and most_columns == 3 else min(count, most_columns)
    return math.ceil(count / columns), columns


def panels(figure: "matplotlib.figure.Figure", count: int, most_columns: int = 3, **shared: Any) -> list["Axes"]:
    axes = list(figure.subplots(*panel_grid(count, most_columns), squeeze=False, **shared).flat)
    for spare in axes[count:]:
        spare.remove()
    return axes[:count]


def panels_height(count: int, most_columns: int = 3) -> float:
    return 3.2 if count == 1 else 0.5 + 2.1 * panel_grid(count, most_columns)[0]


def panel_title(axes: "Axes", text: str, count: int) -> None:
    axes.set_title(wrapped(text, {1: 90, 2: 42}.get(panel_grid(count)[1], 24)))


def legend(figure: "matplotlib.figure.Figure", axes: "Axes") -> None:
    """One legend above all panels, from the series in `axes`."""
    legend_of(figure, *axes.get_legend_handles_labels())


def legend_of(figure: "matplotlib.figure.Figure", handles: Sequence[Any], labels: Sequence[str]) -> None:
    """Long labels are wrapped, so that the legend fits the figure's width."""
    if handles:
        columns = min(len(labels), 4)
        texts = [series_label(wrapped(label, 100 // columns - 6)) for label in labels]
        figure.legend(handles, texts, loc="outside upper center", ncols=columns)


def margin_notes(axes: "Axes", places: "Transform") -> "MarginNotes":
    from sap_pipeline.presentation.canvas.margin_notes import MarginNotes

    return MarginNotes(axes, places)


def series_label(text: str) -> str:
    """Matplotlib hides a legend entry that starts with an underscore."""
    return f" {text}" if text.startswith("_") else text


def wrapped(text: str, width: int) -> str:
    return textwrap.fill(textwrap.shorten(text, 4 * width, placeholder="…") or text[:width], width)


def time_label(design: Design) -> str:
    return f"Time ({design.time_unit})" if design.time_unit else "Time"
