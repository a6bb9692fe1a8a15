"""Summaries of simulated trials, with their Monte Carlo errors (Morris, White and Crowther 2019)."""

import math
from collections.abc import Sequence
from statistics import NormalDist

from sap_pipeline.stats.inference.distributions import LEVEL, wilson_limits

_NORMAL = NormalDist()
Z = _NORMAL.inv_cdf((1 + LEVEL) / 2)


def share_with_limits(count: float, trials: float) -> tuple[float, float, float, float]:
    """The share, its binomial standard error, and Wilson's 95% limits, which have a width at 0 and 1 too."""
    share = count / trials
    return share, math.sqrt(share * (1 - share) / trials), *wilson_limits(share, trials)


def crossing(sizes: Sequence[float], powers: Sequence[float], target: float) -> float | None:
    """The size at which power reaches the target, between two sizes that lie on either side of it.

    For a normal test the probit of power is linear in the square root of the size.
    """
    if not 0 < powers[0] < target <= powers[1] < 1:
        return None
    low, high, wanted = map(_NORMAL.inv_cdf, (*powers, target))
    small, large = map(math.sqrt, sizes)
    return (small + (large - small) * (wanted - low) / (high - low)) ** 2
