"""Impute each bootstrap sample anew: 'Boot MI' (Schomaker and Heumann 2018; Bartlett and Hughes 2020).

Someone drawn twice is imputed twice, with different values, so these samples are copies and not counts.
"""

import time
from dataclasses import dataclass, replace

import numpy as np

from sap_pipeline.errors import AnalysisError
from sap_pipeline.modelling.fit import Draws, Fit, Series
from sap_pipeline.modelling.inference.draws import join
from sap_pipeline.runtime.workers import Workers
from sap_pipeline.stages.fit import draw
from sap_pipeline.stages.impute import impute
from sap_pipeline.stages.resampling.resample import Resampler
from sap_pipeline.stats.arrays import Floats, Ints
from sap_pipeline.trial.trial import Trial


@dataclass(frozen=True)
class Reimputer(Resampler):
    imputations: int

    def bootstrap(self, samples: int, workers: Workers) -> Draws:
        started = time.process_time()
        self._one(np.ones(len(self.units.strata)), samples)
        seconds = (time.process_time() - started) * samples
        self._announce(workers, seconds, f"Imputing {samples:,} samples anew", "Fewer samples take less.")
        return super().bootstrap(samples, workers)

    def refit(self, counts: Floats, numbers: Ints) -> Draws:
        """Each sample's estimates are the mean over its own imputed data sets."""
        parts = [self._one(drawn, int(number)) for drawn, number in zip(counts, numbers, strict=True)]
        return join([self._estimates(part) for part in parts])

    def _one(self, counts: Floats, number: int) -> Draws:
        task, spec = replace(self.task, start=None), self.task.spec
        try:
            # An imputed trial has two replicates or more; conditional means are simply repeated.
            imputed, _ = impute(
                self._copied(counts), str(spec.imputation), spec.population, Workers(jobs=1),
                m=max(self.imputations, 2), step=("bootstrap", number), diagnostics=False,
                log_scale=task.plan.imputes_logarithms(spec),
            )  # fmt: skip
            draws = draw(task, imputed)
        except AnalysisError as error:
            return Draws({}, {}, np.ones(1, bool), error.message.rstrip("."), {}, Fit())
        series = {key: Series(each.estimate.mean(keepdims=True)) for key, each in draws.series.items()}
        return Draws(series, {}, np.array([draws.failed.any()]), draws.failure, {}, Fit())

    def _copied(self, counts: Floats) -> Trial:
        """The observed data of those drawn. Each copy of a cluster is a cluster of its own."""
        assert self.trial.observed is not None
        copies = counts[self.units.of_person].astype(int)
        people, copy = np.nonzero(np.arange(copies.max()) < copies[:, None])
        trial = self.trial.observed.select(people)
        if self.units.clusters is None or trial.cluster is None:
            return trial
        codes = np.unique(trial.cluster * copies.max() + copy, return_inverse=True)[1]
        return replace(trial, cluster=np.where(trial.cluster < 0, -1, codes))
