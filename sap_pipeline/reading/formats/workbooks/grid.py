"""One sheet of a workbook, whatever its format."""

import io
import re
import zipfile
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date

from sap_pipeline import limits
from sap_pipeline.errors import DataError, Problem
from sap_pipeline.reading.formats.sheet import Cell, as_text, is_blank

ZERO_OF_1904 = date(1904, 1, 1)
Position = tuple[int, int]  # the row's number, from 1, and the column's index, from 0
_PADDED = re.compile("00+")


@dataclass
class Grid:
    rows: dict[int, list[Cell]] = field(default_factory=dict)  # by number, in order; blank ones are left out
    merged: list[tuple[Position, int]] = field(default_factory=list)  # each merged cell, and its last row
    uncalculated: list[Position] = field(default_factory=list)  # formulas without a stored result
    has_percentages: bool = False
    day_zero: date | None = None  # unless it is Excel's usual one

    def add(self, number: int, cells: list[Cell]) -> None:
        while cells and cells[-1] == "":
            cells.pop()
        if not is_blank(cells):
            self.rows[number] = cells

    def get(self, position: Position) -> Cell:
        cells = self.rows.get(position[0], [])
        return cells[position[1]] if position[1] < len(cells) else ""

    def put(self, position: Position, cell: Cell) -> None:
        cells = self.rows.setdefault(position[0], [])
        cells += [""] * (position[1] + 1 - len(cells))
        cells[position[1]] = cell

    def show(self, positions: Iterable[Position], number_format: str) -> None:
        """Apply the number formats that change what a cell means: the id shown as 007, and percentages."""
        for position in positions:
            if isinstance(cell := self.get(position), int | float):
                if "%" in number_format:
                    self.has_percentages = True
                    return
                if as_text(cell).isdigit():
                    self.put(position, as_text(cell).zfill(len(number_format)))


Book = Mapping[str, Callable[[], Grid]]  # by title; a sheet is read when it is asked for


def changes_meaning(number_format: str) -> bool:
    return "%" in number_format or bool(_PADDED.fullmatch(number_format))


def open_archive(path: str, content: bytes) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(content))
    # zipfile never unpacks more than a member's stated size.
    if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_BYTES:
        message = f"This workbook unpacks to more than the limit of {limits.UNPACKED_BYTES // 10**6:,} MB."
        raise DataError(Problem(path, message, "Save the sheet that the plan uses as CSV."))
    return archive
