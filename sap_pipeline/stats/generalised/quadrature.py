"""Integrate over the random effects, and differentiate the result exactly.

Nodes are centred at the mode and scaled by the curvature; a participant's nodes follow each node of the cluster
(Pinheiro and Chao 2006). One node is Laplace's method. The gradient is taken in reverse: through the nodes, then the
curvature, then the mode, which moves with the parameters by the implicit function theorem.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from sap_pipeline.stats.arrays import Floats, einsum
from sap_pipeline.stats.generalised.families import Density
from sap_pipeline.stats.generalised.modes import Mode, applied, flipped, loading_squares, matmul, product


@dataclass(frozen=True)
class Integral:
    """The log integral of each unit, and derivatives of the total over all copies."""

    value: Floats  # (R, G)
    by_index: list[Floats]  # each (R, T, n), for one copy; meaningless where there is no observation
    by_loadings: Floats  # (R, T, d)


@dataclass(frozen=True)
class _Sensitivity:
    """Derivatives of a unit's log integral in what places its nodes."""

    own_mode: Floats  # (R, q, n)
    shared_mode: Floats  # (R, c, G)
    own_block: Floats  # in A (R, q, q, n)
    border: Floats  # in B (R, q, c, n)
    schur: Floats  # in S (R, c, c, G)


def integrate(
    density_at: Callable[[Floats], Density], present: Floats, counts: Floats, loadings: Floats, mode: Mode, points: int
) -> Integral:
    """With `points` nodes for each effect. With no random effects the result is the plain log likelihood.

    `present` (R or 1, T, n) is 1 or 0, and `counts` (R or 1, n) holds each participant's copies.
    """
    weights = present * counts[:, None]
    if points == 1 or not loadings.size:
        direct, moves = _laplace(weights, mode)
    else:
        direct, moves = _adaptive(density_at, present, counts, loadings, mode, points)
    if not loadings.size:
        return direct
    density, curvature, units = mode.density, mode.curvature, mode.curvature.units
    (size, visits, d), q = loadings.shape, curvature.pull.shape[1]

    schur = units.to_members(moves.schur)
    pulled = product(curvature.pull, schur)
    blocks: Floats = np.empty((size, d, d, present.shape[2]))
    blocks[:, :q, :q] = moves.own_block + product(pulled, flipped(curvature.pull))
    blocks[:, :q, q:] = moves.border / 2 - pulled
    blocks[:, q:, :q], blocks[:, q:, q:] = flipped(blocks[:, :q, q:]), schur
    units.clear_outside(blocks, q)
    blocks = blocks.reshape(size, d * d, -1)
    by_d2 = matmul(-loading_squares(loadings), blocks)
    by_squares = (-(density.d2 * weights) @ blocks.mT).reshape(size, visits, d, d)

    by_shift = by_d2 * density.d3 * present
    by_mode = matmul(loadings.mT, by_shift)
    by_shared_mode = moves.shared_mode + units.total(units.if_inside(by_mode[:, q:]), 1)
    adjoint = curvature.solve(moves.own_mode + by_mode[:, :q], by_shared_mode)
    by_d1 = matmul(loadings, adjoint)

    partials = zip(direct.by_index, density.partials(1), density.partials(2), strict=True)
    by_loadings = direct.by_loadings + 2 * einsum("rtab,rtb->rta", by_squares, loadings)
    by_loadings += ((by_shift + by_d1 * density.d2) * weights) @ mode.effects.mT + (density.d1 * weights) @ adjoint.mT
    return Integral(
        direct.value, [own + by_d1 * first + by_d2 * second for own, first, second in partials], by_loadings
    )


def _laplace(weights: Floats, mode: Mode) -> tuple[Integral, _Sensitivity]:
    """The height at the mode less half the log determinant of the curvature, which alone places the one node."""
    curvature = mode.curvature
    direct = Integral(
        mode.height + curvature.log_root, list(mode.density.partials(0)), (mode.density.d1 * weights) @ mode.effects.mT
    )
    still = np.zeros(())
    return direct, _Sensitivity(still, still, -curvature.own_inverse / 2, still, -curvature.shared_inverse / 2)


def _adaptive(
    density_at: Callable[[Floats], Density], present: Floats, counts: Floats, loadings: Floats, mode: Mode, points: int
) -> tuple[Integral, _Sensitivity]:
    """Arrays gain two leading axes: k for the cluster's nodes and j for the participant's."""
    curvature, units = mode.curvature, mode.curvature.units
    _, q, c, _ = curvature.pull.shape
    (own_nodes, own_weights), (shared_nodes, shared_weights) = _rule(points, q), _rule(points, c)
    away = units.to_members(einsum("rabg,kb->krag", curvature.shared_root, shared_nodes))
    shared = mode.effects[:, q:] + away
    centres = mode.effects[:, :q] - applied(curvature.pull, away)
    own = centres[:, None] + einsum("rabn,jb->jran", curvature.own_root, own_nodes)
    felt = units.if_inside(shared)
    density = density_at(loadings[..., :q] @ own + (loadings[..., q:] @ felt)[:, None])

    heights = (density.value * present).sum(axis=3) - (own**2).sum(axis=3) / 2 + own_weights[:, None, None]
    inner, within = _log_sum(heights, axis=1)
    once = shared if units.firsts is None else shared.take(units.firsts, axis=-1)
    outer, between = _log_sum(units.total(inner) - (once**2).sum(axis=2) / 2 + shared_weights[:, None, None], axis=0)
    posterior = (within * units.to_members(between)[:, None])[:, :, :, None]

    def weighted(values: Floats) -> Floats:
        """A far node may overflow where its weight is zero."""
        return np.where(posterior > 0, values * posterior, 0.0)

    slopes = weighted(density.d1) * present
    copies = slopes * counts[:, None]
    by_loadings = [(copies @ own.mT).sum(axis=(0, 1)), (copies.sum(axis=1) @ felt.mT).sum(axis=0)]
    by_index = [weighted(partial).sum(axis=(0, 1)) for partial in density.partials(0)]

    by_own = loadings[..., :q].mT @ slopes - posterior * own
    by_centres = by_own.sum(axis=1)
    by_shared = units.total(units.if_inside(loadings[..., q:].mT @ slopes.sum(axis=1)), 1) - between[:, :, None] * once
    by_away = by_shared - units.total(applied(flipped(curvature.pull), by_centres), 1)
    border = product(curvature.own_inverse, -einsum("kran,krbn->rabn", by_centres, away))
    own_block = _through_root(curvature.own_root, einsum("jran,jb->rabn", by_own.sum(axis=0), own_nodes))
    moves = _Sensitivity(
        by_centres.sum(axis=0),
        by_shared.sum(axis=0),
        own_block - _symmetric(product(border, flipped(curvature.pull))),
        border,
        _through_root(curvature.shared_root, einsum("krag,kb->rabg", by_away, shared_nodes)),
    )
    value = np.where(np.isfinite(mode.height), outer + curvature.log_root, np.nan)
    return Integral(value, by_index, np.concatenate(by_loadings, axis=2)), moves


@cache
def _rule(points: int, dimensions: int) -> tuple[Floats, Floats]:
    """Gauss-Hermite nodes (points^dimensions, dimensions), and their log weights over the normal density's kernel."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(points)
    logs = np.log(weights / weights.sum()) + nodes**2 / 2
    grid = np.array(list(itertools.product(range(points), repeat=dimensions)), int)
    return nodes[grid], logs[grid].sum(axis=1)


def _log_sum(logs: Floats, axis: int) -> tuple[Floats, Floats]:
    """The logarithm of the sum of exponentials, and each term's share."""
    logs = np.where(np.isnan(logs), -np.inf, logs)
    top = logs.max(axis=axis, keepdims=True)
    terms = np.exp(logs - top)
    total = terms.sum(axis=axis, keepdims=True)
    return (top + np.log(total)).squeeze(axis), terms / total


def _through_root(root: Floats, by_root: Floats) -> Floats:
    """A derivative in F, with that of log |F| added, as one in (F F')^-1 (Murray 2016, on the Cholesky factor)."""
    identity = np.eye(root.shape[1])[:, :, None]
    lower = (product(flipped(by_root), root) + identity) * (np.tri(root.shape[1])[:, :, None] - identity / 2)
    return -product(product(root, _symmetric(lower)), flipped(root))


def _symmetric(blocks: Floats) -> Floats:
    return (blocks + flipped(blocks)) / 2
