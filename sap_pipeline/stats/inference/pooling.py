"""Combine estimates over imputed data sets or jackknife samples."""

from dataclasses import dataclass

import numpy as np

from sap_pipeline.stats.arrays import Floats
from sap_pipeline.stats.inference.distributions import wald_statistic


@dataclass(frozen=True)
class Pooled:
    estimate: float
    variance: float
    df: float
    missing_information: float
    monte_carlo_error: float


def rubin(estimates: Floats, variances: Floats, complete_df: float) -> Pooled:
    """Rubin's (1987) rules, for the estimates (m,) and squared standard errors (m,) of m >= 2 data sets.

    `complete_df` is the df that the analysis would have had with nothing missing, and may be infinite. Where the
    data sets agree, the variance is theirs, no information is missing, and the df are v (v + 1) / (v + 3).
    """
    m = len(estimates)
    between = float(np.var(estimates - estimates[0], ddof=1))  # exactly zero where they agree
    total = float(variances.mean()) + (1 + 1 / m) * between
    missing_share = (1 + 1 / m) * between / total if total > 0 else 0.0
    df = _barnard_rubin(missing_share**2 / (m - 1), missing_share, complete_df)
    missing_information = missing_share + (1 - missing_share) * 2 / (df + 3) if between > 0 else 0.0
    return Pooled(float(estimates.mean()), total, df, missing_information, float(np.sqrt(between / m)))


def _barnard_rubin(large_sample_reciprocal: float, missing_share: float, complete_df: float) -> float:
    """The df of Barnard and Rubin (1999): 1 / df = 1 / Rubin's large-sample df + 1 / the observed-data df.

    `missing_share` is the part of the total variance that lies between the data sets. The result never exceeds
    `complete_df`. If that is infinite, it is the large-sample df, which is itself infinite where nothing is missing.
    """
    reciprocal = large_sample_reciprocal
    if np.isfinite(complete_df):
        observed_df = (complete_df + 1) / (complete_df + 3) * complete_df * max(1 - missing_share, 1e-12)
        reciprocal += 1 / observed_df
    return np.inf if reciprocal == 0 else 1 / reciprocal


def pooled_wald(estimates: Floats, covariances: Floats, complete_df: float) -> tuple[float, float]:
    """The D1 statistic and its df, for estimates (m, q) and covariances (m, q, q) (Li, Raghunathan and Rubin 1991).

    With finite complete-data df, Reiter's (2007) df apply. His expansion fails for very few data sets or df; the
    Barnard-Rubin combination then stands in.
    """
    m, q = estimates.shape
    mean, within = estimates.mean(axis=0), covariances.mean(axis=0)
    between = np.atleast_2d(np.cov(estimates - estimates[0], rowvar=False))
    increase = (1 + 1 / m) * float(np.trace(np.linalg.pinv(within, hermitian=True) @ between)) / q
    statistic = float(wald_statistic(mean[None], within[None])[0]) / (q * (1 + increase))
    between_df = q * (m - 1)
    if df := _reiter_df(increase, between_df, complete_df):
        return statistic, df
    large_sample_df = _large_sample_df(increase, between_df, q)
    return statistic, _barnard_rubin(1 / large_sample_df, increase / (1 + increase), complete_df)


def _reiter_df(increase: float, between_df: int, complete_df: float) -> float | None:
    """For the mean relative `increase` in variance that is due to missing data. None where the expansion fails."""
    if between_df <= 4 or not np.isfinite(complete_df):
        return None
    a = increase * between_df / (between_df - 2)
    adjusted = complete_df * (complete_df + 1) / (complete_df + 3)
    c1, c2 = adjusted - 2 * (1 + a), adjusted - 4 * (1 + a)
    if not c2 > 0:
        return None
    terms = c1 / ((1 + a) ** 2 * c2) + 8 * c1 / ((1 + a) * c2**2) + 4 / ((1 + a) * c2)
    terms += 4 / (c1 * c2) + 16 * c1 / c2**3 + 8 / c2**2
    return 4 + 1 / (1 / c2 + a**2 * terms / (between_df - 4))


def _large_sample_df(increase: float, between_df: int, q: int) -> float:
    """Li, Raghunathan and Rubin's df for a test of q contrasts; infinite where the data sets agree."""
    if increase < 1e-12:
        return np.inf
    if between_df > 4:
        return 4 + (between_df - 4) * (1 + (1 - 2 / between_df) / increase) ** 2
    return between_df * (1 + 1 / q) * (1 + 1 / increase) ** 2 / 2


def jackknife_variance(left_out: Floats) -> float:
    """From the estimates (n,) with each unit left out in turn (Efron and Tibshirani 1993, equation 11.5)."""
    return float((len(left_out) - 1) * left_out.var())
