"""The clusters that an analysis used, and how alike their members are."""

import numpy as np

from sap_pipeline.modelling.fit import Key, Series
from sap_pipeline.modelling.frames.frame import Frame
from sap_pipeline.modelling.usage import present_arms
from sap_pipeline.stats.arrays import Bools, Floats, Ints, divide
from sap_pipeline.stats.gaussian.model import Variances

ICC = "intracluster_correlation"
_SIZES = {"smallest_cluster": 0.0, "median_cluster_size": 0.5, "largest_cluster": 1.0}  # as quantiles


def cluster_counts(cluster: Ints, people: Bools) -> dict[str, float]:
    """The number of clusters among these people (n,), and their sizes if there are any. A cluster of -1 is none."""
    sizes = np.unique(cluster[people & (cluster >= 0)], return_counts=True)[1]
    quantiles = {name: float(np.quantile(sizes, share)) for name, share in _SIZES.items() if len(sizes)}
    return {"clusters": float(len(sizes))} | quantiles


def cluster_series(frame: Frame) -> dict[Key, Series]:
    """Of the people analysed, together and by arm. A cluster that holds several arms counts in each."""
    trial, analysed = frame.trial, np.asarray(frame.used[0].any(axis=1))
    assert trial.cluster is not None
    groups = {None: analysed} | {arm: analysed & (trial.arm == code) for arm, code in present_arms(trial).items()}
    return {
        Key(name, arm): Series(np.array([value]))
        for arm, people in groups.items()
        for name, value in cluster_counts(trial.cluster, people).items()
    }


def gaussian_icc(variances: Variances, times: Floats) -> Floats:
    """(R, groups, T): the correlation between two people of one cluster at one visit, given the fixed effects."""
    design = np.vander(times, variances.cluster.shape[1], increasing=True)
    between = ((design @ variances.cluster) * design).sum(axis=2)[:, None]
    return divide(between, between + np.diagonal(variances.within_cluster_by_group, axis1=2, axis2=3))


def latent_icc(own: Floats, total: Floats, residual: float) -> Floats:
    """(R, T) on the latent scale, whose `residual` variance the link fixes (Snijders and Bosker 2012).

    `own` is the variance (R, T) of the participant's effects, and `total` that with the cluster's.
    """
    return divide(total - own, total + residual)


def series_by_visit(key: Key, values: Floats, visits: tuple[str, ...], varies: bool) -> dict[Key, Series]:
    """From values (R, T): a row for each visit if the model lets them vary, and otherwise one row."""
    if varies:
        return {key._replace(visit=visit): Series(values[:, t]) for t, visit in enumerate(visits)}
    return {key: Series(values[:, 0])}
