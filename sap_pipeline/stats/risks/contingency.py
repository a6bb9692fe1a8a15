"""Tests of a table of counts (Agresti 2013, sections 3.2 and 3.5).

Most plans run these, and importing `scipy.stats` for them would take longer than all of a small plan's analyses.
"""

import numpy as np
from scipy import special

from sap_pipeline.stats.arrays import Floats

_AS_LIKELY = 1e-7  # relative difference within which two tables' probabilities are equal, as in R's `fisher.test`


def chi_square(counts: Floats) -> tuple[float, float, float, float]:
    """Pearson's statistic without continuity correction, its df and p, and the smallest expected count."""
    counts = counts[counts.sum(axis=1) > 0][:, counts.sum(axis=0) > 0]
    if min(counts.shape) < 2:
        return np.nan, 0.0, np.nan, np.inf
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    statistic, df = float(((counts - expected) ** 2 / expected).sum()), (len(counts) - 1.0) * (counts.shape[1] - 1)
    return statistic, df, float(special.chdtrc(df, statistic)), float(expected.min())


def fisher_exact(counts: Floats) -> float:
    """The two-sided p of a 2 x 2 table: the chance, given its margins, of a table that is no more likely."""
    if not counts.sum(axis=1).all():
        return np.nan
    (a, b), (c, d) = counts.astype(int)
    moved = np.arange(-min(a, d), min(b, c) + 1)  # from b and c to a and d, which keeps the margins
    log_chances = -special.gammaln(np.array([a + moved, b - moved, c - moved, d + moved]) + 1).sum(axis=0)
    chances = special.softmax(log_chances)
    return min(1.0, float(chances[log_chances <= log_chances[moved == 0] + _AS_LIKELY].sum()))
