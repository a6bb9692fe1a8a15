"""Each arm's course over time, from baseline, with the numbers observed."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.presentation import drawing
from sap_pipeline.presentation.blocks import Figure
from sap_pipeline.presentation.formats import fixed, scale_of
from sap_pipeline.presentation.quantities import name_of
from sap_pipeline.presentation.view import View, unit_of
from sap_pipeline.results.estimates import Estimate

if TYPE_CHECKING:
    import matplotlib.figure
    from matplotlib.axes import Axes

_COLUMNS, _MOST_PANELS = 2, 8
_SIZE, _LETTER, _LINE = 7, 0.062, 9  # of the labels: in points, a letter's width in inches, a line's height in points


@dataclass(frozen=True)
class Point:
    visit: str | None  # None is the baseline as analysed
    row: Estimate
    observed: float | None  # people
    apart: bool = False  # an observed value among a model's estimates


@dataclass(frozen=True)
class Course:
    view: View[Analysis]
    outcome: str
    by_arm: Mapping[str, Sequence[Point]]

    @property
    def visits(self) -> list[str | None]:
        return list(dict.fromkeys(point.visit for points in self.by_arm.values() for point in points))

    def time(self, visit: str | None) -> float:
        design = self.view.plan.design
        if visit is not None:
            return design.visits[visit]
        first = min(design.visits[later] for later in self.visits if later)
        return max((design.visits[start] for start in design.baseline), default=0.0 if first > 0 else first - 1)

    def label(self, visit: str | None) -> str:
        return self.view.label(visit) if visit else "Baseline"


def observed_course(view: View[Analysis], outcome: str) -> Course:
    def points(arm: str) -> list[Point]:
        later = [v for v in view.spec.reported_visits(view.plan, outcome) if v in view.plan.design.follow_up]
        found = ((visit, _centre(view.observed(outcome, arm, visit))) for visit in (None, *later))
        return [Point(visit, row, row.n) for visit, row in found if row]

    return Course(view, outcome, {arm: points(arm) for arm in view.arms})


def estimated_course(view: View[Analysis], outcome: str, quantity: str) -> Course:
    """Where the model has no estimate at baseline, the observed value starts the course."""

    def points(arm: str) -> list[Point]:
        rows = [row for row in view.pick(outcome=outcome, quantity=quantity, arm=arm) if row.visit in design.visits]
        own = [Point(row.visit, row, view.observed_count(outcome, arm, row.visit)) for row in rows]
        start = view.observed(outcome, arm, None).get(quantity)
        if start and rows and rows[0].visit in design.follow_up:
            own.insert(0, Point(None, start, start.n, apart=True))
        return own

    design = view.plan.design
    return Course(view, outcome, {arm: points(arm) for arm in view.arms})


def _centre(rows: Mapping[str, Estimate]) -> Estimate | None:
    return next((rows[name] for name in ("mean", "median", "proportion") if name in rows), None)


def courses_figure(caption: str, courses: Sequence[Course]) -> list[Figure]:
    """A panel for each course that has two times or more, in as many figures as they need."""
    courses = [course for course in courses if len(course.visits) > 1 and course.view.plan.design.has_visits]
    return [_figure(caption, courses[start : start + _MOST_PANELS]) for start in range(0, len(courses), _MOST_PANELS)]


def _figure(caption: str, courses: Sequence[Course]) -> Figure:
    def draw(figure: "matplotlib.figure.Figure") -> None:
        all_axes = drawing.panels(figure, len(courses), _COLUMNS)
        for course, axes in zip(courses, all_axes, strict=True):
            _lines(course, axes)
            _visits_and_numbers(course, axes, 6.2 if len(courses) == 1 else 2.7)
            axes.set_title(drawing.wrapped(course.view.plan.label_of(course.outcome), 90 // min(len(courses), 2)))
        drawing.legend(figure, all_axes[0])

    caption += " Below each axis are the numbers observed in each arm."
    if any(point.apart for course in courses for points in course.by_arm.values() for point in points):
        caption += " Hollow marks are observed baseline values."
    rows = drawing.panel_grid(len(courses), _COLUMNS)[0]
    return Figure(caption, draw, min(8.6, 0.4 + 2.3 * rows) if len(courses) > 1 else 3.2)


def _lines(course: Course, axes: "Axes") -> None:
    view, span = course.view, np.ptp([course.time(visit) for visit in course.visits])
    for offset, (arm, points) in enumerate(course.by_arm.items()):
        if not points:
            continue
        sideways = (offset - (len(course.by_arm) - 1) / 2) * span / 110
        times = np.array([course.time(point.visit) for point in points]) + sideways
        values = np.array([[point.row.estimate, point.row.lower, point.row.upper] for point in points], float)
        middle, lower, upper = scale_of(points[0].row) * values.T
        style = drawing.series_style(view.results.arms.index(arm))
        axes.vlines(times, lower, upper, color=style["color"], linewidth=1)
        axes.plot(times, middle, label=drawing.series_label(view.label(arm)), **style)
        if points[0].apart:
            axes.plot(times[:1], middle[:1], markerfacecolor="white", **style)
    quantity = next(point.row.quantity for points in course.by_arm.values() for point in points)
    unit, better = unit_of(view.plan, course.outcome, quantity), view.plan.outcomes[course.outcome].better
    name = name_of(quantity) + (f" ({unit})" if unit not in ("", "%") else "")
    axes.set_ylabel(drawing.wrapped(name, 26) + (f"\n{better} is better" if better else ""))


def _visits_and_numbers(course: Course, axes: "Axes", inches: float) -> None:
    labels = _labels_with_room(course, inches)
    axes.set_xticks([course.time(visit) for visit in labels], list(labels.values()), size=_SIZE)
    axes.set_xticks([course.time(visit) for visit in course.visits], minor=True)
    depth = 10 + _LINE * max(label.count("\n") + 1 for label in labels.values())
    numbers = drawing.margin_notes(axes, axes.get_xaxis_transform())
    for position, (arm, points) in enumerate(course.by_arm.items()):
        colour = drawing.series_style(course.view.results.arms.index(arm))["color"]
        below = (0, -depth - _LINE * position)
        for point in (point for point in points if point.visit in labels):
            place = (course.time(point.visit), 0)
            numbers.add(fixed(point.observed, 0), place, below, ha="center", va="top", size=_SIZE, color=colour)


def _labels_with_room(course: Course, inches: float) -> dict[str | None, str]:
    """Visits by their labels, as many as fit: first the one that is tested, then the ends, then those compared."""
    view, visits = course.view, course.visits
    target = view.target(course.outcome)
    wanted = [*(target[1:] if target else ()), visits[0], visits[-1], *view.compared_visits(course.outcome), *visits]
    wanted = [visit for visit in wanted if visit not in view.spec.averages]
    scale, kept = inches / (course.time(visits[-1]) - course.time(visits[0]) or 1), dict[str | None, str]()

    letters = int(1.5 * inches) + 1  # in a line of a label

    def half_width(text: str) -> float:
        return _LETTER * (1 + max(map(len, text.splitlines()))) / 2

    for visit in (visit for visit in dict.fromkeys(wanted) if visit in visits):
        text = textwrap.fill(course.label(visit), letters, break_long_words=False, max_lines=3, placeholder="…")
        gaps = ((scale * abs(course.time(visit) - course.time(other)), label) for other, label in kept.items())
        if all(gap > half_width(text) + half_width(label) for gap, label in gaps):
            kept[visit] = text
    return kept
