"""What a sheet's XML holds beside its values. It is searched and not parsed, which is many times quicker."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from sap_pipeline.reading.formats.workbooks.grid import Position

_REFERENCE = re.compile(rb"""\sr=["']([A-Za-z]{1,3})([0-9]{1,7})["']""")
_MERGED = re.compile(rb'<mergeCell ref="([A-Z]{1,3})([0-9]{1,7}):[A-Z]{1,3}([0-9]{1,7})"')
_FORMULA = re.compile(rb"<f(?:\s[^<>]*)?(?:/>|>[^<]*</f>)\s*(?P<result><is>|<v\b[^<>]*>(?P<value>[^<]*))?")
_ERROR = re.compile(rb' t="e"[^<>]*(?<!/)>(?:(?!</c>).)*?<v>([^<]*)', re.DOTALL)
_TAG = re.compile(rb"<(row|c)(?=[\s/>])([^<>]*)>")


class Size(NamedTuple):
    rows: int
    cells: int  # up to each row's last one
    rectangle: float  # the cells from A1 to the furthest row and column


class SheetXml:
    def __init__(self, xml: bytes) -> None:
        if xml.startswith((b"\xff\xfe", b"\xfe\xff")):
            xml = xml.decode("utf-16").encode()
        if prefix := re.search(rb"<(\w+:)worksheet", xml[:2000]):
            xml = xml.replace(b"<" + prefix[1], b"<").replace(b"</" + prefix[1], b"</")
        is_usual = b"<c>" not in xml and xml.count(b"<c ") == xml.count(b'<c r="')
        self.xml = xml if is_usual else _with_references(xml)

    def size(self) -> Size:
        """From each row's last cell."""
        start = rows = cells = lowest = widest = 0
        while (end := self.xml.find(b"</row>", start)) >= 0:
            if last := _REFERENCE.match(self.xml, max(self.xml.rfind(b"<c ", start, end), 0) + 2):
                width = _column_index(last[1]) + 1
                cells, lowest, widest = cells + width, max(lowest, int(last[2])), max(widest, width)
            start, rows = end + 1, rows + 1
        # A damaged file may have a far cell in the middle of a row.
        longer = b'<c r="(?:[A-Za-z]{%d}|[A-Za-z]*+[0-9]{%d})' % (len(_letters(widest - 1)) + 1, len(str(lowest)) + 1)
        return Size(rows, cells, math.inf if re.search(longer, self.xml) else lowest * widest)

    def merged(self) -> list[tuple[Position, int]]:
        return [((int(first), _column_index(letters)), int(last)) for letters, first, last in _MERGED.findall(self.xml)]

    def styled(self, style: int) -> Iterator[Position]:
        return filter(None, (self._cell_at(found.start()) for found in re.finditer(b' s="%d"' % style, self.xml)))

    def errors(self) -> Iterator[tuple[Position, str]]:
        """Cells such as #DIV/0!, which calamine gives as empty."""
        for found in _ERROR.finditer(self.xml):
            if position := self._cell_at(found.start()):
                yield position, found[1].decode(errors="replace")

    def uncalculated(self, placeholders: bool) -> list[Position]:
        """Formulas without a result. A text formula's may be empty, as that of =IF(A1="", "", A1).

        `placeholders` says that the workbook asks to be calculated on opening. Programs that cannot calculate ask
        so, and store 0 for every formula.
        """
        absent, results = [], defaultdict[int, dict[Position, bytes | None]](dict)
        for found in _FORMULA.finditer(self.xml):
            if position := self._cell_at(found.start()):
                tag = self.xml[self.xml.rfind(b"<c ", 0, found.start()) : found.start()]
                is_empty = found["value"] is not None and not found["value"].strip()
                if not found["result"] or (is_empty and b't="str"' not in tag):
                    absent.append(position)
                results[position[1]][position] = found["value"]
        only_zeros = placeholders and all(set(own.values()) == {b"0"} for own in results.values())
        return [position for own in results.values() for position in own] if only_zeros else absent

    def _cell_at(self, offset: int) -> Position | None:
        """The cell within which this part of the XML lies."""
        start = self.xml.rfind(b"<c ", max(0, offset - 500), offset + 1)
        found = _REFERENCE.match(self.xml, start + 2) if start >= 0 else None
        between = self.xml[start:offset]
        return (
            (int(found[2]), _column_index(found[1]))
            if found and b"</" not in between and b"/>" not in between
            else None
        )


def _column_index(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + letter - ord("A") + 1
    return number - 1


def _letters(index: int) -> bytes:
    return (_letters(index // 26 - 1) if index >= 26 else b"") + bytes([ord("A") + index % 26])


def _with_references(xml: bytes) -> bytes:
    """With each cell's reference as its first attribute. A file may put it later, or leave it out."""
    row, column = 0, -1

    def rewritten(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        attributes = tag[2].replace(b"'", b'"')
        if tag[1] == b"row":
            stated = re.search(rb'\sr="([0-9]{1,7})"', attributes)
            row, column = int(stated[1]) if stated else row + 1, -1
            return tag[0]
        stated = _REFERENCE.search(attributes)
        row, column = (int(stated[2]), _column_index(stated[1])) if stated else (row, column + 1)
        return b'<c r="%s%d"%s>' % (_letters(column), row, _REFERENCE.sub(b"", attributes))

    return _TAG.sub(rewritten, xml)
