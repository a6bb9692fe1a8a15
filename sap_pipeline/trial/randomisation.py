"""What was randomised, and who is clustered. It is decided once, from everyone randomised."""

from dataclasses import dataclass

import numpy as np

from sap_pipeline.stats.arrays import Ints


@dataclass(frozen=True)
class Randomisation:
    clustered_arms: tuple[int, ...] = ()  # the codes of the arms in which people have clusters
    nested: bool = False  # each cluster holds one arm, as where clusters were randomised or treated as groups


def independent_units(cluster: Ints) -> Ints:
    """Each person's cluster (n,). Someone without one is a unit alone, numbered after the clusters."""
    alone = cluster < 0
    return np.where(alone, cluster.max() + np.cumsum(alone), cluster)


def randomisation_of(arm: Ints, cluster: Ints | None) -> Randomisation:
    """From each person's codes (n,). A cluster of -1 is none."""
    if cluster is None or not (inside := cluster >= 0).any():
        return Randomisation()
    pairs = set(zip(cluster[inside].tolist(), arm[inside].tolist(), strict=True))
    return Randomisation(tuple(np.unique(arm[inside]).tolist()), len(pairs) == len(np.unique(cluster[inside])))
