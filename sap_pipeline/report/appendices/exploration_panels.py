"""The panels that explore one outcome. Each draws collections and not single shapes, which are slow."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from sap_pipeline.presentation import drawing
from sap_pipeline.presentation.formats import fixed
from sap_pipeline.presentation.visit_axis import name_visits, short_label, visit_axis
from sap_pipeline.results.estimates import EXPLORED, OBSERVED, Estimate, pick
from sap_pipeline.results.figure_data import Courses
from sap_pipeline.results.results import Results
from sap_pipeline.stats.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_LINES = 300
_MOST_PATTERNS = 8
_MOST_NUMBERED = 7  # visits whose correlations have room for their values
_MOST_TICKS = 8


@dataclass(frozen=True)
class Explored:
    results: Results
    outcome: str

    @cached_property
    def rows(self) -> list[Estimate]:
        return [r for r in self.results.estimates if r.outcome == self.outcome and r.analysis in (OBSERVED, EXPLORED)]

    @cached_property
    def courses(self) -> Courses:
        return next(own for own in self.results.findings.figure_data_of(Courses) if own.outcome == self.outcome)

    @property
    def visits(self) -> tuple[str, ...]:
        return self.results.plan.visits_of(self.outcome)

    def colour(self, arm: str) -> str:
        return str(drawing.series_style(self.results.arms.index(arm))["color"])

    def by_visit(self, quantity: str, arm: str, field: str = "estimate", **given: str) -> Floats:
        found = {row.visit: getattr(row, field) for row in pick(self.rows, quantity=quantity, arm=arm, given=given)}
        return np.array([found.get(visit) for visit in self.visits], float)

    def time_axis(self, axes: "Axes") -> Floats:
        return np.array(visit_axis(axes, self.results.plan.design, self.visits, room=9))

    @property
    def named(self) -> range:
        """For visits at equal distances, the positions of those that have room for a name. The last always has."""
        last = len(self.visits) - 1
        return range(last, -1, -(last // _MOST_TICKS + 1))

    def name_visits(self, axes: "Axes") -> None:
        name_visits(axes, self.results.plan.design, self.named, [self.visits[position] for position in self.named])


def courses(data: Explored, arm: str, axes: "Axes") -> None:
    from matplotlib.collections import LineCollection

    times, values = data.time_axis(axes), data.courses.values[arm]
    shown = values[:: -(-len(values) // MOST_LINES) or 1]
    lines = [np.column_stack([times, own])[~np.isnan(own)] for own in shown]
    axes.add_collection(LineCollection(lines, colors=data.colour(arm), alpha=0.25, linewidths=0.6))
    axes.plot(times, data.courses.smooth[arm], color=drawing.INK, linewidth=2)
    axes.set_ylim(*data.courses.edges[[0, -1]])
    axes.set_title(drawing.wrapped(f"{data.results.plan.design.label(arm)} (n\u00a0=\u00a0{len(values)})", 32))


def boxes(data: Explored, axes: "Axes") -> None:
    arms = data.results.arms
    width = 0.8 / len(arms)
    for position, arm in enumerate(arms):
        x, own = np.arange(len(data.visits)) - 0.4 + (position + 0.5) * width, data.courses.boxes[arm]
        lower, median, upper = (data.by_visit(name, arm) for name in ("lower_quartile", "median", "upper_quartile"))
        left, right = x - 0.42 * width, x + 0.42 * width
        axes.vlines(x, *own.whiskers, color=data.colour(arm), linewidth=0.7)
        _rectangles(axes, left, right, lower, upper, facecolors=data.colour(arm), zorder=2)
        axes.hlines(median, left, right, color=drawing.INK, linewidth=1, zorder=3)
        people, visits = np.nonzero(~np.isnan(own.beyond))
        axes.plot(x[visits], own.beyond[people, visits], ".", color=data.colour(arm), markersize=2.5)
    data.name_visits(axes)
    axes.set_title("Box plots")


def histograms(data: Explored, axes: "Axes") -> None:
    edges, counts = data.courses.edges, data.courses.counts
    scale = 0.9 / max(1.0, float(np.sum(list(counts.values()), axis=0).max()))
    left = np.arange(len(data.visits), dtype=float)[:, None]
    for arm, own in counts.items():
        right = left + scale * own
        _rectangles(axes, left, right, edges[:-1], edges[1:], facecolors=data.colour(arm))
        left = right
    if data.results.plan.outcomes[data.outcome].kind.summary == "proportion":
        axes.set_yticks([0, 1], data.results.plan.outcomes[data.outcome].levels or ("No", "Yes"))
    data.name_visits(axes)
    axes.set_title("Histograms")


def means(data: Explored, axes: "Axes") -> None:
    times, binary = data.time_axis(axes), data.results.plan.outcomes[data.outcome].kind.summary == "proportion"
    for position, arm in enumerate(data.results.arms):
        lower, upper = (data.by_visit("mean", arm, field) for field in ("lower", "upper"))
        axes.fill_between(times, lower, upper, color=data.colour(arm), alpha=0.15, linewidth=0)
        axes.plot(times, data.by_visit("mean", arm), markersize=2.5, **drawing.series_style(position))
    axes.set(**{"title": "Proportion", "ylim": (0, 1)} if binary else {"title": "Mean (95% CI)"})


def sds(data: Explored, axes: "Axes") -> None:
    times = data.time_axis(axes)
    for position, arm in enumerate(data.results.arms):
        axes.plot(times, data.by_visit("sd", arm), markersize=2.5, **drawing.series_style(position))
    axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    axes.set_title("Standard deviation")


def by_dropout(data: Explored, axes: "Axes") -> None:
    times = data.time_axis(axes)
    for arm in data.results.arms:
        for status, dashes, face in (("completer", "-", data.colour(arm)), ("dropout", ":", "white")):
            values = data.by_visit("mean", arm, status=status)
            axes.plot(times, values, f"o{dashes}", color=data.colour(arm), markerfacecolor=face, markersize=2.5)
    axes.set_title("By dropout (dotted)")


def correlations(data: Explored, axes: "Axes") -> None:
    from matplotlib import colormaps

    spec, visits = data.results.plan.report.explore, data.visits
    rows = [row for row in pick(data.rows, quantity="correlation") if row.estimate is not None]
    x = np.array([visits.index(str(row.given["other_visit"])) for row in rows], float)
    y = np.array([visits.index(str(row.visit)) for row in rows], float)
    values, shade = np.array([row.estimate for row in rows], float), colormaps["RdBu"]
    _rectangles(axes, x - 0.5, x + 0.5, y - 0.5, y + 0.5, facecolors=shade((values + 1) / 2))
    if len(visits) <= _MOST_NUMBERED:
        for column, line, value in zip(x, y, values, strict=True):
            colour = "white" if abs(value) > 0.55 else drawing.INK
            axes.text(column, line, fixed(value).replace("0.", "."), ha="center", va="center", size=6.5, color=colour)
    else:
        key = axes.inset_axes((0.8, 0.55, 0.04, 0.42))
        axes.figure.colorbar(axes.scatter([], [], c=[], cmap=shade, vmin=-1, vmax=1), cax=key, ticks=[-1, 0, 1])
        key.tick_params(labelsize=6.5)
    data.name_visits(axes)
    axes.set_yticks(data.named, [short_label(data.results.plan.design, visits[each]) for each in data.named], size=6.5)
    axes.set(xlim=(-0.5, len(visits) - 1.5), ylim=(len(visits) - 0.5, 0.5))
    axes.set_title(f"Correlations, {spec.correlations if spec else ''}")


def patterns(data: Explored, axes: "Axes") -> None:
    rows = pick(data.rows, analysis=EXPLORED, quantity="count")
    shown = rows[:_MOST_PATTERNS]
    seen = np.array([[mark == "x" for mark in str(row.given["pattern"])] for row in shown])
    y, x = np.indices(seen.shape).astype(float)
    colours = np.where(seen, drawing.GREY, "white").ravel().tolist()
    _rectangles(axes, x - 0.42, x + 0.42, y - 0.4, y + 0.4, facecolors=colours, edgecolors=drawing.GREY, linewidths=0.4)
    data.name_visits(axes)
    axes.set_yticks(range(len(shown)), [fixed(row.estimate, 0) for row in shown])
    axes.invert_yaxis()
    axes.set_title("People by pattern" + (f", top {len(shown)} of {len(rows)}" if len(shown) < len(rows) else ""))


def _rectangles(axes: "Axes", left: Floats, right: Floats, low: Floats, high: Floats, **style: Any) -> None:
    from matplotlib.collections import PolyCollection

    x0, x1, y0, y1 = (edge.ravel() for edge in np.broadcast_arrays(left, right, low, high))
    corners = np.array([[x0, y0], [x1, y0], [x1, y1], [x0, y1]]).transpose(2, 0, 1)
    style.setdefault("linewidths", 0)
    axes.add_collection(PolyCollection(list(corners[(x1 > x0) & (y1 >= y0)]), **style))
    axes.autoscale_view()
