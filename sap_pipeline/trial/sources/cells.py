"""Collect a column's text from the tables that hold it."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sap_pipeline.errors import Problem
from sap_pipeline.plan.data.tables import wide_headers
from sap_pipeline.plan.model import Plan
from sap_pipeline.reading.audit import Audit, Fault
from sap_pipeline.reading.cells import as_number
from sap_pipeline.reading.table import Table
from sap_pipeline.stats.arrays import Bools, Ints
from sap_pipeline.trial.placement import Placed
from sap_pipeline.trial.trial import Level, Trial


@dataclass(frozen=True)
class Cells:
    """A column's text by participant and visit, (n, T) or (n, 1), and where in the files each cell is."""

    text: NDArray[Any]
    part: Ints  # position in `parts`
    row: Ints
    parts: list[tuple[Table, str]]
    level: Level  # of the tables that hold it
    has_row: Bools  # in those tables, whether or not the cell is filled

    def faults(self, trial: Trial, flags: Bools, complaint: str) -> list[Fault]:
        """A fault for each flagged cell: its text, then `complaint`."""
        return [
            Fault(self.place(person, visit), f"'{self.text[person, visit][:60]}' {complaint}", *names)
            for (person, visit), names in zip(np.argwhere(flags), trial.cells(flags), strict=True)
        ]

    def place(self, person: int, visit: int) -> str:
        table, header = self.parts[int(self.part[person, visit])]
        return table.place(int(self.row[person, visit]), header)


def sources_of(plan: Plan, placed: list[Placed], name: str) -> list[tuple[Placed, str, Ints | None]]:
    """Each file column that feeds `name`, with the visit of each of its rows. An outcome's own table comes first."""
    table, name = plan.home_of(name)
    found = list(_holders(plan, placed, name))
    return [source for source in found if source[0].name == table] or found


def not_in_own_table(plan: Plan, placed: list[Placed]) -> Iterator[Problem]:
    """An outcome may take some inputs from other tables, but not its own column, nor all of them."""
    for name, outcome in plan.outcomes.items():
        read = [column for column, _, path in plan.needs.columns if path[:2] == ("outcomes", name)]
        read = [outcome.column] if outcome.column else read
        homes = [entry.name for column in read for entry, _, _ in sources_of(plan, placed, column)]
        if outcome.table and homes and outcome.table not in homes:
            message = f"Table '{outcome.table}' has no column '{plan.home_of(read[0])[1]}'."
            yield plan.problem(("outcomes", name, "table"), message, f"It is in table '{homes[0]}'.")


def _holders(plan: Plan, placed: list[Placed], name: str) -> Iterator[tuple[Placed, str, Ints | None]]:
    for entry in placed:
        if pattern := plan.data[entry.name].wide.get(name):
            for position, header in enumerate(wide_headers(pattern, plan.design.visits).values()):
                if header in entry.table.columns:
                    yield entry, header, np.full(len(entry.rows), position)
        elif name in entry.table.columns:
            yield entry, name, entry.visit


def gather_cells(trial: Trial, placed: list[Placed], name: str, audit: Audit) -> Cells | None:
    sources = sources_of(trial.plan, placed, name)
    if not sources:
        return None
    level: Level = "visit" if any(visit is not None for _, _, visit in sources) else "person"
    width = len(trial.visits) if level == "visit" else 1
    shape = (trial.size, width)
    parts = [(entry.table, header) for entry, header, _ in sources]
    cells = Cells(
        np.full(shape, "", object), np.zeros(shape, int), np.zeros(shape, int), parts, level, np.zeros(shape, bool)
    )
    for part, (entry, header, visit) in enumerate(sources):
        person, rows = entry.person, entry.rows
        if visit is None:
            person, rows, visit = person.repeat(width), rows.repeat(width), np.tile(np.arange(width), len(rows))
        text = np.array(entry.table.columns[header], object)[rows]
        before, filled = cells.text[person, visit], text != ""
        differing = np.flatnonzero(filled & (before != "") & (before != text))
        for index in itertools.islice((i for i in differing if not _same_value(text[i], before[i])), 5):
            message = f"'{text[index]}' disagrees with '{before[index]}' in {cells.place(person[index], visit[index])}."
            fix = "Correct one of them. If they are different things, rename one, or give the outcome its 'table'."
            audit.errors.append(Problem(entry.table.place(int(rows[index]), header), message, fix))
        cells.has_row[person, visit] = True
        where = (person[filled], visit[filled])
        cells.text[where], cells.part[where], cells.row[where] = text[filled], part, rows[filled]
    return cells


def _same_value(first: str, second: str) -> bool:
    """Two files may write one value as 46 and 46.0."""
    return "." in first + second and as_number(first) == as_number(second)
