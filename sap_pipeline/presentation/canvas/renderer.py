"""One pass over a figure that gives both its PNG and its SVG."""

import io
import struct
import zlib
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.backend_bases import GraphicsContextBase, RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.transforms import Affine2D
from PIL import Image

from sap_pipeline.presentation.canvas import glyphs

_POINTS_PER_INCH, _METRES_PER_INCH = 72, 0.0254


class TwinRenderer(RendererBase):
    """Hands each stroke to a raster and a vector renderer.

    Both work in the raster's pixels. The vector renderer takes its unit for a point, so what is given in points (line
    widths, dashes and font sizes) is converted for it.
    """

    def __init__(self, width: int, height: int, dpi: float) -> None:
        super().__init__()
        self.width, self.height, self.dpi = width, height, dpi
        self._point, self._text = dpi / _POINTS_PER_INCH, io.StringIO()
        self._raster = RendererAgg(width, height, dpi)
        self._vector = RendererSVG(
            width, height, self._text, metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
        )

    def svg(self) -> str:
        """The `svg` element. Nothing can be drawn afterwards."""
        self._vector.finalize()
        text = self._text.getvalue()
        size = f'width="{self.width / self._point:g}pt" height="{self.height / self._point:g}pt"'
        return text[text.index("<svg") :].replace(f'width="{self.width}pt" height="{self.height}pt"', size, 1)

    def png(self) -> bytes:
        """Pillow would try every filter on each row, which takes longer than drawing and which plots do not repay."""
        picture = Image.frombuffer("RGBA", (self.width, self.height), self._raster.buffer_rgba(), "raw", "RGBA", 0, 1)
        # A row starts with its filter, and 0 is none. The byte that pads each row starts the next.
        rows = b"\0" + picture.tobytes("raw", "RGB", 3 * self.width + 1)[:-1]
        per_metre = round(self.dpi / _METRES_PER_INCH)
        chunks = (
            b"IHDR" + struct.pack(">IIBBBBB", self.width, self.height, 8, 2, 0, 0, 0),  # RGB, 8 bits each
            b"pHYs" + struct.pack(">IIB", per_metre, per_metre, 1),
            b"IDAT" + zlib.compress(rows, 1),
            b"IEND",
        )
        framed = (struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks)
        return b"\x89PNG\r\n\x1a\n" + b"".join(framed)

    def points_to_pixels(self, points: Any) -> Any:
        return points * self._point

    def get_canvas_width_height(self) -> tuple[float, float]:
        return self.width, self.height

    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> Any:
        if ismath or not glyphs.is_unshaped(s):
            return self._raster.get_text_width_height_descent(s, prop, ismath)
        return self._from_ems(glyphs.extent(s, glyphs.font_file(prop)), prop)

    def _get_font_height_metrics(self, prop: FontProperties) -> tuple[float, ...]:
        """Matplotlib asks a renderer that has this method, and otherwise reads the font's tables for every text."""
        return self._from_ems(glyphs.line_metrics(glyphs.font_file(prop)), prop)

    def _from_ems(self, lengths: Iterable[float], prop: FontProperties) -> tuple[float, ...]:
        return tuple(length * prop.get_size_in_points() * self._point for length in lengths)

    def draw_text(
        self, gc: Any, x: float, y: float, s: str, prop: Any, angle: float, ismath: Any = False, mtext: Any = None
    ) -> None:
        in_pixels = prop.copy()
        in_pixels.set_size(em := prop.get_size_in_points() * self._point)
        self._vector.draw_text(gc, x, y, s, in_pixels, angle, ismath, mtext)
        if ismath or not glyphs.is_unshaped(s):
            self._raster.draw_text(gc, x, y, s, prop, angle, ismath, mtext)
            return
        gc.set_linewidth(0)
        gc.set_snap(False)
        place = Affine2D().scale(em).rotate_deg(angle).translate(x, self.height - y)
        self._raster.draw_path(gc, glyphs.outline(s, glyphs.font_file(prop)), place, gc.get_rgb())

    def draw_path(self, gc: GraphicsContextBase, *args: Any, **kwargs: Any) -> None:
        self._raster.draw_path(gc, *args, **kwargs)
        self._vector.draw_path(self._in_pixels(gc), *args, **kwargs)

    def draw_markers(self, gc: GraphicsContextBase, *args: Any, **kwargs: Any) -> None:
        self._raster.draw_markers(gc, *args, **kwargs)
        self._vector.draw_markers(self._in_pixels(gc), *args, **kwargs)

    def draw_quad_mesh(self, gc: GraphicsContextBase, *args: Any, **kwargs: Any) -> None:
        self._raster.draw_quad_mesh(gc, *args, **kwargs)
        self._vector.draw_quad_mesh(self._in_pixels(gc), *args, **kwargs)

    def draw_image(self, *args: Any, **kwargs: Any) -> None:
        self._raster.draw_image(*args, **kwargs)
        self._vector.draw_image(*args, **kwargs)

    def draw_path_collection(self, *args: Any, **kwargs: Any) -> None:
        self._raster.draw_path_collection(*args, **kwargs)
        gc, transform, paths, own_transforms, offsets, offset_transform, faces, edges, widths, dashes, *rest = args
        styles = (faces, edges, widths, dashes)
        is_uniform = not len(own_transforms) and len(offsets) <= 1 and all(len(each) <= 1 for each in styles)
        if is_uniform and all(colour[3] == 1 for colour in (*faces, *edges)):  # so overlaps do not show
            paths = [Path.make_compound_path(*paths)]
        scaled = np.multiply(widths, self._point), [self._dashes(*each) for each in dashes]
        placed = gc, transform, paths, own_transforms, offsets, offset_transform
        self._vector.draw_path_collection(*(*placed, faces, edges, *scaled, *rest), **kwargs)

    def _in_pixels(self, gc: GraphicsContextBase) -> GraphicsContextBase:
        scaled = self.new_gc()
        scaled.copy_properties(gc)
        scaled.set_linewidth(gc.get_linewidth() * self._point)
        scaled.set_dashes(*self._dashes(*gc.get_dashes()))
        return scaled

    def _dashes(self, offset: float, lengths: Any) -> tuple[float, Any]:
        return offset * self._point, None if lengths is None else np.multiply(lengths, self._point)
