"""Choose a variable's predictors: what the analysis holds first, then the others by correlation."""

from dataclasses import dataclass

import numpy as np

from sap_pipeline.stats.arrays import Bools, Floats, Ints, divide

# Ranks of a candidate, in the order in which they enter.
ARM, TERM, RESPONSE, OTHER, BARRED = range(5)
_RESIDUAL_DF = 3
# The most columns that are all used, as a share of the sample size. Where the plan asks for no selection, it stays
# out for as long as it can: a smaller model gives another answer than mice's.
_SHARE_CHOSEN, _SHARE_UNCHOSEN = 0.5, 0.75
USUAL_MOST = 25  # van Buuren (2018), section 6.3.2
USABLE = 0.5  # share of a variable's missing values for which a predictor is observed; mice's `minpuc`
_REDUNDANT = 1e-6  # share of a column's sum of squares that those before it leave unexplained


@dataclass(frozen=True)
class Choice:
    columns: Ints
    crowded_out: tuple[int, ...]  # features for which the observed values were too few


def relevance(columns: Floats, target: Floats, missing: Bools) -> Floats:
    """Each column's (P, n) largest absolute correlation with a target's columns (k, n) or with its missingness.

    Each pair uses the people who have both, as in mice's `quickpred`.
    """
    others = np.vstack([target, missing])
    has_x, has_y = 1.0 * ~np.isnan(columns), 1.0 * ~np.isnan(others).T
    x, y = np.nan_to_num(columns), np.nan_to_num(others).T
    count, sum_x, sum_y = has_x @ has_y, x @ has_y, has_x @ y
    variance_products = np.maximum(count * (x**2 @ has_y) - sum_x**2, 0) * np.maximum(
        count * (has_x @ y**2) - sum_y**2, 0
    )
    correlation = divide(
        count * (x @ y) - sum_x * sum_y, np.sqrt(np.where(variance_products > 1e-9, variance_products, 0))
    )
    return np.asarray(np.abs(np.nan_to_num(np.where(count > 3, correlation, 0))).max(axis=1))


def choose(
    columns: Floats,
    owner: Ints,
    ranks: Ints,
    target: int,
    seen: Bools,
    bounds: tuple[float, int | None],
    information: int,
) -> Choice:
    """Predictors of the feature `target`, from standardised columns (P, n), each one's feature, and features' ranks.

    `bounds` are the least correlation and the most columns. Without the latter, all are used if they are few enough
    for `information`, the effective sample size; failing that, the best are taken up to a third of it.
    A column that adds nothing to those before it is left out.
    """
    (least, most), count = bounds, int(seen.sum())
    scores, usable = np.zeros((2, len(ranks)))
    np.maximum.at(scores, owner, relevance(columns, columns[owner == target], ~seen))
    np.maximum.at(usable, owner, (~np.isnan(columns[:, ~seen])).mean(axis=1))
    eligible = (ranks < OTHER) | ((ranks == OTHER) & (scores >= least))
    columns, room, crowded_out = columns[:, seen], count - 1 - _RESIDUAL_DF, list[int]()
    ample = int(information * (_SHARE_CHOSEN if least else _SHARE_UNCHOSEN))
    if eligible[owner].sum() > (most or ample):
        most = most or min(USUAL_MOST, information // 3)
        # Variables that go missing together would mostly predict each other's draws, and from different
        # selections at that. In simulated dropout this shrinks treatment effects.
        crowded_out = np.flatnonzero(eligible & (ranks == OTHER) & (usable < USABLE)).tolist()
        eligible[crowded_out] = False
    most = most or ample
    limits = {ARM: len(columns), TERM: room, RESPONSE: min(room, max(most, count // 3)), OTHER: min(room, most)}
    order = np.lexsort((np.where(ranks > TERM, -scores, 0), ranks))
    basis, kept = np.full((1, count), count**-0.5), list[int]()
    for feature in order[eligible[order]]:
        wider, added, limit = basis, list[int](), limits[ranks[feature]]
        if ranks[feature] == OTHER and len(kept) >= limit:
            crowded_out.append(int(feature))
            continue
        for column in np.flatnonzero(owner == feature):
            x = np.nan_to_num(columns[column])
            left = x - (wider @ x) @ wider
            if left @ left > _REDUNDANT * max(x @ x, 1):
                wider, added = np.vstack([wider, left / np.sqrt(left @ left)]), [*added, int(column)]
        if added and len(kept) + len(added) > limit:
            crowded_out.append(int(feature))
        else:
            basis, kept = wider, kept + added
    return Choice(np.array(kept, int), tuple(crowded_out))
