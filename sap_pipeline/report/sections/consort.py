"""The CONSORT flow diagram (Schulz and others 2010). Lengths are in inches, downwards from the top left."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from sap_pipeline.presentation.blocks import Figure
from sap_pipeline.presentation.drawing import GREY, INK
from sap_pipeline.presentation.formats import fixed
from sap_pipeline.report.sections.flow import Count, Flow, assessed_in_words
from sap_pipeline.results.results import Results

if TYPE_CHECKING:
    import matplotlib.figure

_WIDTH, _MARGIN, _GAP, _PADDING = 7.2, 0.3, 0.22, 0.06
_LETTER, _LINE = 0.0079, 0.0175  # the width and height of type, for each point of its size
_MOST_REASONS = 6
Point = tuple[float, float]


@dataclass
class _Layout:
    size: float  # of the type, in points
    boxes: list[tuple[float, float, float, float, list[str]]] = field(default_factory=list)  # left, top, width, height
    arrows: list[list[Point]] = field(default_factory=list)
    phases: list[tuple[str, float]] = field(default_factory=list)

    def lines(self, counts: Sequence[Count], arm: str | None, width: float) -> list[str]:
        letters, lines = max(12, int((width - 2 * _PADDING) / (_LETTER * self.size))), []

        def add(count: Count, first: str, later: str) -> None:
            label = textwrap.shorten(count.label, 160, placeholder="…") or count.label[:letters]
            text = f"{label} (n\u00a0=\u00a0{fixed(count.by_arm.get(arm, 0), 0)})"
            text += f", in {count.clusters[arm]}" if arm in count.clusters else ""
            lines.extend(textwrap.wrap(text, letters, initial_indent=first, subsequent_indent=later))

        for count in counts:
            add(count, "", "\u00a0" * 2)
            reasons = [reason for reason in count.reasons if reason.by_arm.get(arm)]
            for reason in reasons[:_MOST_REASONS]:
                add(reason, "\u00a0\u00a0•\u00a0", "\u00a0" * 5)
            if len(reasons) > _MOST_REASONS:
                lines.append("\u00a0\u00a0•\u00a0More in the supplement")
        return lines

    def row(self, top: float, width: float, contents: dict[float, list[str]]) -> float:
        """Boxes of one height, by their centres. Returns their lower edge."""
        height = 2 * _PADDING + _LINE * self.size * max(map(len, contents.values()))
        self.boxes += [(centre - width / 2, top, width, height, lines) for centre, lines in contents.items()]
        return top + height


def consort_figure(results: Results, flow: Flow) -> Figure:
    layout = _Layout(7.5 if len(results.arms) < 4 else 6)
    bottom = _arms(layout, results, flow, _enrolment(layout, flow))

    def draw(figure: "matplotlib.figure.Figure") -> None:
        from matplotlib.patches import Rectangle

        axes = figure.add_subplot(xlim=(0, _WIDTH), ylim=(bottom + 0.02, 0))
        axes.set_axis_off()
        for left, top, width, height, lines in layout.boxes:
            axes.add_patch(Rectangle((left, top), width, height, facecolor="#f5f7fa", edgecolor=GREY, linewidth=0.8))
            for number, line in enumerate(lines):
                axes.text(
                    left + _PADDING, top + _PADDING + (number + 0.75) * _LINE * layout.size, line, size=layout.size
                )
        for points in layout.arrows:
            (before, _), (x, y) = points[-2:]
            axes.plot(*zip(*points, strict=True), color=INK, linewidth=0.8, solid_capstyle="butt")
            tip = (x, y - 0.028, "v") if before == x else (x - 0.028, y, ">")
            axes.plot(tip[0], tip[1], marker=tip[2], color=INK, markersize=3.5, markeredgewidth=0)
        for name, middle in layout.phases:
            axes.text(_MARGIN / 2, middle, name, rotation=90, ha="center", va="center", size=7, color=GREY)

    return Figure(
        f"CONSORT diagram of the flow of participants. {assessed_in_words(results)}".strip(), draw, bottom + _GAP
    )


def _enrolment(layout: _Layout, flow: Flow) -> float:
    """Down to the lower edge of the box of those randomised."""
    middle, top, side = (_WIDTH + _MARGIN) / 2, 0.05, (_WIDTH - _MARGIN) / 2 - 0.4
    for reached, stopped in flow.screening:
        start = layout.row(top, 2.2, {middle: layout.lines([reached], None, 2.2)})
        end = layout.row(start + 0.08, side, {middle + 0.35 + side / 2: layout.lines([stopped], None, side)})
        top, level = end + 0.12, (start + 0.08 + end) / 2
        layout.arrows += [[(middle, start), (middle, top)], [(middle, level), (middle + 0.35, level)]]
    bottom = layout.row(top, 2.2, {middle: layout.lines([flow.randomised, *flow.invalid], None, 2.2)})
    if flow.screening:
        layout.phases.append(("Enrolment", bottom / 2))
    return bottom


def _arms(layout: _Layout, results: Results, flow: Flow, bottom: float) -> float:
    column, middle = (_WIDTH - _MARGIN) / len(results.arms), (_WIDTH + _MARGIN) / 2
    centres = {arm: _MARGIN + (position + 0.5) * column for position, arm in enumerate(results.arms)}
    width, fork = column - 0.1, bottom + _GAP / 2
    layout.arrows += [[(middle, bottom), (middle, fork), (x, fork), (x, fork + _GAP)] for x in centres.values()]

    def allocated(arm: str) -> list[Count]:
        return [replace(flow.randomised, label=f"Allocated to {results.plan.design.label(arm)}"), *flow.allocation]

    phases = {
        "Allocation": {arm: allocated(arm) for arm in results.arms},
        "Follow-up": dict.fromkeys(results.arms, flow.follow_up),
        "Analysis": dict.fromkeys(results.arms, flow.analysis),
    }
    bottom = fork
    for name, counts in phases.items():
        if any(counts.values()):
            top = bottom + _GAP
            layout.arrows += [[(x, bottom), (x, top)] for x in centres.values() if name != "Allocation"]
            bottom = layout.row(top, width, {x: layout.lines(counts[arm], arm, width) for arm, x in centres.items()})
            layout.phases.append((name, (top + bottom) / 2))
    return bottom
