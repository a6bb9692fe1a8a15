"""An analysis against the way in which the trial was randomised and clustered."""

from collections.abc import Iterator

import numpy as np

from sap_pipeline.errors import counted
from sap_pipeline.modelling.fit import Task
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.analyses.models.mixed import IntegratedModel
from sap_pipeline.plan.analyses.sensitivity import counterpart, sensitivity_analyses
from sap_pipeline.stats.inference.distributions import FEW_UNITS
from sap_pipeline.trial.randomisation import independent_units
from sap_pipeline.trial.trial import Trial


def cluster_warnings(task: Task[Analysis], trial: Trial) -> Iterator[str]:
    """Clusters that follow the arms must be the units of a comparison. Sites that hold every arm need not be."""
    spec, follow_arms = task.spec, trial.randomisation.clusters_follow_arms
    if not spec.infers_effects:
        return
    shared = follow_arms and _units(trial) < trial.size
    by_cluster = spec.allows_for_clusters(follow_arms)
    # With `resampled_quantities` every limit comes from the bootstrap, so its unit is the one that counts.
    only_resampled = bool(spec.bootstrap and spec.resampled_quantities)
    column = task.plan.design.cluster
    if shared and not by_cluster and not only_resampled:
        affected = "p-values and all limits but the bootstrap's" if spec.resamples_clusters else "p-values and limits"
        yield (
            f"The analysis ignores the clusters in '{column}', although they go with the arms. Its {affected} "
            "treat people as independent, and may claim too much. Use a cluster effect or errors by cluster."
        )
    elif shared and spec.bootstrap and not spec.resamples_clusters:
        yield (
            f"The bootstrap draws participants and ignores the clusters in '{column}', although they go with the "
            "arms. Its limits may be too narrow. Give it 'resample: clusters'."
        )

    if only_resampled:
        return
    units, noun = (_clusters(trial), "cluster") if by_cluster else (trial.size, "participant")
    timed = task.subject in trial.event_times
    correction, few_df = "CR2", "Satterthwaite's"
    if timed:
        correction, few_df = "the jackknife", "the jackknife's"
    elif isinstance(spec, IntegratedModel):
        correction, few_df = "Mancl and DeRouen's", "those between clusters"
    if units < FEW_UNITS and spec.approximation == "sandwich":
        yield (
            f"With only {counted(units, noun)}, sandwich standard errors tend to be too small. A small-sample "
            f"correction, such as {correction}, allows for that."
        )
    elif units < FEW_UNITS and spec.approximation == "normal" and by_cluster and follow_arms:
        yield (
            f"With only {counted(units, noun)}, z tests and their limits tend to claim too much. Tests with "
            f"small-sample degrees of freedom, such as {few_df}, allow for that."
        )


def answered_by_cluster(task: Task[Analysis], trial: Trial) -> str | None:
    """The title of a sensitivity analysis that allows for the clusters, which this one ignores.

    A primary analysis has no such excuse, since its own result is the one that is published.
    """
    plan, follow_arms = task.plan, trial.randomisation.clusters_follow_arms
    ignores = task.spec.infers_effects and follow_arms and not task.spec.allows_for_clusters(follow_arms)
    if not ignores or task.name in plan.primary_analyses:
        return None
    for name, other in sensitivity_analyses(plan, task.name).items():
        if other.allows_for_clusters(follow_arms) and counterpart(other, task.spec, task.subject):
            return other.label or name
    return None


def _units(trial: Trial) -> int:
    """The clusters, where someone without one is a cluster of one."""
    return trial.size if trial.cluster is None else len(np.unique(independent_units(trial.cluster)))


def _clusters(trial: Trial) -> int:
    """The clusters proper. Many unclustered people in one arm do not make up for few clusters in another."""
    assert trial.cluster is not None
    return len(np.unique(trial.cluster[trial.cluster >= 0])) or trial.size
