"""Score limits for comparing two risks, and the tests that match them. Unlike Wald's, they hold with empty cells.

Each method has `limits`, and a normal `statistic` for a hypothesised effect that is positive where the estimate lies
above it. The statistic equals the critical value at a limit, so tests and limits always agree. Effects and limits of
ratios are logarithms. All are vectorised over the table's leading axes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from sap_pipeline.stats.arrays import Floats, divide
from sap_pipeline.stats.inference.distributions import LEVEL, critical_value
from sap_pipeline.stats.risks.tables import Measure, TwoByTwo

_HALVINGS = 55
_LARGEST_LOG_RATIO = 30.0
_LARGEST_STATISTIC = 40.0  # where the normal tail underflows


class ScoreMethod(Protocol):
    @property
    def name(self) -> str: ...

    def limits(self, level: float = LEVEL) -> tuple[Floats, Floats]: ...

    def statistic(self, effect: ArrayLike) -> Floats: ...


@dataclass(frozen=True)
class MiettinenNurminen:
    """Miettinen and Nurminen (1985): the variance is that of the likeliest risks with the hypothesised effect.

    Strata have Mantel-Haenszel weights, so that the limits of a difference or risk ratio surround that estimate.
    Results are NaN where no stratum has both arms.
    """

    table: TwoByTwo
    measure: Measure = "risk_difference"
    name = "Miettinen-Nurminen"

    def limits(self, level: float = LEVEL) -> tuple[Floats, Floats]:
        reach = 1.0 if self.measure == "risk_difference" else _LARGEST_LOG_RATIO
        critical = float(critical_value(level, np.inf))
        return _solve(self.statistic, critical, reach), _solve(self.statistic, -critical, reach)

    def statistic(self, effect: ArrayLike) -> Floats:
        table, compared = self.table, self.table.weights > 0
        # A stratum that lacks an arm gets harmless sizes here, and no part in the sums.
        n1, n0 = (np.where(compared, size, 1.0) for size in (table.size, table.control_size))
        filled = TwoByTwo(table.events * compared, n1, table.control_events * compared, n0)
        score, variance = _SCORES[self.measure](filled, np.asarray(effect, float)[..., None])
        unbiased = filled.total / np.maximum(filled.total - 1, 1)
        score, variance = (score * compared).sum(axis=-1), (variance * unbiased * compared).sum(axis=-1)
        statistic = score / np.sqrt(np.maximum(variance, np.finfo(float).tiny))
        return np.where(compared.any(axis=-1), statistic, np.nan)


@dataclass(frozen=True)
class Newcombe:
    """Newcombe's (1998) method 10, which squares and adds the distances to each risk's Wilson limits. One stratum.

    For a ratio the distances are those of the log risks or log odds (Zou and Donner 2008), and must be finite.
    """

    table: TwoByTwo
    measure: Measure = "risk_difference"
    name = "Newcombe"

    def limits(self, level: float = LEVEL) -> tuple[Floats, Floats]:
        critical = critical_value(level, np.inf)
        return self._limit(critical), self._limit(-critical)

    def statistic(self, effect: ArrayLike) -> Floats:
        return _solve(self._limit, effect, _LARGEST_STATISTIC)

    def _limit(self, critical: ArrayLike) -> Floats:
        """The lower limit for a positive critical value, and the upper for a negative one."""
        table, scale, z = self.table, _SCALES[self.measure], np.asarray(critical, float)
        n1, n0 = table.size[..., 0], table.control_size[..., 0]
        risk, control = divide(table.events[..., 0], n1), divide(table.control_events[..., 0], n0)
        with np.errstate(divide="ignore", invalid="ignore"):
            down = scale(risk) - scale(wilson_limit(risk, n1, -z))
            up = scale(wilson_limit(control, n0, z)) - scale(control)
            return np.asarray(scale(risk) - scale(control) - np.sign(z) * np.hypot(down, up))


def wilson_limit(risk: ArrayLike, size: ArrayLike, critical: ArrayLike) -> Floats:
    """Wilson's (1927) upper limit for a positive critical value, and the lower for a negative one."""
    risk, step = np.asarray(risk), divide(np.asarray(critical), np.sqrt(size))
    limit = (risk + step**2 / 2 + step * np.sqrt(risk * (1 - risk) + step**2 / 4)) / (1 + step**2)
    return np.asarray(np.clip(limit, 0, 1))


def _solve(decreasing: Callable[[Floats], Floats], target: ArrayLike, reach: float) -> Floats:
    """Where a decreasing function meets its target, by bisection; -reach or reach if it never does between them."""
    point, step = np.zeros(()), reach / 2
    for _ in range(_HALVINGS):
        point, step = point + step * np.sign(decreasing(point) - np.asarray(target)), step / 2
    return np.asarray(point)


def _difference_score(table: TwoByTwo, difference: Floats) -> tuple[Floats, Floats]:
    """The likeliest risks solve a cubic (Farrington and Manning 1990, appendix)."""
    n1, n0 = table.size, table.control_size
    p1, p0, allocation = table.events / n1, table.control_events / n0, n0 / n1
    b = -(1 + allocation + p1 + allocation * p0 + difference * (allocation + 2)) / (1 + allocation)
    c = (difference**2 + difference * (2 * p1 + allocation + 1) + p1 + allocation * p0) / (1 + allocation)
    d = -p1 * difference * (1 + difference) / (1 + allocation)
    radius = np.sqrt(np.maximum(b**2 / 9 - c / 3, 1e-30))
    angle = np.arccos(np.clip((b**3 / 27 - b * c / 6 + d / 2) / radius**3, -1, 1))
    risk = np.clip(2 * radius * np.cos((np.pi + angle) / 3) - b / 3, 0, 1)
    control = np.clip(risk - difference, 0, 1)
    variance = risk * (1 - risk) / n1 + control * (1 - control) / n0
    return table.weights * (p1 - p0 - difference), table.weights**2 * variance


def _risk_ratio_score(table: TwoByTwo, log_ratio: Floats) -> tuple[Floats, Floats]:
    """Control's likeliest risk is the smaller root of a quadratic."""
    x1, n1, x0, n0, ratio = table.events, table.size, table.control_events, table.control_size, np.exp(log_ratio)
    b = ratio * (n1 + x0) + x1 + n0
    control = 2 * (x1 + x0) / (b + np.sqrt(np.maximum(b**2 - 4 * table.total * ratio * (x1 + x0), 0)))
    risk = ratio * control
    variance = risk * (1 - risk) / n1 + ratio**2 * control * (1 - control) / n0
    return table.weights * (x1 / n1 - ratio * x0 / n0), table.weights**2 * variance


def _odds_ratio_score(table: TwoByTwo, log_ratio: Floats) -> tuple[Floats, Floats]:
    """The likeliest risks keep the total of events."""
    n1, n0, events, ratio = table.size, table.control_size, table.events + table.control_events, np.exp(log_ratio)
    b = n1 * ratio + n0 - events * (ratio - 1)
    control = divide(2 * events, b + np.sqrt(np.maximum(b**2 + 4 * n0 * (ratio - 1) * events, 0)))
    risk = ratio * control / (1 + control * (ratio - 1))
    own, other = n1 * risk * (1 - risk), n0 * control * (1 - control)
    return table.events - n1 * risk, np.nan_to_num(divide(own * other, own + other))


_SCORES = {"risk_difference": _difference_score, "risk_ratio": _risk_ratio_score, "odds_ratio": _odds_ratio_score}
_SCALES: dict[Measure, Callable[[Floats], Floats]] = {
    "risk_difference": np.asarray,
    "risk_ratio": np.log,
    "odds_ratio": special.logit,
}
