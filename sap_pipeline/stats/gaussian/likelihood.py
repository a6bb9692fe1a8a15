"""The profiled deviance with its exact gradient and Hessian.

The derivatives are those of Harville (1977) and Wolfinger, Tobias and Sall (1994), with P_k = A'V^-1 V_k V^-1 A and
Q_kl = A'V^-1 V_k V^-1 V_l V^-1 A. Cluster effects enter as a low-rank update of the participants' blocks.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sap_pipeline.stats.arrays import Floats, Ints, einsum, invert_positive, take
from sap_pipeline.stats.gaussian.levels import absorb, apply, multiply
from sap_pipeline.stats.gaussian.reductions import Participants, Reduction
from sap_pipeline.stats.gaussian.structures import RandomEffects, Structure


@dataclass(frozen=True)
class Clusters:
    effects: RandomEffects
    member_of: Ints  # (n,) ascending, 0 to G - 1
    counts: Floats  # (R or 1, G)


@dataclass(frozen=True)
class Problem:
    reduction: Reduction
    structure: Structure  # of the matrix that the reduction takes; its parameters come first
    clusters: Clusters | None
    counts: Floats  # (R or 1, n)
    restricted: bool
    degrees_of_freedom: Floats  # (R or 1,) observations, less the rank under REML
    lost: Floats | None  # (R or 1, r, r)

    def objective(self, theta: Floats, replicates: Ints) -> tuple[Floats, Floats, Floats]:
        """The deviance (r,), its gradient (r, K) and its Hessian (r, K, K), as `newton.minimise` asks."""
        point = Point(self, theta, replicates)
        return point.deviance, *point.derivatives


class _ClusterTerms:
    """The update by cluster effects at one point. K_g is the conditional covariance of cluster g's effects."""

    def __init__(self, clusters: Clusters, theta: Floats, replicates: Ints, people: Participants) -> None:
        self.clusters, self.theta = clusters, theta
        order = clusters.effects.order
        self.counts = take(clusters.counts, replicates)
        # A cluster drawn twice is two clusters, not one of twice the size.
        self.shares = people.level.counts / np.maximum(self.counts, 1)[:, clusters.member_of]
        self.starts = np.flatnonzero(np.diff(clusters.member_of, prepend=-1))
        rows = np.add.reduceat(people.cluster_rows * self.shares[:, None, None], self.starts, axis=-1)
        covariance = clusters.effects.matrix(theta)
        self.absorbed = absorb(covariance, rows[:, :, :order], rows[:, :, order:], self.counts)
        self.conditional = apply(covariance, self.absorbed.shrink)  # K_g (R, c, c, G)
        self.own = people.level.solved[:, :, :order]  # W Zc (R, t, c, n)
        predicted = self.absorbed.effects[..., clusters.member_of]
        centred = people.level.solved[:, :, order:] - einsum("rtcn,rcpn->rtpn", self.own, predicted)
        self.people = replace(people.level, solved=centred)

    def links(self, slopes: Floats) -> tuple[Floats, Floats]:
        """By cluster, Zc' W V_k W Zc (R, K, c, c, G) and Zc' W V_k V^-1 A (R, K, c, P, G)."""
        replicates, parameters, t, _ = slopes.shape
        moved = apply(slopes.reshape(replicates, parameters * t, t), self.own * self.shares[:, None, None])
        moved = moved.reshape(replicates, parameters, *self.own.shape[1:])
        own, other = (einsum("rktcn,rtpn->rkcpn", moved, right) for right in (self.own, self.people.solved))
        return np.add.reduceat(own, self.starts, axis=-1), np.add.reduceat(other, self.starts, axis=-1)


class Point:
    """The model at parameters (R, K) for some of a problem's replicates."""

    def __init__(self, problem: Problem, theta: Floats, replicates: Ints) -> None:
        self.problem, self.split = problem, problem.structure.size
        self.theta = theta[:, : self.split]
        counts = take(problem.counts, replicates)
        people = problem.reduction.solve(problem.structure.matrix(self.theta), replicates, counts)
        self.people, cross, log_determinant = people.level, people.cross, people.log_determinant
        self.clusters = None
        if problem.clusters is not None:
            order = problem.clusters.effects.order
            self.clusters = _ClusterTerms(problem.clusters, theta[:, self.split :], replicates, people)
            self.people = self.clusters.people
            cross = cross[:, order:, order:] - self.clusters.absorbed.explained
            log_determinant = log_determinant + self.clusters.absorbed.log_determinant

        lost = 0.0 if problem.lost is None else take(problem.lost, replicates)
        inverse, information = invert_positive(cross[:, :-1, :-1] + lost)
        self.inverse = inverse - lost  # (X'V^-1 X)^-, (R, r, r)
        self.coefficients = einsum("rab,rb->ra", self.inverse, cross[:, :-1, -1])
        self.degrees_of_freedom = take(problem.degrees_of_freedom, replicates)
        self.scale = (cross[:, -1, -1] - (self.coefficients * cross[:, -1, :-1]).sum(axis=1)) / self.degrees_of_freedom
        self.deviance: Floats = (
            log_determinant
            + problem.restricted * information
            + self.degrees_of_freedom * (1 + np.log(2 * np.pi * self.scale))
        )
        self.residual = np.append(-self.coefficients, np.ones((len(theta), 1)), axis=1)  # A @ residual = y - Xb

    @cached_property
    def slopes(self) -> Floats:
        return self.problem.structure.slopes(self.theta)

    @cached_property
    def cluster_slopes(self) -> Floats:
        assert self.clusters is not None
        return self.clusters.clusters.effects.slopes(self.clusters.theta)

    @cached_property
    def products(self) -> Floats:
        """P_k (R, K, P, P)."""
        own = self.people.first_products(self.slopes)
        if self.clusters is None:
            return own
        return np.concatenate([own, self.clusters.absorbed.level.first_products(self.cluster_slopes)], axis=1)

    @cached_property
    def shrinkage(self) -> Floats:
        """Minus the derivatives (R, K) of the logarithm of the profiled scale."""
        squares = einsum("rkab,ra,rb->rk", self.products, self.residual, self.residual)
        return np.asarray(squares / (self.scale * self.degrees_of_freedom)[:, None])

    @cached_property
    def derivatives(self) -> tuple[Floats, Floats]:
        metric = self.residual[:, :, None] * self.residual[:, None, :] / self.scale[:, None, None]
        if self.problem.restricted:
            metric[:, :-1, :-1] += self.inverse
        gradient, hessian = self._level_derivatives(metric)

        moved = (self.products[:, :, :-1] @ self.residual[:, None, :, None])[..., 0]  # (R, K, r)
        hessian -= 2 * moved @ self.inverse @ moved.mT / self.scale[:, None, None]
        hessian -= self.degrees_of_freedom[:, None, None] * self.shrinkage[:, :, None] * self.shrinkage[:, None, :]
        if self.problem.restricted:
            scaled = self.inverse[:, None] @ self.products[:, :, :-1, :-1]
            hessian -= _paired(scaled, scaled.mT)
        return gradient, (hessian + hessian.mT) / 2

    def _level_derivatives(self, metric: Floats) -> tuple[Floats, Floats]:
        """tr(V^-1 V_k) - tr(M P_k), and its derivatives with M held still."""
        scatter, terms = self.people.scatter(metric), self.clusters
        if terms is not None:
            uncertain = multiply(terms.own, terms.conditional[..., terms.clusters.member_of])
            scatter += einsum("racn,rbcn->rabn", uncertain, terms.own)
        pull, hessian = self.people.pull_and_hessian(self.slopes, scatter)
        gradient = einsum("rkab,rab->rk", self.slopes, pull)
        hessian += self.problem.structure.curvature(self.theta, pull)
        if terms is None:
            return gradient, hessian

        level, slopes = terms.absorbed.level, self.cluster_slopes
        pull, between = level.pull_and_hessian(slopes, level.scatter(metric))
        between += terms.clusters.effects.curvature(terms.theta, pull)
        own, other = terms.links(self.slopes)
        counts, shrink = terms.counts[:, None, None, None], terms.absorbed.shrink
        scaled = einsum("rabg,rkbcg->rkacg", terms.conditional, own)
        measured = metric[:, None, None] @ other * counts
        hessian -= _paired(scaled * counts, scaled.swapaxes(2, 3))
        hessian -= 2 * _paired(measured, einsum("rabg,rkbpg->rkapg", terms.conditional, other))
        inner = 2 * einsum("rabg,rkbpg,rcpg->rkac", shrink, measured, level.solved)
        inner -= einsum("rabg,rkbdg,rcdg->rkac", shrink, own * counts, shrink)
        across = _paired(inner, slopes)
        gradient = np.concatenate([gradient, einsum("rkab,rab->rk", slopes, pull)], axis=1)
        return gradient, np.block([[hessian, across], [across.mT, between]])

    def inflation(self, theta_covariance: Floats) -> Floats:
        """What Kenward and Roger (1997) add to `inverse`, for the parameters' covariance (R, K, K).

        Their term in V's second derivatives is left out, so the result does not depend on the parameterisation.
        """
        split, terms = self.split, self.clusters
        second = self.people.second_products(self.slopes, theta_covariance[:, :split, :split])
        if terms is not None:
            level, slopes = terms.absorbed.level, self.cluster_slopes
            _, other = terms.links(self.slopes)
            weighted = other * terms.counts[:, None, None, None]
            mixed = einsum("rkl,rlbqg->rkbqg", theta_covariance[:, :split, :split], other)
            second -= einsum("rkapg,rabg,rkbqg->rpq", weighted, terms.conditional, mixed)
            second += level.second_products(slopes, theta_covariance[:, split:, split:])
            moved = einsum("rkl,rlcd,rdqg->rkcqg", theta_covariance[:, :split, split:], slopes, level.solved)
            across = einsum("rkapg,rcag,rkcqg->rpq", weighted, terms.absorbed.shrink, moved)
            second += across + across.mT
        first = self.products[:, :, :-1, :-1]
        twice = (first @ self.inverse[:, None] @ einsum("rkl,rlab->rkab", theta_covariance, first)).sum(axis=1)
        return np.asarray(2 * self.inverse @ (second[:, :-1, :-1] - twice) @ self.inverse)


def _paired(left: Floats, right: Floats) -> Floats:
    """Inner products (R, K, L) between the arrays in (R, K, ...) and those in (R, L, ...)."""
    size = int(np.prod(left.shape[2:]))
    return left.reshape(*left.shape[:2], size) @ right.reshape(*right.shape[:2], size).mT
