"""Residuals and predicted random effects of a cumulative-link model, and new data drawn from it."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from sap_pipeline.stats.arrays import Floats, einsum, symmetric_root
from sap_pipeline.stats.generalised.cuts import chosen_categories, cut_rows, standing_cuts
from sap_pipeline.stats.generalised.likelihood import Problem
from sap_pipeline.stats.generalised.model import GeneralisedFit, GeneralisedModel, Sample
from sap_pipeline.stats.generalised.prepare import Prepared

_SMALLEST_CHANCE = 1e-12


@dataclass(frozen=True)
class Predictions:
    residuals: Floats  # (R, values) close to standard normal if the model is right
    participant: Floats  # (R, people with data, q) posterior modes
    cluster: Floats  # (R, clusters with data, c)


def predict(rng: np.random.Generator, sample: Sample, model: GeneralisedModel, fit: GeneralisedFit) -> Predictions:
    """For the replicates that converged, which share a pattern of missing values and are not separated.

    The residuals are the randomised quantile residuals of Dunn and Smyth (1996), at the random effects' modes: the
    normal quantile of a uniform draw between the chances of a lower category and of one that is not higher.
    """
    prepared, which = Prepared(sample, model), np.flatnonzero(fit.converged & ~fit.separated)
    theta = fit.parameters[which]
    with np.errstate(all="ignore"):
        point = Problem(prepared, which).at(theta, np.arange(len(which)))
    seen = ~np.isnan(sample.response[0, prepared.order])
    shift = prepared.loadings(theta) @ point.effects
    lower, not_higher = (special.expit(-(cut + shift))[:, seen.T] for cut in point.predictors)
    chance = lower + rng.random(lower.shape) * (not_higher - lower)

    standard = np.split(point.effects, [model.participant_effects], axis=1)
    participant, cluster = (
        (prepared.time_basis[: factor.shape[1], : factor.shape[1]] @ factor @ effects).mT
        for factor, effects in zip(prepared.factors(theta), standard, strict=True)
    )
    has_data = seen.any(axis=1)
    if model.cluster_effects:
        assert sample.cluster is not None
        inside = has_data if sample.in_cluster is None else has_data & sample.in_cluster[prepared.order]
        _, firsts = np.unique(sample.cluster[prepared.order][inside], return_index=True)
        cluster = cluster[:, inside][:, firsts]
    residuals = special.ndtri(chance.clip(_SMALLEST_CHANCE, 1 - _SMALLEST_CHANCE))
    return Predictions(residuals, participant[:, has_data], cluster)


def simulate(
    rng: np.random.Generator, sample: Sample, model: GeneralisedModel, fit: GeneralisedFit, count: int
) -> Floats:
    """Categories (count, n, T) from the first replicate's model, missing where its response is."""
    people = sample.response.shape[1]
    latent = rng.logistic(size=(count, *sample.response.shape[1:]))
    latent += _effects(rng, fit.participant[0], sample.times, count, people)
    if model.cluster_effects:
        assert sample.cluster is not None
        shared = _effects(rng, fit.cluster[0], sample.times, count, sample.cluster.max() + 1)[:, sample.cluster]
        latent += shared if sample.in_cluster is None else shared * sample.in_cluster[:, None]
    passed = (latent[..., None] + _log_odds(sample, model.categories, fit) > 0).sum(axis=3)
    return np.where(np.isnan(sample.response[0]), np.nan, passed)


def _effects(rng: np.random.Generator, covariance: Floats, times: Floats, count: int, units: int) -> Floats:
    """(count, units, T): what intercepts and slopes with this covariance (order, order) add at each visit."""
    order = len(covariance)
    if order == 0:
        return np.zeros((count, units, len(times)))
    drawn = rng.standard_normal((count, units, order)) @ symmetric_root(covariance).T
    return einsum("ruk,tk->rut", drawn, np.vander(times, order, increasing=True))


def _log_odds(sample: Sample, categories: int, fit: GeneralisedFit) -> Floats:
    """(n, T, cuts) of a category above each cut, at random effects of zero. A category that nobody chose has none."""
    assert fit.linear.span is not None
    by_cut = np.ones((*sample.response.shape[1:], 1)) if sample.by_cut is None else sample.by_cut[0]
    everyone = np.ones((1, sample.response.shape[1]))
    cuts = standing_cuts(chosen_categories(sample.response[:1], everyone, categories))[0, 1:-1]
    rows = cut_rows(sample.design[0][:, :, None], by_cut[:, :, None], cuts.clip(0, categories - 2), categories)
    log_odds = np.nan_to_num(rows) @ fit.linear.span.basis @ fit.linear.coefficients[0]
    return np.where(cuts < 0, np.inf, np.where(cuts == categories - 1, -np.inf, log_odds))
