"""Small-sample sandwich errors for weighted estimating equations with an independent working correlation."""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from sap_pipeline.stats.arrays import Floats, einsum, invert_positive
from sap_pipeline.stats.linear import Linear
from sap_pipeline.stats.marginal.observations import Observations
from sap_pipeline.stats.marginal.sandwich import Contributions, Correction, FixedDegreesOfFreedom


def corrected_sandwich(
    solved: Linear, design: Floats, data: Observations, family: str, weights: Floats, correction: Correction
) -> Linear:
    """`solved` with another covariance, and t limits. The link is the family's canonical one.

    `design` is (R or 1, n, T, p) in the formula's own columns. The weights (R, n, T) count as known.
    """
    assert solved.span is not None
    rows = np.where(data.seen[..., None], design, 0.0) @ solved.span.basis
    mean, variance = _moments(family, (rows @ solved.coefficients[:, None, :, None])[..., 0] + data.offset)
    weights = np.where(data.seen, weights, 0.0)
    scores = data.units.total((rows * (weights * (data.response - mean))[..., None]).sum(axis=2))
    information = data.units.total((rows * (weights * variance)[..., None]).mT @ rows)
    total = einsum("rgab,rg->rab", information, np.broadcast_to(data.units.copies, information.shape[:2]))
    bread, _ = invert_positive(total if solved.lost is None else total + solved.lost)
    covariance = Contributions(scores, information, bread, data.units.copies).covariance(correction, solved.span)
    return replace(solved, covariance=covariance, degrees_of_freedom=FixedDegreesOfFreedom(data.units_df))


def _moments(family: str, predictor: Floats) -> tuple[Floats, Floats]:
    """The mean, and the variance function there."""
    if family == "gaussian":
        return predictor, np.ones_like(predictor)
    mean = expit(predictor) if family == "binomial" else np.exp(predictor)
    return mean, mean * (1 - mean) if family == "binomial" else mean
