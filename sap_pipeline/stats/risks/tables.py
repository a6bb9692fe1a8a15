"""Stratified 2 x 2 tables, and Mantel and Haenszel's estimates and test."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from sap_pipeline.stats.arrays import Floats, divide

Measure = Literal["risk_difference", "risk_ratio", "odds_ratio"]
MEASURES: tuple[Measure, ...] = ("risk_difference", "risk_ratio", "odds_ratio")


@dataclass(frozen=True)
class TwoByTwo:
    """Any number of comparisons of an arm with control. Each array is (..., S), for S strata.

    An effect is the arm's risk less control's, or the logarithm of a ratio of the arm to control.
    """

    events: Floats
    size: Floats
    control_events: Floats
    control_size: Floats

    @staticmethod
    def unstratified(
        events: ArrayLike, size: ArrayLike, control_events: ArrayLike, control_size: ArrayLike
    ) -> "TwoByTwo":
        """From counts that broadcast to (...)."""
        counts = np.broadcast_arrays(events, size, control_events, control_size)
        return TwoByTwo(*(count.astype(float)[..., None] for count in counts))

    @property
    def cells(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Those with and without the event in the arm, then in control."""
        return self.events, self.size - self.events, self.control_events, self.control_size - self.control_events

    @property
    def total(self) -> Floats:
        """Each stratum's size, but 1 for an empty one, so that it can divide."""
        size = self.size + self.control_size
        return np.where(size > 0, size, 1.0)

    @property
    def weights(self) -> Floats:
        """Mantel and Haenszel's. A stratum that lacks an arm has none."""
        return self.size * self.control_size / self.total

    @property
    def smallest_cell(self) -> Floats:
        """(...), of the table summed over the strata that have both arms."""
        return np.asarray(np.min([(cell * (self.weights > 0)).sum(axis=-1) for cell in self.cells], axis=0))


def mantel_haenszel(table: TwoByTwo, measure: Measure) -> tuple[Floats, Floats]:
    """The common effect and its variance, each (...). With one stratum they are the crude effect and Wald's variance.

    The variances hold both for a few large strata and for many small ones. A ratio of 0 or infinity is NaN.
    """
    return {"risk_difference": _difference, "risk_ratio": _risk_ratio, "odds_ratio": _odds_ratio}[measure](table)


def _difference(table: TwoByTwo) -> tuple[Floats, Floats]:
    """With the variance of Sato (1989)."""
    x1, n1, x0, n0, total = table.events, table.size, table.control_events, table.control_size, table.total
    weight = table.weights.sum(axis=-1)
    difference = divide(((x1 * n0 - x0 * n1) / total).sum(axis=-1), weight)
    p = ((n1**2 * x0 - n0**2 * x1 + n1 * n0 * (n0 - n1) / 2) / total**2).sum(axis=-1)
    q = ((x1 * (n0 - x0) + x0 * (n1 - x1)) / (2 * total)).sum(axis=-1)
    return difference, divide(difference * p + q, weight**2)


def _risk_ratio(table: TwoByTwo) -> tuple[Floats, Floats]:
    """With the variance of Greenland and Robins (1985)."""
    x1, n1, x0, n0, total = table.events, table.size, table.control_events, table.control_size, table.total
    above, below = (x1 * n0 / total).sum(axis=-1), (x0 * n1 / total).sum(axis=-1)
    variance = divide(((n1 * n0 * (x1 + x0) - x1 * x0 * total) / total**2).sum(axis=-1), above * below)
    return _log_ratio(above, below), variance


def _odds_ratio(table: TwoByTwo) -> tuple[Floats, Floats]:
    """With the variance of Robins, Breslow and Greenland (1986)."""
    a, b, c, d = table.cells
    concordant, discordant, diagonal = a * d / table.total, b * c / table.total, (a + d) / table.total
    above, below = concordant.sum(axis=-1), discordant.sum(axis=-1)
    shares = divide(concordant, above[..., None]) + divide(discordant, below[..., None])
    variance = divide((diagonal * shares).sum(axis=-1), above) + divide(((1 - diagonal) * shares).sum(axis=-1), below)
    return _log_ratio(above, below), variance / 2


def _log_ratio(above: Floats, below: Floats) -> Floats:
    return np.asarray(np.log(divide(np.where(above > 0, above, np.nan), below)))


def cochran_mantel_haenszel(table: TwoByTwo) -> Floats:
    """The chi-square (...) on 1 df, without continuity correction, that no stratum has an association.

    It has little power against effects of opposite signs. It is NaN if no stratum has both arms and both outcomes.
    """
    total, events = table.total, table.events + table.control_events
    excess = table.events - table.size * events / total
    variance = table.weights * events * (total - events) / (total * np.maximum(total - 1, 1))
    return divide(excess.sum(axis=-1) ** 2, variance.sum(axis=-1))
