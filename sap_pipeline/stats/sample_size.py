"""Sample sizes for two equal arms, by the normal approximation. None is rounded."""

import math
from statistics import NormalDist

from scipy import optimize

from sap_pipeline.stats.inference.distributions import Claim

_NORMAL = NormalDist()


def two_means(claim: Claim, harm: float, margin: float, sd: float, alpha: float, power: float) -> float:
    """People in each arm. `harm` is the true difference, signed so that larger is worse, and alpha is as in `judge`."""
    critical = -_NORMAL.inv_cdf(alpha / 2 if claim == "superiority" else alpha)
    distance = {"superiority": abs(harm), "non_inferiority": margin - harm, "equivalence": margin - abs(harm)}[claim]
    reach = critical + _NORMAL.inv_cdf(power)  # the distance, in standard errors
    if claim == "equivalence":
        farther = (margin + abs(harm)) / distance

        def shortfall(near: float) -> float:
            return _NORMAL.cdf(near - critical) + _NORMAL.cdf(near * farther - critical) - 1 - power

        reach = optimize.brentq(shortfall, reach - 1, critical + _NORMAL.inv_cdf((1 + power) / 2) + 1)
    ratio = reach * sd / distance
    return 2 * ratio * ratio


def net_benefit_sd(sd_cost: float, sd_effect: float, correlation: float, willingness_to_pay: float) -> float:
    """Glick's formula is `two_means` for superiority, on net benefit with this SD."""
    valued = willingness_to_pay * sd_effect
    return math.hypot(sd_cost - correlation * valued, valued * math.sqrt(1 - correlation**2))


def whole(people: float) -> int:
    """Rounded up, but not for rounding error: 90 / 0.9 is 100."""
    return max(1, math.ceil(round(people, 9)))
