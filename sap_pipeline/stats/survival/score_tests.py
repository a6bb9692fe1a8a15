"""Tests of one group against another. Each gives a score and its variance, which add up over strata.

The table has two groups. The score is the first group's events less those expected if the groups were alike.
"""

import numpy as np

from sap_pipeline.stats.arrays import Floats
from sap_pipeline.stats.survival.curves import cumulative_incidence, kaplan_meier
from sap_pipeline.stats.survival.life_table import LifeTable, just_before, share


def log_rank(table: LifeTable) -> tuple[Floats, Floats]:
    """Mantel's (1966) score and its hypergeometric variance, each (R,). A competing event censors."""
    at_risk, events = table.at_risk.sum(axis=1), table.events.sum(axis=1)
    first = share(table.at_risk[:, 0], at_risk)
    variance = events * first * (1 - first) * share(at_risk - events, at_risk - 1)
    return (table.events[:, 0] - events * first).sum(axis=1), variance.sum(axis=1)


def gray(table: LifeTable) -> tuple[Floats, Floats]:
    """Gray's (1988, section 2) score for equal cumulative incidence, with rho = 0, and its variance, each (R,)."""
    at_risk, events = table.at_risk, table.events.sum(axis=1, keepdims=True)
    free = kaplan_meier(table, table.events + table.competing).values
    free_before = just_before(free, 1.0)
    uncensored = share(at_risk, free_before)  # how many would be under observation, had nobody had any event
    everyone = uncensored.sum(axis=1, keepdims=True)

    # Those with a competing event stay in the risk set of the subdistribution.
    eligible = uncensored * (1 - just_before(cumulative_incidence(table, table.events).values, 0.0))
    score = (table.events[:, 0] - events[:, 0] * share(eligible[:, 0], eligible.sum(axis=1))).sum(axis=1)

    # The variance sums each event's squared influence on the score, under the incidence that the groups share.
    gain = share(events, everyone)
    spared = 1 - gain.cumsum(axis=2)
    direct = uncensored[:, :1] * (np.array([[1.0], [0.0]]) - share(uncensored, everyone))
    carried = direct * share(gain, just_before(spared, 1.0))
    later = carried.sum(axis=2, keepdims=True) - carried.cumsum(axis=2)
    spared_per_free = share(spared, free)

    tied_events = 1 - share(np.maximum(events - 1, 0), everyone * free_before - 1)
    of_events = (direct + (1 - spared_per_free) * later) ** 2 * tied_events * share(gain, uncensored)
    tied_competing = 1 - share(np.maximum(table.competing - 1, 0), at_risk - 1)
    of_competing = (spared_per_free * later) ** 2 * tied_competing * share(table.competing, uncensored**2)
    return score, (of_events + of_competing).sum(axis=(1, 2))
