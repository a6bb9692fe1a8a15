"""Internal consistency: omega from a one-factor model (McDonald 1999, chapter 6), and Cronbach's alpha.

Variances come from each person's influence on the estimate, so they do not assume normal answers
(Yuan and Bentler 2002, Psychometrika 67:251-259).
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from sap_pipeline.stats.arrays import Floats, Ints, divide, einsum, invert_positive
from sap_pipeline.stats.search.newton import invert_information, minimise

_ITERATIONS = 200
_DEVIANCE = 1000.0  # the discrepancy times a nominal sample size, since `minimise` expects a deviance


@dataclass(frozen=True)
class FactorModel:
    """A one-factor model in the items' own units. Arrays are (R, items), and NaN where the fit failed."""

    loadings: Floats  # signed so that their sum is positive
    uniquenesses: Floats  # not bounded below, as in lavaan

    @property
    def omega(self) -> Floats:
        common = self.loadings.sum(axis=1) ** 2
        return divide(common, common + self.uniquenesses.sum(axis=1))


def covariances(answers: Floats, counts: Floats) -> Floats:
    """ML covariances (R, p, p) of the complete rows of answers (n, p), each repeated `counts` (R, n) times."""
    complete = ~np.isnan(answers).any(axis=1)
    answers, counts = answers[complete], counts[:, complete]
    if not complete.any():
        return np.full((len(counts), answers.shape[1], answers.shape[1]), np.nan)
    shares, shifted = divide(counts, counts.sum(axis=1, keepdims=True)), answers - answers[0]
    means = shares @ shifted
    return np.asarray(einsum("rn,ni,nj->rij", shares, shifted, shifted) - means[:, :, None] * means[:, None, :])


def one_factor(covariance: Floats) -> FactorModel:
    """Maximum likelihood, on the correlation scale, from the first principal component."""
    size = covariance.shape[1]
    sd = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2).clip(min=0))
    correlation = divide(covariance, sd[:, :, None] * sd[:, None, :])
    sound = np.asarray(np.isfinite(correlation).all(axis=(1, 2)))
    values, vectors = np.linalg.eigh(np.where(sound[:, None, None], correlation, np.eye(size)))
    sound &= values[:, 0] > 1e-10
    start = 0.9 * vectors[:, :, -1] * np.sqrt(values[:, -1:])
    objective = partial(_discrepancy, np.where(sound[:, None, None], correlation, np.nan))
    found = minimise(objective, np.hstack([start, 1 - start**2]), _ITERATIONS)
    parameters = np.where((found.converged & sound)[:, None], found.parameters, np.nan)
    loadings = parameters[:, :size] * sd
    return FactorModel(
        loadings * np.where(loadings.sum(axis=1, keepdims=True) < 0, -1, 1), parameters[:, size:] * sd**2
    )


def omega_variance(answers: Floats, factor: FactorModel) -> float:
    """The sandwich variance of omega, for complete answers (n, p) and their own fit."""
    sd, size = answers.std(axis=0), len(answers)
    standard = (answers - answers.mean(axis=0)) / sd
    loadings, uniquenesses = factor.loadings[0] / sd, factor.uniquenesses[0] / sd**2
    parameters = np.hstack([loadings, uniquenesses])[None]
    hessian = _discrepancy((standard.T @ standard / size)[None], parameters, np.arange(1))[2] / _DEVIANCE
    precision = np.linalg.inv(np.outer(loadings, loadings) + np.diag(uniquenesses))
    whitened = standard @ precision
    scores = np.hstack(
        [2 * (precision @ loadings - whitened * (whitened @ loadings)[:, None]), np.diag(precision) - whitened**2]
    )
    total, unique = factor.loadings.sum(), factor.uniquenesses.sum()
    slope = np.hstack([2 * total * unique * sd, -((total * sd) ** 2)]) / (total**2 + unique) ** 2
    return float(((scores @ invert_information(hessian)[0] @ slope) ** 2).sum() / size**2)


def alpha(answers: Floats) -> tuple[float, float]:
    """Cronbach's alpha of complete answers (n, p), and its variance."""
    size, items = answers.shape
    centred = answers - answers.mean(axis=0)
    own, whole = (centred**2).sum(axis=1), centred.sum(axis=1) ** 2
    ratio, scale = divide(own.mean(), whole.mean()), items / (items - 1)
    influence = scale * divide(ratio * whole - own, whole.mean())
    return float(scale * (1 - ratio)), float((influence**2).sum() / size**2)


def _discrepancy(samples: Floats, parameters: Floats, which: Ints) -> tuple[Floats, Floats, Floats]:
    """log|V| + tr(V^-1 S) for V = ll' + diag(u), with its gradient (r, 2p) and Hessian in (l, u)."""
    sample, size = samples[which], samples.shape[1]
    loadings = parameters[:, :size, None]
    precision, log_determinant = invert_positive(loadings @ loadings.mT + parameters[:, size:, None] * np.eye(size))
    sandwiched = precision @ sample @ precision
    misfit = precision - sandwiched
    # The Hessian is tr(P V_a Q V_b) + tr(misfit V_ab), with P the precision and Q this matrix.
    other = 2 * sandwiched - precision
    pl, ql = precision @ loadings, other @ loadings
    both_loadings = pl @ ql.mT + ql @ pl.mT + precision * (loadings.mT @ ql) + other * (loadings.mT @ pl) + 2 * misfit
    mixed = precision * ql.mT + other * pl.mT
    hessian = np.block([[both_loadings, mixed], [mixed.mT, precision * other]])
    gradient = np.hstack([2 * (misfit @ loadings)[:, :, 0], np.diagonal(misfit, axis1=1, axis2=2)])
    value = log_determinant + einsum("rij,rij->r", precision, sample)
    return _DEVIANCE * value, _DEVIANCE * gradient, _DEVIANCE * hessian
