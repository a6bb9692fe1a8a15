"""Sample sizes for two arms. None is rounded.

Each size is that of the control arm, and the other has `ratio` times as many. Alpha is as in `judge`. The power of a
two-sided test counts only the tail of the true effect, as R's `power.t.test` does.
"""

import math
from collections.abc import Callable
from statistics import NormalDist

import numpy as np
from scipy import special

from sap_pipeline.stats.inference.distributions import Claim, critical_value
from sap_pipeline.stats.risks.score import MiettinenNurminen
from sap_pipeline.stats.risks.tables import TwoByTwo
from sap_pipeline.stats.search.crossing import bisection

_NORMAL = NormalDist()
_VAST = 1e15  # people: more than any trial has, and so many that small-sample corrections vanish


def two_means(
    claim: Claim, harm: float, margin: float, sd: float, alpha: float, power: float, ratio: float = 1
) -> float:
    """By the normal approximation. `harm` is the true difference, signed so that larger is worse."""
    critical = -_NORMAL.inv_cdf(_one_tail(claim, alpha))
    distance = min(_distances(claim, harm, margin))
    reach = critical + _NORMAL.inv_cdf(power)  # the distance, in standard errors
    if claim == "equivalence":
        farther = (margin + abs(harm)) / distance

        def shortfall(near: float) -> float:
            return _NORMAL.cdf(near - critical) + _NORMAL.cdf(near * farther - critical) - 1 - power

        reach = bisection(shortfall, reach - 1, critical + _NORMAL.inv_cdf((1 + power) / 2) + 1)
    scaled = reach * sd / distance
    return (1 + 1 / ratio) * scaled * scaled


def two_means_by_t(
    claim: Claim, harm: float, margin: float, sd: float, alpha: float, power: float, ratio: float = 1,
    adjusted: bool = False, cluster_size: float = 1,
) -> float:  # fmt: skip
    """By the noncentral t distribution, whose degrees of freedom are the clusters', or else the people's, less 2.

    If `adjusted` for a normal baseline, `sd` is the residual's. That costs one more degree of freedom, and chance
    imbalance multiplies the variance by 1 + 1 / (df - 1) on average. Equivalence takes the sum of its two tests' powers
    less 1, which is slightly low in very small trials. No size is given that leaves fewer than 2 degrees of freedom.
    """
    spent = 2 + adjusted

    def power_of(size: float) -> float:
        df = size * (1 + ratio) / cluster_size - spent
        se = sd * math.sqrt((1 + 1 / ratio) / size * (1 + adjusted / (df - 1)))
        critical = critical_value(1 - 2 * _one_tail(claim, alpha), df)
        misses = special.nctdtr(df, np.array(_distances(claim, harm, margin)) / se, critical)
        return 1 - float(np.nansum(misses))  # SciPy gives NaN where a miss is too unlikely to compute

    return _size_for(power_of, power, (spent + 2) * cluster_size / (1 + ratio))


def two_proportions(
    claim: Claim, control: float, treatment: float, harm_sign: int, margin: float, alpha: float, power: float,
    ratio: float = 1, score: bool = True,
) -> float:  # fmt: skip
    """By the normal approximation to the risk difference. `harm_sign` is 1 if a higher risk is worse, or else -1.

    The score test takes its variance from the likeliest risks under the null hypothesis (Farrington and Manning 1990),
    which for superiority are the pooled risk, as in R's `power.prop.test`. Wald's test takes it from the true risks.
    """
    sd = math.sqrt(control * (1 - control) + treatment * (1 - treatment) / ratio)
    nulls = {"superiority": [0.0], "non_inferiority": [harm_sign * margin], "equivalence": [-margin, margin]}[claim]
    distances = np.abs(treatment - control - np.array(nulls))
    null_sds = np.full(len(nulls), sd)
    if score:
        expected = TwoByTwo.unstratified(treatment * ratio * _VAST, ratio * _VAST, control * _VAST, _VAST)
        null_sds = distances * math.sqrt(_VAST) / np.abs(MiettinenNurminen(expected).statistic(nulls))
    critical = -_NORMAL.inv_cdf(_one_tail(claim, alpha))

    def power_of(size: float) -> float:
        return 1 - float(special.ndtr((critical * null_sds - distances * math.sqrt(size)) / sd).sum())

    return _size_for(power_of, power, 1 / _VAST)


def log_rank_events(
    claim: Claim, hazard_ratio: float, margin: float, alpha: float, power: float, ratio: float = 1
) -> float:
    """The events in both arms (Schoenfeld 1983): a log hazard ratio is like a difference with an SD of 1 per event."""
    return (1 + ratio) * two_means(claim, math.log(hazard_ratio), math.log(margin), 1, alpha, power, ratio)


def event_probability(hazard: float, accrual: float, follow_up: float, loss_hazard: float = 0) -> float:
    """The chance that an event is seen, with constant hazards and even entry (Lachin and Foulkes 1986)."""
    leaving = hazard + loss_hazard
    staying = math.exp(-leaving * follow_up) * float(special.exprel(-leaving * accrual))
    return hazard / leaving * (1 - staying)


def _one_tail(claim: Claim, alpha: float) -> float:
    return alpha / 2 if claim == "superiority" else alpha


def _distances(claim: Claim, harm: float, margin: float) -> tuple[float, ...]:
    """From the truth to each null hypothesis that must be rejected."""
    if claim == "superiority":
        return (abs(harm),)
    return (margin - harm,) if claim == "non_inferiority" else (margin - harm, margin + harm)


def _size_for(power_of: Callable[[float], float], power: float, least: float) -> float:
    """Where a rising power meets its target: `least` if it is there already, and infinity if it never gets there."""
    if power_of(least) >= power:
        return least
    if not power_of(_VAST) > power:
        return math.inf
    return math.exp(bisection(lambda log: power_of(math.exp(log)) - power, math.log(least), math.log(_VAST)))


def net_benefit_sd(sd_cost: float, sd_effect: float, correlation: float, willingness_to_pay: float) -> float:
    """Glick's formula is `two_means` for superiority, on net benefit with this SD."""
    valued = willingness_to_pay * sd_effect
    return math.hypot(sd_cost - correlation * valued, valued * math.sqrt(1 - correlation**2))


def whole(people: float) -> int:
    """Rounded up, but not for rounding error: 90 / 0.9 is 100."""
    return max(1, math.ceil(round(people, 9)))
