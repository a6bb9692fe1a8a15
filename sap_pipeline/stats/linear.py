"""Coefficients with their covariance, by replicate, and the contrasts that they give."""

from dataclasses import dataclass, field

import numpy as np

from sap_pipeline.stats.arrays import Floats
from sap_pipeline.stats.design.span import Span
from sap_pipeline.stats.inference.degrees_of_freedom import DegreesOfFreedom, LargeSample


@dataclass(frozen=True)
class Joint:
    """Several contrasts tested together: `scale` x Wald / q follows F(q, df)."""

    estimate: Floats  # (R, q)
    covariance: Floats  # (R, q, q)
    df: Floats  # (R,)
    scale: Floats  # (R,)


@dataclass(frozen=True)
class Linear:
    coefficients: Floats  # (R, r), in the basis of `span` if there is one; NaN where a fit failed
    covariance: Floats  # (R, r, r)
    degrees_of_freedom: DegreesOfFreedom = field(default_factory=LargeSample)
    span: Span | None = None
    lost: Floats | None = None  # (R, r, r), see `lost_directions`

    def contrast(self, rows: Floats) -> tuple[Floats, Floats, Floats]:
        """Estimate, variance and df, each (R, Q), of contrasts (R or 1, Q, p). NaN where not estimable."""
        inner, blank = self._inner(rows)
        estimate = (inner @ self.coefficients[:, :, None])[:, :, 0]
        variance = ((inner @ self.covariance) * inner).sum(axis=2)
        with np.errstate(invalid="ignore"):  # a failed replicate may hold infinities
            return estimate + blank, variance + blank, self.degrees_of_freedom.single(inner) + blank

    def joint(self, rows: Floats) -> Joint | None:
        """The joint test of the estimable part of contrasts (q, p); None if there is none."""
        if self.span is not None:
            rows = self.span.estimable_part(rows)
        if len(rows) == 0:
            return None
        inner, blank = self._inner(rows[None])
        with np.errstate(invalid="ignore"):
            df, scale = self.degrees_of_freedom.joint(inner[0])
        estimate = self.coefficients @ inner[0].T + blank
        ones = np.ones(len(estimate))
        return Joint(estimate, inner @ self.covariance @ inner.mT, df * ones, scale * ones)

    def _inner(self, rows: Floats) -> tuple[Floats, Floats]:
        """The contrasts in the fit's basis, and (R, Q) that is 0 where estimable and NaN elsewhere."""
        estimable = np.ones((len(self.coefficients), rows.shape[1]), bool)
        if self.span is not None:
            estimable &= self.span.estimable(rows)
            rows = rows @ self.span.basis
        if self.lost is not None:
            estimable &= np.linalg.norm(rows @ self.lost, axis=2) <= 1e-6 * np.linalg.norm(rows, axis=2)
        return rows, np.where(estimable, 0.0, np.nan)


def independent_means(means: Floats, variances: Floats, degrees_of_freedom: DegreesOfFreedom | None = None) -> Linear:
    """Groups' means (R, g) as coefficients. A NaN mean or variance spoils only the contrasts that use it."""
    identity = np.eye(means.shape[1])
    absent = np.isnan(means + variances)
    covariance = np.nan_to_num(variances)[:, :, None] * identity
    return Linear(
        np.nan_to_num(means), covariance, degrees_of_freedom or LargeSample(), lost=absent[:, :, None] * identity
    )
