"""Refit an analysis to bootstrap and jackknife samples, each a vector of counts over the same people."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from sap_pipeline.errors import counted
from sap_pipeline.modelling.fit import Analysed, Draws, Fit, Key, Series, Task
from sap_pipeline.modelling.inference.draws import join
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.plan.analyses.needs import computed_from
from sap_pipeline.plan.model import Plan
from sap_pipeline.runtime.seeds import stream
from sap_pipeline.runtime.workers import Workers
from sap_pipeline.stages.fit import chunk_size, draw
from sap_pipeline.stats.arrays import Floats, Ints, chunks
from sap_pipeline.stats.inference.resampling import bootstrap_counts, jackknife_counts
from sap_pipeline.trial.randomisation import independent_units
from sap_pipeline.trial.scoring import rescore
from sap_pipeline.trial.trial import Trial

_BLOCK = 250  # samples from one random stream; changing it changes every result
_LONG_WAIT = 10.0  # seconds


@dataclass(frozen=True)
class Units:
    """The U things that are drawn: participants or clusters."""

    of_person: Ints  # (n,) each participant's unit
    strata: Ints  # (U,)
    clusters: Ints | None = None  # the cluster codes of the first units; the rest are people without a cluster


def units_of(trial: Trial, clusters: bool, within_arms: bool) -> Units:
    if not clusters:
        return Units(np.arange(trial.size), trial.arm if within_arms else np.zeros(trial.size, int))
    assert trial.cluster is not None
    alone = trial.cluster < 0
    codes, of_person = np.unique(independent_units(trial.cluster), return_inverse=True)
    # A cluster may hold several arms, so clusters are alike if they hold the same ones.
    kinds = np.zeros((len(codes), len(trial.arms) + 1), bool)
    kinds[of_person, trial.arm] = within_arms
    kinds[of_person, -1] = alone
    return Units(of_person, np.unique(kinds, axis=0, return_inverse=True)[1], codes[codes <= trial.cluster.max()])


def depends_on_sample(plan: Plan, names: tuple[str, ...]) -> bool:
    """Whether any of these is scored from other people's values too, as reliable change is."""
    return any(name in plan.outcomes and plan.outcomes[name].reliable_change for name in computed_from(plan, names))


@dataclass(frozen=True)
class Resampler:
    task: Task[Analysis]
    trial: Trial
    units: Units
    rescored: bool  # whether outcomes are scored again in each sample
    logged: Mapping[Key, bool]  # the quantities of the full fit, and whether each is a logarithm

    def bootstrap(self, samples: int, workers: Workers) -> Draws:
        return join(list(workers.map(self._bootstrap_block, chunks(samples, _BLOCK))))

    def jackknife(self, workers: Workers) -> Draws:
        """One fit for each unit, so the work grows with the square of the trial's size."""
        first, *rest = chunks(len(self.units.strata), chunk_size(self.trial.size, len(self.trial.visits)))
        started = time.process_time()
        parts = [self._jackknife_block(first)]
        work = f"The jackknife of {counted(len(self.units.strata), 'fit')} for BCa limits"
        self._announce(workers, (time.process_time() - started) * len(rest), work, "Percentile limits need none.")
        return join([*parts, *(workers.map(self._jackknife_block, rest) if rest else ())])

    def refit(self, counts: Floats, numbers: Ints) -> Draws:
        """Estimates for counts (R, U). Sample number b uses imputed data set b modulo m."""
        parts = chunks(len(counts), chunk_size(self.trial.size, len(self.trial.visits)))
        return join([self._estimates(draw(self.task, self._sample(counts[part], numbers[part]))) for part in parts])

    def _bootstrap_block(self, block: slice) -> Draws:
        numbers = np.arange(block.start, block.stop)
        # Analyses that draw from the same units share their samples, so that one estimate has one pair of limits.
        rng = stream(self.task.plan.seed, "bootstrap", block.start // _BLOCK)
        return self.refit(bootstrap_counts(rng, self.units.strata, len(numbers)), numbers)

    def _jackknife_block(self, block: slice) -> Draws:
        numbers = np.arange(block.start, block.stop)
        return self.refit(jackknife_counts(len(self.units.strata), numbers), numbers)

    def _sample(self, counts: Floats, numbers: Ints) -> Trial:
        trial, codes = self.trial.take(numbers % self.trial.replicates), self.units.clusters
        people, clusters = counts[:, self.units.of_person], None
        if codes is not None and len(codes):
            clusters = np.zeros((len(counts), codes.max() + 1))
            clusters[:, codes] = counts[:, : len(codes)]
            clusters = np.hstack([clusters, counts[:, len(codes) :]])  # as `independent_units` numbers those alone
        observed = trial.observed and replace(trial.observed, counts=people, cluster_counts=clusters)
        trial = replace(trial, counts=people, cluster_counts=clusters, observed=observed)
        return rescore(trial) if self.rescored else trial

    def _estimates(self, draws: Draws) -> Draws:
        """The point estimates alone, so that little is kept or sent between processes. NaN where there is none."""
        found = {key: draws.series[key].estimate if key in draws.series else np.nan for key in self.logged}
        series = {key: Series(np.where(draws.failed, np.nan, found[key]), log=log) for key, log in self.logged.items()}
        return Draws(series, {}, draws.failed, draws.failure, {}, Fit())

    def _announce(self, workers: Workers, seconds: float, work: str, advice: str) -> None:
        if seconds > _LONG_WAIT:
            workers.progress.say(f"{work} will take '{self.task.name}' about {seconds:,.0f} s on one core. {advice}")


def resampler_of(analysed: Analysed[Analysis], units: Units, rescored: bool) -> Resampler:
    parameters = analysed.draws.first.parameters
    task = replace(analysed.task, errors=False, tests=False, start=None if parameters is None else parameters[0])
    logged = {key: series.log for key, series in analysed.draws.series.items()}
    return Resampler(task, analysed.trial, units, rescored, logged)
