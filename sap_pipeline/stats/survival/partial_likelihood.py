"""Cox's (1972) partial likelihood, its derivatives and its residuals (Therneau and Grambsch 2000, chapters 3 and 4)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sap_pipeline.stats.arrays import Floats, einsum
from sap_pipeline.stats.survival.risk_sets import RiskSets, values_at


@dataclass(frozen=True)
class PartialLikelihood:
    """At one linear predictor. No step forms a p by p matrix for each person or event."""

    sets: RiskSets
    columns: Floats  # (p, R, m) in the order of the rows
    predictor: Floats  # (R, m)

    @cached_property
    def risk(self) -> Floats:
        return np.asarray(np.exp(self.predictor) * self.sets.present)

    @cached_property
    def total_risk(self) -> Floats:
        """(R, E) in each event's risk set."""
        return np.where(self.sets.real, self.sets.over_risk_sets(self.risk), 1.0)

    @cached_property
    def hazard(self) -> Floats:
        """(R, E): the baseline hazard's step at each event."""
        return np.asarray(self.sets.real / self.total_risk)

    @cached_property
    def means(self) -> Floats:
        """(p, R, E): the columns' means over each risk set, weighted by risk."""
        return self.sets.over_risk_sets(self.columns * self.risk) * self.hazard

    @cached_property
    def expected(self) -> Floats:
        """(R, m): each row's cumulative hazard over its follow-up."""
        return self.risk * self.sets.while_at_risk(self.hazard)

    @property
    def value(self) -> Floats:
        """(R,): the log likelihood."""
        return np.asarray(einsum("rm,rm->r", self.predictor, self.sets.is_event) - np.log(self.total_risk).sum(axis=1))

    @property
    def score(self) -> Floats:
        """(R, p)."""
        return einsum("prm,rm->rp", self.columns, self.sets.is_event - self.expected)

    def information(self, weights: Floats | None = None) -> Floats:
        """(R, p, p): the columns' covariance in each risk set, summed over events with these `weights` (R, E)."""
        if weights is None:
            return _cross(self.columns * self.expected, self.columns) - _cross(self.means, self.means)
        expected = self.risk * self.sets.while_at_risk(self.hazard * weights)
        return _cross(self.columns * expected, self.columns) - _cross(self.means * weights, self.means)

    @cached_property
    def schoenfeld_residuals(self) -> Floats:
        """(p, R, E): each event's columns less what was expected at its time."""
        return np.asarray((values_at(self.columns, self.sets.event) - self.sets.tied_mean(self.means)) * self.sets.real)

    @property
    def score_residuals(self) -> Floats:
        """(p, R, m): each row's part in the score (Lin and Wei 1989)."""
        sets = self.sets
        return np.array(
            [
                sets.on_rows(own) - column * self.expected + self.risk * sets.while_at_risk(mean * self.hazard)
                for own, column, mean in zip(self.schoenfeld_residuals, self.columns, self.means, strict=True)
            ]
        ).reshape(self.columns.shape)


def likelihood_at(sets: RiskSets, columns: Floats, coefficients: Floats) -> PartialLikelihood:
    """For coefficients (R, p)."""
    return PartialLikelihood(sets, columns, einsum("prm,rp->rm", columns, coefficients))


def _cross(left: Floats, right: Floats) -> Floats:
    return left.transpose(1, 0, 2) @ right.transpose(1, 2, 0)
