"""Limits on a fit's size, which can be held against the data before it starts."""

import numpy as np

from sap_pipeline import limits
from sap_pipeline.errors import AnalysisError
from sap_pipeline.modelling.fit import Task
from sap_pipeline.modelling.frames.frame import regression_frame
from sap_pipeline.plan.analyses.models.mixed import IntegratedModel, MixedModel
from sap_pipeline.results.findings import Findings
from sap_pipeline.stats.arrays import Bools, Ints
from sap_pipeline.trial.trial import Trial


def review_quadrature(task: Task[IntegratedModel], trial: Trial) -> Findings:
    spec = task.spec
    nodes = spec.quadrature_points ** (spec.random.order("participant") + spec.random.order("cluster"))
    check_quadrature(nodes, trial.size * len(spec.response_visits(task.plan, task.outcome)))
    return Findings()


def check_quadrature(nodes: int, cells: int) -> None:
    """`cells` is participants times visits."""
    if nodes > 1 and nodes * cells > limits.QUADRATURE_CELLS:
        raise AnalysisError(
            f"these data are too large for so many quadrature points: participants times visits times nodes is "
            f"{nodes * cells:,}, and the limit is {limits.QUADRATURE_CELLS:,}. Lower 'quadrature_points'"
        )


def review_cr2(task: Task[MixedModel], trial: Trial) -> None:
    """An imputation will complete every planned value."""
    assert trial.cluster is not None
    used = regression_frame(task, trial).used[0]
    inside = trial.cluster >= 0
    check_cr2(trial.cluster[inside], (np.ones_like(used) if task.spec.imputation else used)[inside])


def check_cr2(cluster: Ints, used: Bools) -> None:
    """From each person's cluster (n,) and the values analysed (n, T)."""
    if (largest := int(np.bincount(cluster, used.sum(axis=1)).max(initial=0))) > limits.CR2_CLUSTER:
        raise AnalysisError(
            f"CR2 errors take clusters of at most {limits.CR2_CLUSTER} observations, and one has {largest}"
        )
