"""A figure that is laid out once and drawn once."""

from typing import Any

from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from sap_pipeline.presentation.canvas.renderer import TwinRenderer
from sap_pipeline.presentation.canvas.rulers import RuledAxes, rule

_DPI = 200


class _Surface(FigureCanvasBase):
    """Where the layout looks for a renderer to measure with."""

    def __init__(self, figure: Figure) -> None:
        super().__init__(figure)
        self.renderer = TwinRenderer(*self.get_width_height(), figure.dpi)

    def get_renderer(self) -> TwinRenderer:
        return self.renderer


class Canvas(Figure):
    def __init__(self, width: float, height: float) -> None:
        """In inches."""
        super().__init__((width, height), dpi=_DPI, layout="constrained")
        self._twin = _Surface(self).renderer

    def add_subplot(self, *args: Any, **kwargs: Any) -> Any:
        if not kwargs.keys() & {"projection", "polar"}:
            kwargs.setdefault("axes_class", RuledAxes)
        return super().add_subplot(*args, **kwargs)

    def finish(self) -> tuple[str, bytes]:
        """The SVG element and the PNG file."""
        for axes in self.axes:
            rule(axes)
        self.draw(self._twin)
        return self._twin.svg(), self._twin.png()
