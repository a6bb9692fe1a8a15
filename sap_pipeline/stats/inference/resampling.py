"""Bootstrap samples as counts, and the limits that they give (Efron and Tibshirani 1993, chapters 13 and 14)."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from sap_pipeline.stats.arrays import Floats, Ints


def bootstrap_counts(rng: np.random.Generator, strata: Ints, samples: int) -> Floats:
    """(samples, U): how often each of U units is drawn, when every stratum keeps its size."""
    counts = np.empty((samples, len(strata)))
    for stratum in np.unique(strata):
        members = np.flatnonzero(strata == stratum)
        size = len(members)
        drawn = rng.integers(size, size=(samples, size)) + size * np.arange(samples)[:, None]
        counts[:, members] = np.bincount(drawn.ravel(), minlength=samples * size).reshape(samples, size)
    return counts


def jackknife_counts(units: int, left_out: Ints) -> Floats:
    """(len(left_out), U): every unit once, but for the one left out."""
    return np.asarray(np.arange(units) != left_out[:, None], float)


def acceleration(left_out: Floats, strata: Ints) -> float:
    """From the estimates (U,) with each unit left out. NaN if one of them is, or if they do not vary.

    Equation 14.15, or 15.36 for several strata.
    """
    sizes = np.bincount(strata)[strata]
    influence = (np.bincount(strata, left_out)[strata] / sizes - left_out) * (sizes - 1) / sizes
    norm = np.sqrt((influence**2).sum())
    if not norm > _rounding(left_out):
        return np.nan
    return float(((influence / norm) ** 3).sum() / 6)


def bias_correction(values: Floats, estimate: float) -> float:
    """z0, from the share of samples (B,) below the estimate. Ties count as half; infinite if all lie on one side."""
    distance = values - estimate
    return float(special.ndtri(np.where(np.abs(distance) <= _rounding(values), 0.5, distance < 0).mean()))


@dataclass(frozen=True)
class Limits:
    lower: float
    upper: float
    extreme: bool  # whether a limit lies beyond what the samples can resolve


def percentile_limits(values: Floats, level: float) -> Limits:
    """The samples' (B,) own quantiles, interpolated as R's type 7 (equation 13.5)."""
    return _quantiles(values, _tails(level))


def bca_limits(values: Floats, bias: float, accelerated: float, level: float) -> Limits | None:
    """Equation 14.10, for samples (B,). With no bias and no acceleration these are the percentile limits.

    None where either is not finite, or where the acceleration is so large that the adjustment turns back on itself.
    """
    if not np.isfinite(bias + accelerated):
        return None
    shifted = bias + special.ndtri(_tails(level))
    scale = 1 - accelerated * shifted
    return _quantiles(values, special.ndtr(bias + shifted / scale)) if (scale > 0).all() else None


def _tails(level: float) -> Floats:
    return np.array([(1 - level) / 2, (1 + level) / 2])


def _quantiles(values: Floats, shares: Floats) -> Limits:
    """Limits at the two `shares` of the samples (B,), which resolve no tail thinner than 1 / (B + 1)."""
    lower, upper = np.quantile(values, shares)
    return Limits(float(lower), float(upper), bool(min(shares[0], 1 - shares[1]) * (len(values) + 1) < 1))


def _rounding(values: Floats) -> float:
    """Differences this small come from the order of the arithmetic."""
    return float(1e-12 * np.abs(values).max())
