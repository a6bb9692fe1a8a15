"""Summaries of observed values. NaN is missing."""

import numpy as np

from sap_pipeline.stats.arrays import Floats, available_mean, divide


def summary(values: Floats) -> dict[str, float]:
    """Counts, mean, sample SD and quartiles (R's type 7) of values (n,). What too few values cannot give is NaN."""
    seen = np.sort(values[~np.isnan(values)])
    size = len(seen)
    lower, median, upper = np.interp([0.25, 0.5, 0.75], np.linspace(0, 1, size), seen) if size else [np.nan] * 3
    return {
        "n": float(size),
        "missing": float(len(values) - size),
        "share_missing": 1 - size / len(values) if len(values) else np.nan,
        "mean": float(seen.mean()) if size else np.nan,
        "sd": float(seen.std(ddof=1)) if size > 1 else np.nan,
        "median": float(median),
        "lower_quartile": float(lower),
        "upper_quartile": float(upper),
    }


def skewness(values: Floats) -> float:
    """The moment coefficient g1 of values (n,) with none missing; 0 for fewer than three, or if they do not vary."""
    if len(values) < 3 or values.std() == 0:
        return 0.0
    return float((((values - values.mean()) / values.std()) ** 3).mean())


def local_linear(times: Floats, values: Floats, span: float = 0.5) -> Floats:
    """A loess-like smooth (T,) of values (n, T): tricube weights over the nearest `span` of the visits."""
    sizes, means = (~np.isnan(values)).sum(axis=0), available_mean(values, axis=0)
    distance = times[None, :] - times[:, None]
    reach = np.sort(np.abs(distance), axis=1)[:, min(max(2, int(span * len(times))), len(times) - 1), None]
    weights = sizes * np.nan_to_num(1 - divide(np.abs(distance), reach).clip(max=1) ** 3, nan=1.0) ** 3
    s0, s1, s2 = ((weights * distance**power).sum(axis=1) for power in range(3))
    m0, m1 = ((weights * distance**power * np.nan_to_num(means)).sum(axis=1) for power in range(2))
    determinant = s0 * s2 - s1**2
    return np.where(determinant > 1e-9 * s0 * s2, divide(s2 * m0 - s1 * m1, determinant), means)


def whiskers(values: Floats) -> Floats:
    """(2, T) for values (n, T): the furthest values within 1.5 interquartile ranges of the quartiles."""
    ends = np.full((2, values.shape[1]), np.nan)
    for position, own in enumerate(values.T):
        found = summary(own)
        reach = 1.5 * (found["upper_quartile"] - found["lower_quartile"])
        if len(inside := own[(own >= found["lower_quartile"] - reach) & (own <= found["upper_quartile"] + reach)]):
            ends[:, position] = inside.min(), inside.max()
    return ends


def bin_edges(values: Floats, bins: int = 14) -> Floats:
    """About `bins` equal bins. Scores that are whole numbers get as many of them in each bin."""
    seen = values[~np.isnan(values)]
    low, high = (float(seen.min()), float(seen.max())) if len(seen) else (0.0, 0.0)
    if low < high and (seen == np.round(seen)).mean() < 0.9:
        return np.linspace(low, high, bins + 1)
    low, high = np.floor(low), np.ceil(high)
    width = np.ceil((high - low + 1) / bins)
    return np.asarray(low - 0.5 + width * np.arange(np.ceil((high - low + 1) / width) + 1))


def correlations(values: Floats) -> tuple[Floats, Floats]:
    """Pearson's correlations (T, T) of values (n, T), each from the people who have both, and their numbers."""
    seen = (~np.isnan(values)).astype(float)
    filled = np.nan_to_num(values - available_mean(values, axis=0))
    sizes, sums, squares = seen.T @ seen, filled.T @ seen, (filled**2).T @ seen
    sum_of_squares = squares - divide(sums**2, sizes)
    sum_of_squares = np.where((sum_of_squares > 1e-12 * squares) & (sizes > 2), sum_of_squares, np.nan)
    products = filled.T @ filled - divide(sums * sums.T, sizes)
    return np.clip(products / np.sqrt(sum_of_squares * sum_of_squares.T), -1, 1), sizes
