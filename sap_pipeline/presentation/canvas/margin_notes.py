"""Many short texts beside a plot, such as a forest plot's columns. An annotation for each would take twice as long."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.text import Text
from matplotlib.transforms import Bbox, IdentityTransform, Transform

from sap_pipeline.stats.arrays import Floats

Point = tuple[float, float]


class _Note(NamedTuple):
    text: str
    place: Point
    offset: Point
    pattern: Text


class MarginNotes(Artist):
    """Those of one style are stamped from one pattern, and each is measured once."""

    zorder = 3

    def __init__(self, axes: Axes, places: Transform) -> None:
        super().__init__()
        self._places, self._figure, self.notes = places, axes.figure, list[_Note]()
        self._patterns: dict[tuple[Any, ...], Text] = {}
        self._corners: Floats | None = None  # (notes, 2, 2), from each one's anchor
        self.set_clip_on(False)
        axes.add_artist(self)

    def add(self, text: str, place: Point, offset: Point, **style: Any) -> None:
        """`offset` is in points from `place`."""
        if not text:
            return
        if (key := tuple(style.items())) not in self._patterns:
            self._patterns[key] = Text(transform=IdentityTransform(), figure=self._figure, **style)
        self.notes.append(_Note(text, place, offset, self._patterns[key]))

    def get_tightbbox(self, renderer: Any = None) -> Bbox | None:
        if not self.notes:
            return None
        if self._corners is None:
            boxes = (_stamped(note, np.zeros(2)).get_window_extent(renderer) for note in self.notes)
            self._corners = np.array([box.get_points() for box in boxes])
        corners = self._anchors()[:, None] + self._corners
        return Bbox([corners.min(axis=(0, 1)), corners.max(axis=(0, 1))])

    def draw(self, renderer: Any) -> None:
        for note, anchor in zip(self.notes, self._anchors(), strict=True):
            _stamped(note, anchor).draw(renderer)

    def _anchors(self) -> Floats:
        """(notes, 2), in pixels."""
        places, offsets = np.reshape([(note.place, note.offset) for note in self.notes], (-1, 2, 2)).swapaxes(0, 1)
        return np.asarray(self._places.transform(places) + offsets * self._figure.dpi / 72)


def _stamped(note: _Note, anchor: Floats) -> Text:
    note.pattern.set_text(note.text)
    note.pattern.set_position((anchor[0], anchor[1]))
    return note.pattern
