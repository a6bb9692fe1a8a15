"""The random allocation of a blind run. It keeps the design, and owes nothing to who had which arm."""

from dataclasses import dataclass

import numpy as np

from sap_pipeline.commands.blind.association import goes_with_arm
from sap_pipeline.runtime.seeds import stream
from sap_pipeline.stats.arrays import Ints
from sap_pipeline.trial.randomisation import independent_units
from sap_pipeline.trial.trial import Trial

_FEWEST_CLUSTERS = 5  # in each arm; with fewer, the random allocation is too often the true one
_SIZE_CHANGE = 0.2  # the most by which moving whole clusters may be expected to change an arm's size


@dataclass(frozen=True)
class Allocation:
    arm: Ints  # (n,)
    description: str
    places: Ints | None = None  # (n,) where people also change cluster: whose arm and cluster each one takes


def allocation(trial: Trial) -> Allocation:
    rng, design = stream(trial.plan.seed, "blind", "allocation"), trial.randomisation
    if trial.cluster is None or not design.clustered_arms or (not design.nested and _shared_by_arms(trial)):
        return Allocation(rng.permutation(np.sort(trial.arm)), "Participants were put in arms at random")
    if design.nested and _exchangeable(trial):
        # Someone without a cluster is a cluster of one.
        units = np.unique(np.where(trial.cluster >= 0, trial.cluster, -1 - np.arange(trial.size)), return_inverse=True)[
            1
        ]
        arm_of_unit = np.zeros(units.max() + 1, int)
        arm_of_unit[units] = trial.arm
        return Allocation(rng.permutation(np.sort(arm_of_unit))[units], "Clusters were put in arms at random")
    places = rng.permutation(np.lexsort((trial.cluster, trial.arm)))
    return Allocation(trial.arm[places], "Participants were put in arms and clusters at random", places)


def _shared_by_arms(trial: Trial) -> bool:
    """Whether clusters hold all arms alike, as sites do, so that someone's cluster says nothing of their arm."""
    assert trial.cluster is not None
    everywhere = len(trial.randomisation.clustered_arms) == len(trial.arms)
    return everywhere and not goes_with_arm(trial, trial.cluster.astype(float), categories=True)


def _exchangeable(trial: Trial) -> bool:
    """Whether clusters that each lie within an arm can change arms whole, and leave the arms much as they were.

    An arm's size is then the total of a simple random sample of the clusters' sizes (Cochran 1977, chapter 2).
    """
    assert trial.cluster is not None
    if len(trial.randomisation.clustered_arms) < len(trial.arms):
        return False
    _, first, sizes = np.unique(independent_units(trial.cluster), return_index=True, return_counts=True)
    clusters = np.bincount(trial.arm[first], minlength=len(trial.arms))
    if clusters.min() < _FEWEST_CLUSTERS:
        return False
    people = trial.membership.sum(axis=1)
    sd = np.sqrt(clusters * (1 - clusters / len(sizes)) * sizes.var(ddof=1))
    return bool((np.abs(clusters * sizes.mean() - people) + 2 * sd <= _SIZE_CHANGE * people).all())
