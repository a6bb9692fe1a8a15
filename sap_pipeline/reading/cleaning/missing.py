"""The cells that mean no value. Each kind is counted."""

from collections import Counter
from collections.abc import Collection, Iterable

from sap_pipeline.errors import counted, listed
from sap_pipeline.reading.cells import NUMBER, as_number
from sap_pipeline.reading.cleaning.draft import Draft
from sap_pipeline.reading.formats.sheet import Cell

# `None` is in neither set: it is a category, or may mean zero.
_ANYWHERE = frozenset(("na", "n/a", "n.a.", "nan", "null", ".", "#n/a", "#null!", "<na>", "nat", "\\n"))
_AMONG_NUMBERS = frozenset(("-", "--", "–", "—", "?", "..", "missing", "(blank)"))


class Blanks:
    """Blanks a table's cells, and keeps count for the report."""

    def __init__(self, not_missing: Iterable[str]) -> None:
        self.kept = {text.casefold() for text in not_missing}
        self.counts: dict[str, Counter[str]] = {}  # by cause and column
        self.coded: dict[str, set[Cell]] = {}  # by column, the cells that held a code of the plan or the file

    def usual(self, draft: Draft, labels: Collection[str]) -> None:
        """The usual spellings, unless the plan names one as a label, and the codes that the file marks."""
        kept = self.kept | {label.casefold() for label in labels}
        written = {cell: text for cell, text in draft.written().items() if len(text) < 8}
        spelt = {cell: text for cell, text in written.items() if text.casefold() not in kept}
        if draft.type != "text":
            for cell in [cell for cell, text in spelt.items() if text.casefold() in _ANYWHERE]:
                self._blank(draft, [cell], f"'{spelt[cell]}' was read as missing ('not_missing')")
        signs = [cell for cell, text in spelt.items() if text.casefold() in _AMONG_NUMBERS]
        if signs and _holds_numbers(draft):
            for cell in signs:
                self._blank(draft, [cell], f"'{spelt[cell]}' was read as missing ('not_missing')")
        marked = [cell for cell in draft.raw.user_missing if draft.text.get(cell, "").casefold() not in self.kept]
        self._blank_codes(draft, marked, "The file's own missing-value codes were read as missing ('not_missing')")

    def declared(self, draft: Draft, codes: Iterable[str]) -> None:
        """The plan's codes, in any letter case; -99 is also -99.0."""
        for code in codes:
            value, spelling = as_number(code), code.casefold()
            cells = [
                cell
                for cell, text in draft.text.items()
                if text.casefold() == spelling or ("." in text + code and as_number(text) == value)
            ]
            self._blank_codes(draft, cells, f"The plan's code '{code}' was read as missing")

    def _blank_codes(self, draft: Draft, cells: list[Cell], cause: str) -> None:
        self.coded.setdefault(draft.name, set()).update(cell for cell in cells if draft.text.get(cell))
        self._blank(draft, cells, cause)

    def _blank(self, draft: Draft, cells: list[Cell], cause: str) -> None:
        if cells := [cell for cell in cells if draft.text.get(cell)]:
            self.counts.setdefault(cause, Counter())[draft.name] += draft.count(cells)
            draft.text |= dict.fromkeys(cells, "")

    def notes(self) -> list[str]:
        return [
            f"{cause} in {counted(counts.total(), 'cell')}: {listed(f'{name} ({n:,})' for name, n in counts.items())}."
            for cause, counts in self.counts.items()
        ]


def _holds_numbers(draft: Draft) -> bool:
    if draft.type:
        return draft.type in ("number", "date")
    numbers = [cell for cell, text in draft.written().items() if text[-1].isdigit() and not text[0].isalpha()]
    return draft.mostly(numbers) and (bool(numbers) or any(map(NUMBER.fullmatch, draft.text.values())))
