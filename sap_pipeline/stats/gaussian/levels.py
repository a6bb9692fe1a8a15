"""One level of nesting, participants or clusters, and its share of the likelihood's derivatives.

A level has units i with t rows each, and parameters k that move a unit's covariance by V_k (t, t).
With random effects alone the rows are the effects, t <= 2; with a residual structure they are the visits.
"""

from dataclasses import dataclass

import numpy as np

from sap_pipeline.stats.arrays import Floats, einsum


@dataclass(frozen=True)
class Level:
    solved: Floats  # F_i = V_i^-1 A_i, (R, t, P, n)
    precision: Floats  # W_i = V_i^-1, (R, t, t, n), or (R, t, t, 1) if all units share it
    counts: Floats  # (R or 1, n)

    def first_products(self, slopes: Floats) -> Floats:
        """The sums of F_i' V_k F_i: (R, K, P, P)."""
        replicates, t, width, units = self.solved.shape
        parameters = slopes.shape[1]
        weighted = weigh(self.solved, self.counts)
        if t * width * (units + parameters) < parameters * units * (t + width):  # fewer multiplications
            flat = (replicates, t * width, units)
            pairs = (weighted.reshape(flat) @ self.solved.reshape(flat).mT).reshape(replicates, t, width, t, width)
            pairs = pairs.transpose(0, 1, 3, 2, 4).reshape(replicates, t * t, width * width)
            return (slopes.reshape(replicates, parameters, t * t) @ pairs).reshape(replicates, parameters, width, width)
        result = np.empty((replicates, parameters, width, width))
        for k in range(parameters):
            result[:, k] = total_product(weighted, apply(slopes[:, k], self.solved))
        return result

    def scatter(self, metric: Floats) -> Floats:
        """F_i M F_i' for M (R, P, P): (R, t, t, n)."""
        return einsum("rapn,rbpn->rabn", metric[:, None] @ self.solved, self.solved)

    def pull_and_hessian(self, slopes: Floats, scatter: Floats) -> tuple[Floats, Floats]:
        """The sums of W_i - B_i (R, t, t) and of tr(V_k W_i V_l (2 B_i - W_i)) (R, K, K), for scatter B_i."""
        replicates, parameters, t, _ = slopes.shape
        excess = weigh(scatter - self.precision, self.counts)
        middle = excess + weigh(scatter, self.counts)
        if self.precision.shape[3] == 1:
            middle = middle.sum(axis=3, keepdims=True)
        units = middle.shape[3]
        if parameters > t and units > 1:
            flat = (replicates, t * t, units)
            pairs = (self.precision.reshape(flat) @ middle.reshape(flat).mT).reshape(replicates, t, t, t, t)
            pairs = pairs.transpose(0, 4, 1, 2, 3).reshape(replicates, t * t, t * t)
            rows = slopes.reshape(replicates, parameters, t * t)
            return -excess.sum(axis=3), rows @ pairs @ rows.mT
        stacked, each = slopes.reshape(replicates, parameters * t, t), (replicates, parameters, t * t * units)
        left = apply(stacked, self.precision).reshape(each)
        right = apply(stacked, middle).reshape(replicates, parameters, t, t, units).swapaxes(2, 3).reshape(each)
        return -excess.sum(axis=3), left @ right.mT

    def second_products(self, slopes: Floats, theta_covariance: Floats) -> Floats:
        """The sum over i, k and l of theta_covariance[k, l] F_i' V_k W_i V_l F_i: (R, P, P)."""
        mixed = einsum("rkl,rlcd->rkcd", theta_covariance, slopes)
        middle = np.zeros_like(self.precision)
        for k in range(slopes.shape[1]):
            middle += apply(slopes[:, k], mixed[:, k, None] @ self.precision)
        return total_product(weigh(self.solved, self.counts), multiply(middle, self.solved))


@dataclass(frozen=True)
class SharedLevel(Level):
    """Resamples of one data set under a random intercept: F_i is a number times z_i = Z'A_i, which all of them share.

    Every sum over units is then one matrix product with the z_i z_i', and no array of size R x P x n is formed.
    `solved` holds only the numbers, (R, 1, 1, n).
    """

    squares: Floats  # z_i z_i', (n, P, P)

    def weighted_squares(self, weights: Floats) -> Floats:
        """(R, P, P), for weights (R, 1, 1, n)."""
        return np.tensordot(weights[:, 0, 0] * self.counts, self.squares, 1)

    def first_products(self, slopes: Floats) -> Floats:
        return slopes * self.weighted_squares(self.solved**2)[:, None]

    def scatter(self, metric: Floats) -> Floats:
        return self.solved**2 * np.tensordot(metric, self.squares, ((1, 2), (1, 2)))[:, None, None]

    def second_products(self, slopes: Floats, theta_covariance: Floats) -> Floats:
        return slopes[:, 0] ** 2 * theta_covariance * self.weighted_squares(self.solved**2 * self.precision)


@dataclass(frozen=True)
class Absorbed:
    """What adding random effects with covariance G does to a set of units (Woodbury's identity)."""

    level: Level  # Z'V^-1 A and Z'V^-1 Z, afterwards
    shrink: Floats  # H_i = (I + Z'WZ G)^-1, (R, q, q, n)
    effects: Floats  # G Z'V^-1 A, the predicted effects of each column of A, (R, q, P, n)
    explained: Floats  # to subtract from A'WA, (R, P, P)
    log_determinant: Floats  # to add to log |V|, (R,)


def absorb(covariance: Floats, zz: Floats, za: Floats, counts: Floats) -> Absorbed:
    """From G (R, q, q) and each unit's Z'WZ (R or 1, q, q, n) and Z'WA (R or 1, q, P, n), with q at most 2."""
    order = covariance.shape[1]
    inner = apply(covariance, zz).swapaxes(1, 2) + np.eye(order)[:, :, None]
    shrink = np.empty(inner.shape)
    if order == 2:
        determinant = inner[:, 0, 0] * inner[:, 1, 1] - inner[:, 0, 1] * inner[:, 1, 0]
        shrink[:, 0, 0], shrink[:, 1, 1] = inner[:, 1, 1], inner[:, 0, 0]
        shrink[:, 0, 1], shrink[:, 1, 0] = -inner[:, 0, 1], -inner[:, 1, 0]
        shrink /= determinant[:, None, None]
    else:
        determinant = inner.prod(axis=(1, 2))
        shrink = 1 / inner
    solved = multiply(shrink, za)
    effects = apply(covariance, solved)
    explained = total_product(weigh(za, counts), effects)
    level = Level(solved, multiply(shrink, zz), counts)
    return Absorbed(level, shrink, effects, explained, (np.log(determinant) * counts).sum(axis=1))


def apply(matrix: Floats, blocks: Floats) -> Floats:
    """One matrix (R, a, b) times every unit's block (R or 1, b, c, n)."""
    shared, rows, columns, units = blocks.shape
    if rows == 1:  # a plain product is several times faster than a stack of 1 x 1 matrices
        return np.asarray(matrix[..., None] * blocks)
    product = matrix @ blocks.reshape(shared, rows, columns * units)
    return product.reshape(len(product), matrix.shape[1], columns, units)


def multiply(left: Floats, right: Floats) -> Floats:
    """Each unit's (R, a, b, n or 1) times its (R, b, c, n)."""
    return apply(left[..., 0], right) if left.shape[3] == 1 else einsum("rabn,rbcn->racn", left, right)


def total_product(left: Floats, right: Floats) -> Floats:
    """The sum over units of left_i' right_i, for blocks (R, t, P, n)."""
    return np.asarray((left @ right.mT).sum(axis=1))


def weigh(blocks: Floats, counts: Floats) -> Floats:
    """Blocks (R or 1, a, b, n) times their units' counts (R or 1, n)."""
    return blocks if counts.shape[0] == 1 and (counts == 1).all() else blocks * counts[:, None, None, :]
