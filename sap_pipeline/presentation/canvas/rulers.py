"""Axes whose ticks are stamped from one pattern.

Matplotlib makes five artists for each tick, and places and measures them all about ten times for a figure. A `Ruler`
stands in for a plain axis at the bottom or left. Any other axis is left to Matplotlib.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis, Tick, XAxis
from matplotlib.text import Text
from matplotlib.ticker import FixedFormatter, FixedLocator, NullFormatter, NullLocator
from matplotlib.transforms import Bbox, IdentityTransform

from sap_pipeline.stats.arrays import Floats


class _Tick(NamedTuple):
    number: int
    place: float
    text: str


class RuledAxes(Axes):
    """Setting the ticks makes no artists, and neither does turning off a grid that was never on."""

    _had_grid = False

    def grid(self, visible: bool | None = None, *args: Any, **kwargs: Any) -> None:
        if visible is False and not self._had_grid:
            for spine in self.spines.values():
                spine.get_position()  # which settles it; later that would make the ticks anew
            self.xaxis.minorTicks, self.yaxis.minorTicks = [], []  # they are made when they are needed
            return
        self._had_grid = True
        super().grid(visible, *args, **kwargs)

    def set_xticks(self, ticks: Any, labels: Any = None, **style: Any) -> Any:
        return _set_ticks(self.xaxis, ticks, labels, style)

    def set_yticks(self, ticks: Any, labels: Any = None, **style: Any) -> Any:
        return _set_ticks(self.yaxis, ticks, labels, style)


def _set_ticks(axis: Axis, ticks: Sequence[float], labels: Sequence[str] | None, style: dict[str, Any]) -> Any:
    is_minor = style.get("minor", False)
    if (is_minor and labels is not None) or not len(ticks) or axis.have_units():
        return axis.set_ticks(ticks, labels, **style)
    if is_minor:
        axis.set_minor_locator(FixedLocator(ticks))
    else:
        axis.set_major_locator(FixedLocator(ticks))
        if labels is not None:
            axis.set_major_formatter(FixedFormatter([str(label) for label in labels]))
        for tick in axis.majorTicks if style else ():
            tick.label1.set(**style)
    axis.set_view_interval(min(ticks), max(ticks))  # widened, so that every tick shows
    return None


def rule(axes: Axes) -> None:
    """Replace each plain axis by a ruler, once all is plotted."""
    for artist in (*axes.lines, *axes.collections, *axes.patches):
        artist.set_in_layout(artist.get_in_layout() and not artist.get_clip_on())  # what is clipped needs no room
    axes.patch.set_in_layout(False)
    if not axes.axison:
        return
    for axis, side in ((axes.xaxis, "bottom"), (axes.yaxis, "left")):
        if side in axes.spines and _is_plain(axis, side):
            axis.set_visible(False)
            axes.add_artist(Ruler(axis))
    for spine in axes.spines.values():
        spine.set_in_layout(False)  # measuring one would make its axis's ticks


def _is_plain(axis: Axis, side: str) -> bool:
    pattern, formatter = axis.majorTicks[0], axis.get_major_formatter()
    extras = (pattern.gridline, pattern.tick2line, pattern.label2)
    if not axis.get_visible() or any(extra.get_visible() for extra in extras):
        return False
    if not isinstance(axis.get_minor_formatter(), NullFormatter) and len(axis.get_minorticklocs()):
        return False
    formatter.set_locs(list(axis.get_majorticklocs()))
    return axis.get_label_position() == side and not formatter.get_offset()


class Ruler(Artist):
    """The tick marks, their labels and the title of one axis."""

    zorder = 1.5

    def __init__(self, axis: Axis) -> None:
        super().__init__()
        self.set_clip_on(False)
        self._axis, self._is_across = axis, isinstance(axis, XAxis)
        self._boxes: dict[tuple[int, str], Floats] = {}

    def get_tightbbox(self, renderer: Any = None) -> Bbox:
        """As in Matplotlib's layout, the title counts by its depth alone."""
        box = self._extent(self._ticks(), renderer)
        if not self._axis.label.get_text():
            return box
        title = self._title(box).get_window_extent(renderer)
        return Bbox([(box.x0, title.y0) if self._is_across else (title.x0, box.y0), box.p1])

    def draw(self, renderer: Any) -> None:
        ticks = self._ticks()
        self._mark(self._axis.majorTicks[0], [tick.place for tick in ticks], renderer)
        if minor := self._minor_places():
            self._mark(self._axis.get_minor_ticks(1)[0], minor, renderer)
        for tick in ticks:
            self._stamped(tick).draw(renderer)
        if self._axis.label.get_text():
            self._title(self._extent(ticks, renderer)).draw(renderer)

    def _mark(self, pattern: Tick, places: Sequence[float], renderer: Any) -> None:
        pattern.tick1line.set_data(*self._on_edge(places).T)
        pattern.tick1line.draw(renderer)

    def _minor_places(self) -> list[float]:
        if isinstance(self._axis.get_minor_locator(), NullLocator):
            return []
        return [place for place in self._axis.get_minorticklocs() if self._is_in_view(place)]

    def _ticks(self) -> list[_Tick]:
        """Those in view. They can change with the axes' size."""
        places = list(self._axis.get_majorticklocs())
        texts = self._axis.get_major_formatter().format_ticks(places)
        return [_Tick(n, place, texts[n]) for n, place in enumerate(places) if self._is_in_view(place)]

    def _is_in_view(self, place: float) -> bool:
        low, high = sorted(self._axis.get_view_interval())
        slack = 1e-10 * (high - low)
        return bool(low - slack <= place <= high + slack)

    def _on_edge(self, places: Sequence[float]) -> Floats:
        """Ticks x 2: the place in data units, and across it 0 for the axes' edge."""
        points = np.zeros((len(places), 2))
        points[:, 0 if self._is_across else 1] = places
        return points

    def _stamped(self, tick: _Tick) -> Text:
        """The pattern, moved to this tick. A tick that was styled by itself is its own pattern."""
        patterns = self._axis.majorTicks
        label = patterns[tick.number if tick.number < len(patterns) else 0].label1
        label.set_text(tick.text)
        label.set_position((tick.place, 0) if self._is_across else (0, tick.place))
        return label

    def _extent(self, ticks: Sequence[_Tick], renderer: Any) -> Bbox:
        """Of the axes with these labels. Each label is measured once, from its anchor."""
        pattern, corners = self._axis.majorTicks[0].label1, [self._axis.axes.bbox.get_points()]
        shown = [tick for tick in ticks if tick.text and pattern.get_visible()]
        anchors = pattern.get_transform().transform(self._on_edge([tick.place for tick in shown]))
        for tick, anchor in zip(shown, anchors, strict=True):
            if (tick.number, tick.text) not in self._boxes:
                self._boxes[tick.number, tick.text] = (
                    self._stamped(tick).get_window_extent(renderer).get_points() - anchor
                )
            corners.append(anchor + self._boxes[tick.number, tick.text])
        return Bbox([np.min(corners, axis=(0, 1)), np.max(corners, axis=(0, 1))])

    def _title(self, labels: Bbox) -> Text:
        """Placed beyond the labels."""
        frame, gap = self._axis.axes.bbox, self._axis.labelpad * self._axis.figure.dpi / 72
        middle_x, middle_y = frame.get_points().mean(axis=0)
        x, y = (middle_x, labels.y0 - gap) if self._is_across else (labels.x0 - gap, middle_y)
        self._axis.set_label_coords(x, y, IdentityTransform())
        return self._axis.label
