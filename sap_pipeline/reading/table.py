"""A file's rows and columns, as text."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from sap_pipeline.errors import DataError, Problem, suggest
from sap_pipeline.plan.data.tables import ColumnType
from sap_pipeline.reading.cells import match


@dataclass(frozen=True)
class Loss:
    """Values or rows that reading left out. They are counted by arm once the arms are known."""

    reason: str
    column: str | None  # None for whole rows
    people: Sequence[str]  # an id for each value or row


@dataclass(frozen=True)
class Table:
    """Cells are trimmed; "" is missing, numbers have a decimal point, and dates are YYYY-MM-DD."""

    source: str  # the file and sheet, for messages
    columns: Mapping[str, Sequence[str]]
    rows: Sequence[int]  # each row's number in the file
    sha256: str = ""
    notes: tuple[str, ...] = ()  # what was detected or normalised
    doubts: Mapping[str, Problem] = field(default_factory=dict)  # ambiguous columns: an error only once they are used
    losses: tuple[Loss, ...] = ()
    warnings: tuple[str, ...] = ()  # real doubts about the reading, for the report's first page
    side_files: tuple[tuple[str, str], ...] = ()  # a dictionary or catalogue, and its SHA-256
    # What the file, or its dictionary, says of each column.
    types: Mapping[str, ColumnType] = field(default_factory=dict)
    descriptions: Mapping[str, str] = field(default_factory=dict)
    limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    forms: Mapping[str, Sequence[str]] = field(default_factory=dict)  # the columns, by status column

    def find(self, name: str) -> str | None:
        """The header that is `name` but for letter case, spaces and underscores."""
        return match(name, self.columns)

    def column(self, name: str, purpose: str) -> Sequence[str]:
        """The cells under `find(name)`. Raises `DataError` if there is no such column, or it is ambiguous."""
        header = self.find(name)
        if header is None:
            raise DataError(
                Problem(self.source, f"There is no column '{name}' {purpose}.", suggest(name, self.columns))
            )
        if header in self.doubts:
            raise DataError(self.doubts[header])
        return self.columns[header]

    def place(self, index: int, column: str | None = None) -> str:
        return f"{self.source}, row {self.rows[index]}" + (f", column '{column}'" if column else "")

    def select(self, indices: Sequence[int]) -> "Table":
        columns = {name: [cells[index] for index in indices] for name, cells in self.columns.items()}
        return replace(self, columns=columns, rows=[self.rows[index] for index in indices])
