"""Weighted estimating equations with an independent working correlation, and the dropout weights, by statsmodels."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from sap_pipeline.stats.arrays import Bools, Floats, Ints
from sap_pipeline.stats.design.span import span_of


@contextmanager
def _statsmodels(family: str) -> Iterator[Any]:
    """The family. Its warnings are of separation and convergence, which the callers judge for themselves."""
    from statsmodels.genmod import families

    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield {"gaussian": families.Gaussian, "binomial": families.Binomial, "poisson": families.Poisson}[family]()


def _regression(family: str, design: Floats, response: Floats, weights: Floats, offset: Floats | None = None) -> Any:
    from statsmodels.genmod.generalized_linear_model import GLM

    with _statsmodels(family) as chosen:
        return GLM(response, design, chosen, offset, var_weights=weights).fit(tol=1e-10, rtol=1e-12, scale=1.0)


def staying_chances(design: Floats, stayed: Floats, counts: Floats) -> Floats:
    """(n, T): the chance of staying until each visit, given the one before, by logistic regression.

    `stayed` (n, T) is 1 or 0 for those at risk and NaN for the rest, whose chance is 1. Where a group has no dropout,
    its chances tend to 1, which is right. `design` is (n, T, p) and `counts` (n,).
    """
    at_risk: Bools = ~np.isnan(stayed) & (counts > 0)[:, None]
    chances = np.ones(stayed.shape)
    if (stayed[at_risk] == 0).any():
        rows = design[at_risk]
        rows = rows @ span_of(rows.T @ rows / len(rows)).basis
        weights = np.broadcast_to(counts[:, None], stayed.shape)[at_risk]
        chances[at_risk] = _regression("binomial", rows, stayed[at_risk], weights).fittedvalues
    return chances


def solve_weighted(
    family: str, design: Floats, response: Floats, offset: Floats, weights: Floats, unit: Ints | None
) -> tuple[Floats, Floats]:
    """Coefficients (r,) of a design (N, r) of full rank, and their sandwich covariance over each row's `unit`.

    Without units the covariance is NaN. The weights count as known (Robins, Rotnitzky and Zhao 1995).
    """
    from statsmodels.genmod.generalized_estimating_equations import GEE

    scale = (float(response.std()) or 1.0) if family == "gaussian" else 1.0
    plain = _regression(family, design, response / scale, weights, offset)
    unknown = np.full((design.shape[1],) * 2, np.nan)
    if not plain.converged or unit is None:
        return scale * plain.params + (0 if plain.converged else np.nan), unknown
    with _statsmodels(family) as chosen:
        model = GEE(response / scale, design, unit, family=chosen, offset=offset, weights=weights)
        fitted = model.fit(start_params=plain.params, scale=1.0)
    return (unknown[0], unknown) if fitted is None else (scale * fitted.params, scale**2 * fitted.cov_robust)
