"""Newton's method for a batch of problems, each of which converges, halves its step or fails by itself.

Indefinite Hessians are mended by taking their eigenvalues' absolute values (Nocedal and Wright 2006, section 3.4).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sap_pipeline.stats.arrays import Bools, Floats, Ints, einsum

# (parameters (r, K), which replicates (r,)) -> value (r,), gradient (r, K), Hessian (r, K, K). NaN means invalid.
Objective = Callable[[Floats, Ints], tuple[Floats, Floats, Floats]]

_SETTLED = 1e-10  # Newton decrement, in units of deviance
_NEARLY = 1e-5  # one more short step squares this, so that step needs no evaluation
_SHORT_STEP = 3e-3
_SMALLEST_FRACTION = 1e-9
_FLAT = 1e-9
_CURVED = 1e-6
_PLAIN_FROM = 4  # problems; for fewer, trying a plain step costs more than it saves
_FURTHEST = 0.9  # the longest move in one direction, as a share of 1 + |parameter|


@dataclass(frozen=True)
class Minimum:
    parameters: Floats  # (R, K)
    converged: Bools  # (R,)
    iterations: Ints  # (R,)
    decrement: Floats  # (R,) g'H^-1 g at the last point evaluated


def minimise(objective: Objective, start: Floats, max_iterations: int) -> Minimum:
    """Minimise from `start` (R, K). Parameters should be scaled to about 1, and the value be a deviance.

    A step that gains nothing is halved. A problem has converged once its Newton decrement is negligible away from a
    saddle. With K = 0 all have converged at once.
    """
    point = start.copy()
    count = len(point)
    converged, iterations = np.zeros(count, bool), np.zeros(count, int)
    if point.shape[1] == 0:
        return Minimum(point, ~converged, iterations, np.zeros(count))
    best, decrement = np.full(count, np.inf), np.full(count, np.inf)
    step, fraction = np.zeros_like(point), np.ones(count)
    active: Ints = np.arange(count)
    while len(active):
        proposal = point[active] + fraction[active, None] * step[active]
        with np.errstate(all="ignore"):
            value, gradient, hessian = objective(proposal, active)
        better = np.isfinite(value) & (value < best[active]) & np.isfinite(hessian).all(axis=(1, 2))
        moved, stayed = active[better], active[~better]

        point[moved], best[moved], fraction[moved] = proposal[better], value[better], 1.0
        step[moved], decrement[moved], saddle = _newton_step(point[moved], gradient[better], hessian[better])
        last_step = (decrement[moved] < _NEARLY) & (np.abs(step[moved]).max(axis=1) < _SHORT_STEP) & ~saddle
        point[moved[last_step]] += step[moved[last_step]]
        converged[moved] = last_step | ((decrement[moved] < _SETTLED) & ~saddle)
        iterations[moved] += 1

        fraction[stayed] /= 2
        stuck = (fraction[stayed] < _SMALLEST_FRACTION) | ~np.isfinite(best[stayed])
        # Rounding error can hide the last gain from the line search.
        converged[stayed[stuck]] = decrement[stayed[stuck]] < _NEARLY
        going = moved[~converged[moved] & (iterations[moved] < max_iterations)]
        active = np.sort(np.concatenate([going, stayed[~stuck]]))
    return Minimum(point, converged, iterations, decrement)


def invert_information(hessian: Floats) -> Floats:
    """A generalised inverse (R, K, K) that leaves out directions in which the likelihood is flat."""
    values, vectors = _scaled_eigen(hessian)
    reciprocal = np.where(values > 1e-7, 1 / np.maximum(values, 1e-7), 0.0)
    return (vectors * reciprocal[:, None, :]) @ vectors.mT


def _scaled_eigen(hessian: Floats) -> tuple[Floats, Floats]:
    """Eigenvalues at unit diagonal, and the eigenvectors taken back to the parameters' own scale."""
    scale, scaled = _at_unit_diagonal(hessian)
    values, vectors = np.linalg.eigh(scaled)
    return values, vectors * scale[:, :, None]


def _at_unit_diagonal(hessian: Floats) -> tuple[Floats, Floats]:
    """Each parameter's scale (r, K), and the Hessian (r, K, K) on it."""
    diagonal = np.abs(np.diagonal(hessian, axis1=1, axis2=2))
    scale = 1 / np.sqrt(np.maximum(diagonal, 1e-8))
    return scale, hessian * scale[:, :, None] * scale[:, None, :]


def _newton_step(point: Floats, gradient: Floats, hessian: Floats) -> tuple[Floats, Floats, Bools]:
    """The step (r, K), the Newton decrement (r,), and whether the point lies on a saddle (r,).

    Near a clear minimum no guard acts, and a plain solve gives the same step several times faster than eigenvectors.
    """
    scale, scaled = _at_unit_diagonal(hessian)
    if len(point) < _PLAIN_FROM or not _is_clearly_convex(scaled):
        return _guarded_step(point, gradient, hessian)
    scaled_step = -np.linalg.solve(scaled, (scale * gradient)[:, :, None])[:, :, 0]
    step = scale * scaled_step
    decrement = -(step * gradient).sum(axis=1)
    # No eigenvector's part of the step is longer than the whole.
    far = np.linalg.norm(scaled_step, axis=1) * (scale / (1 + np.abs(point))).max(axis=1) > _FURTHEST
    if far.any():
        step[far] = _guarded_step(point[far], gradient[far], hessian[far])[0]
    return step, decrement, np.zeros(len(point), bool)


def _is_clearly_convex(scaled: Floats) -> bool:
    """Whether every eigenvalue of these Hessians (r, K, K), at unit diagonal, is above `_CURVED`."""
    try:
        np.linalg.cholesky(scaled - _CURVED * np.eye(scaled.shape[1]))
    except np.linalg.LinAlgError:
        return False
    return True


def _guarded_step(point: Floats, gradient: Floats, hessian: Floats) -> tuple[Floats, Floats, Bools]:
    """As `_newton_step`, for any Hessian."""
    values, vectors = _scaled_eigen(hessian)
    slope = einsum("rkj,rk->rj", vectors, gradient)
    along = -slope / np.maximum(np.abs(values), _FLAT)
    decrement = -(along * slope).sum(axis=1)
    # A variance that starts at zero sits on a saddle, where the gradient alone would never move it.
    downhill = values < -1e-3
    along = np.where(downhill, np.copysign(np.maximum(np.abs(along), 0.3), along), along)
    # Each direction is shortened by itself, so that a nearly flat one does not hold back the others.
    reach = (np.abs(vectors) / (1 + np.abs(point))[:, :, None]).max(axis=1) * np.abs(along)
    step = einsum("rkj,rj->rk", vectors, along / np.maximum(reach / _FURTHEST, 1.0))
    return step, decrement, np.asarray(downhill.any(axis=1))
