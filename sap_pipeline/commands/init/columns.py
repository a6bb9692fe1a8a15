"""What a column's header and cells show."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from sap_pipeline.commands.init.words import Words, says
from sap_pipeline.reading.cells import NUMBER, kind_of, usual_spellings
from sap_pipeline.reading.cleaning.labels import whole_number
from sap_pipeline.reading.table import Table


@dataclass(frozen=True, eq=False)
class Column:
    header: str
    cells: Sequence[str]
    description: str = ""  # the file's variable label
    codes: Mapping[str, float] = field(default_factory=dict)  # the number behind each value label
    doubtful: bool = False  # its cells have two readings, so a plan that uses it stops

    @cached_property
    def values(self) -> list[str]:
        """The distinct ones, in their order in the file."""
        return [cell for cell in dict.fromkeys(self.cells) if cell]

    @cached_property
    def labels(self) -> list[str]:
        """The values, without rarer spellings of the same label."""
        rarer = usual_spellings(Counter(filter(None, self.cells)))
        return [value for value in self.values if value not in rarer]

    @cached_property
    def kind(self) -> str:
        """'number', 'date' or 'category'."""
        return kind_of(self.values, ())

    @cached_property
    def numbers(self) -> list[float]:
        return [float(value) for value in self.values if NUMBER.fullmatch(value)]

    @property
    def is_whole(self) -> bool:
        return self.kind == "number" and all(number >= 0 and number.is_integer() for number in self.numbers)

    @property
    def share_filled(self) -> float:
        return sum(map(bool, self.cells)) / len(self.cells)

    def says(self, words: Words) -> bool:
        return says(self.header, words) or says(self.description, words)

    def is_called(self, pattern: str) -> bool:
        return bool(re.fullmatch(pattern, self.header, re.IGNORECASE))

    def by(self, groups: Sequence[str]) -> dict[str, set[str]]:
        """The values that each group has."""
        found = defaultdict(set)
        for group, cell in zip(groups, self.cells, strict=True):
            if group and cell:
                found[group].add(cell)
        return found

    def share_varying(self, groups: Sequence[str]) -> float:
        """The share of the groups, such as people, that have more than one value."""
        found = self.by(groups)
        return sum(len(own) > 1 for own in found.values()) / max(len(found), 1)


def columns_of(table: Table, codes: Mapping[str, Mapping[str, float]]) -> list[Column]:
    """Those that hold anything. The label 1.0 is 1, as a plan would read it."""
    found = []
    for header, cells in table.columns.items():
        if header and any(cells):
            plain = {cell: whole_number(cell) for cell in set(cells)}
            described = table.descriptions.get(header, ""), codes.get(header, {}), header in table.doubts
            found.append(Column(header, [plain[cell] for cell in cells], *described))
    return found


def codes_behind(labelled: Table, coded: Table) -> dict[str, dict[str, float]]:
    """From two readings of one file: for each column that has value labels, each label's code."""
    if list(labelled.rows) != list(coded.rows):
        return {}
    found = {}
    for header, labels in labelled.columns.items():
        pairs = {label: code for label, code in zip(labels, coded.columns[header], strict=True) if label}
        if kind_of(list(pairs), ()) == "category" and all(
            NUMBER.fullmatch(c) and c != label for label, c in pairs.items()
        ):
            found[header] = {label: float(code) for label, code in pairs.items()}
    return found


def share_distinct(*keys: Sequence[str]) -> float:
    """1 if the keys together tell every row from the others."""
    return len(set(zip(*keys, strict=True))) / len(keys[0])
