"""Visits from dates: each row goes to the visit whose window holds its study day."""

from collections.abc import Mapping, Sequence

import numpy as np

from sap_pipeline.errors import DataError, PlanError, Problem, suggest
from sap_pipeline.plan.data.tables import Windows
from sap_pipeline.plan.design import DAYS
from sap_pipeline.plan.model import Plan
from sap_pipeline.reading.cells import as_date, as_number
from sap_pipeline.reading.table import Table
from sap_pipeline.stats.arrays import Floats

UNDATED, OUTSIDE, SURPLUS = (
    "No date to assign a visit by",
    "Outside every visit's window",
    "Another row in the window was kept",
)


def assign_visits(plan: Plan, name: str, table: Table, tables: Mapping[str, Table]) -> tuple[list[str], dict[int, str]]:
    """Each row's visit, and the reason for each row that is left out. Rows of one day stay, as duplicates."""
    windows = plan.data[name].windows
    assert windows is not None
    ids = table.columns[str(plan.design.participant)]
    day = _parsed(table, windows.date, dates=windows.start_date is not None)
    if windows.start_date is not None:
        start = _day_zero(plan, name, windows.start_date, tables)
        day = day - np.array([start.get(person, np.nan) for person in ids])
    measures = {column for column, use, _ in plan.columns_read if use == "measure"} - {windows.date}
    columns = [cells for header, cells in table.columns.items() if header in measures]

    labels, left_out = [""] * len(ids), dict.fromkeys(range(len(ids)), OUTSIDE)
    left_out |= dict.fromkeys(np.flatnonzero(np.isnan(day)).tolist(), UNDATED)
    for visit, (first, last) in windows.days.items():
        inside, target = np.flatnonzero((day >= first) & (day <= last)).tolist(), _target(plan, windows, visit)
        distance = {"nearest": np.abs(day - target), "first": day, "last": -day}[windows.keep]
        # A row with nothing measured must not displace one with values.
        rank = {row: (not any(cells[row] for cells in columns), distance[row], day[row]) for row in inside}
        best = {ids[row]: rank[row] for row in sorted(inside, key=rank.__getitem__, reverse=True)}
        for row in inside:
            labels[row], left_out[row] = visit, SURPLUS
            if rank[row] == best[ids[row]]:
                del left_out[row]
    return labels, left_out


def _target(plan: Plan, windows: Windows, visit: str) -> float:
    """The visit's time in days, or the middle of its window if that time is unknown or not in it."""
    (first, last), unit = windows.days[visit], plan.design.time_unit
    planned = plan.design.visits[visit] * DAYS[unit] if unit else np.nan
    return planned if first <= planned <= last else (first + last) / 2


def _parsed(table: Table, name: str, dates: bool) -> Floats:
    cells: Sequence[str] = table.column(name, "for the visit windows")
    values = {cell: as_date(cell) if dates else as_number(cell) for cell in dict.fromkeys(cells)}
    for cell in (cell for cell, value in values.items() if cell and np.isnan(value)):
        fix = (
            "Correct the cell." if dates else "For a column of dates, name each participant's day 0 under 'start_date'."
        )
        message = f"'{cell[:60]}' is not a {'date' if dates else 'study day'}."
        raise DataError(Problem(table.place(cells.index(cell), name), message, fix))
    return np.array([values[cell] for cell in cells], float)


def _day_zero(plan: Plan, name: str, column: str, tables: Mapping[str, Table]) -> dict[str, float]:
    holders = [table for table in tables.values() if table.find(column)]
    if not holders:
        known = [header for table in tables.values() for header in table.columns]
        path = ("data", name, "windows", "start_date")
        raise PlanError(plan.problem(path, f"No table has a column '{column}'.", suggest(column, known)))
    start: dict[str, float] = {}
    for table in holders:
        pairs = zip(table.columns[str(plan.design.participant)], _parsed(table, column, True).tolist(), strict=True)
        for index, (person, day) in enumerate(pairs):
            if not np.isnan(day) and start.setdefault(person, day) != day:
                message = f"Participant {person} has another '{column}' in an earlier row."
                raise DataError(Problem(table.place(index, column), message, "Give each participant one day 0."))
    return start
