"""Sandwich errors for a generalised or cumulative-link model that was fitted without random effects."""

from dataclasses import replace

import numpy as np

from sap_pipeline.stats.arrays import Floats, chunks, einsum
from sap_pipeline.stats.generalised.model import GeneralisedFit, GeneralisedModel, Sample
from sap_pipeline.stats.generalised.prepare import Batch, Prepared
from sap_pipeline.stats.generalised.separation import at_limit
from sap_pipeline.stats.marginal.observations import Observations
from sap_pipeline.stats.marginal.sandwich import Contributions, Correction, FixedDegreesOfFreedom

_DIFFERENCE = 1e-6


def with_sandwich(
    sample: Sample, model: GeneralisedModel, fitted: GeneralisedFit, data: Observations, correction: Correction
) -> GeneralisedFit:
    """The fit with the covariance of White (1982), summed over `data.units`.

    The bread is the observed information of all parameters, cuts and dispersion included.
    """
    covariance = np.empty_like(fitted.covariance)
    with np.errstate(all="ignore"):
        prepared = Prepared(sample, model)
        for chunk in chunks(prepared.replicates, prepared.chunk_size):
            batch, units = prepared.batch(np.arange(chunk.start, chunk.stop)), data.units.take(chunk)
            if fitted.separated[chunk].any():
                batch = at_limit(batch, fitted.separation[chunk] @ np.linalg.pinv(prepared.span.basis).T)
            theta, information = fitted.parameters[chunk], None
            scores = units.total(_scores(prepared, batch, theta))
            if correction != "sandwich":
                steps = _DIFFERENCE * np.eye(theta.shape[1])
                falls = np.stack([scores - units.total(_scores(prepared, batch, theta + step)) for step in steps], -1)
                information = (falls + falls.mT) / (2 * _DIFFERENCE)
            # A direction in which the likelihood is flat has no score, so any bread will do for it.
            bread = fitted.covariance[chunk] + np.finfo(float).eps * np.eye(theta.shape[1])
            parts = Contributions(scores, information, bread, units.copies)
            covariance[chunk] = parts.covariance(correction, prepared.span)
    linear = replace(fitted.linear, covariance=covariance[:, : prepared.rank, : prepared.rank])
    if correction != "sandwich":
        linear = replace(linear, degrees_of_freedom=FixedDegreesOfFreedom(data.units_df))
    return replace(fitted, linear=linear, covariance=covariance)


def _scores(prepared: Prepared, batch: Batch, theta: Floats) -> Floats:
    """(R, n, K): the gradient of each participant's log likelihood at parameters (R, K)."""
    designs = [design.reshape(len(design), *batch.present.shape[1:], -1) for design in batch.designs]
    coefficients, dispersion = theta[:, None, : prepared.rank, None], theta.T[prepared.rank :, :, None, None]
    predictors = [
        offset + (design @ coefficients)[..., 0] for design, offset in zip(designs, batch.offsets, strict=True)
    ]
    indices = [*predictors, *dispersion]
    varying = prepared.density(batch.response, indices, np.zeros(())).partials(0)
    _, constant = prepared.density.constant(batch.response, indices)
    slopes = [np.where(batch.present > 0, own + rest, 0.0) for own, rest in zip(varying, constant, strict=True)]
    by_coefficients = sum(einsum("...tn,...tnk->...nk", *pair) for pair in zip(slopes, designs, strict=False))
    by_dispersion = [slope.sum(axis=1)[..., None] for slope in slopes[len(designs) :]]
    return np.concatenate([by_coefficients, *by_dispersion], axis=2)
