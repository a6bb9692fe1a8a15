"""Tests of a table of counts. `scipy.stats` is slow to import, so it is loaded only when one is asked for."""

import numpy as np

from sap_pipeline.stats.arrays import Floats


def chi_square(counts: Floats) -> tuple[float, float, float, float]:
    """Pearson's statistic without continuity correction, its df and p, and the smallest expected count."""
    from scipy.stats import chi2_contingency

    counts = counts[counts.sum(axis=1) > 0][:, counts.sum(axis=0) > 0]
    if min(counts.shape) < 2:
        return np.nan, 0.0, np.nan, np.inf
    test = chi2_contingency(counts, correction=False)
    return float(test.statistic), float(test.dof), float(test.pvalue), float(test.expected_freq.min())


def fisher_exact(counts: Floats) -> float:
    """The two-sided p of a 2 x 2 table."""
    from scipy import stats

    return float(stats.fisher_exact(counts.astype(int)).pvalue) if counts.sum(axis=1).all() else np.nan
