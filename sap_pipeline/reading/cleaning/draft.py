"""A column while it is normalised. The work is done once for each distinct cell."""

from collections import Counter
from collections.abc import Iterable, Mapping

from sap_pipeline.errors import Problem
from sap_pipeline.plan.data.tables import ColumnType
from sap_pipeline.reading.formats.sheet import Cell, RawColumn, Sheet, as_text


class Draft:
    def __init__(self, raw: RawColumn, sheet: Sheet) -> None:
        self.name, self.raw, self.sheet, self.doubt = raw.name, raw, sheet, raw.doubt
        self.counts = Counter(raw.cells)
        self.text: dict[Cell, str] = {cell: as_text(cell) for cell in self.counts}  # each cell's reading so far
        self.type: ColumnType | None = None  # where the plan settles it
        self.changes: list[str] = []  # each completes "In column x: ..."
        self.warnings: list[str] = []
        self.detected: ColumnType | None = None  # a type that the cells alone would not show
        self.relabelled = False  # whether labels have replaced its codes
        self.blank_is_no = False

    def settle(self, kind: ColumnType, change: str) -> None:
        self.type = self.detected = kind
        self.changes.append(change)

    def written(self) -> dict[Cell, str]:
        """The filled cells that the file holds as text."""
        return {cell: text for cell, text in self.text.items() if text and isinstance(cell, str)}

    def tally(self) -> Counter[str]:
        """How often each reading occurs, missing aside."""
        tally = Counter[str]()
        for cell, text in self.text.items():
            tally[text] += self.counts[cell]
        del tally[""]
        return tally

    def count(self, cells: Iterable[Cell]) -> int:
        return sum(self.counts[cell] for cell in cells)

    def mostly(self, cells: Iterable[Cell]) -> bool:
        """Whether these, with the stored numbers and dates, are half of the filled cells or of the distinct ones."""
        filled = [cell for cell, text in self.text.items() if text]
        fitting = [*cells, *(cell for cell in filled if not isinstance(cell, str))]
        return 2 * len(fitting) >= len(filled) or 2 * self.count(fitting) >= self.count(filled)

    def replace(self, readings: Mapping[str, str]) -> bool:
        """Whether any reading changed."""
        changed = {cell: readings[text] for cell, text in self.text.items() if readings.get(text, text) != text}
        self.text |= changed
        return bool(changed)

    def question(self, cell: Cell, complaint: str, fix: str) -> None:
        """Mark the column as ambiguous, at the first row that holds `cell`."""
        place = f"{self.sheet.source}, row {self.sheet.rows[self.raw.cells.index(cell)]}, column '{self.name}'"
        self.doubt = self.doubt or Problem(place, f"'{as_text(cell)[:60]}' {complaint}", fix)

    def finished(self) -> list[str]:
        return list(map(self.text.__getitem__, self.raw.cells))
