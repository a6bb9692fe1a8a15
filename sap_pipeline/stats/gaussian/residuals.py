"""Residuals and predicted random effects of a linear mixed model, and new data drawn from it."""

from dataclasses import dataclass

import numpy as np

from sap_pipeline.stats.arrays import Bools, Floats, Ints, einsum, patterns_of, symmetric_root
from sap_pipeline.stats.gaussian.model import GaussianFit, Sample


@dataclass(frozen=True)
class Predictions:
    fitted: Floats  # Xb (R, n, T), NaN where the response is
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
    loadings = sample.effects_design
    cluster: Floats = np.zeros((len(fitted), 0, 0))
    if order := variances.cluster.shape[1]:
        assert sample.cluster is not None
        cluster = _cluster_effects(sample.cluster, seen, residuals, fit, loadings[:, :order])
        residuals = residuals - cluster[:, sample.cluster] @ loadings[:, :order].T
        cluster = cluster[:, np.unique(sample.cluster[seen.any(axis=1)])]

    order = variances.participant.shape[1]
    whitened, participant = np.full(fitted.shape, np.nan), np.zeros((*fitted.shape[:2], order))
    for people, visits in patterns_of(seen):
        covariance, own = variances.within_cluster[:, visits[:, None], visits], residuals[:, people[:, None], visits].mT
        whitened[:, people[:, None], visits] = np.linalg.solve(np.linalg.cholesky(covariance), own).mT
        participant[:, people] = (
            variances.participant @ loadings[visits, :order].T @ np.linalg.solve(covariance, own)
        ).mT
    return Predictions(np.where(seen, fitted, np.nan), whitened, participant[:, seen.any(axis=1)], cluster)


def simulate(rng: np.random.Generator, sample: Sample, fit: GaussianFit, fitted: Floats, count: int) -> Floats:
    """Responses (count, n, T) from the first replicate's model, around its `fitted` (n, T)."""
    people, visits = fitted.shape
    noise = rng.standard_normal((count, people, visits)) @ symmetric_root(fit.variances.within_cluster[0]).T
    if order := fit.variances.cluster.shape[1]:
        assert sample.cluster is not None
        effects = (
            rng.standard_normal((count, sample.cluster.max() + 1, order)) @ symmetric_root(fit.variances.cluster[0]).T
        )
        noise += effects[:, sample.cluster] @ sample.effects_design[:, :order].T
    return np.asarray(fitted + noise)


def _cluster_effects(cluster: Ints, seen: Bools, residuals: Floats, fit: GaussianFit, loadings: Floats) -> Floats:
    """G (I + Z'WZ G)^-1 Z'Wr for each cluster: (R, G, c)."""
    order, covariance = loadings.shape[1], fit.variances.cluster
    zz = np.zeros((cluster.max() + 1, len(residuals), order, order))
    zr = np.zeros(zz.shape[:3])
    for people, visits in patterns_of(seen):
        weighted = np.linalg.solve(fit.variances.within_cluster[:, visits[:, None], visits], loadings[None, visits])
        np.add.at(zz, cluster[people], loadings[visits].T @ weighted)
        np.add.at(zr, cluster[people], (residuals[:, people[:, None], visits] @ weighted).swapaxes(0, 1))
    effects = covariance @ np.linalg.solve(np.eye(order) + zz @ covariance, zr[..., None])
    return np.asarray(effects[..., 0].swapaxes(0, 1))
