"""What was randomised, and who is clustered. It is decided once, from everyone randomised."""

from dataclasses import dataclass

import numpy as np

from sap_pipeline.stats.arrays import Ints

_FOLLOWS = 0.5  # correlation of arm within clusters


@dataclass(frozen=True)
class Randomisation:
    clustered_arms: tuple[int, ...] = ()  # the codes of the arms in which people have clusters
    nested: bool = False  # each cluster holds one arm, as where clusters were randomised or treated as groups
    clusters_follow_arms: bool = False  # nested, nearly so, or in some arms only: they then bear on comparisons


def independent_units(cluster: Ints) -> Ints:
    """Each person's cluster (n,). Someone without one is a unit alone, numbered after the clusters."""
    alone = cluster < 0
    return np.where(alone, cluster.max() + np.cumsum(alone), cluster)


def randomisation_of(arm: Ints, cluster: Ints | None) -> Randomisation:
    """From each person's codes (n,). A cluster of -1 is none."""
    if cluster is None or not (inside := cluster >= 0).any():
        return Randomisation()
    pairs = set(zip(cluster[inside].tolist(), arm[inside].tolist(), strict=True))
    nested = len(pairs) == len(np.unique(cluster[inside]))
    some_arms = len(np.unique(arm[inside])) < len(np.unique(arm))
    follow = nested or some_arms or _arm_correlation(arm[inside], cluster[inside]) > _FOLLOWS
    return Randomisation(tuple(np.unique(arm[inside]).tolist()), nested, follow)


def _arm_correlation(arm: Ints, cluster: Ints) -> float:
    """Fleiss's kappa of arm within clusters: 1 if members share their arm, and near 0 if each was randomised alone."""
    counts = np.zeros((cluster.max() + 1, arm.max() + 1))
    np.add.at(counts, (cluster, arm), 1)
    sizes = counts.sum(axis=1)
    same, by_chance = (
        (counts * (counts - 1)).sum() / (sizes * (sizes - 1)).sum(),
        ((counts.sum(0) / len(arm)) ** 2).sum(),
    )
    return float((same - by_chance) / (1 - by_chance))
