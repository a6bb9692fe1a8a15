"""What goes into a fit of a generalised model and what comes out."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from sap_pipeline.stats.arrays import Bools, Floats, Ints
from sap_pipeline.stats.linear import Linear

Family = Literal["poisson", "negative_binomial", "binomial", "gamma", "inverse_gaussian", "cumulative"]


@dataclass(frozen=True)
class Sample:
    design: Floats  # X (R or 1, n, T, p); may hold anything where the response is missing
    response: Floats  # y (R or 1, n, T), NaN where missing; for `cumulative`, categories numbered from 0
    times: Floats  # (T,)
    counts: Floats | None = None  # (R or 1, n) copies of each participant
    cluster: Ints | None = None  # (n,)
    cluster_counts: Floats | None = None  # (R or 1, largest cluster code + 1); `counts` includes these copies
    offset: Floats | None = None  # (R or 1, n, T), the logarithm of exposure
    by_cut: Floats | None = None  # (R or 1, n, T, k) for `cumulative`: 1, then columns whose effect differs by cut
    in_cluster: Bools | None = None  # (n,) whom the cluster effects apply to, if not to all


@dataclass(frozen=True)
class GeneralisedModel:
    """The link is the logit for `binomial` and `cumulative`, and otherwise the logarithm."""

    family: Family
    participant_effects: int = 0  # 0, 1 for an intercept, 2 with a correlated slope in time
    cluster_effects: int = 0
    quadrature_points: int = 1  # for each effect; 1 is Laplace's method
    max_iterations: int = 100
    errors: bool = True  # False leaves the covariances NaN, and saves most of the work
    categories: int = 0  # for `cumulative`
    allow_separation: bool = False  # for predictions, which have limits where coefficients have none; it is not sought
    cloglog: bool = False  # for `binomial`: the complementary log-log link in place of the logit

    @property
    def logistic(self) -> bool:
        return self.family in ("binomial", "cumulative")

    @property
    def latent_variance(self) -> float:
        """Of the logistic or extreme-value residual that underlies a binary or ordinal outcome."""
        return np.pi**2 / (6 if self.cloglog else 3)

    @property
    def nodes(self) -> int:
        return int(self.quadrature_points ** (self.participant_effects + self.cluster_effects))


@dataclass(frozen=True)
class GeneralisedFit:
    """Estimates are NaN where `converged` is false. Random intercepts refer to time zero.

    Under separation the fit is that of the limit, and contrasts that have no finite value there are not estimable.
    """

    linear: Linear  # of X's columns; for `cumulative`, of those of `cuts.cut_rows`
    log_likelihood: Floats  # (R,); under separation, its supremum
    participant: Floats  # (R, q, q) covariance of the effects
    cluster: Floats  # (R, c, c)
    effects_variance: Floats  # (R, T) of all random effects together, on the link's scale
    effects_variance_gradient: Floats  # (R, T, K)
    own_variance: Floats  # (R, T) of the participant's effects alone, for someone outside the clusters
    dispersion: Floats  # (R,) phi in the variance mu + phi mu^2, phi mu^2 or phi mu^3; else 1
    pearson: Floats  # (R,) for `poisson`: squared Pearson residuals at the modes, over the residual df
    shares: dict[str, Floats]  # (R,) for each random term, what it alone adds as a share of the latent variance
    converged: Bools  # (R,)
    separation: Floats  # (R, P) a direction of the coefficients in which the likelihood rises for ever, or zeros
    runaway: Bools  # (R,) a variance grew without limit, or the dispersion vanished
    touching: Bools  # (R,) two cuts meet at some observed covariate value
    iterations: Ints  # (R,)
    decrement: Floats  # (R,) squared length of the gradient, in the metric of the information
    parameters: Floats  # (R, K), the coefficients of `linear` first; to start a similar fit from
    covariance: Floats  # (R, K, K) of `parameters`

    @property
    def separated(self) -> Bools:
        return np.asarray(self.separation.any(axis=1))
