"""Rank tests, with Hodges-Lehmann estimates and their limits (Hollander, Wolfe and Chicken 2014, chapters 3, 4, 7).

As in R's `wilcox.test`, a test is exact for samples under 50 with no ties or zeros. Otherwise it is normal, corrected
for ties and continuity.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from sap_pipeline.stats.arrays import Floats

_EXACT_BELOW = 50
_DIGITS = 12

Strata = Sequence[tuple[Floats, Floats]]  # each stratum's two samples, neither of them empty


@dataclass(frozen=True)
class Shift:
    """A test of location. The limits are NaN if the samples are too small to reach the level."""

    estimate: float
    lower: float
    upper: float
    statistic: float
    p: float
    exact: bool


def without_noise(values: Floats, scale: float) -> Floats:
    """Rounded far below the size of the data, so that 5.3 - 5.1 ties with 4.2 - 4.0."""
    return np.round(values, _DIGITS - int(np.ceil(np.log10(scale)))) + 0.0 if scale > 0 else values


def mann_whitney(x: Floats, y: Floats, level: float) -> Shift:
    """x (m,) against y (n,). The estimate is the median of all x - y, and the statistic is R's W."""
    from scipy import stats

    m, n, both = len(x), len(y), np.concatenate([x, y])
    exact = max(m, n) < _EXACT_BELOW and _ties(both) == 0
    test = stats.mannwhitneyu(x, y, method="exact" if exact else "asymptotic")
    if exact:
        depth = _exact_depth(_rank_sum_frequencies(m, n), level)
    else:
        # Once x is shifted, only ties within a sample remain.
        depth = _normal_depth(m * n, _null_variance(x, y, _ties(x) + _ties(y)), level)
    ordered = np.sort(x)

    def at_most(value: float) -> float:
        return float(np.searchsorted(ordered, y + value, side="right").sum())

    located = _located(at_most, m * n, depth, float(np.abs(both).max()))
    return Shift(*located, float(test.statistic), float(test.pvalue) if np.ptp(both) else np.nan, exact)


def van_elteren(strata: Strata, level: float) -> Shift:
    """Each stratum's Mann-Whitney count over its size plus one, summed (van Elteren 1960). The statistic is z.

    It is corrected for ties and not for continuity. The estimate is the median of the differences within strata, with
    the same weights, and its limits invert the test.
    """
    weights = np.array([1 / (len(x) + len(y) + 1) for x, y in strata])
    pairs = float(weights @ [len(x) * len(y) for x, y in strata])
    above = float(weights @ [_placements(x, y).sum() * len(y) for x, y in strata])
    variance = float(weights**2 @ [_null_variance(x, y, _ties(np.append(x, y))) for x, y in strata])
    z = (above - pairs / 2) / np.sqrt(variance) if variance > 0 else np.nan
    ordered = [(np.sort(x), y) for x, y in strata]

    def at_most(value: float) -> float:
        return float(weights @ [np.searchsorted(x, y + value, side="right").sum() for x, y in ordered])

    shifted_variance = weights**2 @ [_null_variance(x, y, _ties(x) + _ties(y)) for x, y in strata]
    tail = pairs / 2 - special.ndtri((1 + level) / 2) * np.sqrt(shifted_variance)
    scale, least = max(float(np.abs(np.append(x, y)).max()) for x, y in strata), 1e-6 * weights.min()
    found = [_smallest(at_most, count, scale) for count in (pairs / 2 - least, pairs / 2 + least, tail, pairs - tail)]
    located = np.array([(found[0] + found[1]) / 2, *(found[2:] if tail > 0 else (np.nan, np.nan))])
    estimate, lower, upper = map(float, without_noise(located, scale))
    return Shift(estimate, lower, upper, z, float(2 * special.ndtr(-abs(z))), exact=False)


def probability_of_higher(strata: Strata, level: float) -> tuple[float, float, float]:
    """P(x > y) + P(x = y) / 2 within strata, with van Elteren's weights, and its limits.

    The variance and df are Brunner and Munzel's (2000), and the limits are made on the logit scale. A stratum with one
    value in a sample takes the variance that it has with no effect. The limits are NaN if the variance is zero, as when
    the samples do not overlap.
    """
    weights = np.array([len(x) * len(y) / (len(x) + len(y) + 1) for x, y in strata])
    estimate, parts = 0.0, list[tuple[float, float]]()  # each independent part of the variance, with its df
    for weight, (x, y) in zip(weights / weights.sum(), strata, strict=True):
        estimate += weight * _placements(x, y).mean()
        if min(len(x), len(y)) == 1:
            parts.append((_null_variance(x, y, _ties(np.append(x, y))) * (weight / (len(x) * len(y))) ** 2, np.inf))
        else:
            own = (_placements(x, y), _placements(y, x))
            parts += [(weight**2 * each.var(ddof=1) / len(each), len(each) - 1) for each in own]
    variances, df = np.array(parts).T
    if variances.sum() < 1e-20 or not 1e-12 < estimate < 1 - 1e-12:
        return estimate, np.nan, np.nan
    shares = variances / variances.sum()
    critical = special.stdtrit(1 / max((shares**2 / df).sum(), 1e-9), (1 + level) / 2)
    reach = critical * np.sqrt(variances.sum()) / (estimate * (1 - estimate))
    lower, upper = special.expit(special.logit(estimate) + np.array([-reach, reach]))
    return estimate, float(lower), float(upper)


def kruskal_wallis(samples: Sequence[Floats]) -> tuple[float, float]:
    """The chi-square, corrected for ties, and its p. NaN with fewer than two samples, or if all values are the same."""
    from scipy import stats

    if len(samples) < 2 or not np.ptp(np.concatenate(samples)):
        return np.nan, np.nan
    test = stats.kruskal(*samples)
    return float(test.statistic), float(test.pvalue)


def signed_rank(changes: Floats, level: float) -> Shift:
    """The estimate is the median of the Walsh averages, and the statistic is R's V.

    The test drops zeros. The estimate keeps them, since it would otherwise overstate the change.
    """
    from scipy import stats

    n, moved = len(changes), changes[changes != 0]
    exact = len(moved) == n < _EXACT_BELOW and _ties(np.abs(moved)) == 0
    statistic, p = float(stats.rankdata(np.abs(moved))[moved > 0].sum()), np.nan
    if len(moved):
        p = float(stats.wilcoxon(moved, correction=True, method="exact" if exact else "approx").pvalue)
    if exact:
        depth = _exact_depth(_subset_sums(n, n).sum(axis=0), level)
    else:
        depth = _normal_depth(n * (n + 1) // 2, n * (n + 1) * (2 * n + 1) / 24 - _ties(changes) / 48, level)
    ordered = np.sort(changes)

    def at_most(value: float) -> float:
        pairs = np.searchsorted(ordered, 2 * value - ordered, side="right").sum()
        return float(pairs + np.searchsorted(ordered, value, side="right")) / 2

    return Shift(*_located(at_most, n * (n + 1) // 2, depth, float(np.abs(changes).max())), statistic, p, exact)


def friedman(values: Floats) -> tuple[float, float]:
    """The chi-square, corrected for ties, and its p, for complete rows (n, T > 2). NaN if nobody's values vary."""
    from scipy import stats

    if len(values) < 2 or not np.ptp(values, axis=1).any():
        return np.nan, np.nan
    test = stats.friedmanchisquare(*values.T)
    return float(test.statistic), float(test.pvalue)


def _placements(x: Floats, y: Floats) -> Floats:
    """For each x, the share of y that is below it. Ties count half."""
    ordered = np.sort(y)
    return (np.searchsorted(ordered, x, side="left") + np.searchsorted(ordered, x, side="right")) / (2 * len(y))


def _null_variance(x: Floats, y: Floats, ties: float) -> float:
    """Of the Mann-Whitney count, where the samples have one distribution."""
    m, n = len(x), len(y)
    return m * n / 12 * (m + n + 1 - ties / ((m + n) * (m + n - 1)))


def _ties(values: Floats) -> float:
    sizes = np.unique(values, return_counts=True)[1].astype(float)
    return float((sizes**3 - sizes).sum())


def _subset_sums(ranks: int, most: int) -> Floats:
    """[k, s]: the ways to choose k <= `most` of the ranks 1 to `ranks` so that they add up to s."""
    ways = np.zeros((most + 1, ranks * (ranks + 1) // 2 + 1))
    ways[0, 0] = 1
    for rank in range(1, ranks + 1):
        ways[1:, rank:] = ways[1:, rank:] + ways[:-1, :-rank]
    return ways


def _rank_sum_frequencies(m: int, n: int) -> Floats:
    return _subset_sums(m + n, m)[m, m * (m + 1) // 2 :]


def _exact_depth(frequencies: Floats, level: float) -> int:
    """The limits are the k-th smallest and k-th largest pair; this is k, from the statistic's null distribution."""
    return int((np.cumsum(frequencies) / frequencies.sum() < (1 - level) / 2 - 1e-12).sum())


def _normal_depth(pairs: int, variance: float, level: float) -> int:
    return int(np.floor((pairs + 1) / 2 - special.ndtri((1 + level) / 2) * np.sqrt(variance)))


def _smallest(at_most: Callable[[float], float], count: float, scale: float) -> float:
    """The least value that `count` pairs do not exceed, by bisection, because there may be too many to list."""
    low, high = -3 * scale, 3 * scale
    for _ in range(56):
        middle = (low + high) / 2
        low, high = (low, middle) if at_most(middle) >= count else (middle, high)
    return high


def _located(at_most: Callable[[float], float], pairs: int, depth: int, scale: float) -> tuple[float, float, float]:
    """The median of the pairs, and its limits."""
    smallest = partial(_smallest, at_most, scale=scale)
    median = (smallest((pairs + 1) // 2) + smallest(pairs // 2 + 1)) / 2
    limits = (smallest(depth), smallest(pairs + 1 - depth)) if depth > 0 else (np.nan, np.nan)
    estimate, lower, upper = map(float, without_noise(np.array([median, *limits]), scale))
    return estimate, lower, upper
