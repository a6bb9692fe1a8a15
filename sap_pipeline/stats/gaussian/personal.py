"""Participants whose covariances differ: by the times at which they were seen, or by their group.

Person i has V_i = L_i M L_i'. M is block diagonal, with the random effects' covariance and then each group's residual
covariance. L_i = [Z_i 0 .. I .. 0] holds the person's own times and picks their group's block. All people share M,
so its derivatives serve them all, as those of a covariance over visits do.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sap_pipeline.stats.arrays import Bools, Floats, Ints, einsum, invert_positive, take
from sap_pipeline.stats.gaussian.levels import Level, total_product, weigh
from sap_pipeline.stats.gaussian.reductions import Participants
from sap_pipeline.stats.gaussian.structures import RandomEffects, Residuals


@dataclass(frozen=True)
class EffectsAndGroups:
    """M. The parameters are the effects', each group's residuals', and the later groups' log variance ratios."""

    effects: RandomEffects
    residuals: Residuals
    groups: int

    @property
    def size(self) -> int:
        return self.effects.size + self.groups * (self.residuals.size + 1) - 1

    @property
    def _width(self) -> int:
        return self.effects.order + self.groups * self.residuals.visits

    def start(self, shared: Floats) -> Floats:
        """Parameters (K,) at which the groups are alike, from those of the effects and one residual structure."""
        effects, residuals = np.split(shared, [self.effects.size])
        return np.concatenate([effects, np.tile(residuals, self.groups), np.zeros(self.groups - 1)])

    def by_group(self, theta: Floats) -> Floats:
        """The residual covariances (R, groups, T, T)."""
        return np.stack([ratio * self.residuals.matrix(theta[:, own]) for _, own, _, ratio in self._blocks(theta)], 1)

    def matrix(self, theta: Floats) -> Floats:
        q, result = self.effects.order, np.zeros((len(theta), self._width, self._width))
        result[:, :q, :q] = self.effects.matrix(theta[:, : self.effects.size])
        for rows, own, _, ratio in self._blocks(theta):
            result[:, rows, rows] = ratio * self.residuals.matrix(theta[:, own])
        return result

    def slopes(self, theta: Floats) -> Floats:
        q, k = self.effects.order, self.effects.size
        result = np.zeros((len(theta), self.size, self._width, self._width))
        result[:, :k, :q, :q] = self.effects.slopes(theta[:, :k])
        for rows, own, place, ratio in self._blocks(theta):
            result[:, own, rows, rows] = ratio[:, None] * self.residuals.slopes(theta[:, own])
            if place is not None:
                result[:, place, rows, rows] = ratio * self.residuals.matrix(theta[:, own])
        return result

    def curvature(self, theta: Floats, pull: Floats) -> Floats:
        q, k = self.effects.order, self.effects.size
        result = np.zeros((len(theta), self.size, self.size))
        result[:, :k, :k] = self.effects.curvature(theta[:, :k], pull[:, :q, :q])
        for rows, own, place, ratio in self._blocks(theta):
            scaled = ratio * pull[:, rows, rows]
            result[:, own, own] = self.residuals.curvature(theta[:, own], scaled)
            if place is not None:
                across = einsum("rkab,rab->rk", self.residuals.slopes(theta[:, own]), scaled)
                result[:, place, own] = result[:, own, place] = across
                result[:, place, place] = (self.residuals.matrix(theta[:, own]) * scaled).sum(axis=(1, 2))
        return result

    def _blocks(self, theta: Floats) -> Iterator[tuple[slice, slice, int | None, Floats]]:
        """For each group: its rows of M, its parameters, the place of its variance ratio, and that ratio (R, 1, 1)."""
        visits, size = self.residuals.visits, self.residuals.size
        for group in range(self.groups):
            row, first = self.effects.order + group * visits, self.effects.size + group * size
            place = self.size - self.groups + group if group else None
            ratio = np.ones(len(theta)) if place is None else np.exp(theta[:, place])
            yield slice(row, row + visits), slice(first, first + size), place, ratio[:, None, None]


class ByPerson:
    """One small matrix is inverted for each participant. The level's rows are those of M."""

    def __init__(self, columns: Floats, seen: Bools, design: Floats, group: Ints, cluster_order: int) -> None:
        """`columns` (R or 1, T, c + P, n) is zero where `seen` is false. `design` is Z (T, q, n or 1)."""
        self.columns, self.seen, self.cluster_order = columns, seen.mT, cluster_order
        visits, people = seen.shape[1:]
        own_block = np.kron(np.eye(group.max() + 1)[group][:, None], np.eye(visits))
        effects = np.broadcast_to(np.moveaxis(design, 2, 0), (people, visits, design.shape[1]))
        self.loadings = np.concatenate([effects, own_block], axis=2)  # L (n, T, m)
        width = self.loadings.shape[2]
        self.cells = width * (columns.shape[2] + width) * people + width**4

    def solve(self, covariance: Floats, replicates: Ints, counts: Floats) -> Participants:
        """`covariance` is M (R, m, m)."""
        seen, columns, loadings = take(self.seen, replicates), take(self.columns, replicates), self.loadings
        both = seen[..., :, None] & seen[..., None, :]
        own = np.where(both, loadings @ covariance[:, None] @ loadings.mT, np.eye(seen.shape[2]))
        inverse, log_determinant = invert_positive(own)
        inverse *= both
        by_visit = inverse @ np.moveaxis(columns, 3, 1)  # W A (R, n, T, c + P)
        parts = by_visit, loadings.mT @ by_visit, loadings.mT @ inverse @ loadings
        weighted, solved, precision = (np.ascontiguousarray(np.moveaxis(part, 1, 3)) for part in parts)
        return Participants(
            Level(solved, precision, counts),
            total_product(weigh(columns, counts), weighted),
            (log_determinant * counts).sum(axis=1),
            einsum("rtcn,rtpn->rcpn", columns[:, :, : self.cluster_order], weighted),
        )
