"""How each type of outcome is distributed under a truth. Shapes: R trials, n people, T occasions, A arms.

A person's latent value is their arm's `predictor` plus normal variation. A continuous value is the latent one. For the
other types it is a log odds, log rate or log hazard, as in a generalised linear mixed model.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy import special

from sap_pipeline.errors import AnalysisError
from sap_pipeline.plan.outcomes.outcome import Outcome
from sap_pipeline.plan.power.truth import Occasions, Truth
from sap_pipeline.stats.arrays import Bools, Floats, symmetric_root

_LARGEST_MEAN_COUNT = 1e15
_NODES = np.linspace(-8, 8, 161)  # of the trapezoid rule, which converges very fast for a normal weight
_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()


def by_arm(value: float | dict[str, float], arms: tuple[str, ...]) -> Floats:
    """(A,), from one number for all arms or one for each."""
    return np.array([value[arm] if isinstance(value, dict) else value for arm in arms], float)


def log_ratios(ratio: float | dict[str, float], arms: tuple[str, ...]) -> Floats:
    """(A,), against the first arm."""
    return np.log([1.0, *by_arm(ratio, arms[1:])])


@dataclass(frozen=True)
class Distribution(ABC):
    """Of an outcome that is measured at visits."""

    own_comparisons: ClassVar[tuple[str, ...]] = ()  # those that are contrasts of latent values, unless it is normal

    truth: Truth
    outcome: Outcome
    arms: tuple[str, ...]
    schedule: Occasions
    clustered: Bools  # (A, T) where clusters have an effect

    @property
    @abstractmethod
    def predictor(self) -> Floats:
        """(A, T): the mean latent value."""

    @abstractmethod
    def observe(self, latent: Floats, rng: np.random.Generator) -> Floats:
        """Values (R, n, T)."""

    @abstractmethod
    def mean(self, predictor: Floats) -> Floats:
        """(A, T): the mean value over people and clusters, if this were the predictor."""

    @property
    @abstractmethod
    def control_sd(self) -> Floats:
        """(T,): the SD of values in the control arm."""

    def variation(self, shape: tuple[int, int, int], rng: np.random.Generator) -> Floats:
        """(R, n, T): how far people's latent values lie from those of their arm and cluster."""
        return rng.normal(0, self.truth.sd_intercept, (*shape[:2], 1)).repeat(shape[2], axis=2)

    @property
    def latent_sd(self) -> Floats:
        """(A, T)."""
        return np.asarray(np.hypot(self.truth.sd_intercept, self.truth.sd_cluster * self.clustered))

    def _by_visit(self, stated: dict[str, float | tuple[float, ...]] | None) -> Floats:
        """(A, T). Where each arm has one number, all have control's until follow-up begins."""
        assert stated is not None
        values = np.array([np.broadcast_to(stated[arm], len(self.schedule.times)) for arm in self.arms])
        return np.where(self.schedule.follow_up, values, values[0])


class Normal(Distribution):
    @cached_property
    def predictor(self) -> Floats:
        truth, times = self.truth, np.array(self.schedule.times)
        if truth.means is not None:
            return np.array([truth.means[arm] for arm in self.arms])
        parted = truth.slope_difference * (times - self.schedule.start) * self.schedule.follow_up
        return np.asarray(truth.intercept + truth.slope * times + (np.arange(len(self.arms)) > 0)[:, None] * parted)

    @cached_property
    def covariance(self) -> Floats:
        """Of one person's values, given their cluster: (T, T)."""
        truth, times = self.truth, np.array(self.schedule.times)
        if truth.covariance is not None:
            return np.array(truth.covariance)
        effects = np.column_stack([np.full(len(times), truth.sd_intercept), truth.sd_slope * times])
        sd, order = np.ones(len(times)) * np.array(truth.sd_residual), np.arange(len(times))
        residual = np.outer(sd, sd) * truth.autocorrelation ** np.abs(order[:, None] - order)
        return np.asarray(effects @ np.array([[1, truth.correlation], [truth.correlation, 1]]) @ effects.T + residual)

    def variation(self, shape: tuple[int, int, int], rng: np.random.Generator) -> Floats:
        return rng.standard_normal(shape) @ symmetric_root(self.covariance)

    def observe(self, latent: Floats, rng: np.random.Generator) -> Floats:
        return latent

    def mean(self, predictor: Floats) -> Floats:
        return predictor

    @property
    def control_sd(self) -> Floats:
        return np.asarray(np.sqrt(np.diag(self.covariance) + self.truth.sd_cluster**2 * self.clustered[0]))


class Bernoulli(Distribution):
    """The stated risks are those of whole arms, so with random effects a typical person's are further from a half."""

    own_comparisons = ("odds_ratio", "odds_ratio_in_change")

    @cached_property
    def predictor(self) -> Floats:
        return _log_odds_for(self._by_visit(self.truth.risks), self.latent_sd)

    def observe(self, latent: Floats, rng: np.random.Generator) -> Floats:
        return np.asarray(rng.logistic(size=latent.shape) < latent, float)

    def mean(self, predictor: Floats) -> Floats:
        return _average_chance(predictor, self.latent_sd)

    @property
    def control_sd(self) -> Floats:
        risk = self.mean(self.predictor)[0]
        return np.asarray(np.sqrt(risk * (1 - risk)))


class NegativeBinomial(Distribution):
    """Poisson counts, each with a gamma multiplier of its own. The stated rates are those of whole arms."""

    own_comparisons = ("ratio", "ratio_in_change")

    @cached_property
    def predictor(self) -> Floats:
        return np.asarray(np.log(self._by_visit(self.truth.rates) * self.truth.exposure) - self.latent_sd**2 / 2)

    def observe(self, latent: Floats, rng: np.random.Generator) -> Floats:
        mean, dispersion = np.exp(latent), self.truth.dispersion
        if dispersion:
            mean *= rng.gamma(1 / dispersion, dispersion, latent.shape)
        if not (mean < _LARGEST_MEAN_COUNT).all():
            raise AnalysisError("the simulated counts are too large. Check 'rates', 'exposure' and the SDs")
        return rng.poisson(mean).astype(float)

    def mean(self, predictor: Floats) -> Floats:
        return np.exp(predictor + self.latent_sd**2 / 2)

    @property
    def control_sd(self) -> Floats:
        mean, excess = self.mean(self.predictor)[0], (1 + self.truth.dispersion) * np.exp(self.latent_sd[0] ** 2) - 1
        return np.asarray(np.sqrt(mean + excess * mean**2))


class ProportionalOdds(Distribution):
    """The control arm as a whole has the stated probabilities. The odds ratio is between people who are alike."""

    own_comparisons = ("odds_ratio", "odds_ratio_in_change")

    @cached_property
    def predictor(self) -> Floats:
        return np.outer(log_ratios(self.truth.odds_ratio, self.arms), self.schedule.follow_up)

    @cached_property
    def _cuts(self) -> Floats:
        """(K - 1,) for K categories, ascending."""
        shares = np.array(self.truth.category_probabilities)
        return _log_odds_for(shares.cumsum()[:-1] / shares.sum(), self.latent_sd[0, -1])

    @property
    def _values(self) -> Floats:
        lowest = self.outcome.range[0] if self.outcome.range else 1
        return lowest + np.arange(len(self._cuts) + 1.0)

    def _probabilities(self, predictor: Floats) -> Floats:
        """(A, T, K)."""
        below = _average_chance(self._cuts - predictor[:, :, None], self.latent_sd[:, :, None])
        return np.diff(below, prepend=0, append=1)

    def observe(self, latent: Floats, rng: np.random.Generator) -> Floats:
        return self._values[np.searchsorted(self._cuts, latent + rng.logistic(size=latent.shape))]

    def mean(self, predictor: Floats) -> Floats:
        return self._probabilities(predictor) @ self._values

    @property
    def control_sd(self) -> Floats:
        shares = self._probabilities(self.predictor)[0]
        return np.asarray(np.sqrt(shares @ self._values**2 - (shares @ self._values) ** 2))


def _average_chance(log_odds: Floats, sd: Floats) -> Floats:
    """The mean of expit(log_odds + sd z) over a standard normal z. The two arrays broadcast."""
    return np.asarray(special.expit(log_odds[..., None] + sd[..., None] * _NODES) @ _WEIGHTS)


def _log_odds_for(chance: Floats, sd: Floats) -> Floats:
    """The inverse of `_average_chance`, by bisection. Without variation it is the logit."""
    log_odds, step = np.zeros_like(chance), 50.0
    while step > 1e-14:
        log_odds, step = log_odds + step * np.sign(chance - _average_chance(log_odds, sd)), step / 2
    return log_odds
