"""People in the order that makes each risk set a running sum, so that a partial likelihood costs n after one sort."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from sap_pipeline.stats.arrays import Bools, Floats, Ints, take
from sap_pipeline.stats.survival.life_table import EVENT, sum_from_here


@dataclass(frozen=True)
class Sample:
    """A leading axis of length 1 is shared by all R replicates."""

    time: Floats  # (R or 1, n), NaN for someone who is left out
    status: Floats  # (R or 1, n)
    design: Floats  # (R or 1, n, p), finite wherever the time is
    strata: Ints | None = None  # (R or 1, n)
    counts: Floats | None = None  # (R or 1, n) whole numbers of copies
    cluster: Ints | None = None  # (n,) codes from 0; for a frailty, -1 is someone who shares none
    cluster_counts: Floats | None = None  # (R or 1, G) where clusters are resampled; `counts` includes these copies

    @property
    def replicates(self) -> int:
        return max(len(array) for array in self._by_replicate.values())

    def take(self, replicates: slice) -> "Sample":
        taken: dict[str, Any] = {name: take(array, replicates) for name, array in self._by_replicate.items()}
        return replace(self, **taken)

    @property
    def _by_replicate(self) -> dict[str, NDArray[Any]]:
        return {name: array for name, array in vars(self).items() if array is not None and name != "cluster"}


@dataclass(frozen=True)
class RiskSets:
    """Each replicate's m rows: by stratum, the longest follow-up first, and the events last among equal times.

    The risk set of each of the E events is then the rows from its stratum's first up to its own. Replicates with fewer
    rows or events are padded.
    """

    person: Ints  # (R, m) a person with several copies has a row for each
    present: Bools  # (R, m)
    time: Floats  # (R, m)
    status: Floats  # (R, m)
    event: Ints  # (R, E) each event's row
    real: Bools  # (R, E) not padding
    first_tied: Ints  # (R, E) the first row of the events at the same time
    after_tied: Ints  # (R, E) the row after their last
    remaining: Floats | None  # (R, E) the share of those tied events that counts as still at risk; None for all
    depth: Ints | None  # (R, m) each row's place within its stratum; None without strata

    def take(self, replicates: Ints) -> Self:
        if len(replicates) == len(self.person):
            return self
        arrays = {field.name: getattr(self, field.name) for field in fields(self)}
        return replace(self, **{name: array[replicates] for name, array in arrays.items() if array is not None})

    def over_risk_sets(self, values: Floats) -> Floats:
        """From values of the rows (..., R, m), their sum over each event's risk set (..., R, E)."""
        running = running_sums(values) if self.depth is None else _running_within(values, self.depth)
        sums = values_at(running, self.after_tied)
        if self.remaining is None:
            return sums
        untied = values_at(running, self._before_tied)
        return np.asarray(untied + self.remaining * (sums - untied))

    def while_at_risk(self, values: Floats) -> Floats:
        """The transpose: from values of the events (R, E), each row's sum over the risk sets that hold it (R, m)."""
        if self.remaining is None:
            steps = self._placed(values, self.after_tied)
        else:
            tied = values * self.remaining
            steps = self._placed(tied, self.after_tied) + self._placed(values - tied, self._before_tied)
        return sum_from_here(steps[:, 1:]) if self.depth is None else _remaining_within(steps[:, 1:], self.depth)

    def tied_mean(self, values: Floats) -> Floats:
        """Values of the events (..., R, E), averaged over those at the same time."""
        first = np.arange(self.event.shape[1]) - (self.event - self.first_tied)
        size = self.after_tied - self.first_tied
        running = running_sums(values)
        return np.asarray((values_at(running, first + size) - values_at(running, first)) / size)

    def on_rows(self, values: Floats) -> Floats:
        """Values of the events (R, E), on their own rows (R, m); zero elsewhere."""
        return self._placed(values * self.real, self.event)[:, :-1]

    @cached_property
    def is_event(self) -> Floats:
        return np.asarray(self.present & (self.status == EVENT), float)

    @cached_property
    def _before_tied(self) -> Ints:
        """(R, E): where the running sum stands before the tied events. At the start of a stratum that is its zero."""
        return self.first_tied if self.depth is None else self.first_tied * (values_at(self.depth, self.first_tied) > 0)

    def _placed(self, values: Floats, rows: Ints) -> Floats:
        return totals_by(values, rows, self.person.shape[1] + 1)


def running_sums(values: Floats) -> Floats:
    """Element k is the sum of the first k, so the last axis grows by one."""
    running = np.empty((*values.shape[:-1], values.shape[-1] + 1))
    running[..., 0] = 0
    np.cumsum(values, axis=-1, out=running[..., 1:])
    return running


def _running_within(values: Floats, depth: Ints) -> Floats:
    """As `running_sums`, starting again in each stratum, by doubling (Hillis and Steele 1986).

    To subtract the earlier strata's total instead would let one large risk there swamp all the later sums.
    """
    running = np.concatenate([np.zeros((*values.shape[:-1], 1)), values], axis=-1)
    sums = running[..., 1:]
    for step in 2 ** np.arange(int(depth.max()).bit_length()):
        sums[..., step:] += sums[..., :-step] * (depth[:, step:] >= step)
    return running


def _remaining_within(values: Floats, depth: Ints) -> Floats:
    """As `sum_from_here`, up to the end of each stratum."""
    sums = values.copy()
    for step in 2 ** np.arange(int(depth.max()).bit_length()):
        sums[:, :-step] += sums[:, step:] * (depth[:, step:] >= step)
    return sums


def values_at(values: NDArray[Any], places: Ints) -> NDArray[Any]:
    """From values (..., R or 1, m), those at each replicate's `places` (R, E). It is quicker than `take_along_axis`."""
    *leading, replicates, width = values.shape
    flat = places + width * np.arange(replicates)[:, None]
    return np.asarray(values.reshape(*leading, -1).take(flat, axis=-1))


def totals_by(values: Floats, labels: Ints, size: int) -> Floats:
    """(R, size): each replicate's `values` (R, m), added up by their `labels` (R, m)."""
    flat = labels + size * np.arange(len(labels))[:, None]
    return np.asarray(np.bincount(flat.ravel(), values.ravel(), len(labels) * size).reshape(-1, size), float)


def risk_sets(sample: Sample, efron: bool) -> RiskSets:
    """With `efron`, tied events leave the risk set by equal shares (Efron 1977); otherwise all stay (Breslow 1974)."""
    person, present = _rows(sample)
    time, status = values_at(sample.time, person), values_at(sample.status, person)
    happened = present & (status == EVENT)
    totals = happened.sum(axis=1)
    real = np.arange(max(totals.max(), 1)) < totals[:, None]
    event = np.zeros(real.shape, int)
    event[real] = np.nonzero(happened)[1]

    starts = _differs_from_previous(values_at(time, event)) | ~real
    depth = None
    if sample.strata is not None:
        stratum = values_at(sample.strata, person)
        depth = np.arange(person.shape[1]) - _run_starts(_differs_from_previous(stratum))
        starts |= _differs_from_previous(values_at(stratum, event))
    if starts.all():
        return RiskSets(person, present, time, status, event, real, event, event + 1, None, depth)
    ends = np.roll(starts, -1, axis=1)
    earlier = np.arange(real.shape[1]) - _run_starts(starts)
    later = (np.arange(real.shape[1]) - _run_starts(ends[:, ::-1]))[:, ::-1]
    remaining = (earlier + 1) / (earlier + later + 1) if efron else None
    tied = (event - earlier, event + later + 1)
    return RiskSets(person, present, time, status, event, real, *tied, remaining, depth)


def _rows(sample: Sample) -> tuple[Ints, Bools]:
    """The person in each row (R, m), and whether there is one."""
    # Someone who is censored at the time of an event was at risk of it, as if censored an instant later.
    instants = np.where(sample.status == EVENT, sample.time, np.nextafter(sample.time, np.inf))
    shape = (sample.replicates, instants.shape[1])
    order = np.broadcast_to(np.argsort(-instants, axis=1), shape)
    if sample.strata is not None:
        order = values_at(order, np.argsort(values_at(sample.strata, order), axis=1, kind="stable"))
    present = ~np.isnan(values_at(sample.time, order))
    if sample.counts is None:
        return order, present
    copies = (values_at(sample.counts, order) * present).astype(int)
    totals = copies.sum(axis=1)
    present = np.arange(max(totals.max(), 1)) < totals[:, None]
    person = np.zeros(present.shape, int)
    person[present] = order.ravel().repeat(copies.ravel())
    return person, present


def _differs_from_previous(values: NDArray[Any]) -> Bools:
    flags = np.ones(values.shape, bool)
    flags[:, 1:] = values[:, 1:] != values[:, :-1]
    return flags


def _run_starts(starts: Bools) -> Ints:
    """For each place, the latest place at which a run started."""
    return np.asarray(np.maximum.accumulate(starts * np.arange(starts.shape[1]), axis=1))
