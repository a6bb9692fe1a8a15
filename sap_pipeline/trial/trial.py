"""The data that the stages pass along."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from sap_pipeline.plan.model import Plan
from sap_pipeline.stats.arrays import Bools, Floats, Ints, available_mean, take
from sap_pipeline.trial.randomisation import Randomisation

Level = Literal["person", "visit", "record"]


@dataclass(frozen=True)
class Column:
    """Numbers, dates (days since 1970) or categories (positions in `levels`). NaN is missing."""

    values: Floats  # (R or 1, n, T), or (R or 1, n, 1) if it belongs to the person; (1, m, 1) for m records
    levels: tuple[str, ...] | None = None
    is_date: bool = False
    level: Level = "visit"  # whose value it is; `levels.py` decides

    @staticmethod
    def of_person(values: Floats | Ints, levels: tuple[str, ...] | None = None, is_date: bool = False) -> "Column":
        """From values (n,) or (R, n)."""
        return Column(np.atleast_2d(np.asarray(values, float))[:, :, None], levels, is_date, "person")

    @property
    def by_visit(self) -> bool:
        return self.level == "visit"

    def decoded(self, meanings: Sequence[float]) -> Floats:
        """The values, with each level replaced by its entry in `meanings`."""
        return np.asarray(np.array([*meanings, np.nan])[np.nan_to_num(self.values, nan=-1).astype(int)])

    def as_category(self) -> "Column":
        """Each distinct number as a level."""
        if self.levels is not None:
            return self
        distinct = np.unique(self.values[~np.isnan(self.values)])
        codes = np.where(np.isnan(self.values), np.nan, np.searchsorted(distinct, self.values))
        return Column(codes, tuple(f"{value:z.12g}" for value in distinct), level=self.level)

    def per_person(self) -> "Column | None":
        """One value for each person, or None if somebody's values differ between visits."""
        highest = np.fmax.reduce(self.values, axis=2, keepdims=True)
        return None if (self.values < highest).any() else replace(self, values=highest, level="person")


@dataclass(frozen=True)
class EventTimes:
    """A time to an event. Both arrays are (R or 1, n), and NaN for someone of whom either is unknown."""

    time: Floats
    status: Floats  # how follow-up ended: `CENSORED`, `EVENT` or `COMPETING`


@dataclass(frozen=True)
class Records:
    """A table's m records, in the order of their people. They are never imputed, so all replicates share them."""

    person: Ints  # (m,) positions among the trial's participants
    row: Ints  # (m,) numbers in the file
    source: str  # the file, for messages
    columns: Mapping[str, Column]

    def place(self, index: int, column: str) -> str:
        return f"{self.source}, row {self.row[index]}, column '{column}'"

    def take(self, records: Ints) -> "Records":
        columns = {name: replace(column, values=column.values[:, records]) for name, column in self.columns.items()}
        return Records(self.person[records], self.row[records], self.source, columns)

    def select(self, people: Ints | Bools, size: int) -> "Records":
        """Those of some of the `size` people. Someone who is chosen twice has their records twice."""
        owned = np.bincount(self.person, minlength=size)
        first, lengths = (owned.cumsum() - owned)[people], owned[people]
        person = np.arange(len(lengths)).repeat(lengths)
        within_person = np.arange(len(person)) - (lengths.cumsum() - lengths)[person]
        return replace(self.take(first[person] + within_person), person=person)


@dataclass(frozen=True)
class AppliedEstimand:
    """What an estimand did to the data. Each array is (n, T)."""

    name: str
    after: Mapping[str, Bools]  # for each event, its visit and the later ones
    removed: Bools  # values that were set aside, and may be imputed
    ended: Bools  # values that do not exist under the estimand, imputed or not
    failure: Mapping[str, Floats]  # for each outcome, composite failure values; NaN elsewhere
    replaced: Bools  # those of `removed` that follow an event with the composite strategy

    def select(self, people: Ints | Bools) -> "AppliedEstimand":
        after = {event: cells[people] for event, cells in self.after.items()}
        failure = {outcome: values[people] for outcome, values in self.failure.items()}
        removed, ended, replaced = self.removed[people], self.ended[people], self.replaced[people]
        return AppliedEstimand(self.name, after, removed, ended, failure, replaced)


@dataclass(frozen=True)
class Trial:
    """n participants by the design's T visits, R times over. An array whose first axis is 1 is shared by all R."""

    plan: Plan
    ids: NDArray[np.str_]  # (n,)
    arms: tuple[str, ...]
    arm: Ints  # (n,) positions in `arms`
    cluster: Ints | None = None  # (n,) codes from 0; -1 for someone without one
    columns: Mapping[str, Column] = field(default_factory=dict)
    outcomes: Mapping[str, Column] = field(default_factory=dict)  # each (R or 1, n, T), NaN outside its visits
    baselines: Mapping[str, Floats] = field(default_factory=dict)  # (R or 1, n) for each `baseline_column`
    refused: Mapping[str, Bools] = field(default_factory=dict)  # (n, T) computed values that failed a check
    filled_in: Mapping[str, Bools] = field(default_factory=dict)  # (n, T) outcomes' values that the file had imputed
    estimand: AppliedEstimand | None = None
    counts: Floats | None = None  # (R or 1, n) copies of each participant in a resample
    cluster_counts: Floats | None = None  # (R or 1, G) where clusters are resampled; `counts` includes these copies
    # How the replicates combine. In a `jackknife` the first is the whole sample and each other leaves one unit out.
    pooling: Literal["rubin", "jackknife"] | None = None
    observed: "Trial | None" = None  # the same people before imputation
    follow_inputs: frozenset[str] = frozenset()  # derived outcomes whose inputs were filled in a single data set
    randomisation: Randomisation = field(default_factory=Randomisation)  # of the whole trial, whoever is selected
    event_times: Mapping[str, EventTimes] = field(default_factory=dict)  # for the outcomes that have no visits
    records: Mapping[str, Records] = field(default_factory=dict)  # by table

    @property
    def size(self) -> int:
        return len(self.ids)

    @property
    def visits(self) -> tuple[str, ...]:
        return tuple(self.plan.design.visits)

    @property
    def times(self) -> Floats:
        return np.array(list(self.plan.design.visits.values()))

    @property
    def replicates(self) -> int:
        arrays = [column.values for column in (*self.columns.values(), *self.outcomes.values())]
        arrays += [times.time for times in self.event_times.values()]
        return max(len(array) for array in (*arrays, *self.baselines.values(), self.weights))

    @property
    def weights(self) -> Floats:
        """`counts`, or ones: (R or 1, n)."""
        return np.ones((1, self.size)) if self.counts is None else self.counts

    @property
    def membership(self) -> Bools:
        """Who is in each arm: (arms, n)."""
        return np.asarray(self.arm == np.arange(len(self.arms))[:, None])

    def index(self, visits: tuple[str, ...]) -> Ints:
        positions = {visit: position for position, visit in enumerate(self.visits)}
        return np.array([positions[visit] for visit in visits], int)

    def variable(self, name: str) -> Column:
        """An outcome, or else a column."""
        return self.outcomes[name] if name in self.outcomes else self.columns[name]

    def baseline(self, name: str) -> Floats:
        """(R or 1, n): the mean of an outcome's or column's available baseline values."""
        if name in self.baselines:
            return self.baselines[name]
        column = self.variable(name)
        return self.at_baseline(column.values) if column.by_visit else column.values[:, :, 0]

    def at_baseline(self, values: Floats) -> Floats:
        """(R or 1, n), from values by visit."""
        return available_mean(values[:, :, self.index(self.plan.design.baseline)])

    def by_arm(self, amounts: NDArray[Any]) -> dict[str, int]:
        """Totals by arm of (n,) or (n, T) flags or counts."""
        totals = np.bincount(self.arm, amounts.reshape(self.size, -1).sum(axis=1), len(self.arms))
        return {arm: int(total) for arm, total in zip(self.arms, totals, strict=True)}

    def cells(self, flags: Bools) -> list[tuple[str, str]]:
        """The ids and visits of flags (n, T), or the ids of flags (n, 1)."""
        labels = self.visits if flags.shape[1] == len(self.visits) and self.plan.design.has_visits else ("",)
        return [(str(self.ids[person]), labels[visit]) for person, visit in np.argwhere(flags)]

    def with_outcome(self, name: str, values: Floats) -> "Trial":
        levels = self.outcomes[name].levels if name in self.outcomes else None
        return replace(self, outcomes={**self.outcomes, name: Column(values, levels)})

    def select(self, people: Ints | Bools) -> "Trial":
        return replace(
            self._mapped(lambda array: array[:, people]),
            ids=self.ids[people],
            arm=self.arm[people],
            cluster=None if self.cluster is None else self.cluster[people],
            refused={name: cells[people] for name, cells in self.refused.items()},
            filled_in={name: cells[people] for name, cells in self.filled_in.items()},
            estimand=self.estimand.select(people) if self.estimand else None,
            observed=self.observed.select(people) if self.observed else None,
            records={table: own.select(people, self.size) for table, own in self.records.items()},
        )

    def by_record(self, table: str, names: Iterable[str]) -> "Trial":
        """A table's records in the place of the people, each with its own columns and these of its person's."""
        records, recorded = self.records[table], (self.observed or self).columns
        own = {name: recorded[name] for name in names if name in recorded and name not in records.columns}
        owners = Trial(self.plan, self.ids, self.arms, self.arm, columns=own).select(records.person)
        return replace(owners, columns={**owners.columns, **records.columns})

    def take(self, replicates: Ints | slice) -> "Trial":
        drawn = None if self.cluster_counts is None else take(self.cluster_counts, replicates)
        return replace(self._mapped(lambda array: take(array, replicates)), cluster_counts=drawn)

    def _mapped(self, change: Callable[[Floats], Floats]) -> "Trial":
        return replace(
            self,
            columns={name: replace(column, values=change(column.values)) for name, column in self.columns.items()},
            outcomes={name: replace(column, values=change(column.values)) for name, column in self.outcomes.items()},
            baselines={name: change(values) for name, values in self.baselines.items()},
            event_times={name: EventTimes(change(of.time), change(of.status)) for name, of in self.event_times.items()},
            counts=None if self.counts is None else change(self.counts),
        )
