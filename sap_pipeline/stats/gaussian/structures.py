"""Covariance matrices, relative to the model's scale, as smooth functions of parameters (R, K)."""

from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from sap_pipeline.stats.arrays import Floats, Ints, einsum

Correlation = Literal["independent", "unstructured", "compound_symmetry", "ar1", "toeplitz", "car1"]


class Structure(Protocol):
    @property
    def size(self) -> int:
        """K, the number of parameters."""

    def matrix(self, theta: Floats) -> Floats:
        """(R, t, t)."""

    def slopes(self, theta: Floats) -> Floats:
        """First derivatives (R, K, t, t)."""

    def curvature(self, theta: Floats, pull: Floats) -> Floats:
        """Second derivatives contracted with `pull` (R, t, t), the deviance's gradient by the matrix: (R, K, K)."""


def standard_time(times: Floats) -> tuple[Floats, Floats]:
    """The design (T, 2) of an intercept and slope in standardised time, which is [1, time] B, and B (2, 2)."""
    sd = float(times.std()) or 1.0
    basis = np.array([[1, -times.mean() / sd], [0, 1 / sd]])
    return np.column_stack([np.ones(len(times)), times]) @ basis, basis


def variance_shares(participant: Floats, cluster: Floats, total: Floats) -> dict[str, Floats]:
    """Each random term's share (R,) of `total`, from the levels' factors (R, q, q) in standardised time.

    A slope's is that of the weakest combination of intercept and slope, which is zero if they correlate perfectly.
    """
    shares = {}
    for level, factor in (("participant", participant), ("cluster", cluster)):
        if factor.shape[1]:
            shares[level] = (factor**2).sum(axis=(1, 2)) / total
        if factor.shape[1] == 2:
            shares[f"{level}_slope"] = np.linalg.svd(np.nan_to_num(factor), compute_uv=False)[:, 1] ** 2 / total
    return shares


class RandomEffects:
    """LL' for a free lower triangle L. A zero variance is then an ordinary minimum, with no constraint to meet."""

    def __init__(self, order: int) -> None:
        self.order = order
        self.rows, self.columns = np.tril_indices(order)
        self.size = len(self.rows)

    def start(self, sd: float) -> Floats:
        """Parameters (K,) for uncorrelated effects: an intercept with this SD, and a slope with half of it."""
        return np.where(self.rows == self.columns, sd / (1.0 + self.rows), 0.0)

    def factor(self, theta: Floats) -> Floats:
        """L (R, q, q)."""
        factor = np.zeros((len(theta), self.order, self.order))
        factor[:, self.rows, self.columns] = theta
        return factor

    def matrix(self, theta: Floats) -> Floats:
        factor = self.factor(theta)
        return factor @ factor.mT

    def slopes(self, theta: Floats) -> Floats:
        half = einsum("ka,rbk->rkab", np.eye(self.order)[self.rows], self.factor(theta)[:, :, self.columns])
        return half + half.mT

    def curvature(self, theta: Floats, pull: Floats) -> Floats:
        same_column = self.columns[:, None] == self.columns
        return np.asarray(2 * pull[:, self.rows[:, None], self.rows] * same_column)


class Residuals:
    """SD ratios times a correlation matrix. The variance at the `reference` visit is the model's scale.

    `unstructured` is linear in its variances and covariances, which makes Newton's steps nearly exact.
    """

    def __init__(
        self, correlation: Correlation, heterogeneous: bool, positions: Ints, times: Floats, reference: int = 0
    ) -> None:
        self.correlation = correlation
        self.visits = len(positions)
        self.lags = np.abs(positions[:, None] - positions)
        self.identity = np.eye(self.visits)
        gap = float(np.median(np.diff(times))) if self.visits > 1 else 1.0
        self.gaps = np.abs(times[:, None] - times) / gap
        self.basis = self._linear_basis()
        self.curved = correlation in ("ar1", "car1", "compound_symmetry") and self.visits > 1
        self.ratios = self.visits - 1 if heterogeneous and correlation != "unstructured" else 0
        self.reference = reference if self.ratios else 0
        self.scaled = np.delete(np.arange(self.visits), self.reference)[: self.ratios]  # the visits that have a ratio
        self.size = self.ratios + (1 if self.curved else len(self.basis))

    def start(self, covariance: Floats) -> Floats:
        """Parameters near a positive definite estimate (T, T) of the covariance."""
        sd = np.sqrt(np.diag(covariance))
        ratios = np.log(sd[self.scaled] / sd[self.reference])
        if self.correlation == "unstructured":
            excess = covariance / covariance[0, 0] - self.identity
            return einsum("kab,ab->k", self.basis / self.basis.sum(axis=(1, 2), keepdims=True), excess)
        neighbours = np.diag(covariance / np.outer(sd, sd), 1)
        rho = float(np.clip(neighbours.mean(), 0.1, 0.9)) if self.visits > 1 else 0.0
        if self.curved:
            return np.append(ratios, np.arctanh(rho) if self.correlation == "ar1" else np.log(rho / (1 - rho)))
        return np.append(ratios, np.full(len(self.basis), 0.8 * rho))

    def matrix(self, theta: Floats) -> Floats:
        return self._scales(theta) * self._pattern(theta)[0]

    def slopes(self, theta: Floats) -> Floats:
        scales = self._scales(theta)
        pattern, first, _ = self._pattern(theta)
        own = self.identity[self.scaled]
        by_ratio = (scales * pattern)[:, None] * (own[:, :, None] + own[:, None, :])
        return np.concatenate([by_ratio, scales[:, None] * first], axis=1)

    def curvature(self, theta: Floats, pull: Floats) -> Floats:
        pattern, first, second = self._pattern(theta)
        pull = pull * self._scales(theta)
        ratios, visits = self.ratios, self.scaled
        result = np.zeros((len(theta), self.size, self.size))
        if ratios:
            product = pull * pattern
            by_visit = product + product.sum(2)[:, :, None] * self.identity
            result[:, :ratios, :ratios] = 2 * by_visit[:, visits[:, None], visits]
            result[:, ratios:, :ratios] = 2 * (pull[:, None] * first).sum(axis=3)[:, :, visits]
            result[:, :ratios, ratios:] = result[:, ratios:, :ratios].mT
        if second is not None:
            result[:, -1, -1] = (pull * second).sum(axis=(1, 2))
        return result

    def log_sds(self, theta: Floats) -> Floats:
        """(R, T), relative to the reference visit's."""
        logs = np.zeros((len(theta), self.visits))
        logs[:, self.scaled] = theta[:, : self.ratios]
        return logs

    def _scales(self, theta: Floats) -> Floats:
        sd = np.exp(self.log_sds(theta))
        return sd[:, :, None] * sd[:, None, :]

    def _linear_basis(self) -> Floats:
        if self.correlation == "toeplitz":
            return np.asarray(self.lags == np.unique(self.lags)[1:, None, None], float)
        if self.correlation == "unstructured":
            rows, columns = np.tril_indices(self.visits)
            half = self.identity[rows[1:], :, None] * self.identity[columns[1:], None, :]
            return np.asarray(np.maximum(half, half.mT))
        return np.zeros((0, self.visits, self.visits))

    def _pattern(self, theta: Floats) -> tuple[Floats, Floats, Floats | None]:
        """The matrix before scaling, its derivatives (R or 1, k, T, T), and its second derivative if it has one."""
        if not self.curved:
            return self.identity + np.tensordot(theta[:, self.ratios :], self.basis, 1), self.basis[None], None
        x = theta[:, -1, None, None]
        if self.correlation == "ar1":
            rho, lags = np.tanh(x), self.lags
            speed = 1 - rho**2
            first = lags * rho ** np.maximum(lags - 1, 0)
            second = lags * (lags - 1) * rho ** np.maximum(lags - 2, 0)
            return rho**lags, (first * speed)[:, None], second * speed**2 - 2 * rho * speed * first
        share = 1 / (1 + np.exp(-x))
        if self.correlation == "car1":
            pattern = share**self.gaps
            rate = self.gaps * (1 - share)
            return pattern, (pattern * rate)[:, None], pattern * rate * (rate - share)
        lowest = -1 / (self.visits - 1)  # compound symmetry is positive definite above this
        apart = 1 - self.identity
        first = apart * (1 - lowest) * share * (1 - share)
        return self.identity + apart * (lowest + (1 - lowest) * share), first[:, None], first * (1 - 2 * share)


@dataclass(frozen=True)
class EffectsAndResiduals:
    """Z G Z' + residuals, over visits. The random effects' parameters come first."""

    effects: RandomEffects
    design: Floats  # Z (T, q)
    residuals: Residuals

    @property
    def size(self) -> int:
        return self.effects.size + self.residuals.size

    def matrix(self, theta: Floats) -> Floats:
        own, rest = np.split(theta, [self.effects.size], axis=1)
        return self.design @ self.effects.matrix(own) @ self.design.T + self.residuals.matrix(rest)

    def slopes(self, theta: Floats) -> Floats:
        own, rest = np.split(theta, [self.effects.size], axis=1)
        of_effects = self.design @ self.effects.slopes(own) @ self.design.T
        return np.concatenate([of_effects, self.residuals.slopes(rest)], axis=1)

    def curvature(self, theta: Floats, pull: Floats) -> Floats:
        split = self.effects.size
        result = np.zeros((len(theta), self.size, self.size))
        result[:, :split, :split] = self.effects.curvature(theta[:, :split], self.design.T @ pull @ self.design)
        result[:, split:, split:] = self.residuals.curvature(theta[:, split:], pull)
        return result
