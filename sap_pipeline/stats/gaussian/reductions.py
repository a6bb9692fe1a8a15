"""The data, reduced once to what the iterations need from each participant.

The columns are [Zc A]: the first c hold the design of the cluster effects, if the model has any.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from sap_pipeline.stats.arrays import Bools, Floats, Ints, einsum, invert_positive, take
from sap_pipeline.stats.gaussian.levels import Level, SharedLevel, absorb, apply, multiply, total_product, weigh


@dataclass(frozen=True)
class Participants:
    """The participants' part of the likelihood, with W their block-diagonal inverse covariance."""

    level: Level
    cross: Floats  # [Zc A]' W [Zc A], (R, c + P, c + P)
    log_determinant: Floats  # (R,)
    cluster_rows: Floats  # each participant's Zc' W [Zc A], (R, c, c + P, n)


class Reduction(Protocol):
    cells: int  # numbers in the largest working array of one replicate

    def solve(self, covariance: Floats, replicates: Ints, counts: Floats) -> Participants:
        """At the `covariance` that its structure gives."""


class ByEffects:
    """Independent residuals: Z'Z and Z'A are sufficient, and the iterations never see a visit."""

    def __init__(self, columns: Floats, seen: Bools, cross: Floats, design: Floats, cluster_order: int) -> None:
        """`columns` (R or 1, T, c + P, n) is zero where `seen` (R or 1, T, n) is not; `design` is Z (T, q, n or 1)."""
        visits, order, people = design.shape
        pairs = design[:, :, None] * design[:, None, :]
        self.zz: Floats
        if people == 1:
            self.zz = (pairs.reshape(visits, order * order).T @ seen).reshape(len(seen), order, order, seen.shape[2])
            self.za = apply(design[:, :, 0].T[None], columns)
        else:
            self.zz = einsum("tabn,rtn->rabn", pairs, seen.astype(float))
            self.za = einsum("tqn,rtpn->rqpn", design, columns)
        self.cross = cross
        self.cluster_rows = einsum("rtcn,rtpn->rcpn", columns[:, :, :cluster_order], columns)
        self.cells = max(order, 1) * columns[0, 0].size

    def solve(self, covariance: Floats, replicates: Ints, counts: Floats) -> Participants:
        """`covariance` is the random effects' (R, q, q)."""
        za, rows = take(self.za, replicates), take(self.cluster_rows, replicates)
        absorbed = absorb(covariance, take(self.zz, replicates), za, counts)
        rows = rows - einsum("rqcn,rqpn->rcpn", za[:, :, : rows.shape[1]], absorbed.effects)
        cross = take(self.cross, replicates) - absorbed.explained
        return Participants(absorbed.level, cross, absorbed.log_determinant, rows)


class BySharedIntercept:
    """`ByEffects` for resamples of one data set, whose only random effect is the participants' intercept."""

    def __init__(self, general: ByEffects) -> None:
        self.zz, self.cross = general.zz, general.cross
        self.squares = einsum("pn,qn->npq", general.za[0, 0], general.za[0, 0])
        self.cells = general.zz.shape[3] + self.squares[0].size

    def solve(self, covariance: Floats, replicates: Ints, counts: Floats) -> Participants:
        """`covariance` is the intercept's relative variance (R, 1, 1)."""
        shrink = 1 / (1 + covariance[..., None] * self.zz)
        level = SharedLevel(shrink, shrink * self.zz, counts, self.squares)
        cross = take(self.cross, replicates) - covariance * level.weighted_squares(shrink)
        log_determinant = -(np.log(shrink[:, 0, 0]) * counts).sum(axis=1)
        return Participants(level, cross, log_determinant, np.zeros((len(covariance), 0)))


def by_effects(columns: Floats, seen: Bools, cross: Floats, design: Floats, cluster_order: int) -> Reduction:
    """The faster of the two reductions for independent residuals. The arguments are those of `ByEffects`."""
    general = ByEffects(columns, seen, cross, design, cluster_order)
    resampled = len(columns) == 1 and len(cross) > columns.shape[2]
    return BySharedIntercept(general) if resampled and design.shape[1] == 1 and not cluster_order else general


class ByPattern:
    """A residual structure: one small matrix is inverted for each pattern of observed visits."""

    def __init__(self, columns: Floats, seen: Bools, cluster_order: int) -> None:
        self.columns, self.cluster_order = columns, cluster_order
        replicates, visits, people = seen.shape
        masks = seen.mT.reshape(replicates * people, visits)
        packed = np.ascontiguousarray(np.packbits(masks, axis=1))
        codes = packed.view(f"S{packed.shape[1]}")[:, 0]
        _, first, pattern = np.unique(codes, return_index=True, return_inverse=True)
        if len(first) <= people:
            self.masks, self.pattern = masks[first][None], pattern.reshape(replicates, people)
        else:  # replicates that share few patterns
            self.masks, self.pattern = seen.mT, np.arange(people)[None]
        width = columns.shape[2]
        self.cells = visits * (width + visits) * people + visits**2 * (width if len(first) == 1 else visits) ** 2

    def solve(self, covariance: Floats, replicates: Ints, counts: Floats) -> Participants:
        """`covariance` is over all visits, (R, T, T)."""
        masks, pattern, columns = (take(array, replicates) for array in (self.masks, self.pattern, self.columns))
        both = masks[..., :, None] & masks[..., None, :]
        inverse, log_determinant = invert_positive(np.where(both, covariance[:, None], np.eye(masks.shape[2])))
        inverse *= both
        own = (np.arange(len(covariance))[:, None], pattern)
        precision = np.ascontiguousarray(np.moveaxis(inverse if masks.shape[1] == 1 else inverse[own], 1, 3))
        solved = multiply(precision, columns)
        return Participants(
            Level(solved, precision, counts),
            total_product(weigh(columns, counts), solved),
            (log_determinant[own] * counts).sum(axis=1),
            einsum("rtcn,rtpn->rcpn", columns[:, :, : self.cluster_order], solved),
        )
