"""Reliable and clinically significant change (Jacobson and Truax 1991)."""

from dataclasses import dataclass

import numpy as np

from sap_pipeline.plan.outcomes.recipes import ReliableChange
from sap_pipeline.results.findings import Findings
from sap_pipeline.stats.arrays import Floats, moments
from sap_pipeline.stats.measurement.reliability import covariances, one_factor
from sap_pipeline.trial.scores.items import answers_at
from sap_pipeline.trial.trial import Column, Trial

_CRITICAL = 1.96


@dataclass(frozen=True)
class Criterion:
    """What makes a change reliable in each replicate. Arrays are (R or 1,)."""

    reliability: Floats
    baseline_sd: Floats

    @property
    def threshold(self) -> Floats:
        """The improvement that must be exceeded."""
        return np.asarray(_CRITICAL * self.baseline_sd * np.sqrt(2 * (1 - self.reliability)))


def criterion(trial: Trial, rule: ReliableChange) -> Criterion:
    """The SD and omega both come from the trial's own participants; omega is NaN if it is not estimable."""
    sd = np.sqrt(moments(trial.baseline(rule.of), trial.weights)[2])
    if rule.reliability != "omega":
        return Criterion(np.array([rule.reliability]), sd)
    answers = answers_at(trial.observed or trial, rule.of, trial.plan.visits_of(rule.of)[0])
    omega = one_factor(covariances(answers, trial.weights)).omega
    return Criterion(np.where((omega > 0) & (omega < 1), omega, np.nan), sd)


def score(trial: Trial, name: str) -> tuple[Column, Findings]:
    rule = trial.plan.outcomes[name].reliable_change
    assert rule is not None
    values, baseline = trial.outcomes[rule.of].values, trial.baseline(rule.of)
    worse = 1 if trial.plan.outcomes[rule.of].better == "lower" else -1
    threshold = criterion(trial, rule).threshold[:, None, None]
    improvement = worse * (baseline[:, :, None] - values)
    met = improvement > threshold
    if rule.cutoff is not None:
        met = met & (worse * (baseline[:, :, None] - rule.cutoff) >= 0) & (worse * (values - rule.cutoff) < 0)
    later = np.isin(trial.visits, trial.plan.design.follow_up)
    return Column(np.where(np.isnan(improvement + threshold) | ~later, np.nan, met)), Findings()
