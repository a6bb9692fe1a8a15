"""Dummy values as files, and the parts of a plan that read them in place of the real ones."""

import csv
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from sap_pipeline.commands.simulate.draw import Cohort
from sap_pipeline.plan.analyses.imputations.multiple import Supplied
from sap_pipeline.plan.data.checks import DoubleEntry
from sap_pipeline.plan.data.daily import Days
from sap_pipeline.plan.data.tables import DataFile, DataTable, Measured
from sap_pipeline.plan.outcomes.eq5d import DIMENSIONS
from sap_pipeline.plan.outcomes.lookup import Lookup
from sap_pipeline.plan.reporting.report import Screening
from sap_pipeline.reading.days.rows import FIRST_OF_1970, WEEKDAYS
from sap_pipeline.stages.estimands import apply_estimand, find_events
from sap_pipeline.stats.arrays import Floats
from sap_pipeline.trial.trial import Column, Trial

FOLDER = "dummy_data"
Cells = Mapping[str, Sequence[object]]
File = TypeVar("File", bound=DataFile)
_SETS = 5  # supplied imputations
# How a real file is laid out says nothing about a dummy one.
_LAYOUT = {name: spec.default for name, spec in DataFile.model_fields.items() if name != "file"}


@dataclass(frozen=True)
class DummyFolder:
    root: Path
    rng: np.random.Generator
    names: list[str] = field(default_factory=list)

    def path(self, name: str) -> Path:
        """A new file's place. Its name comes from the plan, so it is made plain and distinct."""
        plain = "".join(letter if letter.isalnum() or letter == "." else "_" for letter in name).lstrip(".")
        self.names.append(plain if plain not in self.names else f"{len(self.names)}_{plain}")
        (self.root / FOLDER).mkdir(exist_ok=True)
        return self.root / FOLDER / self.names[-1]

    def write(self, spec: File, name: str, cells: Cells, **update: Any) -> File:
        path = self.path(f"{name}.csv")
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([cells, *zip(*cells.values(), strict=True)])
        layout = {"file": str(path), "encoding": "utf-8", "delimiter": "comma", "header_row": 1, "decimal": "point"}
        return spec.model_copy(update=_LAYOUT | layout | update)

    def tables(self, trial: Trial, cohort: Cohort) -> dict[str, DataTable]:
        """One table of participants, one of visits, and each table of days or of records."""
        plan, blank = trial.plan, DataTable(file=FOLDER)
        daily = {name: table.days for name, table in plan.data.items() if table.days}
        averaged = {measure for days in daily.values() for measure in days.measures}
        dated = {days.visit_dates.column for days in daily.values() if days.visit_dates}
        by_visit = {name: column for name, column in trial.columns.items() if column.by_visit and name not in averaged}
        by_visit |= dict.fromkeys(dated, Column(cohort.dates[None], is_date=True))
        own = {name: column for name, column in trial.columns.items() if not column.by_visit and name not in dated}
        if not plan.design.has_visits:
            own, by_visit = own | by_visit, {}
        laboratory = next((table.laboratory for table in plan.data.values() if table.laboratory), None)
        if laboratory:
            columns = tuple(name for name in laboratory.columns if name in (by_visit or own))
            laboratory = laboratory.model_copy(update={"columns": columns})
        people = _people(trial) | _cells(trial, own, False)
        keys = {"laboratory": None if by_visit else laboratory, "measured": _measured(trial, own)}
        tables = {"participants": self.write(blank, "participants", people, **keys)}
        if by_visit:
            keys = {"laboratory": laboratory, "measured": _measured(trial, by_visit)}
            tables["visits"] = self.write(blank, "visits", _cells(trial, by_visit, True), **keys)
        for name, days in daily.items():
            rule = days.visit_dates and days.visit_dates.model_copy(update={"table": "visits"})
            plain = days.model_copy(update={"id_pattern": None, "visit_dates": rule})
            key = f"{name} by day" if name in tables else name
            tables[key] = self.write(blank, key, self._days(trial, cohort, plain), days=plain)
        for name, records in trial.records.items():
            if name in tables:  # expressions know a table of records by its name, so the other gives way
                tables[f"{name} of the trial"] = tables.pop(name)
            cells = _cells(trial.by_record(name, ()), records.columns, False)
            tables[name] = self.write(blank, name, cells, records=True)
        return tables

    def _days(self, trial: Trial, cohort: Cohort, spec: Days) -> Cells:
        """A week or more of days at each visit that has a value, about one in ten of them not valid."""
        design, shape = trial.plan.design, cohort.seen.shape
        means = {
            name: np.broadcast_to(trial.columns[name].values[0], shape) if name in trial.columns else cohort.seen * 1.0
            for name in spec.measures
        }
        first, last = spec.visit_dates.window if spec.visit_dates else (0, max(6, spec.min_days + 2))
        offsets = np.arange(first, min(last, first + max(6, spec.min_days + 2)) + 1)
        person, visit = np.nonzero(~np.isnan(np.fmax.reduce(list(means.values()))))
        dates = (cohort.dates[person, visit][:, None] + offsets).ravel()
        person, visit = person.repeat(len(offsets)), visit.repeat(len(offsets))
        # A day that lies in the windows of two visits, or is recorded twice, would be refused.
        lags = dates[:, None] - cohort.dates[person]
        kept = ((lags >= first) & (lags <= last)).sum(axis=1) == 1 if spec.date else np.ones(len(dates), bool)
        person, visit, dates = person[kept], visit[kept], dates[kept]
        cells: dict[str, Sequence[object]] = {spec.participant or str(design.participant): trial.ids[person].tolist()}
        if not spec.visit_dates:
            cells[spec.visit or str(design.visit)] = [trial.visits[position] for position in visit]
        if spec.date:
            cells[spec.date] = _texts(Column(dates, is_date=True))
        if spec.weekday:
            cells[spec.weekday] = [WEEKDAYS[int(day + FIRST_OF_1970) % 7] for day in dates]
        valid = self.rng.random(len(dates)) < 0.9
        for name, bounds in spec.valid.items():
            limit = bounds.at_least if bounds.at_least is not None else bounds.at_most or 0.0
            beyond = limit - 1 if bounds.at_least is not None else limit + 1
            cells[name] = np.where(valid, limit, beyond).tolist()
        for name, values in means.items():
            low, high = np.nanmin(values), np.nanmax(values)
            noisy = values[person, visit] + self.rng.normal(0, 0.05 * (high - low), len(dates))
            cells[name] = _texts(Column(np.clip(noisy.round(3), low, high)))
        return cells

    def lookup(self, spec: Lookup, name: str, raw: Floats, limits: tuple[float, float]) -> Lookup:
        """A straight line over the raw scores that the table may be asked for."""
        seen = np.unique(raw[~np.isnan(raw)].round(9))
        keys = np.union1d(seen, np.union1d(np.floor(seen), np.ceil(seen)))
        scores = np.interp(keys, (keys[0], keys[-1]), limits)
        cells = {spec.raw_column: keys.tolist(), spec.score_column: np.clip(scores.round(1), *limits).tolist()}
        return self.write(spec, f"{name}_lookup", cells | ({spec.se_column: [3] * len(keys)} if spec.se_column else {}))

    def value_set(self, spec: DataFile, name: str) -> DataFile:
        dimensions, levels = zip(*itertools.product(DIMENSIONS, range(2, 6)), strict=True)
        cells = {"dimension": dimensions, "level": levels, "decrement": [(level - 1) / 20 for level in levels]}
        return self.write(spec, f"{name}_value_set", cells)

    def screening(self, spec: Screening, randomised: int) -> Screening:
        stopped = [stage for stage in spec.stages[:-1] for _ in range(1 + randomised // 4)]
        reasons = self.rng.choice(["Reason A", "Reason B", "Reason C"], len(stopped)).tolist()
        stages = stopped + [spec.stages[-1]] * randomised
        return self.write(
            spec, "screening", {spec.stage_column: stages, spec.reason_column: reasons + [""] * randomised}
        )

    def second_entry(self, spec: DoubleEntry, trial: Trial, by_visit: bool) -> DoubleEntry:
        """Every tenth participant's rows, entered alike."""
        audited = trial.select(np.arange(0, trial.size, 10))
        averaged = {name for table in trial.plan.data.values() if table.days for name in table.days.measures}
        columns = {
            n: c
            for n, c in audited.columns.items()
            if (by_visit == c.by_visit or len(trial.visits) == 1) and n not in averaged
        }
        cells = _cells(audited, columns, by_visit) if by_visit else _people(audited) | _cells(audited, columns, False)
        return self.write(spec, "second_entry", cells, columns=tuple(name for name in spec.columns if name in columns))

    def imputed(self, spec: Supplied, name: str, trial: Trial) -> Supplied:
        """Data sets in which each gap takes another participant's value. What the estimand sets aside is a gap."""
        users = trial.plan.users_of(name).values()
        if estimand := next((analysis.estimand for analysis in users if analysis.estimand), None):
            trial = apply_estimand(trial, estimand, find_events(trial))[0]
        variables = {**trial.columns, **trial.outcomes}
        variables |= {
            outcome.column: trial.outcomes[key]
            for key, outcome in trial.plan.outcomes.items()
            if outcome.column and outcome.column not in trial.plan.outcomes
        }
        cells: dict[str, list[object]] = {}
        for number in range(1, _SETS + 1):
            own = _cells(trial, {key: self._filled(column) for key, column in variables.items()}, True)
            for header, texts in ({spec.number: [number] * trial.size * len(trial.visits)} | own).items():
                cells.setdefault(header, []).extend(texts)
        return self.write(spec, f"{name}_imputed", cells, wide={})

    def _filled(self, column: Column) -> Column:
        values = column.values[0].copy()
        for own in values.T:
            if (gaps := np.isnan(own)).any() and not gaps.all():
                own[gaps] = self.rng.choice(own[~gaps], gaps.sum())
        return replace(column, values=values[None])


def _measured(trial: Trial, columns: Mapping[str, Column]) -> dict[str, Measured]:
    """What the real tables state of these columns."""
    stated = {name: level for table in trial.plan.data.values() for name, level in table.measured.items()}
    return {name: stated[name] for name in columns if name in stated}


def _people(trial: Trial) -> dict[str, Sequence[object]]:
    design = trial.plan.design
    cells: dict[str, Sequence[object]] = {
        str(design.participant): trial.ids.tolist(),
        str(design.arm): [trial.arms[arm] for arm in trial.arm],
    }
    if design.cluster and trial.cluster is not None:
        cells[design.cluster] = _texts(trial.columns.get(design.cluster, Column(trial.cluster + 1.0)))
    return cells


def _cells(trial: Trial, columns: Mapping[str, Column], by_visit: bool) -> dict[str, Sequence[object]]:
    """A row for each participant, or for each of their visits."""
    design, width = trial.plan.design, len(trial.visits) if by_visit else 1
    cells: dict[str, Sequence[object]] = {str(design.participant): trial.ids.repeat(width).tolist()}
    if by_visit and design.visit:
        cells[design.visit] = list(trial.visits) * trial.size
    for name, column in columns.items():
        spread = np.broadcast_to(column.values[0], (trial.size, width))
        cells.setdefault(name, _texts(Column(spread, column.levels, column.is_date)))
    return cells


def _texts(column: Column) -> list[str]:
    def text(value: float) -> str:
        if column.levels is not None:
            return column.levels[int(value)]
        return str(np.datetime64(int(value), "D")) if column.is_date else f"{value:.12g}"

    values = column.values.ravel()
    known = {value: text(value) for value in np.unique(values[~np.isnan(values)]).tolist()}
    return [known.get(value, "") for value in values.tolist()]
