"""From a row for each day to a value for each visit."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Literal

import numpy as np

from sap_pipeline.errors import DataError, Problem, counted
from sap_pipeline.plan.data.daily import Days
from sap_pipeline.plan.model import Plan
from sap_pipeline.reading.days.rows import WEEKDAYS, DayRows
from sap_pipeline.reading.table import Table
from sap_pipeline.results.findings import NO_ARM, Findings, Listing, Notice, Removal
from sap_pipeline.stats.arrays import Bools, Floats, Ints, divide

Owner = tuple[str, str]  # participant and visit
_CLEANING = "cleaningcode"


@dataclass
class _Tally:
    """What was left out or changed, counted by arm for the report and listed by id."""

    name: str
    arm_of: Mapping[str, str]
    removals: list[Removal] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    lines: list[tuple[str, str, str]] = field(default_factory=list)

    def remove(self, reason: str, unit: Literal["rows", "values"], owners: Sequence[Owner], flags: Bools) -> None:
        if lost := self.listed(reason, owners, flags):
            by_arm = Counter(self.arm_of.get(person, NO_ARM) for person, _ in lost)
            self.removals.append(Removal("read", f"Table '{self.name}': {reason}", unit, dict(sorted(by_arm.items()))))

    def listed(self, reason: str, owners: Sequence[Owner], flags: Bools) -> list[Owner]:
        flagged = list(compress(owners, flags))
        self.lines += [
            (*owner, reason + (f" ({times} days)" if times > 1 else "")) for owner, times in Counter(flagged).items()
        ]
        return flagged

    def note(self, message: str, attention: bool = False) -> None:
        self.notices.append(Notice("attention" if attention else "note", "read", f"Table '{self.name}': {message}"))

    @property
    def findings(self) -> Findings:
        listings = (Listing(f"Days of table {self.name}", tuple(self.lines)),) if self.lines else ()
        return Findings(notices=tuple(self.notices), removals=tuple(self.removals), listings=listings)


def summarise_days(plan: Plan, name: str, table: Table, others: Mapping[str, Table]) -> tuple[Table, Findings]:
    """A table with a row for each participant and visit. `others` are the tables that are not by day."""
    spec, design = plan.data[name].days, plan.design
    assert spec is not None
    rows = DayRows(plan, spec, table)
    valid, unclean = _valid(rows), _discarded_by_ggir(rows)
    discarded = valid & unclean & (spec.format == "ggir_nights" and not spec.has_own_rules)
    valid &= ~discarded
    dates = rows.dates(needed=valid | (spec.visit_dates is not None))
    people, visits = rows.owners(dates, others)
    owners, placed = list(zip(people, visits, strict=True)), np.array(visits, object) != ""
    tally = _Tally(name, _arms(plan, people, table, others))
    tally.remove("outside every visit's window", "rows", owners, ~placed)
    tally.remove("not a valid day", "rows", owners, placed & ~valid & ~discarded)
    tally.remove("discarded by GGIR's cleaning code", "rows", owners, placed & discarded)
    used = placed & valid
    if count := (used & unclean).sum():
        message = f"{counted(count, 'night')} with a cleaning code above 1, which GGIR discards, counted as valid."
        tally.note(f"{message} To leave them out, add '{_CLEANING}: {{at_most: 1}}' under 'valid'.", attention=True)
    if not used.any():
        message = "No day is valid." if placed.any() else "No day lies in the window of a visit."
        raise DataError(Problem(table.source, message, f"Check '{'valid' if placed.any() else 'visit_dates'}'."))
    if dates is not None:
        _refuse_repeats(rows, people, dates, used)
    weekend = np.zeros(len(used), bool)
    if spec.average == "weighted_week":
        weekend = np.isin(rows.weekdays(dates, used), [WEEKDAYS.index(day) for day in spec.weekend])

    # Rows that disagree on the arm or cluster stay apart, so that the usual check finds them.
    carried = [
        column
        for column in dict.fromkeys((design.arm, design.cluster, design.cluster_within, design.participant_within))
        if column and column in table.columns
    ]
    keys = list(zip(people, visits, *(_filled(people, table.columns[column]) for column in carried), strict=True))
    firsts: dict[tuple[str, ...], int] = {}
    for index in np.flatnonzero(placed):
        firsts.setdefault(keys[index], int(index))
    numbers = {key: number for number, key in enumerate(firsts)}
    group = np.array([numbers.get(key, 0) for key in keys])
    columns = dict(zip((str(design.participant), str(design.visit), *carried), zip(*firsts, strict=True), strict=True))
    tally.note(f"{used.sum():,} of {counted(len(used), 'day')} were valid, from {counted(len(firsts), 'recording')}.")
    for measure in spec.measures:
        values = _measure(rows, measure, used, owners, tally)
        means = _averages(spec, measure, values, group, weekend, [owners[index] for index in firsts.values()], tally)
        columns[measure] = tuple("" if np.isnan(mean) else f"{mean:.15g}" for mean in means)
    first_rows = [table.rows[index] for index in firsts.values()]
    losses = () if spec.id_pattern else table.losses  # those hold the cells, and not the ids within them
    return replace(table, columns=columns, rows=first_rows, doubts={}, losses=losses), tally.findings


def _valid(rows: DayRows) -> Bools:
    """A day with no value for a rule fails it."""
    valid = np.ones(len(rows.table.rows), bool)
    for column, bounds in rows.spec.valid.items():
        values = rows.numbers(rows.header(column, "for the valid-day rule"))
        valid &= values >= (-np.inf if bounds.at_least is None else bounds.at_least)
        valid &= values <= (np.inf if bounds.at_most is None else bounds.at_most)
    return valid


def _discarded_by_ggir(rows: DayRows) -> Bools:
    """GGIR's full night file has the nights that its cleaned file drops: too little data, or no sleep to be found."""
    header = rows.find(_CLEANING)
    if header is None or header in map(rows.find, rows.spec.valid):
        return np.zeros(len(rows.table.rows), bool)
    return rows.numbers(header) > 1


def _arms(plan: Plan, people: Sequence[str], table: Table, others: Mapping[str, Table]) -> dict[str, str]:
    arm, participant = str(plan.design.arm), str(plan.design.participant)
    sources = [(people, table), *((other.columns.get(participant, ()), other) for other in others.values())]
    pairs = (pair for ids, source in sources for pair in zip(ids, source.columns.get(arm, ()), strict=False))
    return {person: label for person, label in pairs if label}


def _filled(people: Sequence[str], labels: Sequence[str]) -> list[str]:
    """Blank cells take a label from another of the person's rows."""
    known = {person: label for person, label in zip(people, labels, strict=True) if label}
    return [label or known.get(person, "") for person, label in zip(people, labels, strict=True)]


def _refuse_repeats(rows: DayRows, people: Sequence[str], dates: Floats, used: Bools) -> None:
    firsts: dict[tuple[str, float], int] = {}
    repeated = np.zeros(len(used), bool)
    for index in map(int, np.flatnonzero(used)):
        repeated[index] = firsts.setdefault((people[index], dates[index]), index) != index
    header, fix = rows.header(str(rows.spec.date), "for the date"), "Keep one row for each participant and day."
    rows.refuse(repeated, header, "is a date for which this participant already has a valid row", fix)


def _measure(rows: DayRows, measure: str, used: Bools, owners: Sequence[Owner], tally: _Tally) -> Floats:
    """The valid days' values. Ranges are checked by day, because a mean would hide one wild value."""
    header, plan = rows.header(measure, "to average"), rows.plan
    if header != measure:
        tally.note(f"'{measure}' was read from the column '{header}'.")
    values = np.where(used, rows.numbers(header), np.nan)
    tally.remove(f"no '{measure}' on a valid day", "values", owners, used & np.isnan(values))
    for name, outcome in plan.outcomes.items():
        if plan.home_of(plan.column_of(name) or "")[1] == measure and outcome.range:
            outside = (values < outcome.range[0]) | (values > outcome.range[1])
            reason = f"outside the range of '{name}', {outcome.range[0]:g} to {outcome.range[1]:g}"
            if plan.checks.ranges == "error":
                rows.refuse(outside, header, f"is {reason}", "Correct the cell or the range.")
            elif plan.checks.ranges == "set_missing":
                tally.remove(f"a day {reason}", "values", owners, outside)
                values = np.where(outside, np.nan, values)
            elif kept := tally.listed(reason, owners, outside):
                tally.note(f"{counted(len(kept), 'day')} lay {reason}. These values were kept.", attention=True)
    return values


def _averages(
    spec: Days, measure: str, values: Floats, group: Ints, weekend: Bools, owners: Sequence[Owner], tally: _Tally
) -> Floats:
    """One value for each of `owners`, whose position `group` gives for each day."""
    present, size = ~np.isnan(values), len(owners)
    cell = (2 * group + weekend)[present]
    days = np.bincount(cell, minlength=2 * size).reshape(size, 2)
    weekday_mean, weekend_mean = divide(np.bincount(cell, values[present], 2 * size).reshape(size, 2), days).T
    about, enough = f"a visit's '{measure}' with", days.sum(axis=1) >= spec.min_days
    few = f"fewer than {spec.min_days} valid days" if spec.min_days > 1 else "no valid day"
    tally.remove(f"{about} {few}", "values", owners, ~enough)
    if spec.average == "mean":
        return np.where(enough, weekday_mean, np.nan)

    tally.remove(f"{about} no valid weekday", "values", owners, enough & (days[:, 0] == 0))
    no_weekend, reason = enough & (days[:, 1] == 0), f"{about} no valid weekend day"
    if spec.no_weekend_day == "missing":
        tally.remove(reason, "values", owners, no_weekend)
    elif kept := tally.listed(f"{reason}: the weekday mean was used", owners, no_weekend):
        tally.note(f"{counted(len(kept), 'recording')} had no valid weekend day, so '{measure}' is the weekday mean.")
        weekend_mean = np.where(no_weekend, weekday_mean, weekend_mean)
    weight = len(spec.weekend)
    return np.where(enough, ((7 - weight) * weekday_mean + weight * weekend_mean) / 7, np.nan)
