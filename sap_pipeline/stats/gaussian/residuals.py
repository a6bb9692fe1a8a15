"""Residuals and predicted random effects of a linear mixed model, and new data drawn from it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sap_pipeline.stats.arrays import Bools, Floats, Ints, einsum, patterns_of, symmetric_root
from sap_pipeline.stats.gaussian.model import GaussianFit, Sample, Variances


@dataclass(frozen=True)
class Predictions:
    fitted: Floats  # Xb (R, n, T), NaN where the response is
    within_cluster: Floats  # (R, n, T) the response less Xb and its cluster's predicted effects
    whitened: Floats  # (R, n, T) independent standard normals if the model is right
    participant: Floats  # (R, people with data, q) best linear unbiased predictions
    cluster: Floats  # (R, clusters with data, c)


def predict(sample: Sample, fit: GaussianFit) -> Predictions:
    """For replicates that share a design and a pattern of missing values.

    Residuals lose their cluster's predicted effects, and are then multiplied by the inverse Cholesky factor of their
    participant's covariance (Fitzmaurice, Laird and Ware 2011, section 10.2).
    """
    assert fit.linear.span is not None
    seen, variances = ~np.isnan(sample.response[0]), fit.variances
    fitted = einsum("ntp,rp->rnt", np.nan_to_num(sample.design[0]), fit.linear.coefficients @ fit.linear.span.basis.T)
    residuals = np.nan_to_num(sample.response - fitted)
    cluster: Floats = np.zeros((len(fitted), 0, 0))
    if order := variances.cluster.shape[1]:
        assert sample.cluster is not None
        cluster = _cluster_effects(sample, seen, residuals, variances)
        residuals = residuals - einsum("rnc,ntc->rnt", cluster[:, sample.cluster], sample.cluster_design(order))
        inside = seen.any(axis=1) if sample.in_cluster is None else seen.any(axis=1) & sample.in_cluster
        cluster = cluster[:, np.unique(sample.cluster[inside])]

    order = variances.participant.shape[1]
    loadings = np.broadcast_to(sample.effects_design[:, :, :order], (*seen.shape, order))
    whitened, participant = np.full(fitted.shape, np.nan), np.zeros((*fitted.shape[:2], order))
    for people, visits, covariance in _alike(sample, seen, variances):
        own = residuals[:, people[:, None], visits].mT
        whitened[:, people[:, None], visits] = np.linalg.solve(np.linalg.cholesky(covariance), own).mT
        pulled = loadings[people[0], visits].T @ np.linalg.solve(covariance, own)
        participant[:, people] = (variances.participant @ pulled).mT
    fitted, residuals = (np.where(seen, each, np.nan) for each in (fitted, residuals))
    return Predictions(fitted, residuals, whitened, participant[:, seen.any(axis=1)], cluster)


def simulate(rng: np.random.Generator, sample: Sample, fit: GaussianFit, fitted: Floats, count: int) -> Floats:
    """Responses (count, n, T) from the first replicate's model, around its `fitted` (n, T)."""
    noise = rng.standard_normal((count, *fitted.shape))
    for people, _, covariance in _alike(sample, np.ones(fitted.shape, bool), fit.variances):
        noise[:, people] = noise[:, people] @ symmetric_root(covariance[0]).T
    if order := fit.variances.cluster.shape[1]:
        assert sample.cluster is not None
        effects = (
            rng.standard_normal((count, sample.cluster.max() + 1, order)) @ symmetric_root(fit.variances.cluster[0]).T
        )
        noise += einsum("rnc,ntc->rnt", effects[:, sample.cluster], sample.cluster_design(order))
    return np.asarray(fitted + noise)


def _alike(sample: Sample, seen: Bools, variances: Variances) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Sets of people who share their visits and their covariance (R, t, t) over those visits."""
    kind = np.zeros(len(seen), int) if sample.group is None else sample.group
    if sample.actual_times is not None:
        kind = np.arange(len(seen))
    for people, visits in patterns_of(seen):
        for code in np.unique(kind[people]):
            same = people[kind[people] == code]
            yield same, visits, variances.of_people(sample, same[:1])[:, 0, visits[:, None], visits]


def _cluster_effects(sample: Sample, seen: Bools, residuals: Floats, variances: Variances) -> Floats:
    """G (I + Z'WZ G)^-1 Z'Wr for each cluster: (R, G, c)."""
    cluster, order = sample.cluster, variances.cluster.shape[1]
    assert cluster is not None
    design = sample.cluster_design(order)
    zz = np.zeros((cluster.max() + 1, len(residuals), order, order))
    zr = np.zeros(zz.shape[:3])
    for people, visits, covariance in _alike(sample, seen, variances):
        loadings = design[people[:, None], visits][:, None]  # (people, 1, t, c)
        weighted = np.linalg.inv(covariance) @ loadings
        np.add.at(zz, cluster[people], loadings.mT @ weighted)
        np.add.at(zr, cluster[people], einsum("rnt,nrtc->nrc", residuals[:, people[:, None], visits], weighted))
    effects = variances.cluster @ np.linalg.solve(np.eye(order) + zz @ variances.cluster, zr[..., None])
    return np.asarray(effects[..., 0].swapaxes(0, 1))
