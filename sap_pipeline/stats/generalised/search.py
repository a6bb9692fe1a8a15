"""Maximise a chunk's likelihoods: BFGS steps, with the true Hessian to confirm a maximum or to start afresh."""

from dataclasses import dataclass, replace

import numpy as np

from sap_pipeline.stats.arrays import Bools, Floats, Ints, einsum
from sap_pipeline.stats.generalised.likelihood import Problem
from sap_pipeline.stats.generalised.prepare import Prepared
from sap_pipeline.stats.search.newton import Minimum, minimise

_ROUND = 30  # iterations between true Hessians
_STRICTER = 100.0  # an approximate Hessian's last step gains less, so it must stop at a smaller decrement
_RIDGE = 1e-5  # a factor with a zero on its diagonal can rotate without changing the likelihood
_ORDER_PENALTY = 1e4  # on the squared distance by which two cuts cross
_LARGEST_SD = 30.0  # on the scale of the link
_SMALLEST_LOG_DISPERSION = -14.0  # relative to where it started


@dataclass(frozen=True)
class Maximum:
    parameters: Floats  # (R, K)
    hessian: Floats  # (R, K, K) of the deviance; approximate unless it was confirmed
    converged: Bools  # (R,)
    iterations: Ints  # (R,)
    decrement: Floats  # (R,)


def runaway(prepared: Prepared, theta: Floats) -> Bools:
    """Whether a variance has grown, or the dispersion shrunk, past any value that data could support."""
    gone = (prepared.loadings(theta) ** 2).sum(axis=2).mean(axis=1) > _LARGEST_SD**2
    if prepared.model.family in ("gamma", "inverse_gaussian"):
        gone |= theta[:, prepared.rank] - prepared.start[prepared.rank] < _SMALLEST_LOG_DISPERSION
    return np.asarray(gone)


def maximise(problem: Problem, which: Ints, start: Floats, hessian: Floats | None, confirm: bool) -> Maximum:
    """From `start` (K,) and a guess at its Hessian. Unless `confirm`, a replicate that BFGS settles is believed."""
    prepared, count = problem.prepared, len(which)
    theta, budget = np.tile(start, (count, 1)), prepared.model.max_iterations
    problem.effects[which] = 0.0
    hessians = problem.with_hessian(theta, which)[2] if hessian is None else np.tile(hessian, (count, 1, 1))
    found = Maximum(theta, hessians, np.zeros(count, bool), np.zeros(count, int), np.full(count, np.inf))
    ridge = np.diag(_RIDGE * (np.arange(len(start)) >= prepared.rank))
    active: Ints = np.arange(count)
    while len(active):
        allowed = min(_ROUND, budget - int(found.iterations[active].max()))
        rough = minimise(_Secant(problem, which[active], hessians[active] + ridge), theta[active], allowed)
        moved = (rough.parameters != theta[active]).any(axis=1)
        theta[active], found.decrement[active] = rough.parameters, rough.decrement / _STRICTER
        found.iterations[active] += rough.iterations
        alive = np.isfinite(rough.decrement) & ~runaway(prepared, rough.parameters)
        if not confirm:
            found.converged[active] = rough.converged & alive
        doubtful = alive & ~found.converged[active]
        active, moved = active[doubtful], moved[doubtful]
        if len(active):
            deviance, gradient, hessians[active] = problem.with_hessian(theta[active], which[active])
            exact = _one_step(
                theta[active], *_ordered(prepared, theta[active], deviance, gradient, hessians[active] + ridge)
            )
            theta[active], found.decrement[active] = exact.parameters, exact.decrement
            found.converged[active] = exact.converged
            active = active[~exact.converged & moved & (found.iterations[active] < budget)]
    return replace(found, hessian=_ordered(prepared, theta, np.zeros(count), np.zeros_like(theta), hessians)[2])


def _ordered(
    prepared: Prepared, theta: Floats, deviance: Floats, gradient: Floats, hessian: Floats
) -> tuple[Floats, Floats, Floats]:
    """With a penalty on cuts that cross. Left free, they would give an empty category a negative probability."""
    if len(prepared.gaps) == 0:
        return deviance, gradient, hessian
    gaps = prepared.gaps[(theta @ prepared.gaps.T < 0).any(axis=0)]
    crossed = np.minimum(theta @ gaps.T, 0)
    return (
        deviance + _ORDER_PENALTY * (crossed**2).sum(axis=1),
        gradient + 2 * _ORDER_PENALTY * crossed @ gaps,
        hessian + 2 * _ORDER_PENALTY * ((crossed < 0)[:, None] * gaps.T) @ gaps,
    )


def _one_step(theta: Floats, deviance: Floats, gradient: Floats, hessian: Floats) -> Minimum:
    """Newton's verdict on a point, with the last short step if it is a minimum."""
    return minimise(lambda _, which: (deviance[which], gradient[which], hessian[which]), theta, 1)


class _Secant:
    """An objective whose Hessian follows Powell's damped BFGS update (Nocedal and Wright 2006, procedure 18.2)."""

    def __init__(self, problem: Problem, which: Ints, hessian: Floats) -> None:
        self.problem, self.which = problem, which
        self.first = np.nan_to_num(hessian, posinf=0, neginf=0)  # kept as it is, so that a saddle is left at once
        values, vectors = np.linalg.eigh(self.first)
        self.hessian = (vectors * np.maximum(np.abs(values), 1e-8)[:, None]) @ vectors.mT
        self.best = np.full(len(which), np.inf)
        self.theta, self.gradient = np.zeros(hessian.shape[:2]), np.zeros(hessian.shape[:2])

    def __call__(self, theta: Floats, active: Ints) -> tuple[Floats, Floats, Floats]:
        prepared, point = self.problem.prepared, self.problem.at(theta, self.which[active])
        value, gradient, penalty = _ordered(prepared, theta, point.deviance, point.gradient, np.zeros(()))
        value = _STRICTER * value
        better, fresh = value < self.best[active], np.isinf(self.best[active])
        self.problem.remember(point, self.which[active], better)
        later, kept = better & ~fresh, active[better]
        self._update(active[later], theta[later], point.gradient[later])
        self.best[kept], self.theta[kept], self.gradient[kept] = value[better], theta[better], point.gradient[better]
        gone = runaway(prepared, theta)  # a zero gradient ends its search
        hessian = np.where(fresh[:, None, None], self.first[active], self.hessian[active]) + penalty
        return value, _STRICTER * gradient * ~gone[:, None], _STRICTER * hessian

    def _update(self, which: Ints, theta: Floats, gradient: Floats) -> None:
        """Powell damps the change in gradient so that the Hessian stays positive definite."""
        step, change = theta - self.theta[which], gradient - self.gradient[which]
        expected = einsum("rab,rb->ra", self.hessian[which], step)
        assumed, seen = (step * expected).sum(axis=1), (step * change).sum(axis=1)
        trust = np.where(seen >= 0.2 * assumed, 1.0, 0.8 * assumed / (assumed - seen))[:, None]
        change = trust * change + (1 - trust) * expected
        update = einsum("ra,rb,r->rab", change, change, 1 / (step * change).sum(axis=1))
        update -= einsum("ra,rb,r->rab", expected, expected, 1 / assumed)
        self.hessian[which] += np.where(np.isfinite(update).all(axis=(1, 2), keepdims=True), update, 0.0)
