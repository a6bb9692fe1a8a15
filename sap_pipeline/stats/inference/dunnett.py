"""Dunnett's (1955) single-step adjustment, for any correlation between the comparisons (Hothorn and others 2008)."""

import numpy as np
from scipy import special

from sap_pipeline.stats.arrays import Floats

_DIRECTIONS = 16  # as a power of two; p-values near 0.05 are then good to about 1e-5
_LARGEST_DF = 1e6  # stands for the normal distribution


def dunnett_p(p: Floats, df: Floats, correlation: Floats, two_sided: bool) -> Floats:
    """Adjusted p-values (k,), from each comparison's own p and df (k,) and the estimates' correlation (k, k).

    Each is the chance, with no true effects, that the largest of k statistics is as extreme as the one observed. It
    lies between p, for comparisons that coincide, and Bonferroni's k p. A multivariate t vector is a direction times a
    radius whose square is an F variable, so only the directions are averaged over (Genz and Bretz 2009). That suits
    small p-values, fractional df and a singular correlation, and the same input always gives the same result.
    """
    from scipy.stats import qmc

    values, vectors = np.linalg.eigh(correlation)
    root = (vectors * np.sqrt(np.abs(values)))[:, values > 1e-8]
    rank, df = root.shape[1], np.minimum(df, _LARGEST_DF)
    normal = special.ndtri(qmc.Sobol(rank, seed=0).random_base2(_DIRECTIONS).clip(1e-12))
    statistics = normal / np.linalg.norm(normal, axis=1, keepdims=True) @ root.T
    largest = (np.abs(statistics) if two_sided else statistics).max(axis=1)

    adjusted = np.empty(len(p))
    for index, bound in enumerate(-special.stdtrit(df, (p / (1 + two_sided)).clip(1e-300, 1 - 1e-16))):
        # The chance that the radius carries each direction's largest statistic past the bound, away from zero.
        passes = special.fdtrc(rank, df[index], (bound / largest) ** 2 / rank) * (largest * np.copysign(1, bound) > 0)
        adjusted[index] = 1 - passes.mean() if np.signbit(bound) else passes.mean()
    return np.asarray(np.clip(adjusted, p, np.minimum(len(p) * p, 1)))
