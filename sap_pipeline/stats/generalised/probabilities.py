"""Probabilities from a logistic fit, with delta-method variances."""

import numpy as np
from scipy import special

from sap_pipeline.stats.arrays import Bools, Floats, Ints, einsum
from sap_pipeline.stats.gaussian.structures import RandomEffects
from sap_pipeline.stats.generalised.model import GeneralisedFit


def average_logistic(predictor: Floats, sd: Floats) -> tuple[Floats, Floats, Floats]:
    """E expit(predictor + sd z) for standard normal z, and its derivatives in the predictor and in sd^2.

    The trapezoid rule converges geometrically here; Gauss-Hermite nodes are too far apart once sd is large.
    """
    mean, slope, bend = np.zeros((3, *np.broadcast_shapes(predictor.shape, sd.shape)))
    for node, weight in zip(*_trapezoid_rule(sd), strict=True):
        chance = special.expit(predictor + sd * node)
        density = weight * chance * (1 - chance)
        mean, slope, bend = mean + weight * chance, slope + density, bend + density * (0.5 - chance)
    return mean, slope, bend


def mean_logistic(predictor: Floats, sd: Floats) -> Floats:
    """The first result of `average_logistic`, at a third of its cost."""
    nodes, weights = _trapezoid_rule(sd)
    return np.asarray(
        sum(weight * special.expit(predictor + sd * node) for node, weight in zip(nodes, weights, strict=True))
    )


def _trapezoid_rule(sd: Floats) -> tuple[Floats, Floats]:
    """Nodes and weights for a standard normal, close enough together for the largest `sd`."""
    step = 0.8 / max(float(np.nanmax(sd, initial=0.0)), 1.5)
    nodes = np.arange(-np.ceil(7 / step), np.ceil(7 / step) + 1) * step
    weights = np.exp(-(nodes**2) / 2)
    return nodes, weights / weights.sum()


def chances(
    fitted: GeneralisedFit, rows: Floats, visits: Ints, averaged: bool, outside: Bools | None = None
) -> tuple[Floats, Floats]:
    """The probabilities (R, Q) whose log odds are `rows` (R or 1, Q, P), and their gradients (R, Q, K).

    They hold at random effects of zero or, if `averaged`, over the effects' distribution at `visits` (Q,).
    `outside` (Q,) marks those of people to whom no cluster effect applies.
    """
    linear = fitted.linear
    assert linear.span is not None
    outside = np.zeros(len(visits), bool) if outside is None else outside
    sd = np.sqrt(np.where(outside, fitted.own_variance[:, visits], fitted.effects_variance[:, visits])) * averaged
    mean, slope, bend = average_logistic(linear.contrast(rows)[0], sd)
    gradient = (bend * averaged)[..., None] * fitted.effects_variance_gradient[:, visits]
    gradient[:, outside, gradient.shape[2] - RandomEffects(fitted.cluster.shape[1]).size :] = 0
    gradient[..., : linear.coefficients.shape[1]] = slope[..., None] * (rows @ linear.span.basis)
    return mean, gradient


def delta_variance(fitted: GeneralisedFit, gradient: Floats) -> Floats:
    """(R, Q) for gradients (R, Q, K)."""
    return einsum("rqk,rqk->rq", gradient @ fitted.covariance, gradient)
