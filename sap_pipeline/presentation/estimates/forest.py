"""Forest plots."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.presentation.blocks import Figure
from sap_pipeline.presentation.drawing import ACCENT, GREY, INK, margin_notes, wrapped
from sap_pipeline.presentation.formats import on_scale, scale_of
from sap_pipeline.presentation.view import View
from sap_pipeline.results.estimates import Estimate

if TYPE_CHECKING:
    import matplotlib.figure
    from matplotlib.axes import Axes

_SIZE = 7.5  # of the type, in points
_PITCH, _FURTHER_LINE = 0.19, 0.11  # inches for a line of the plot, and for each further line of its label
_LABEL_LETTERS, _VERDICT_LETTERS = 36, 22
_LETTER, _GUTTER = 0.54 * _SIZE, 8  # points


class _Columns(NamedTuple):
    """Where the texts start, in points from the plot's nearer edge."""

    labels: float
    p: float
    verdicts: float


@dataclass(frozen=True)
class Line:
    label: str
    row: Estimate | None = None  # what is drawn; a line with neither this nor any text is a heading
    text: str = ""  # the estimate as printed
    verdict: str = ""
    stands_out: bool = False
    p: str = ""

    @property
    def is_heading(self) -> bool:
        return not (self.row or self.text or self.verdict)

    @property
    def height(self) -> float:
        texts = wrapped(self.label, _LABEL_LETTERS), wrapped(self.verdict, _VERDICT_LETTERS)
        return _PITCH + _FURTHER_LINE * max(text.count("\n") for text in texts)


@dataclass(frozen=True)
class Panel:
    """Lines that share an axis."""

    lines: Sequence[Line]
    title: str = ""
    column: str = ""  # the heading of the printed estimates
    margins: Sequence[tuple[float, str]] = ()  # each with its label
    favours: tuple[str, str] | None = None  # who does better to the left, and to the right

    @property
    def rows(self) -> list[Estimate]:
        return [line.row for line in self.lines if line.row and line.row.estimate is not None]

    @property
    def height(self) -> float:
        return sum(line.height for line in self.lines)


def favoured(view: View[Analysis], rows: Sequence[Estimate]) -> tuple[str, str] | None:
    """For a plot of comparisons. None unless they all have one direction of benefit."""
    arms, sides = {row.arm for row in rows}, {view.better(row) for row in rows}
    if sides not in ({"lower"}, {"higher"}):
        return None
    references = {view.reference(arm) for arm in arms}
    treated = view.subject(rows[0].arm) if len(arms) == 1 else "the arm named"
    reference = references.pop() if len(references) == 1 else "its comparator"
    return (treated, reference) if sides == {"lower"} else (reference, treated)


def margin_marks(view: View[Analysis], row: Estimate, margins: Sequence[float]) -> list[tuple[float, str]]:
    return [(margin, on_scale(row, margin, view.precision.of(row))) for margin in margins]


def forest(
    view: View[Analysis], caption: str, lines: Sequence[Line], column: str, margins: Sequence[float] = ()
) -> list[Figure]:
    """A plot of one panel, with each estimate printed beside it."""
    rows = Panel(lines).rows
    if not rows:
        return []
    lines = [replace(line, text=view.shown(line.row)) if line.row else line for line in lines]
    return forest_figure(
        caption, [Panel(lines, "", column, margin_marks(view, rows[0], margins), favoured(view, rows))]
    )


def forest_figure(caption: str, panels: Sequence[Panel], key: str = "") -> list[Figure]:
    """No figure if there is nothing to draw."""
    panels = [panel for panel in panels if panel.rows]
    lines = [line for panel in panels for line in panel.lines]
    p_at = _column_width([*(panel.column for panel in panels), *(line.text for line in lines)]) + _GUTTER
    verdicts_at = p_at + _column_width([line.p for line in lines])
    labels = [wrapped(line.label, _LABEL_LETTERS) for line in lines]
    labels_at = -_column_width([*labels, *(wrapped(panel.title, _LABEL_LETTERS) + "  " for panel in panels)])
    columns = _Columns(labels_at, p_at, verdicts_at)

    def draw(figure: "matplotlib.figure.Figure") -> None:
        grid = figure.subplots(len(panels), squeeze=False, height_ratios=[panel.height for panel in panels])
        for panel, axes in zip(panels, grid.flat, strict=True):
            _axis(panel, axes)
            _lines(panel, axes, columns)

    if any(panel.margins for panel in panels):
        caption += " Dashed, the margin."
    height = 0.15 + sum(panel.height + 0.5 + 0.14 * bool(panel.favours) for panel in panels)
    return [Figure(caption, draw, height, key=key)] if panels else []


def _column_width(texts: Sequence[str]) -> float:
    letters = max((len(line) for text in texts for line in text.splitlines()), default=0)
    return _LETTER * letters + _GUTTER if letters else 0


def _lines(panel: Panel, axes: "Axes", columns: _Columns) -> None:
    notes = margin_notes(axes, axes.get_yaxis_transform())

    def write(text: str, side: int, offset: float, y: float, colour: str = INK, bold: bool = False) -> None:
        """`offset` points beyond the plot's left (0) or right (1) edge."""
        weight = "bold" if bold else "normal"
        notes.add(text, (side, y), (offset, 0), ha="left", va="center", size=_SIZE, color=colour, weight=weight)

    labels = [wrapped(line.label, _LABEL_LETTERS) for line in panel.lines]
    left, top = columns.labels, 0.0
    title = wrapped(panel.title, _LABEL_LETTERS)
    write(title, 0, left, -0.1 - _FURTHER_LINE / 2 * title.count("\n"), bold=True)
    write(panel.column, 1, _GUTTER, -0.1, GREY)
    write("p" if any(line.p for line in panel.lines) else "", 1, columns.p, -0.1, GREY)
    for line, label in zip(panel.lines, labels, strict=True):
        y, colour = top + line.height / 2, ACCENT if line.stands_out else INK
        write(label, 0, left, y, GREY if line.is_heading else INK, line.is_heading)
        write(line.text, 1, _GUTTER, y)
        write(line.p, 1, columns.p, y)
        write(wrapped(line.verdict, _VERDICT_LETTERS), 1, columns.verdicts, y, colour)
        if line.row and line.row.estimate is not None:
            scale = scale_of(line.row)
            if line.row.lower is not None and line.row.upper is not None:
                axes.hlines(y, scale * line.row.lower, scale * line.row.upper, color=colour, snap=False)
            axes.plot(scale * line.row.estimate, y, "D" if line.stands_out else "s", color=colour)
        top += line.height
    axes.set_ylim(top, 0)
    if panel.rows[0].measure.is_ratio:
        ratio_axis(axes)


def _axis(panel: Panel, axes: "Axes") -> None:
    main = panel.rows[0]
    null = scale_of(main) * main.measure.null
    axes.axvline(null, color=GREY, linewidth=0.9)
    for margin, label in panel.margins:
        place = scale_of(main) * margin
        axes.axvline(place, color=ACCENT, linestyle="--", linewidth=1.1)
        axes.text(place, 1, label, transform=axes.get_xaxis_transform(), va="bottom", ha="center", size=_SIZE)
    axes.set_yticks([])
    axes.tick_params(axis="x", labelsize=_SIZE)
    axes.locator_params(axis="x", nbins=5)
    axes.spines["left"].set_visible(False)
    for side, name in enumerate(panel.favours or ()):
        short = textwrap.shorten(name, 32, placeholder="…") or name[:32]
        axes.annotate(
            f"Favours {short} →" if side else f"← Favours {short}",
            (null, 0),
            (5 if side else -5, -16),
            ("data", "axes fraction"),
            "offset points",
            ha="left" if side else "right",
            va="top",
            size=_SIZE - 0.5,
            color=GREY,
        )


def ratio_axis(axes: "Axes") -> None:
    """A logarithmic x axis with plain numbers."""
    from matplotlib import ticker

    axes.set_xscale("log")
    low, high = axes.get_xlim()
    if high / low < 4:
        axes.xaxis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]))
    else:
        axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high / low < 60 else (1,)))
    axes.xaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_locator(ticker.NullLocator())
