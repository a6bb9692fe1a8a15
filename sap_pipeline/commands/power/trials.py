"""Simulated trials. Shapes: R trials, n places for participants, T occasions."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sap_pipeline.commands.power.distributions import (
    Bernoulli,
    Distribution,
    NegativeBinomial,
    Normal,
    ProportionalOdds,
    by_arm,
)
from sap_pipeline.commands.power.event_times import draw_event_times
from sap_pipeline.commands.power.events import Occurrences, after_events, draw_events
from sap_pipeline.errors import AnalysisError
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.analyses.contrasts import Contrast, tested_among
from sap_pipeline.plan.analyses.imputations.multiple import NormalModel
from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.outcomes.types import BINARY, CONTINUOUS, COUNT, ORDINAL, OutcomeType
from sap_pipeline.plan.power.truth import Occasions, Truth, occasions
from sap_pipeline.stats.arrays import Bools, Floats, Ints
from sap_pipeline.trial.randomisation import randomisation_of
from sap_pipeline.trial.trial import Column, EventTimes, Trial

ANALYSED = "(analysed)"  # the column that says which places hold somebody in the analysis's population
_LARGEST_LOGARITHM = 300
_DISTRIBUTIONS: dict[OutcomeType, type[Distribution]] = {
    CONTINUOUS: Normal,
    BINARY: Bernoulli,
    COUNT: NegativeBinomial,
    ORDINAL: ProportionalOdds,
}


def onset_column(event: str) -> str:
    """The column of an intercurrent event's times."""
    return f"(time of {event})"


@dataclass(frozen=True)
class World:
    """One truth about one outcome, and the analysis that it is simulated for."""

    plan: Plan
    spec: Analysis
    outcome: str
    truth: Truth

    @cached_property
    def arms(self) -> tuple[str, ...]:
        return self.truth.arms(self.plan, self.spec)

    @cached_property
    def schedule(self) -> Occasions:
        return occasions(self.plan, self.outcome)

    @property
    def by_visit(self) -> bool:
        """False for a time to an event, which has neither `schedule` nor `distribution`."""
        return self.plan.outcomes[self.outcome].kind.by_visit

    @property
    def logged(self) -> bool:
        """Whether the truth describes the outcome's logarithm, as the analysis does."""
        return self.spec.logged and isinstance(self.distribution, Normal)

    @cached_property
    def distribution(self) -> Distribution:
        outcome, from_start = self.plan.outcomes[self.outcome], self.truth.cluster_effect == "all_visits"
        clustered = self._has_clusters[:, None] & (np.array(self.schedule.follow_up) | from_start)
        return _DISTRIBUTIONS[outcome.kind](self.truth, outcome, self.arms, self.schedule, clustered)

    @property
    def event_clock(self) -> Floats:
        """(T,): time since baseline, as the estimand counts it; -1 where no intercurrent event can bear on a value."""
        design = self.plan.design
        start = max((design.visits[visit] for visit in design.baseline), default=0.0)
        return np.where(self.schedule.follow_up, np.array(self.schedule.times) - start, -1.0)

    @property
    def horizon(self) -> float:
        """The time since baseline to which the risk of an intercurrent event refers."""
        return self.truth.follow_up or max(float(self.event_clock[-1]), 0.0)

    @cached_property
    def contrasts(self) -> tuple[Contrast, ...]:
        """Those that some hypothesis is about."""
        design = self.plan.design
        made = {each.name: each for each in self.spec.arm_contrasts(design, self.arms)}
        chosen = [hypothesis.contrast for hypothesis in self.spec.hypothesis] or [()]
        tested = {name for own in chosen for name in tested_among(design, list(made), own)}
        if absent := [name for own in chosen for name in own if name not in made]:
            raise AnalysisError(f"the simulated arms do not give '{absent[0]}'. List all arms under 'design.arms'")
        return tuple(each for name, each in made.items() if name in tested)

    def simulate(self, replicates: int, rng: np.random.Generator) -> Trial:
        """All trials share one set of places in the arms, and so one design matrix.

        A place that is empty, or whose holder is outside the population, has no values.
        """
        arm, rank, analysed = self._places(replicates, rng)
        cluster = self._clusters(arm, rank)
        ids, randomisation = np.arange(1, len(arm) + 1).astype(str), randomisation_of(arm, cluster)
        trial = Trial(self.plan, ids, self.arms, arm, cluster, randomisation=randomisation)
        events = [
            draw_events(each, self.arms, arm, replicates, self.horizon, rng) for each in self.truth.events.values()
        ]
        if self.by_visit:
            values, ends = self._values(trial, replicates, events, rng), np.full(1, self.horizon)
        else:
            times = draw_event_times(self.truth, self.arms, arm, self._shared(trial, replicates, rng), events, rng)
            ends = times.time
        onsets = {
            name: np.where(event.onset <= ends, event.onset, np.nan)
            for name, event in zip(self.truth.events, events, strict=True)
        }
        analysed &= ~self._outside(arm, onsets, replicates, rng)
        trial = replace(trial, columns=self._columns(analysed, onsets, rng))
        return self._with_values(trial, values, analysed) if self.by_visit else self._with_times(trial, times, analysed)

    def _values(self, trial: Trial, replicates: int, events: list[Occurrences], rng: np.random.Generator) -> Floats:
        """(R, n, T), with their gaps."""
        truth, distribution, clock = self.truth, self.distribution, self.event_clock
        shape, predictor = (replicates, trial.size, len(clock)), distribution.predictor
        had = [event.onset[:, :, None] <= clock for event in events]
        latent = distribution.variation(shape, rng)
        latent += after_events(predictor[trial.arm], predictor[0], truth.events.values(), had)
        if trial.cluster is not None:
            latent += self._shared(trial, replicates, rng)[:, :, None] * distribution.clustered[trial.arm]
        values = distribution.observe(latent, rng)
        if (chance := self._by_occasion(truth.missing)).any():
            np.putmask(values, rng.random(shape, np.float32) < chance.astype(np.float32), np.nan)
        if (chance := self._by_occasion(truth.dropout)).any():
            self._drop_out(values, chance, rng)
        for event in events:
            values[event.last_seen[:, :, None] <= clock] = np.nan
        return values

    def _shared(self, trial: Trial, replicates: int, rng: np.random.Generator) -> Floats:
        """(R, n): the effect of each person's cluster."""
        if trial.cluster is None:
            return np.zeros((replicates, trial.size))
        effects = rng.normal(0, self.truth.sd_cluster, (replicates, trial.cluster.max() + 1))
        return np.asarray(effects[:, trial.cluster] * (trial.cluster >= 0))

    def _outside(self, arm: Ints, onsets: dict[str, Floats], replicates: int, rng: np.random.Generator) -> Bools:
        """(R, n): who is not in the analysis's population."""
        outside = np.zeros((replicates, len(arm)), bool)
        if (share := self.truth.outside_population) is not None:
            outside = rng.random(outside.shape) < by_arm(share, self.arms)[arm]
        for name, onset in onsets.items():
            outside |= self.truth.events[name].leaves_population & ~np.isnan(onset)
        return outside

    def _columns(self, analysed: Bools, onsets: dict[str, Floats], rng: np.random.Generator) -> dict[str, Column]:
        imputation, names = self.plan.imputations.get(self.spec.imputation or ""), self.spec.covariates
        if isinstance(imputation, NormalModel) and imputation.fixed:
            names += tuple(name for name in imputation.fixed.covariates if name not in names)
        # Unrelated to the outcome, and with two values, so that they suit every function of a formula.
        columns = {name: 1.0 + rng.integers(2, size=analysed.shape) for name in names}
        if exposure := self.plan.outcomes[self.outcome].exposure:
            columns[exposure] = np.full(analysed.shape[1], self.truth.exposure)
        never = np.full(analysed.shape[1], np.nan)
        columns |= {onset_column(name): onsets.get(name, never) for name in self.plan.events}
        return {name: Column.of_person(values) for name, values in (columns | {ANALYSED: 1.0 * analysed}).items()}

    @property
    def _weights(self) -> Floats:
        return np.array(self.truth.weights(len(self.arms)))

    @property
    def _has_clusters(self) -> Bools:
        """(arms,)."""
        stated = self.plan.design.clustered_arms if self.truth.cluster_size else ()
        if stated and not set(stated) & set(self.arms):
            raise AnalysisError("none of the simulated arms is in 'clustered_arms'. List all arms under 'design.arms'")
        return np.isin(self.arms, stated or self.arms)

    def _places(self, replicates: int, rng: np.random.Generator) -> tuple[Ints, Ints, Bools]:
        """Each place's arm and rank in it (n,), and whether somebody fills it (R, n)."""
        total, count = self.truth.participants, len(self.arms)
        assert total is not None
        shares = self._weights / self._weights.sum()
        planned, left = np.divmod((total * shares).round(9), 1)
        planned[np.argsort(-left, kind="stable")[: total - int(planned.sum())]] += 1
        sizes = np.tile(planned.astype(int), (replicates, 1))
        if self.truth.allocation == "coin":
            sizes = rng.multinomial(total, shares, replicates)
        most = np.maximum(sizes.max(axis=0), 1)
        arm, rank = np.repeat(np.arange(count), most), np.concatenate([np.arange(size) for size in most])
        return arm, rank, rank < sizes[:, arm]

    def _clusters(self, arm: Ints, rank: Ints) -> Ints | None:
        size, count = self.truth.cluster_size, len(self.arms)
        if size is None:
            return None
        # Across arms, people enrol in turn, each arm at its own pace, so that every cluster has the trial's ratio.
        turn = (rank * count + arm) * (self._weights.mean() / self._weights)[arm]
        codes = rank // size * count + arm if self.truth.clusters == "within_arms" else turn.round(9) // size
        return np.where(self._has_clusters[arm], np.unique(codes, return_inverse=True)[1], -1)

    def _by_occasion(self, chance: float | tuple[float, ...]) -> Floats:
        return np.array(chance) if isinstance(chance, tuple) else chance * np.array(self.schedule.follow_up, float)

    def _drop_out(self, values: Floats, chance: Floats, rng: np.random.Generator) -> None:
        """Leaving depends on observed values alone, so the data are missing at random."""
        mean, sd = self.distribution.mean(self.distribution.predictor)[0], self.distribution.control_sd
        last, gone = np.zeros(values.shape[:2]), np.zeros(values.shape[:2], bool)
        for t, base in enumerate(chance):
            tilted = base * self.truth.dropout_odds_ratio ** last.clip(-40, 40)
            gone |= rng.random(last.shape) * (1 - base + tilted) < tilted
            values[gone, t] = np.nan
            last = np.where(np.isnan(values[:, :, t]), last, (values[:, :, t] - mean[t]) / sd[t])

    def _with_values(self, trial: Trial, values: Floats, analysed: Bools) -> Trial:
        values[~analysed] = np.nan
        if self.logged and (np.abs(values) > _LARGEST_LOGARITHM).any():
            raise AnalysisError("with 'transform: log' the truth describes logarithms, and these are too large")
        values = np.exp(values) if self.logged else values
        visits = tuple(label for label in self.schedule.labels if label is not None)
        if len(visits) < values.shape[2]:
            trial, values = replace(trial, baselines={self.outcome: values[:, :, 0]}), values[:, :, 1:]
        if visits != trial.visits:
            values, own = np.full((*values.shape[:2], len(trial.visits)), np.nan), values
            values[:, :, trial.index(visits)] = own
        return trial.with_outcome(self.outcome, values)

    def _with_times(self, trial: Trial, times: EventTimes, analysed: Bools) -> Trial:
        times = EventTimes(np.where(analysed, times.time, np.nan), np.where(analysed, times.status, np.nan))
        trial = trial.with_outcome(self.outcome, np.full((1, trial.size, len(trial.visits)), np.nan))
        return replace(trial, event_times={self.outcome: times})
