"""Power curves: one key of the grid along the axis, a second as lines, a third as panels, the rest as figures."""

import itertools
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

from sap_pipeline.presentation import drawing
from sap_pipeline.presentation.blocks import Block, Figure, Paragraph
from sap_pipeline.presentation.formats import sentence_case, stated_percent
from sap_pipeline.report.power.study import LABELS, Point, SimulationStudy, points
from sap_pipeline.results.power import Criterion

if TYPE_CHECKING:
    import matplotlib.figure

_MOST_LINES, _MOST_PANELS, _MOST_FIGURES = 7, 9, 12
Line = list[tuple[float, float, float]]  # power and its limits, in percent, at each tick


def curve_blocks(study: SimulationStudy) -> list[Block]:
    figures = list(itertools.islice(_figures(study), _MOST_FIGURES + 1))
    cut = f"Only the first {_MOST_FIGURES} figures are drawn. The tables hold every scenario."
    return [*figures[:_MOST_FIGURES], Paragraph(cut if len(figures) > _MOST_FIGURES else "", "note")]


def _figures(study: SimulationStudy) -> Iterator[Figure]:
    rest = dict(study.axes)
    varying = [key for key, values in rest.items() if len(values) > 1]
    varying.sort(key=lambda key: (key != "participants", -len(rest[key])))
    if not varying:
        return
    along, values = varying[0], rest.pop(varying[0])
    numeric = all(isinstance(value, int | float) for value in values)
    values = tuple(sorted(values)) if numeric else values
    ticks = [(value if numeric else place, study.short(along, value)) for place, value in enumerate(values)]
    lines, panels = (_take_axis(rest, varying, most) for most in (_MOST_LINES, _MOST_PANELS))
    for fixed, arm, criterion in itertools.product(points(rest), study.simulated.arms, study.criteria):
        curves = {
            sentence_case(study.describe(panel)): {
                sentence_case(study.describe(line)): [
                    _percentages(study, criterion, arm, {**fixed, **panel, **line, along: value}) for value in values
                ]
                for line in lines
            }
            for panel in panels
        }
        where = f"; {study.describe(fixed)}" if fixed else ""
        caption = (
            f"Power, {study.sides(criterion)}{study.versus(arm)}{where}. Bars are 95% Monte Carlo limits, "
            f"and the grey line marks {stated_percent(study.spec.power)}."
        )
        draw = partial(_draw, curves, ticks, numeric, LABELS[along], study.spec.power)
        yield Figure(caption, draw, drawing.panels_height(len(panels)) + 0.4)


def _take_axis(rest: dict[str, tuple[Any, ...]], varying: list[str], most: int) -> list[Point]:
    key = next((key for key in varying if key in rest and len(rest[key]) <= most), None)
    return points({key: rest.pop(key)} if key else {})


def _percentages(
    study: SimulationStudy, criterion: Criterion, arm: str | None, point: Point
) -> tuple[float, float, float]:
    row = study.row(criterion.quantity, criterion, arm, point)
    power, lower, upper = (100 * getattr(row, name) for name in ("estimate", "lower", "upper"))
    return power, lower, upper


def _draw(
    curves: dict[str, dict[str, Line]],
    ticks: list[tuple[float, str]],
    numeric: bool,
    label: str,
    target: float,
    figure: "matplotlib.figure.Figure",
) -> None:
    places = [place for place, _ in ticks]
    panels = drawing.panels(figure, len(curves), sharey=True)
    for axes, (title, lines) in zip(panels, curves.items(), strict=True):
        axes.axhline(100 * target, color=drawing.GREY, linewidth=0.8)
        for position, (name, line) in enumerate(lines.items()):
            power, lower, upper = zip(*line, strict=True)
            style: dict[str, Any] = drawing.series_style(position) | ({} if numeric else {"linestyle": "none"})
            axes.plot(places, power, label=name or None, **style)
            axes.vlines(places, lower, upper, color=style["color"], linewidth=0.8)
        if len(ticks) <= 8 or not numeric:
            axes.set_xticks(places, [text for _, text in ticks])
        axes.set(title=title, ylim=(0, 102))
    figure.supxlabel(label, size="medium")
    figure.supylabel("Power (%)", size="medium")
    drawing.legend(figure, panels[0])
