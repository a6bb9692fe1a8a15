"""Kaplan-Meier and Aalen-Johansen curves, and their summaries."""

from dataclasses import dataclass

import numpy as np

from sap_pipeline.stats.arrays import Floats
from sap_pipeline.stats.inference.distributions import LEVEL, critical_value
from sap_pipeline.stats.survival.life_table import LifeTable, just_before, life_table, share, sum_from_here

_LEVEL_WITH = 1e-9  # a product such as 3/4 * 2/3 is one half, whatever its last binary digit


@dataclass(frozen=True)
class Curve:
    """A right-continuous step function of the table's times, for each replicate and group."""

    table: LifeTable
    values: Floats  # (R, G, K)
    variance: Floats
    start: float  # before the first time
    finished: Floats  # (R, G) 1 where everyone's fate is known, so that the curve holds beyond follow-up

    def at(self, time: float) -> tuple[Floats, Floats]:
        """The value and its variance, each (R, G); NaN beyond a group's follow-up, unless the curve has finished."""
        passed = (self.table.times <= time).sum(axis=2, keepdims=True)
        known = (time <= self.table.last_time) | (self.finished > 0)

        def picked(steps: Floats, first: float) -> Floats:
            value = np.take_along_axis(steps, np.maximum(passed - 1, 0), axis=2)
            return np.where(known, np.where(passed > 0, value, first)[:, :, 0], np.nan)

        return picked(self.values, self.start), picked(self.variance, 0.0)


def kaplan_meier(table: LifeTable, ending: Floats | None = None) -> Curve:
    """The product-limit estimate (Kaplan and Meier 1958) with Greenwood's variance.

    `ending` (R, G, K) counts what the curve falls at; by default the events, so that a competing event censors.
    """
    ending = table.events if ending is None else ending
    survival = np.cumprod(1 - share(ending, table.at_risk), axis=2)
    variance = survival**2 * _greenwood_terms(table, ending).cumsum(axis=2)
    return Curve(table, survival, variance, 1.0, (survival[:, :, -1] == 0).astype(float))


def _greenwood_terms(table: LifeTable, ending: Floats) -> Floats:
    return share(ending, table.at_risk * (table.at_risk - ending))


def cumulative_incidence(table: LifeTable, cause: Floats) -> Curve:
    """Aalen and Johansen's (1978) estimate for `cause` (R, G, K), which is the table's events or its competing ones.

    The variance is the delta method's, which is Greenwood's where nothing competes.
    """
    ending, at_risk = table.events + table.competing, table.at_risk
    free = kaplan_meier(table, ending)
    before = just_before(free.values, 1.0)
    incidence = (before * share(cause, at_risk)).cumsum(axis=2)

    def weighted_by_gain(terms: Floats, power: int) -> Floats:
        """At each time t, the sum over earlier times s of terms(s) * (incidence(t) - incidence(s)) ** power."""
        sums = [(terms * incidence**order).cumsum(axis=2) for order in range(power + 1)]
        if power == 1:
            return np.asarray(incidence * sums[0] - sums[1])
        return np.asarray(incidence**2 * sums[0] - 2 * incidence * sums[1] + sums[2])

    variance = (
        (before**2 * share(cause * (at_risk - cause), at_risk**3)).cumsum(axis=2)
        + weighted_by_gain(_greenwood_terms(table, ending), 2)
        - 2 * weighted_by_gain(before * share(cause, at_risk**2), 1)
    )
    certain = incidence > 1 - _LEVEL_WITH
    variance = np.where(certain, 0.0, np.maximum(variance, 0.0))
    return Curve(table, np.where(certain, 1.0, incidence), variance, 0.0, free.finished)


def log_log_limits(probability: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """Limits that are symmetric in log(-log p), and so stay between 0 and 1. NaN where p is 0 or 1."""
    inside = np.where((probability > 0) & (probability < 1), probability, np.nan)
    reach = critical_value(LEVEL, np.inf) * np.sqrt(variance) / (-inside * np.log(inside))
    with np.errstate(over="ignore"):
        return inside ** np.exp(reach), inside ** np.exp(-reach)


def median_time(table: LifeTable, survival: Floats) -> Floats:
    """(R, G): when `survival` (R, G, K) first falls to one half; NaN if it never does.

    Where it stays at exactly one half, this is the middle of that stretch. Applied to a curve's limits, it gives the
    limits of Brookmeyer and Crowley (1982).
    """
    reached = np.where(survival <= 0.5 + _LEVEL_WITH, table.times, np.inf).min(axis=2)
    passed = np.where(survival < 0.5 - _LEVEL_WITH, table.times, np.inf).min(axis=2)
    reached = np.where(np.isfinite(reached), reached, np.nan)
    return np.asarray((reached + np.minimum(passed, table.last_time)) / 2)


def restricted_mean(curve: Curve, horizon: float) -> tuple[Floats, Floats]:
    """The area under a Kaplan-Meier curve up to `horizon`, and its variance (Klein and Moeschberger 2003, section 4.5).

    Each is (R, G), and NaN for a group in which nobody was followed that long.
    """
    table = curve.table
    times = np.minimum(table.times, horizon)
    area_after = sum_from_here(curve.values * np.diff(times, axis=2, append=horizon))
    variance = (area_after**2 * _greenwood_terms(table, table.events)).sum(axis=2)
    followed = horizon <= table.last_time
    return np.where(followed, times[:, :, 0] + area_after[:, :, 0], np.nan), np.where(followed, variance, np.nan)


def nelson_aalen(time: Floats, happened: Floats) -> Floats:
    """The cumulative hazard of everyone together, at each person's own time. All are (n,), without NaN."""
    table = life_table(time[None], happened[None], np.zeros(len(time), int), 1)
    hazard = share(table.events, table.at_risk)[0, 0].cumsum()
    return np.asarray(hazard[np.searchsorted(table.times[0, 0], time)])
