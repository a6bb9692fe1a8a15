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
    """Rubin's (1987) rules over m data sets (m,), with the df of Barnard and Rubin (1999)."""
    m = len(estimates)
    between = float(np.var(estimates - estimates[0], ddof=1))
    total = float(variances.mean()) + (1 + 1 / m) * between
    share = (1 + 1 / m) * between / total if total > 0 else 0.0
    df = _barnard_rubin(share**2 / (m - 1), share, complete_df)
    information = share + (1 - share) * 2 / (df + 3) if between > 0 else 0.0
    return Pooled(float(estimates.mean()), total, df, information, float(np.sqrt(between / m)))


def _barnard_rubin(large_sample_reciprocal: float, share: float, complete_df: float) -> float:
    reciprocal = large_sample_reciprocal
    if np.isfinite(complete_df):
        reciprocal += (complete_df + 3) / ((complete_df + 1) * complete_df * max(1 - share, 1e-12))
    return np.inf if reciprocal == 0 else 1 / reciprocal


def pooled_wald(estimates: Floats, covariances: Floats, complete_df: float) -> tuple[float, float]:
    """The D1 statistic and its df, for estimates (m, q) (Li, Raghunathan and Rubin 1991).

    With finite complete-data df, Reiter's (2007) df apply. His expansion fails for very few data sets or df; the
    Barnard-Rubin combination then stands in.
    """
    m, q = estimates.shape
    mean, within = estimates.mean(axis=0), covariances.mean(axis=0)
    between = np.atleast_2d(np.cov(estimates - estimates[0], rowvar=False))
    r = (1 + 1 / m) * float(np.trace(np.linalg.pinv(within, hermitian=True) @ between)) / q
    statistic = float(wald_statistic(mean[None], within[None])[0]) / (q * (1 + r))
    t = q * (m - 1)
    if t > 4 and np.isfinite(complete_df):
        a = r * t / (t - 2)
        adjusted = complete_df * (complete_df + 1) / (complete_df + 3)
        c1, c2 = adjusted - 2 * (1 + a), adjusted - 4 * (1 + a)
        if c2 > 0:
            terms = c1 / ((1 + a) ** 2 * c2) + 8 * c1 / ((1 + a) * c2**2) + 4 / ((1 + a) * c2)
            terms += 4 / (c1 * c2) + 16 * c1 / c2**3 + 8 / c2**2
            return statistic, 4 + 1 / (1 / c2 + a**2 * terms / (t - 4))
    if r < 1e-12:
        large = np.inf
    elif t > 4:
        large = 4 + (t - 4) * (1 + (1 - 2 / t) / r) ** 2
    else:
        large = t * (1 + 1 / q) * (1 + 1 / r) ** 2 / 2
    return statistic, _barnard_rubin(1 / large, r / (1 + r), complete_df)


def jackknife_variance(left_out: Floats) -> float:
    """From the estimates (n,) with each unit left out in turn (Efron and Tibshirani 1993, equation 11.5)."""
    return float((len(left_out) - 1) * left_out.var())
