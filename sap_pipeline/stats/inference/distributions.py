"""Limits and p-values from the t and F distributions; infinite df gives the normal and chi-square."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from sap_pipeline.stats.arrays import Bools, Floats, divide, einsum, invert_positive

Claim = Literal["superiority", "non_inferiority", "equivalence"]
LEVEL = 0.95  # of all limits but those of a hypothesis
FEW_UNITS = 40  # independent ones, below which z tests and the plain sandwich claim too much (Mancl and DeRouen 2001)
_LARGE = 1e9  # df beyond which t is normal to working precision


def upper_tail(statistic: ArrayLike, df: ArrayLike) -> Floats:
    """P(T > statistic). Arrays broadcast, and infinite df gives the normal tail."""
    return np.asarray(special.stdtr(np.minimum(df, _LARGE), -np.asarray(statistic)))


def critical_value(level: float, df: ArrayLike) -> Floats:
    """The multiplier of the standard error in two-sided limits."""
    return np.asarray(special.stdtrit(np.minimum(df, _LARGE), (1 + level) / 2))


def wilson_limits(share: float, size: float) -> tuple[float, float]:
    """Score limits for a proportion (Wilson 1927). They have a width at 0 and 1 too."""
    pull = float(critical_value(LEVEL, np.inf)) ** 2 / size
    centre, reach = share + pull / 2, float(np.sqrt(pull * (share * (1 - share) + pull / 4)))
    return max(0.0, (centre - reach) / (1 + pull)), min(1.0, (centre + reach) / (1 + pull))


def two_sided_p(estimate: ArrayLike, se: ArrayLike, df: ArrayLike) -> Floats:
    """The p-value of Wald's t test against zero. Arrays broadcast. NaN where the standard error is zero."""
    return 2 * upper_tail(np.abs(divide(np.asarray(estimate), np.asarray(se))), df)


def wald_statistic(estimate: Floats, covariance: Floats) -> Floats:
    """b' C^-1 b (R,), for estimates (R, q) with covariances (R, q, q). NaN where C is not positive definite."""
    precision, log_determinant = invert_positive(covariance)
    return np.where(np.isnan(log_determinant), np.nan, einsum("ra,rab,rb->r", estimate, precision, estimate))


def f_tail(statistic: float, df_numerator: float, df: float) -> float:
    """P(F > statistic). With infinite df it is the tail of the chi-square at `df_numerator` times the statistic."""
    if df > _LARGE:
        return float(special.chdtrc(df_numerator, statistic * df_numerator))
    return float(special.fdtrc(df_numerator, df, statistic))


@dataclass(frozen=True)
class Verdict:
    p: Floats
    met: Bools
    level: float  # of the limits that lead to the same decision


def judge(claim: Claim, harm: ArrayLike, se: ArrayLike, df: ArrayLike, margin: ArrayLike, alpha: float) -> Verdict:
    """Test a claim about `harm`, the effect signed so that larger is worse. Arrays broadcast.

    Superiority is two-sided at alpha and must point the right way. Non-inferiority is one-sided, and
    equivalence is two one-sided tests (Schuirmann 1987).
    """
    harm, se, margin = np.asarray(harm), np.asarray(se), np.asarray(margin)
    if claim == "superiority":
        p = two_sided_p(harm, se, df)
        return Verdict(p, (p < alpha) & (harm < 0), 1 - alpha)
    distance = margin - (np.abs(harm) if claim == "equivalence" else harm)
    p = upper_tail(divide(distance, se), df)
    return Verdict(p, p < alpha, 1 - 2 * alpha)
