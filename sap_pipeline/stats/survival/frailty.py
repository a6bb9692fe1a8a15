"""A gamma frailty that a cluster's members share, by penalised partial likelihood.

With the right penalty, the maximum over the clusters' effects is the likelihood with the frailties integrated out
(Therneau, Grambsch and Pankratz 2003). Each cluster has a column, so the work grows with the square of their number.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from sap_pipeline.stats.arrays import Floats, Ints
from sap_pipeline.stats.search.newton import Minimum, minimise
from sap_pipeline.stats.survival.partial_likelihood import PartialLikelihood, likelihood_at
from sap_pipeline.stats.survival.risk_sets import RiskSets

_VARIANCES = (1e-5, 50.0)  # the range searched; the lowest stands for zero
_HALVINGS = 20
_ITERATIONS = 100


@dataclass(frozen=True)
class FrailtyFit:
    minimum: Minimum  # its parameters are the coefficients, and then the clusters' log frailties
    fitted: PartialLikelihood  # of the coefficients' columns, with the frailties in its predictor
    information: Floats  # (R, p, p) of the coefficients, allowing for the frailties
    variance: Floats  # (R,)
    log_likelihood: Floats  # (R,) integrated, on the scale of the partial likelihood without a frailty


def fit_frailty(sets: RiskSets, columns: Floats, cluster: Ints, copies: Floats, ridge: Floats) -> FrailtyFit:
    """`cluster` (R, m) is each row's code or -1, and `copies` (R, G) how many clusters of a resample each code is."""
    size = len(columns)
    members = np.asarray(cluster == np.arange(copies.shape[1])[:, None, None], float)
    events = (members * sets.is_event).sum(axis=2).T / copies
    both = np.concatenate([columns, members])

    def deviance(shape: Floats, parameters: Floats, active: Ints) -> tuple[Floats, Floats, Floats]:
        fitted = likelihood_at(sets.take(active), both[:, active], parameters)
        effects, weight = parameters[:, size:], (shape * copies)[active]
        score, information = fitted.score, fitted.information()
        score[:, size:] -= weight * np.expm1(effects)
        information[:, :size, :size] += ridge[active]
        information[:, size:, size:] += (weight * np.exp(effects))[:, :, None] * np.eye(len(members))
        return -2 * (fitted.value - (weight * (np.expm1(effects) - effects)).sum(axis=1)), -2 * score, 2 * information

    # Bisection on the logarithm of the variance, by the sign of the profile likelihood's slope.
    low, high = (np.full((len(copies), 1), np.log(end)) for end in _VARIANCES)
    parameters: Floats = np.zeros((len(copies), len(both)))
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        shape = np.exp(-middle)
        minimum = minimise(partial(deviance, shape), parameters, _ITERATIONS)
        parameters = minimum.parameters
        smaller = (copies * _slope_by_shape(shape, parameters[:, size:], events)).sum(axis=1, keepdims=True) > 0
        low, high = np.where(smaller, low, middle), np.where(smaller, middle, high)

    value, _, hessian = deviance(shape, parameters, np.arange(len(copies)))
    own, shared, of_effects = hessian[:, :size, :size], hessian[:, size:, :size], hessian[:, size:, size:]
    information = (own - shared.mT @ np.linalg.solve(of_effects, shared)) / 2 - ridge
    return FrailtyFit(
        minimum,
        PartialLikelihood(sets, columns, likelihood_at(sets, both, parameters).predictor),
        information,
        np.where(low > np.log(_VARIANCES[0]), 1 / shape, 0.0)[:, 0],
        (copies * _integration_constant(shape, events)).sum(axis=1) - value / 2,
    )


def _integration_constant(shape: Floats, events: Floats) -> Floats:
    """What a cluster adds to the penalised likelihood to make the integrated one. `shape` is 1 over the variance."""
    rising = special.gammaln(shape + events) - special.gammaln(shape)
    return np.asarray(rising + events * (1 - np.log(shape + events)) - shape * np.log1p(events / shape))


def _slope_by_shape(shape: Floats, effects: Floats, events: Floats) -> Floats:
    rising = special.digamma(shape + events) - special.digamma(shape)
    return np.asarray(rising - np.log1p(events / shape) - (np.expm1(effects) - effects))
