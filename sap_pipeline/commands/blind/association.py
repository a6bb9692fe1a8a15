"""How far a variable gives the true arms away."""

from itertools import combinations

import numpy as np
from scipy.special import chdtrc

from sap_pipeline.stats.arrays import Bools, Floats, Ints
from sap_pipeline.trial.trial import Trial

_BY_CHANCE = 0.001  # a pattern that chance gives less often than this is taken to come from the arms
_STRAYS = 0.05  # of an arm may have a measure that is meant for the others
_ERRORS_LEFT = 0.25  # of those made by always guessing the larger arm
_RARE = 3  # values that fewer people share are counted as one


def one_arm_share(trial: Trial, values: Floats) -> float:
    """If some arm has none of these values (n,) by design, the share who have one in the other arms; else 0."""
    seen = ~np.isnan(values)
    shares = (trial.membership & seen).sum(axis=1) / np.maximum(trial.membership.sum(axis=1), 1)
    common = shares.max() >= 0.5
    covered = (shares > (_STRAYS if common else 0))[trial.arm]
    if covered.all() or not seen.any():
        return 0.0
    return float(seen[covered].mean()) if common or covered.mean() ** seen.sum() < _BY_CHANCE else 0.0


def follows_arm(trial: Trial, chosen: Bools) -> bool:
    """Whether these people (n,) are all from some arms by design, or are nearly the same as an arm."""
    return bool(one_arm_share(trial, np.where(chosen, 1.0, np.nan))) or tells_arm(trial, chosen.astype(float))


def tells_arm(trial: Trial, values: Floats) -> bool:
    """Whether, between some two arms, guessing each value's commoner arm is right for nearly everyone."""
    table = _table(trial, _common_codes(values))
    pairs = (table[:, list(pair)] for pair in combinations(range(table.shape[1]), 2))
    return any(pair.min(axis=1).sum() <= _ERRORS_LEFT * pair.sum(axis=0).min() for pair in pairs)


def goes_with_arm(trial: Trial, values: Floats, categories: bool) -> bool:
    """Whether values (n,) differ between the arms beyond chance, as those known at randomisation do not.

    Pearson's test takes each value, and a missing one, as a category. Numbers are also tested by their rank, and by
    their rank's distance from the middle, which finds a difference in spread.
    """
    tests = [_pearson(_table(trial, _common_codes(values))), _pearson(_table(trial, np.isnan(values).astype(int)))]
    if not categories and (seen := ~np.isnan(values)).any():
        _, codes, counts = np.unique(values[seen], return_inverse=True, return_counts=True)
        ranks = (counts.cumsum() - counts / 2)[codes]
        tests += [_score_test(scores, trial.arm[seen]) for scores in (ranks, np.abs(ranks - ranks.mean()))]
    return min(tests) < _BY_CHANCE or tells_arm(trial, values)


def _common_codes(values: Floats) -> Ints:
    _, codes, sizes = np.unique(values, return_inverse=True, return_counts=True)
    return np.where(sizes[codes] < _RARE, len(sizes), codes)


def _table(trial: Trial, codes: Ints) -> Floats:
    """Counts (values, arms), without empty rows or columns."""
    table = np.zeros((codes.max() + 1, len(trial.arms)))
    np.add.at(table, (codes, trial.arm), 1)
    return table[table.any(axis=1)][:, table.any(axis=0)]


def _pearson(table: Floats) -> float:
    expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
    df = (table.shape[0] - 1) * (table.shape[1] - 1)
    return float(chdtrc(df, ((table - expected) ** 2 / expected).sum())) if df else 1.0


def _score_test(scores: Floats, arm: Ints) -> float:
    """The p-value of (n - 1) R² for the scores by arm. With ranks as scores it is Kruskal and Wallis's."""
    centred, sizes = scores - scores.mean(), np.bincount(arm)
    if (df := np.count_nonzero(sizes) - 1) < 1 or np.ptp(scores) < 1e-9:
        return 1.0
    between = (np.bincount(arm, centred) ** 2 / np.maximum(sizes, 1)).sum()
    return float(chdtrc(df, (len(scores) - 1) * between / (centred**2).sum()))
