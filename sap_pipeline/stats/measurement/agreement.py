"""Agreement between two raters: the observed share, Cohen's kappa and Gwet's AC1.

Variances sum each person's influence, so several ratings of one person count as one unit. With one pair of ratings
each, they are those of Fleiss, Cohen and Everitt (1969) for kappa and of Gwet (2008) for AC1.
"""

import numpy as np

from sap_pipeline.stats.arrays import Floats, Ints, divide


def coefficients(first: Ints, second: Ints, categories: int, person: Ints) -> dict[str, tuple[float, float]]:
    """Each coefficient and its variance, from N pairs of category codes and whose they are, all (N,)."""
    size, same = len(first), (first == second).astype(float)
    rows, columns = (np.bincount(codes, minlength=categories) / size for codes in (first, second))
    rest = 1 - (rows + columns) / 2
    # Each pair's share of the chance agreement; their mean is the chance agreement itself.
    chances: dict[str, Floats] = {
        "agreement": np.zeros(size),
        "kappa": (columns[first] + rows[second]) / 2,
        "ac1": divide(rest[first] + rest[second], 2 * (categories - 1)),
    }
    found = {}
    for name, chance in chances.items():
        value = divide(same.mean() - chance.mean(), 1 - chance.mean())
        influence = divide(same - same.mean() - 2 * (1 - value) * (chance - chance.mean()), 1 - chance.mean())
        variance = float((np.bincount(person, influence) ** 2).sum() / size**2)
        found[name] = float(value), 0.0 if variance < 1e-20 else variance
    return found
