"""What goes into a fit of the Gaussian model and what comes out."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from sap_pipeline.stats.arrays import Bools, Floats, Ints
from sap_pipeline.stats.gaussian.structures import Correlation
from sap_pipeline.stats.linear import Linear


@dataclass(frozen=True)
class Sample:
    design: Floats  # X (R or 1, n, T, p); may hold anything where the response is missing
    response: Floats  # y (R or 1, n, T), NaN where missing
    times: Floats  # (T,)
    positions: Ints  # (T,) among the planned visits, for AR(1) and Toeplitz
    counts: Floats | None = None  # (R or 1, n) copies of each participant
    cluster: Ints | None = None  # (n,)
    cluster_counts: Floats | None = None  # (R or 1, largest cluster code + 1); `counts` includes these copies
    in_cluster: Bools | None = None  # (n,) whom the cluster effects apply to, if not to all
    actual_times: Floats | None = None  # (n, T), for random slopes in these and not in `times`
    group: Ints | None = None  # (n,) codes from 0, none unused; each group has its own residual covariance

    @property
    def effects_design(self) -> Floats:
        """(n or 1, T, 2): the columns of a random intercept and slope."""
        times = self.times[None] if self.actual_times is None else self.actual_times
        return np.stack([np.ones_like(times), times], axis=2)

    def cluster_design(self, order: int) -> Floats:
        """(n, T, order): the columns of the cluster effects, which are zero for someone outside the clusters."""
        inside = np.ones(self.response.shape[1], bool) if self.in_cluster is None else self.in_cluster
        return self.effects_design[:, :, :order] * inside[:, None, None]


@dataclass(frozen=True)
class GaussianModel:
    participant_effects: int = 0  # 0, 1 for an intercept, 2 with a correlated slope in time
    cluster_effects: int = 0
    correlation: Correlation = "independent"
    heterogeneous: bool = False
    restricted: bool = True
    errors: Literal["normal", "satterthwaite", "kenward_roger"] = "satterthwaite"
    max_iterations: int = 100

    @property
    def variance_by_visit(self) -> bool:
        return self.heterogeneous or self.correlation == "unstructured"


@dataclass(frozen=True)
class Variances:
    """In the data's units. Random intercepts refer to time zero."""

    participant: Floats  # (R, q, q)
    cluster: Floats  # (R, c, c)
    residual_by_group: Floats  # (R, groups, T, T)
    within_cluster_by_group: Floats  # (R, groups, T, T), participant effects and residuals together, at planned times
    shares: dict[str, Floats]  # (R,) for each random term, what it alone adds as a share of the total variance

    @property
    def residual(self) -> Floats:
        """(R, T, T), in a model without groups."""
        return self.residual_by_group.squeeze(axis=1)

    @property
    def within_cluster(self) -> Floats:
        """(R, T, T), in a model without groups."""
        return self.within_cluster_by_group.squeeze(axis=1)

    def of_people(self, sample: Sample, people: Ints, replicates: slice = slice(None)) -> Floats:
        """Their covariances given their clusters, (R, people, T, T); the second axis is 1 where all share one."""
        group = np.zeros(1, int) if sample.group is None else sample.group[people]
        if sample.actual_times is None:
            return self.within_cluster_by_group[replicates, group]
        design = sample.effects_design[people, :, : self.participant.shape[1]]
        return design @ self.participant[replicates, None] @ design.mT + self.residual_by_group[replicates, group]


@dataclass(frozen=True)
class GaussianFit:
    linear: Linear
    variances: Variances
    log_likelihood: Floats  # (R,)
    converged: Bools  # (R,)
    iterations: Ints  # (R,)
    decrement: Floats  # (R,) squared length of the gradient, in the metric of the information
    parameters: Floats  # (R, K), to start a similar fit from
    residual_df: Floats  # (R,) observations less the rank of X
