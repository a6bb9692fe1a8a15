"""Text measured and outlined from a table of glyphs, which spares FreeType from laying out each label.

There is no kerning or shaping here, so scripts that need them are left to Matplotlib.
"""

import re
from dataclasses import dataclass
from functools import cache

import numpy as np
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.ft2font import LoadFlags
from matplotlib.path import Path

from sap_pipeline.stats.arrays import Floats

# Latin, Greek and Cyrillic letters, punctuation, currencies and mathematical signs.
_UNSHAPED = re.compile("[ -~\u00a0-\u024f\u0370-\u0482\u2010-\u2027\u20a0-\u20b5\u2212-\u2265]+")
_EM = 100  # the size, in points, at which outlines are read


@dataclass(frozen=True)
class _Glyph:
    """In ems, from the glyph's origin on the baseline."""

    vertices: Floats
    codes: Floats
    advance: float
    bottom: float
    top: float


def is_unshaped(text: str) -> bool:
    return _UNSHAPED.fullmatch(text) is not None


def extent(text: str, font: FontProperties) -> tuple[float, float, float]:
    """Width, height and descent, in ems."""
    glyphs = _glyphs(text, font)
    bottom, top = min(glyph.bottom for glyph in glyphs), max(glyph.top for glyph in glyphs)
    return sum(glyph.advance for glyph in glyphs), top - bottom, -bottom


def outline(text: str, font: FontProperties) -> Path:
    """In ems, from the start of the baseline."""
    glyphs = _glyphs(text, font)
    vertices = np.concatenate([glyph.vertices for glyph in glyphs])
    starts = np.cumsum([0, *(glyph.advance for glyph in glyphs[:-1])])
    vertices[:, 0] += np.repeat(starts, [len(glyph.codes) for glyph in glyphs])
    return Path(vertices, np.concatenate([glyph.codes for glyph in glyphs]))


def _glyphs(text: str, font: FontProperties) -> list[_Glyph]:
    file = findfont(font)
    return [_glyph(file, character) for character in text]


@cache
def _glyph(file: str, character: str) -> _Glyph:
    face = get_font(file)
    face.clear()
    face.set_size(_EM, 72)
    advance = face.load_char(ord(character), LoadFlags.NO_HINTING).linearHoriAdvance / 2**16
    vertices, codes = face.get_path()
    heights = vertices[codes != Path.CLOSEPOLY, 1] / _EM
    return _Glyph(vertices / _EM, codes, advance / _EM, heights.min(initial=0), heights.max(initial=0))
