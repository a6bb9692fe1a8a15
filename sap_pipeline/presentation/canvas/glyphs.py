"""Text measured and outlined from a table of glyphs, which spares FreeType from laying out each label.

There is no kerning or shaping here, so scripts that need them are left to Matplotlib.
"""

import re
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.ft2font import LoadFlags
from matplotlib.path import Path

from sap_pipeline.stats.arrays import Floats

# Latin, Greek and Cyrillic letters, punctuation, currencies and mathematical signs.
_UNSHAPED = re.compile("[ -~\u00a0-\u024f\u0370-\u0482\u2010-\u2027\u20a0-\u20b5\u2212-\u2265]+")
_EM = 100  # the size, in points, at which outlines are read
_REMEMBERED = 1000  # texts


@dataclass(frozen=True)
class _Glyph:
    """In ems, from the glyph's origin on the baseline."""

    vertices: Floats
    codes: Any  # what each vertex does: move, line, curve or close
    advance: float
    bottom: float
    top: float


def is_unshaped(text: str) -> bool:
    return _UNSHAPED.fullmatch(text) is not None


def font_file(font: FontProperties) -> str:
    return _font_file(tuple(font.get_family()), font.get_style(), font.get_weight())


@cache
def _font_file(family: tuple[str, ...], style: Any, weight: Any) -> str:
    return findfont(FontProperties(family=list(family), style=style, weight=weight))


@cache
def line_metrics(file: str) -> tuple[float, float, float]:
    """The font's ascent, descent and gap between lines, in ems."""
    face = get_font(file)
    table, em = face.get_sfnt_table("OS/2"), face.units_per_EM
    assert table is not None
    return table["sTypoAscender"] / em, -table["sTypoDescender"] / em, table["sTypoLineGap"] / em


@lru_cache(_REMEMBERED)
def extent(text: str, file: str) -> tuple[float, float, float]:
    """Width, height and descent, in ems."""
    glyphs = [_glyph(file, character) for character in text]
    bottom, top = min(glyph.bottom for glyph in glyphs), max(glyph.top for glyph in glyphs)
    return sum(glyph.advance for glyph in glyphs), top - bottom, -bottom


@lru_cache(_REMEMBERED)
def outline(text: str, file: str) -> Path:
    """In ems, from the start of the baseline."""
    glyphs = [_glyph(file, character) for character in text]
    vertices = np.concatenate([glyph.vertices for glyph in glyphs])
    starts = np.cumsum([0, *(glyph.advance for glyph in glyphs[:-1])])
    vertices[:, 0] += np.repeat(starts, [len(glyph.codes) for glyph in glyphs])
    return Path(vertices, np.concatenate([glyph.codes for glyph in glyphs]))


@cache
def _glyph(file: str, character: str) -> _Glyph:
    face = get_font(file)
    face.clear()
    face.set_size(_EM, 72)
    advance = face.load_char(ord(character), LoadFlags.NO_HINTING).linearHoriAdvance / 2**16
    vertices, codes = face.get_path()
    heights = vertices[codes != Path.CLOSEPOLY, 1] / _EM
    return _Glyph(vertices / _EM, codes, advance / _EM, heights.min(initial=0), heights.max(initial=0))
