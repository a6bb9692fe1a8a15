"""Working correlations, estimated by moments as geepack does: by least squares on the products of residuals."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from sap_pipeline.stats.arrays import Bools, Floats, Ints, divide, invert_positive
from sap_pipeline.stats.marginal.observations import Observations

Structure = Literal["independent", "exchangeable", "ar1", "unstructured"]
_AR1_STEPS = 25


@dataclass(frozen=True)
class Exchangeable:
    """One correlation between any two observations of a unit."""

    data: Observations
    correlation: Floats  # (R,)

    @staticmethod
    def estimated(data: Observations, residuals: Floats) -> "Exchangeable":
        units = data.units
        products = units.total(residuals.sum(axis=2)) ** 2 - units.total((residuals**2).sum(axis=2))
        sizes = units.total(data.seen.sum(axis=2))
        pairs = (units.copies * sizes * (sizes - 1)).sum(axis=1)
        return Exchangeable(data, (units.copies * products).sum(axis=1) / np.maximum(pairs, 1))

    @property
    def valid(self) -> Bools:
        """(R,): whether it is positive definite in the largest unit."""
        return (self.correlation < 1) & (self._design_effects > 0).all(axis=1)

    @property
    def _design_effects(self) -> Floats:
        """(R, G): 1 + (m - 1) rho for a unit of m observations. It is one eigenvalue, and 1 - rho is the other."""
        sizes = self.data.units.total(self.data.seen.sum(axis=2))
        return 1 + np.maximum(sizes - 1, 0) * self.correlation[:, None]

    def solve(self, columns: Floats) -> Floats:
        """The inverse times columns (R, n, T, r), in closed form."""
        units, correlation = self.data.units, self.correlation[:, None]
        shared = units.total(columns.sum(axis=2)) * divide(correlation, self._design_effects)[:, :, None]
        centred = columns - shared[:, units.member_of, None] * self.data.seen[..., None]
        return divide(centred, 1 - correlation[:, :, None, None])


@dataclass(frozen=True)
class OverVisits:
    """A correlation matrix of each participant's visits. Participants are uncorrelated."""

    data: Observations
    correlation: Floats  # (R, T, T)

    @staticmethod
    def estimated(data: Observations, residuals: Floats, positions: Ints | None) -> "OverVisits":
        """Unstructured, or with the visits' `positions` (T,) autoregressive in them."""
        apart = 1 - np.eye(residuals.shape[2])
        products, pairs = (residuals * data.weights).mT @ residuals * apart, data.weights.mT @ data.seen * apart
        if positions is None:
            return OverVisits(data, products / np.maximum(pairs, 1) + 1 - apart)
        lags = np.abs(positions[:, None] - positions)
        return OverVisits(data, _autoregression(products, pairs, lags)[:, None, None] ** lags)

    @property
    def valid(self) -> Bools:
        return np.asarray(np.isfinite(invert_positive(self.correlation)[1]))

    def solve(self, columns: Floats) -> Floats:
        """The inverse times columns (R, n, T, r). One matrix is inverted for each pattern of visits."""
        seen = self.data.seen
        patterns, pattern_of = np.unique(seen.reshape(-1, seen.shape[2]), axis=0, return_inverse=True)
        both = patterns[:, :, None] & patterns[:, None, :]
        inverses, _ = invert_positive(np.where(both, self.correlation[:, None], np.eye(seen.shape[2])))
        return np.asarray(inverses[np.arange(len(inverses))[:, None], pattern_of.reshape(seen.shape[:2])] @ columns)


def _autoregression(products: Floats, pairs: Floats, lags: Ints) -> Floats:
    """The rho (R,) whose powers best fit the summed products (R, T, T) of so many pairs, by Gauss-Newton steps."""
    rho = np.full(len(products), 0.5)
    for _ in range(_AR1_STEPS):
        slopes = lags * rho[:, None, None] ** np.maximum(lags - 1, 0)
        misfit = products - pairs * rho[:, None, None] ** lags
        step = divide((slopes * misfit).sum(axis=(1, 2)), (pairs * slopes**2).sum(axis=(1, 2)))
        rho = rho + np.clip(np.nan_to_num(step), -0.25, 0.25)
    return rho


def working_correlation(
    structure: Structure, data: Observations, residuals: Floats, positions: Ints | None
) -> Exchangeable | OverVisits | None:
    """From residuals (R, n, T) of unit variance, which are zero where nothing was seen. None is independence."""
    if structure == "independent":
        return None
    if structure == "exchangeable":
        return Exchangeable.estimated(data, residuals)
    return OverVisits.estimated(data, residuals, positions if structure == "ar1" else None)
