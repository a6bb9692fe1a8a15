"""Whose day each row of a day-level table is, and its date, weekday and visit."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np

from sap_pipeline.errors import DataError, Problem, listed
from sap_pipeline.plan.data.daily import Days, VisitDates, Weekday
from sap_pipeline.plan.data.tables import wide_headers
from sap_pipeline.plan.model import Plan
from sap_pipeline.reading.cells import as_date, as_number, match
from sap_pipeline.reading.ids import spelt_as
from sap_pipeline.reading.table import Table
from sap_pipeline.stats.arrays import Bools, Floats

WEEKDAYS: tuple[str, ...] = get_args(Weekday)
_DAY_NUMBERS = {name.casefold()[:length]: day for day, name in enumerate(WEEKDAYS) for length in (2, 3, 9)}
FIRST_OF_1970 = WEEKDAYS.index("Thursday")
_DAY_FIRST = re.compile(r"([0-9]{1,2})/([0-9]{1,2})/([0-9]{4})")
_LONGEST_ID = 255
_SHOWN = 5


@dataclass(frozen=True)
class DayRows:
    """Arrays have an entry for each row of the table."""

    plan: Plan
    spec: Days
    table: Table

    def find(self, name: str) -> str | None:
        """The column's name in the file. GGIR's versions, and R's `write.csv`, spell some names differently."""
        alike = [header for header in self.table.columns if self.spec.format and _bare(header) == _bare(name)]
        return self.table.find(name) or (alike[0] if len(alike) == 1 else None)

    def header(self, name: str, purpose: str) -> str:
        """As `find`, for a column that must be there and have one reading."""
        header = self.find(name) or name
        # The reader may doubt whether 4/3/2024 has the day first. In GGIR's files it has.
        if not (self.spec.format and name == self.spec.date and header in self.table.doubts):
            self.table.column(header, purpose)
        return header

    def refuse(self, flags: Bools, header: str, complaint: str, fix: str) -> None:
        """Stop if any row is flagged, naming the first few."""
        if flags.any():
            cells, table = self.table.columns[header], self.table
            raise DataError(
                *(
                    Problem(table.place(int(index), header), f"'{cells[index][:60]}' {complaint}.", fix)
                    for index in np.flatnonzero(flags)[:_SHOWN]
                )
            )

    def numbers(self, header: str) -> Floats:
        cells = self.table.columns[header]
        values = np.array([as_number(cell) for cell in cells])
        fix = "Correct the cell, or list the text under the table's 'missing' if it means no value."
        self.refuse(np.isnan(values) & (np.array(cells, object) != ""), header, "is not a number", fix)
        return values

    def dates(self, needed: Bools) -> Floats | None:
        """Days since 1970, as the local calendar had them."""
        if self.spec.date is None:
            return None
        header = self.header(self.spec.date, "for the date")
        dates = np.array([_date(cell, day_first=bool(self.spec.format)) for cell in self.table.columns[header]])
        self.refuse(np.isnan(dates) & needed, header, "is not a date", "Write dates as 2024-03-31.")
        return dates

    def weekdays(self, dates: Floats | None, needed: Bools) -> Floats:
        """Monday is 0."""
        dated = None if dates is None else (dates + FIRST_OF_1970) % 7
        if self.spec.weekday is None:
            assert dated is not None
            return dated
        header = self.header(self.spec.weekday, "for the weekday")
        named = np.array([_DAY_NUMBERS.get(cell.casefold().rstrip("."), np.nan) for cell in self.table.columns[header]])
        if dated is None:
            self.refuse(np.isnan(named) & needed, header, "is not a weekday", "Write 'Monday', or add 'date'.")
            return named
        fix = "Check the order of day and month. To go by the dates alone, write 'weekday: null'."
        self.refuse(needed & ~np.isnan(named) & (named != dated), header, "is not the weekday of this row's date", fix)
        return dated

    def owners(self, dates: Floats | None, others: Mapping[str, Table]) -> tuple[Sequence[str], Sequence[str]]:
        """Each row's participant and visit. A day outside every visit's window has the visit ''."""
        spec, design = self.spec, self.plan.design
        header = self.header(spec.participant or str(design.participant), "for the participant")
        people = self.table.columns[header]
        visits: Sequence[str] | None = None
        self.refuse(np.array(people, object) == "", header, "is not an id", "Fill it in, or delete the row.")
        if spec.id_pattern:
            people, visits = self._split_ids(header, spec.id_pattern)
        if design.participant_within and header != design.participant:
            sites = self.table.column(design.participant_within, "for the site, which is part of each id")
            people = [f"{site}/{person}" for site, person in zip(sites, people, strict=True)]
        people = spelt_as(
            people, {who for own in others.values() for who in own.columns.get(str(design.participant), ())}
        )
        if spec.visit_dates:
            assert dates is not None
            visits = self._visits_by_date(header, people, dates, spec.visit_dates, others[spec.visit_dates.table])
        if visits is None:
            purpose = "for the visit. Without one, give 'visit_dates' or an 'id_pattern' with {visit}"
            header = self.header(spec.visit or str(design.visit), purpose)
            planned = {cell: match(cell, design.visits) or cell for cell in set(self.table.columns[header])}
            visits = [planned[cell] for cell in self.table.columns[header]]
            self.refuse(np.array(visits, object) == "", header, "is not a visit", "Fill it in, or delete the row.")
        return people, visits

    def _split_ids(self, header: str, pattern: str) -> tuple[list[str], list[str] | None]:
        # Longer labels go first, and none may stop within a number, so that 'm1' is not found in 'm12'.
        labels = "|".join(map(re.escape, sorted(self.plan.design.visits, key=len, reverse=True)))
        parts = {"{participant}": "(?P<participant>.+?)", "{visit}": f"(?P<visit>{labels})(?![0-9])", "*": ".*"}
        pieces = re.split(r"(\{participant\}|\{visit\}|\*)", pattern)
        compiled = re.compile("".join(parts.get(piece, re.escape(piece)) for piece in pieces))
        cells = self.table.columns[header]
        matches = {
            cell: found for cell in set(cells) if len(cell) <= _LONGEST_ID and (found := compiled.fullmatch(cell))
        }
        by_visit = "{visit}" in pattern
        fix = "Correct the cell or 'id_pattern'." + (
            f" The visits are {listed(self.plan.design.visits)}." if by_visit else ""
        )
        self.refuse(np.array([cell not in matches for cell in cells]), header, f"does not match '{pattern}'", fix)
        people = [matches[cell]["participant"] for cell in cells]
        return people, [matches[cell]["visit"] for cell in cells] if by_visit else None

    def _visits_by_date(
        self, header: str, people: Sequence[str], dates: Floats, rule: VisitDates, source: Table
    ) -> list[str]:
        known, (first, last) = _visit_dates(self.plan, rule, source), rule.window
        unknown = np.array([person not in known for person in people])
        self.refuse(unknown, header, f"is nobody in table '{rule.table}'", "Correct the id, or 'id_pattern'.")
        near = [
            {visit for visit, start in known[person] if first <= date - start <= last}
            for person, date in zip(people, dates, strict=True)
        ]
        twice, fix = np.array([len(visits) > 1 for visits in near]), "Correct the visit dates, or narrow 'window'."
        self.refuse(twice, self.header(str(self.spec.date), "for the date"), "is in the window of two visits", fix)
        return [min(visits, default="") for visits in near]


def _visit_dates(plan: Plan, rule: VisitDates, table: Table) -> dict[str, list[tuple[str, float]]]:
    """Each participant's visits that have a date."""
    design = plan.design
    people = table.column(str(design.participant), "for the participant")
    labels: dict[str, Sequence[str]]
    if pattern := plan.data[rule.table].wide.get(rule.column):
        labels = {header: [visit] * len(people) for visit, header in wide_headers(pattern, design.visits).items()}
        labels = {header: visits for header, visits in labels.items() if table.find(header)} or labels
    else:
        labels = {rule.column: table.column(str(design.visit), "for the visit of each date")}
    found: dict[str, list[tuple[str, float]]] = {person: [] for person in people}
    for header, visits in labels.items():
        for index, cell in enumerate(table.column(header, "for the visit dates")):
            if cell and np.isnan(date := _date(cell, day_first=False)):
                problem = Problem(
                    table.place(index, header), f"'{cell[:60]}' is not a date.", "Write it as 2024-03-31."
                )
                raise DataError(problem)
            if cell and visits[index] in design.visits:
                found[people[index]].append((visits[index], date))
    return found


def _date(text: str, day_first: bool) -> float:
    if day_first and (parts := _DAY_FIRST.fullmatch(text)):
        text = f"{parts[3]}-{parts[2]:0>2}-{parts[1]:0>2}"
    return as_date(text)


def _bare(header: str) -> str:
    return re.sub("[^a-z0-9]", "", header.casefold()).removesuffix("024hr").replace("calender", "calendar")
