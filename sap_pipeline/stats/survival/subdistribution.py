"""Fine and Gray's (1999) risk sets: someone with a competing event stays in, weighted by the chance of no censoring."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sap_pipeline.stats.arrays import Floats, Ints
from sap_pipeline.stats.survival.life_table import CENSORED, COMPETING, just_before, share, sum_from_here
from sap_pipeline.stats.survival.partial_likelihood import PartialLikelihood
from sap_pipeline.stats.survival.risk_sets import RiskSets, Sample, risk_sets, running_sums, totals_by, values_at


@dataclass(frozen=True)
class SubdistributionSets(RiskSets):
    """One stratum, with Breslow's ties. The K distinct times are numbered from the earliest."""

    slot: Ints  # (R, m) each row's time
    at_risk: Floats  # (R, K) of censoring
    censoring_hazard: Floats  # (R, K)

    @cached_property
    def uncensored(self) -> Floats:
        """(R, m): the Kaplan-Meier chance of escaping censoring until just before each row's time."""
        return values_at(just_before(np.cumprod(1 - self.censoring_hazard, axis=1), 1.0), self.slot)

    @cached_property
    def kept(self) -> Floats:
        """(R, m): for those with a competing event, their later weight over the chance of no censoring by then."""
        return share(self.present & (self.status == COMPETING), self.uncensored)

    @cached_property
    def uncensored_at_events(self) -> Floats:
        return values_at(self.uncensored, self.event)

    def over_risk_sets(self, values: Floats) -> Floats:
        running = running_sums(values * self.kept)
        earlier = running[..., -1:] - values_at(running, self.after_tied)
        return np.asarray(super().over_risk_sets(values) + self.uncensored_at_events * earlier)

    def while_at_risk(self, values: Floats) -> Floats:
        later = self._placed(values * self.uncensored_at_events, self.after_tied)[:, :-1].cumsum(axis=1)
        return np.asarray(super().while_at_risk(values) + self.kept * later)


def subdistribution_sets(sample: Sample) -> SubdistributionSets:
    sets = risk_sets(sample, efron=False)
    latest_first = (np.diff(sets.time, axis=1, prepend=np.inf) < 0).cumsum(axis=1)
    size = int(latest_first.max()) + 1
    slot = size - 1 - latest_first
    at_risk = sum_from_here(totals_by(sets.present * 1.0, slot, size))
    censored = totals_by(sets.present * (sets.status == CENSORED) * 1.0, slot, size)
    return SubdistributionSets(**vars(sets), slot=slot, at_risk=at_risk, censoring_hazard=share(censored, at_risk))


def censoring_residuals(sets: SubdistributionSets, fitted: PartialLikelihood) -> Floats:
    """(p, R, m): each row's part in the score through the estimated weights; psi in Fine and Gray's section 4."""
    size, event_slot = sets.at_risk.shape[1], values_at(sets.slot, sets.event)

    def competing_before(values: Floats) -> Floats:
        return just_before(totals_by(values * fitted.risk * sets.kept, sets.slot, size).cumsum(axis=1), 0.0)

    def events_from(values: Floats) -> Floats:
        return sum_from_here(totals_by(values * fitted.hazard * sets.uncensored_at_events, event_slot, size))

    risk, hazard = competing_before(np.ones(1)), events_from(np.ones(1))
    censored, residuals = sets.status == CENSORED, np.zeros_like(fitted.columns)
    for residual, column, mean in zip(residuals, fitted.columns, fitted.means, strict=True):
        influence = share(competing_before(column) * hazard - risk * events_from(mean), sets.at_risk)
        expected = (influence * sets.censoring_hazard).cumsum(axis=1)
        residual[:] = sets.present * (censored * values_at(influence, sets.slot) - values_at(expected, sets.slot))
    return residuals
