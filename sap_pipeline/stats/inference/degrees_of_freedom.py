"""Denominator degrees of freedom for contrasts."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from sap_pipeline.stats.arrays import Floats, divide, einsum, invert_positive


class DegreesOfFreedom(Protocol):
    def single(self, rows: Floats) -> Floats:
        """df (R or 1, Q) of each of the contrasts (R or 1, Q, r)."""

    def joint(self, rows: Floats) -> tuple[Floats, Floats]:
        """df and the F statistic's multiplier, each (R or 1,), of the contrasts (q, r) together."""


class LargeSample:
    """Normal and chi-square reference distributions."""

    def single(self, rows: Floats) -> Floats:
        """Infinite, for each of the contrasts (R or 1, Q, r)."""
        return np.full(rows.shape[:2], np.inf)

    def joint(self, rows: Floats) -> tuple[Floats, Floats]:
        """Infinite df, and no scaling of the statistic."""
        return np.full(1, np.inf), np.ones(1)


@dataclass(frozen=True)
class Satterthwaite:
    """df = 2 v^2 / Var(v) by the delta method (Giesbrecht and Burns 1985); jointly, Fai and Cornelius (1996)."""

    covariance: Floats  # (R, r, r) of the coefficients, unadjusted
    slopes: Floats  # (R, K, r, r) its derivatives by the variance parameters
    parameter_covariance: Floats  # (R, K, K) covariance of the variance parameters

    def single(self, rows: Floats) -> Floats:
        """df (R, Q) of contrasts (R or 1, Q, r). NaN for a contrast whose variance is known, or zero."""
        variance = ((rows @ self.covariance) * rows).sum(axis=2)
        gradient = ((rows[:, None] @ self.slopes) * rows[:, None]).sum(axis=3)  # (R, K, Q)
        return divide(2 * variance**2, ((self.parameter_covariance @ gradient) * gradient).sum(axis=1))

    def joint(self, rows: Floats) -> tuple[Floats, Floats]:
        """The contrasts (q, r) are rotated to be independent, and F's mean is matched to the sum of their squared t's.

        Where one of them has 2 df or fewer that mean does not exist, and the smallest df stands.
        """
        _, vectors = np.linalg.eigh(np.nan_to_num(rows @ self.covariance @ rows.T))
        each = self.single(vectors.mT @ rows)
        expectation = divide(each, each - 2).sum(axis=1)
        df = np.where((each > 2).all(axis=1), divide(2 * expectation, expectation - len(rows)), each.min(axis=1))
        return df, np.ones(1)


class KenwardRoger(Satterthwaite):
    """Kenward and Roger (1997), section 4. For one contrast their df are Satterthwaite's."""

    def joint(self, rows: Floats) -> tuple[Floats, Floats]:
        """df (R,) and the multiplier of F (R,), from matching its first two moments. The letters are the paper's."""
        q = len(rows)
        if q == 1:
            return self.single(rows[None])[:, 0], np.ones(1)
        precision, _ = invert_positive(rows @ self.covariance @ rows.T)
        moved = precision[:, None] @ (rows @ self.slopes @ rows.T)  # (R, K, q, q)
        traces = np.trace(moved, axis1=2, axis2=3)
        a1 = einsum("rk,rkl,rl->r", traces, self.parameter_covariance, traces)
        a2 = einsum("rkab,rkba->r", moved, einsum("rkl,rlab->rkab", self.parameter_covariance, moved))
        with np.errstate(all="ignore"):
            b = (a1 + 6 * a2) / (2 * q)
            g = ((q + 1) * a1 - (q + 4) * a2) / ((q + 2) * a2)
            c1, c2, c3 = (top / (3 * q + 2 * (1 - g)) for top in (g, q - g, q + 2 - g))
            mean = 1 / (1 - a2 / q)
            variance = 2 / q * (1 + c1 * b) / ((1 - c2 * b) ** 2 * (1 - c3 * b))
            df = 4 + (q + 2) / (q * variance / (2 * mean**2) - 1)
            return df, df / (mean * (df - 2))


def welch(variances: Floats, sizes: Floats) -> Satterthwaite:
    """Welch's (1947) df for g independent means, whose squared standard errors and group sizes are (R, g).

    Each variance is its own parameter, with relative variance 2 / (n - 1). For one mean this gives n - 1.
    """
    identity = np.eye(variances.shape[1])
    covariance = np.nan_to_num(variances)[:, :, None] * identity
    parameter_covariance = 2 / np.maximum(sizes - 1, 1)[:, :, None] * identity
    return Satterthwaite(covariance, covariance[:, None] * identity[:, :, None], parameter_covariance)
