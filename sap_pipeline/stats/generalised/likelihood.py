"""The deviance of a batch of replicates, its exact gradient, and its Hessian by differences of that gradient."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from sap_pipeline.stats.arrays import Floats, Ints, chunks
from sap_pipeline.stats.design.span import lost_directions
from sap_pipeline.stats.generalised.modes import find_mode
from sap_pipeline.stats.generalised.prepare import Prepared
from sap_pipeline.stats.generalised.quadrature import integrate
from sap_pipeline.stats.generalised.separation import at_limit

_DIFFERENCE = 1e-6


@dataclass(frozen=True)
class Point:
    deviance: Floats  # (R,), NaN where the parameters are invalid
    gradient: Floats  # (R, K)
    effects: Floats  # (R, d, n) at the mode
    predictors: list[Floats]  # each (R, T, n): the linear indices, without random effects


class Problem:
    """A chunk of replicates. It remembers each one's modes, to start the next search from."""

    def __init__(self, prepared: Prepared, replicates: Ints, separation: Floats | None = None) -> None:
        self.prepared, self.batch, self.size = prepared, prepared.batch(replicates), len(replicates)
        if separation is not None:
            self.batch = at_limit(self.batch, separation)
        model, weights = prepared.model, self.batch.present * self.batch.counts[:, None]
        self.effects = np.zeros((self.size, model.participant_effects + model.cluster_effects, weights.shape[2]))
        self.observations = weights.sum(axis=(1, 2))
        lost = lost_directions(self.batch.cross(weights) / np.maximum(self.observations, 1)[:, None, None])
        self.lost = np.broadcast_to(0.0 if lost is None else lost, (self.size, prepared.rank, prepared.rank))

    def at(self, theta: Floats, which: Ints) -> Point:
        """At parameters (r, K), for these replicates (r,) of the chunk."""
        prepared = self.prepared
        whole = len(which) == self.size and (which == np.arange(self.size)).all()
        batch, rank = self.batch if whole else self.batch.take(which), prepared.rank
        coefficients, shape = theta[:, :rank], (len(theta), *batch.present.shape[1:])
        predictors: list[Floats] = [
            offset + _times(coefficients, design.mT).reshape(shape)
            for design, offset in zip(batch.designs, batch.offsets, strict=True)
        ]
        indices = [*predictors, *theta.T[rank : prepared.first_variance, :, None, None]]
        constant, constant_slopes = prepared.density.constant(batch.response, indices)
        density_at = partial(prepared.density, batch.response, indices)
        loadings, weights = prepared.loadings(theta), batch.present * batch.counts[:, None]
        q = prepared.model.participant_effects
        mode = find_mode(density_at, batch.present, loadings, q, batch.units, self.effects[which])
        integral = integrate(density_at, batch.present, batch.counts, loadings, mode, prepared.model.quadrature_points)

        value = (integral.value * batch.units.copies).sum(axis=1) + (constant * weights).sum(axis=(1, 2))
        slopes = [
            ((own + fixed) * weights).reshape(len(theta), -1)
            for own, fixed in zip(integral.by_index, constant_slopes, strict=True)
        ]
        by_coefficients = sum(map(_times, slopes, batch.designs))
        by_dispersion = [slope.sum(axis=1, keepdims=True) for slope in slopes[len(predictors) :]]
        gradient = np.hstack([by_coefficients, *by_dispersion, prepared.through_loadings(integral.by_loadings).sum(1)])
        deviance = -2 * value
        sound = np.isfinite(deviance) & np.isfinite(gradient).all(axis=1)
        return Point(np.where(sound, deviance, np.nan), -2 * gradient, mode.effects, predictors)

    def remember(self, point: Point, which: Ints, keep: np.ndarray) -> None:
        """Start the next search for these replicates' modes from this point's, where `keep` (r,) says so."""
        self.effects[which[keep]] = point.effects[keep]

    def with_hessian(self, theta: Floats, which: Ints) -> tuple[Floats, Floats, Floats]:
        """The deviance, its gradient and its Hessian (r, K, K)."""
        prepared, (count, size) = self.prepared, theta.shape
        point = self.at(theta, which)
        self.remember(point, which, np.isfinite(point.deviance))
        step = _DIFFERENCE * prepared.unit
        moved, whose = (theta + step * np.eye(size)[:, None]).reshape(-1, size), np.tile(which, size)
        parts = chunks(len(moved), count * max(1, prepared.chunk_size // count))
        gradients = np.concatenate([self.at(moved[part], whose[part]).gradient for part in parts])
        hessian = (gradients.reshape(size, count, size) - point.gradient).swapaxes(0, 1) / step
        hessian = (hessian + hessian.mT) / 2
        hessian[:, : prepared.rank, : prepared.rank] += self.lost[which]
        return point.deviance, point.gradient, hessian


def _times(vectors: Floats, matrices: Floats) -> Floats:
    """(R, a) times (R or 1, a, b)."""
    return vectors @ matrices[0] if len(matrices) == 1 else (vectors[:, None] @ matrices)[:, 0]
