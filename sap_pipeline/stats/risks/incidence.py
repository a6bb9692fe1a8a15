"""Risks and rates of many kinds of event in one arm, from a list of events.

Time and memory grow with the number of events, and not with people times kinds.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from sap_pipeline.stats.arrays import Floats, Ints, divide


@dataclass(frozen=True)
class Ratios:
    """Counts (K,) over one denominator, of people or of time."""

    count: Floats
    denominator: float
    design_effect: Floats  # how many times the binomial or Poisson variance theirs is; NaN with one unit
    df: float  # the clusters less one; infinite where each person is a unit

    @property
    def ratio(self) -> Floats:
        return divide(self.count, np.asarray(self.denominator))


def risks(person: Ints, kind: Ints, kinds: int, unit: Ints) -> Ratios:
    """The people affected by each kind of event. Someone with several events of a kind counts once.

    `person` and `kind` (m,) describe the events, and `unit` (n,) gives each person's cluster. The design effect is Rao
    and Scott's (1992), but at least 1. It is 1 where each person is a unit, and where none or all are affected.
    """
    pairs = np.unique(person * kinds + kind)
    sizes = np.bincount(unit).astype(float)
    count, variance = _count_and_variance(unit[pairs // max(kinds, 1)], pairs % max(kinds, 1), kinds, sizes)
    binomial = count * (1 - count / len(unit))
    return Ratios(count, len(unit), np.ones(kinds) if sizes.max() == 1 else _inflation(variance, binomial), _df(unit))


def rates(person: Ints, kind: Ints, kinds: int, unit: Ints, time: Floats) -> Ratios:
    """Events per time at risk, `time` (n,). The design effect allows for events that recur in the same units.

    A log rate's variance is the design effect over the count: the sandwich variance of a Poisson model, times
    U / (U - 1) for U units, and never less than Poisson's own.
    """
    count, variance = _count_and_variance(unit[person], kind, kinds, np.bincount(unit, time).astype(float))
    return Ratios(count, float(time.sum()), _inflation(variance, count), _df(unit))


def _count_and_variance(unit: Ints, kind: Ints, kinds: int, sizes: Floats) -> tuple[Floats, Floats]:
    """Each kind's count, and its variance as a ratio estimator's numerator (Cochran 1977, chapter 6).

    That is U / (U - 1) times the sum over units of (count - ratio * size)², expanded so that empty cells cost nothing.
    """
    by_unit = sparse.csr_array((np.ones(len(unit)), (unit, kind)), shape=(len(sizes), kinds))
    count, units = by_unit.sum(axis=0), len(sizes)
    ratio = divide(count, np.asarray(sizes.sum()))
    squares = by_unit.power(2).sum(axis=0) - 2 * ratio * (sizes @ by_unit) + ratio**2 * (sizes @ sizes)
    return count, squares * (units / (units - 1) if units > 1 else np.nan)


def _df(unit: Ints) -> float:
    return np.inf if unit.max() + 1 == len(unit) else float(max(unit.max(), 1))


def _inflation(variance: Floats, independent: Floats) -> Floats:
    return np.maximum(variance / np.where(independent > 0, independent, np.inf), 1.0)
