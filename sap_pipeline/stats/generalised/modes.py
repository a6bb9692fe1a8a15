"""The random effects' posterior modes, and the curvature there.

Effects are standard normal, and enter through `loadings` (R, T, d). The curvature of a cluster has a block A for each
participant, bordered by blocks B that tie it to the cluster's effects. Only the Schur complement S of the blocks A
is formed, which is c x c (Pinheiro and Chao 2006).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sap_pipeline.stats.arrays import Bools, Floats, Ints, einsum
from sap_pipeline.stats.generalised.families import Density

_TOLERANCE = 1e-10  # so that gradients can be differenced, whatever the outer iterations' own tolerance
_SAFE_STEP = 1e-3  # Newton steps this short are taken without comparing values, which rounding would decide
_LONGEST_SHIFT = 5.0
_MOST_STEPS = 60


@dataclass(frozen=True)
class Units:
    """The independent units: clusters, whose members are adjacent, or else the participants themselves."""

    copies: Floats  # (R or 1, G)
    member_of: Ints | None = None  # (n,)
    firsts: Ints | None = None  # (G,)
    within: Floats | None = None  # (R or 1, n) copies of a participant in one copy of the cluster
    inside: Bools | None = None  # (n,) whom the cluster's effects apply to, if not to all; the rest are units alone

    def if_inside(self, values: Floats) -> Floats:
        """Values (..., n) that belong to the cluster's effects, with zero for those outside the clusters."""
        return values if self.inside is None else values * self.inside

    def clear_outside(self, blocks: Floats, q: int) -> None:
        """The same, in place, for the rows and columns after the first q of blocks (R, d, d, n)."""
        if self.inside is not None:
            blocks[:, q:] *= self.inside
            blocks[:, :, q:] *= self.inside

    def total(self, values: Floats, inner_axes: int = 0) -> Floats:
        """Sums (..., R, *inner, G) of (..., R, *inner, n)."""
        if self.firsts is None:
            return values
        if self.within is not None:
            values = values * self.within.reshape(len(self.within), *[1] * inner_axes, -1)
        return np.add.reduceat(values, self.firsts, axis=-1)

    def largest(self, values: Floats) -> Floats:
        """Each unit's maximum (..., G) of (..., n)."""
        return values if self.firsts is None else np.maximum.reduceat(values, self.firsts, axis=-1)

    def to_members(self, values: np.ndarray) -> np.ndarray:
        """Each unit's value (..., G) repeated for its members, (..., n)."""
        return values if self.member_of is None else values.take(self.member_of, axis=-1)


def matmul(left: Floats, right: Floats) -> Floats:
    """`left @ right`. With one effect or one visit that is an outer product, which broadcasting does much faster."""
    return left * right if left.shape[-1] == 1 else left @ right


def product(left: Floats, right: Floats) -> Floats:
    """Of blocks (R, a, b, n) and (R, b, c, n)."""
    return einsum("rabn,rbcn->racn", left, right)


def applied(blocks: Floats, vectors: Floats) -> Floats:
    """Blocks (R, a, b, n) times vectors (..., R, b, n)."""
    return einsum("rabn,...rbn->...ran", blocks, vectors)


def flipped(blocks: Floats) -> Floats:
    """The transposes (R, b, a, n) of blocks (R, a, b, n)."""
    return blocks.swapaxes(1, 2)


def _inverse_root(blocks: Floats) -> tuple[Floats, Floats]:
    """Upper triangular F with F F' = (I + blocks)^-1, and log |F| (R, n). NaN unless that is positive definite."""
    root = np.zeros_like(blocks)
    if blocks.shape[1] == 0:
        return root, np.zeros((len(blocks), blocks.shape[3]))
    determinant = root[:, 0, 0] = 1 / np.sqrt(1 + blocks[:, 0, 0])
    if blocks.shape[1] == 2:
        slope = blocks[:, 0, 1] * root[:, 0, 0] ** 2
        root[:, 1, 1] = 1 / np.sqrt(1 + blocks[:, 1, 1] - slope * blocks[:, 0, 1])
        root[:, 0, 1] = -slope * root[:, 1, 1]
        determinant = determinant * root[:, 1, 1]
    return root, np.log(determinant)


def loading_squares(loadings: Floats) -> Floats:
    """Each visit's outer product, flattened: (R, T, d * d)."""
    return (loadings[..., None] * loadings[..., None, :]).reshape(*loadings.shape[:2], -1)


class Curvature:
    """From the observations' weights (R, T, n), which are minus their second derivatives."""

    def __init__(self, weights: Floats, loadings: Floats, q: int, units: Units) -> None:
        self.units, d = units, loadings.shape[2]
        blocks = matmul(loading_squares(loadings).mT, weights).reshape(len(weights), d, d, weights.shape[2])
        units.clear_outside(blocks, q)
        self.own_root, self.own_log_root = _inverse_root(blocks[:, :q, :q])
        self.own_inverse = product(self.own_root, flipped(self.own_root))  # A^-1 (R, q, q, n)
        self.pull = product(self.own_inverse, blocks[:, :q, q:])  # A^-1 B (R, q, c, n)
        schur = units.total(blocks[:, q:, q:] - product(blocks[:, q:, :q], self.pull) if q else blocks, 2)
        self.shared_root, self.shared_log_root = _inverse_root(schur)
        self.shared_inverse = product(self.shared_root, flipped(self.shared_root))  # S^-1 (R, c, c, G)
        self.log_root = self.shared_log_root + (units.total(self.own_log_root) if q else 0.0)  # (R, G)

    def solve(self, own: Floats, shared: Floats) -> Floats:
        """The inverse curvature times participants' (R, q, n) and clusters' (R, c, G) parts, as (R, d, n)."""
        if not own.shape[1]:
            return self.units.to_members(applied(self.shared_inverse, shared))
        reduced = shared - self.units.total(applied(flipped(self.pull), own), 1)
        above = self.units.to_members(applied(self.shared_inverse, reduced))
        return np.concatenate([applied(self.own_inverse, own) - applied(self.pull, above), above], axis=1)


@dataclass(frozen=True)
class Mode:
    effects: Floats  # (R, d, n): each participant's own effects, then their cluster's
    density: Density
    height: Floats  # (R, G) log joint density, without constants; NaN where no mode was found
    curvature: Curvature


def find_mode(
    density_at: Callable[[Floats], Density], present: Floats, loadings: Floats, q: int, units: Units, start: Floats
) -> Mode:
    """Newton's method, with each unit halving its own steps. `present` (R or 1, T, n) is 1 or 0."""

    def shared_part(effects: Floats) -> Floats:
        return effects[:, q:] if units.firsts is None else effects[:, q:].take(units.firsts, axis=-1)

    def evaluate(effects: Floats) -> tuple[Density, Floats]:
        density = density_at(matmul(loadings, effects))
        own = (density.value * present).sum(axis=1)
        if q:
            own -= (effects[:, :q] ** 2).sum(axis=1) / 2
        return density, units.total(own) - (shared_part(effects) ** 2).sum(axis=1) / 2

    effects = start
    density, height = evaluate(effects)
    for iteration in range(_MOST_STEPS):
        weights = -density.d2 * present
        search_curvature = curvature = Curvature(weights, loadings, q, units)
        if (bent := np.isnan(curvature.log_root) & np.isfinite(height)).any():  # the inverse Gaussian is not concave
            search_curvature = Curvature(
                np.where(units.to_members(bent)[:, None], abs(weights), weights), loadings, q, units
            )
        score = matmul(loadings.mT, density.d1 * present)
        shared_score = units.total(units.if_inside(score[:, q:]), 1) - shared_part(effects)
        step = search_curvature.solve(score[:, :q] - effects[:, :q], shared_score)
        length = units.largest(np.abs(step).max(axis=1, initial=0.0))
        hopeless = ~np.isfinite(length + height).all(axis=1, keepdims=True)
        unsettled = (length > _TOLERANCE) & ~hopeless
        if (not unsettled.any() and (iteration or not step.size)) or iteration == _MOST_STEPS - 1:
            break
        risky = (length > _SAFE_STEP) & ~hopeless
        fraction = np.ones_like(height)
        if risky.any():
            fraction /= np.maximum(units.largest(np.abs(matmul(loadings, step)).max(axis=1)) / _LONGEST_SHIFT, 1)
        for _ in range(30):
            proposal = effects + (units.to_members(fraction)[:, None] * step if risky.any() else step)
            density, reached = evaluate(proposal)
            if not (worse := risky & ~(reached >= height)).any():
                break
            fraction[worse] /= 2
        effects, height = proposal, reached
    return Mode(effects, density, np.where(unsettled | hopeless, np.nan, height), curvature)
