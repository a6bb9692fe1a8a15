"""How a table fits an A4 page, in the PDF and in Word. Lengths are in points."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

from sap_pipeline.presentation.blocks import INDENT, Table

PAGE, MARGIN = (595, 842), 54
UPRIGHT, SIDEWAYS = (side - 2 * MARGIN for side in PAGE)  # the width of the text
PADDING = 3.5  # on each side of a cell
LONGEST_WORD = 24  # characters; a longer one may break anywhere
_UNBROKEN_ROWS = 14
_NARROWEST, _MOST_STRETCH = 0.6, 1.7  # of the text's width; of the width that the cells need
_WIDEST_TEXT = 30  # ems, beyond which a column of words wraps though there is room

# In order of preference: the text's width, the font size, and whether limits may go below their estimate.
_SETTINGS = (
    (UPRIGHT, 9, False),
    (UPRIGHT, 8, False),
    (UPRIGHT, 8, True),
    (UPRIGHT, 7, True),
    (SIDEWAYS, 8, False),
    (SIDEWAYS, 8, True),
    (SIDEWAYS, 7, True),
)


@dataclass(frozen=True)
class Fitted:
    table: Table
    widths: list[float]
    size: float  # of the font
    is_sideways: bool

    @property
    def subheads(self) -> list[str]:
        return [text.replace("(n = ", "(n\u00a0=\u00a0") for text in self.table.subheads]

    @property
    def is_short(self) -> bool:
        """Short enough to keep on one page."""
        return len(self.table.rows) <= _UNBROKEN_ROWS and sum(map(len, map("".join, self.table.rows))) < 2000


def fitted(table: Table) -> list[Fitted]:
    """The table, or its parts where it is too wide even for a sideways page. Each part repeats the first column."""
    for room, size, may_break in _SETTINGS:
        least, most = zip(*_needs(table, size, may_break), strict=True)
        if sum(least) <= room:
            return [Fitted(table, _shared(room, least, most), size, room == SIDEWAYS)]
    middle = (len(table.header) + 1) // 2
    left, right = _columns(table, range(middle)), _columns(table, [0, *range(middle, len(table.header))])
    return fitted(replace(left, notes=())) + fitted(right)


def columns_of(table: Table) -> list[tuple[str, ...]]:
    """Each column's cells, without the header and the rows that are headings."""
    rows = [row for row in table.rows if len(row) > 1]
    return [tuple(row[index] for row in rows if index < len(row)) for index in range(len(table.header))]


def kept_whole(cell: str) -> str:
    """A number with its limits breaks only before the bracket. Words in a column of numbers break as usual."""
    return re.sub(r" (?!\()", "\u00a0", cell) if len(re.findall(r"[^\W\d]", cell)) <= 4 and len(cell) < 60 else cell


def _needs(table: Table, size: float, may_break: bool) -> list[tuple[float, float]]:
    """For each column, the least width that breaks no word, and the width at which nothing wraps."""
    needs = []
    for index, (header, cells) in enumerate(zip(table.subheads, columns_of(table), strict=True)):
        whole = max(map(_ems, cells), default=0)
        if index < table.text_columns:
            least = max([min(whole, 9), *map(_longest_word, cells)])
        else:
            least = max((_longest_part(cell) if may_break else min(_ems(cell), 16) for cell in cells), default=0)
        least = max(least, 1.1 * _longest_word(header))  # it is bold
        most = max(least, min(_WIDEST_TEXT, max(whole, 0.6 * _ems(header))))
        needs.append((2 * PADDING + size * least, 2 * PADDING + size * most))
    return needs


def _shared(room: float, least: Sequence[float], most: Sequence[float]) -> list[float]:
    """The room that is left goes to the columns that wrap, and then to all, as far as a row stays easy to follow."""
    wanted = [high - low for low, high in zip(least, most, strict=True)]
    share = min(1, (room - sum(least)) / (sum(wanted) or 1))
    widths = [low + share * more for low, more in zip(least, wanted, strict=True)]
    total = min(room, max(_NARROWEST * room, _MOST_STRETCH * sum(widths)))
    return [width * total / sum(widths) for width in widths]


def _columns(table: Table, kept: Sequence[int]) -> Table:
    return replace(
        table,
        header=[table.header[index] for index in kept],
        rows=[row if len(row) == 1 else [row[index] for index in kept] for row in table.rows],
        text_columns=sum(index < table.text_columns for index in kept),
    )


def _longest_word(text: str) -> float:
    return text.startswith(INDENT) + max(_ems(word[:LONGEST_WORD]) for word in text.lstrip(INDENT).split(" "))


def _longest_part(cell: str) -> float:
    return min(16, max(map(_ems, kept_whole(cell).split(" "))))


def _ems(text: str) -> float:
    return sum(map(_em, text))


@cache
def _em(character: str) -> float:
    """A little more than its width in Libertinus Serif or Calibri."""
    if character in " \u00a0.,:;()/'iljtfr-":
        return 0.3
    if character in "MWmw%—" + INDENT or unicodedata.east_asian_width(character) in "WF":
        return 1 if character > "z" else 0.85
    return 0.66 if character.isupper() else 0.53
