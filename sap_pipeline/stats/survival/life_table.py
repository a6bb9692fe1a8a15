"""Who is at risk, and what happens to them, at each distinct time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sap_pipeline.stats.arrays import Bools, Floats, Ints

CENSORED, EVENT, COMPETING = 0, 1, 2  # how follow-up ended


@dataclass(frozen=True)
class LifeTable:
    """R replicates of G groups at K times. A replicate with fewer times repeats its last, with nobody there."""

    times: Floats  # (R or 1, 1, K), ascending
    censored: Floats  # (R, G, K)
    events: Floats
    competing: Floats

    @cached_property
    def at_risk(self) -> Floats:
        """(R, G, K): those whose follow-up ends at this time or later."""
        return sum_from_here(self.censored + self.events + self.competing)

    @property
    def last_time(self) -> Floats:
        """(R, G): the longest follow-up; -inf for an empty group."""
        return np.asarray(np.where(self.at_risk > 0, self.times, -np.inf).max(axis=2))

    def at_risk_at(self, time: float) -> Floats:
        """(R, G)."""
        return np.asarray(np.where(self.times >= time, self.at_risk, 0).max(axis=2))


def life_table(time: Floats, status: Floats, group: Ints, groups: int, counts: Floats | None = None) -> LifeTable:
    """From `time`, `status` and `counts`, each (R or 1, n), and `group` (n,). Anyone with a NaN is left out."""
    known = ~np.isnan(time + status)
    times, slot = _distinct_times(np.where(known, time, 0.0))
    weights = known * (1.0 if counts is None else counts)
    shape = (3, len(weights), groups, times.shape[1])
    ending = np.where(known, status, CENSORED).astype(int)
    cell = np.ravel_multi_index((ending, np.arange(len(weights))[:, None], group, slot), shape)
    tally = np.bincount(cell.ravel(), weights.ravel(), int(np.prod(shape))).reshape(shape).astype(float)
    return LifeTable(times[:, None], tally[CENSORED], tally[EVENT], tally[COMPETING])


def _distinct_times(time: Floats) -> tuple[Floats, Ints]:
    """Each replicate's distinct times (R, K), and each person's place among them (R, n)."""
    order = np.argsort(time, axis=1)
    ascending = np.take_along_axis(time, order, axis=1)
    rank = (np.diff(ascending, axis=1, prepend=ascending[:, :1]) > 0).cumsum(axis=1)
    times = ascending[:, -1:].repeat(rank.max() + 1, axis=1)
    np.put_along_axis(times, rank, ascending, axis=1)
    slot = np.empty_like(rank)
    np.put_along_axis(slot, order, rank, axis=1)
    return times, slot


def sum_from_here(values: Floats) -> Floats:
    """The sum of each element and those after it, along the last axis."""
    return np.asarray(values[..., ::-1].cumsum(axis=-1)[..., ::-1])


def just_before(values: Floats, first: float) -> Floats:
    """A step function's value just before each of its times."""
    return np.concatenate([np.full((*values.shape[:-1], 1), first), values[..., :-1]], axis=-1)


def share(top: Floats | Bools, bottom: Floats) -> Floats:
    """A quotient that is zero where nobody is at risk."""
    return np.asarray(top / np.where(bottom > 0, bottom, np.inf))
