"""The data that each analysis sees: its population, under its estimand, imputed. Analyses that agree share them."""

from collections.abc import Mapping

import numpy as np

from sap_pipeline.errors import AnalysisError
from sap_pipeline.plan.analyses.common import Analysis
from sap_pipeline.results.findings import Findings
from sap_pipeline.runtime.workers import Workers
from sap_pipeline.stages.estimands import apply_estimand, find_events
from sap_pipeline.stages.impute import check_imputation, impute
from sap_pipeline.stats.arrays import Bools
from sap_pipeline.trial.scoring import rescore
from sap_pipeline.trial.trial import Trial


class Datasets:
    def __init__(self, trial: Trial, members: Mapping[str, Bools], workers: Workers) -> None:
        self.trial, self.members, self.workers = trial, members, workers
        self.events = find_events(trial)
        self.findings = Findings()
        self._made: dict[tuple[str | bool | None, ...], Trial | AnalysisError] = {}

    def is_made(self, spec: Analysis) -> bool:
        return self._key(spec) in self._made

    def _key(self, spec: Analysis) -> tuple[str | bool | None, ...]:
        return spec.population, spec.estimand, spec.imputation, self.trial.plan.imputes_logarithms(spec)

    def of(self, spec: Analysis) -> Trial:
        key = self._key(spec)
        if key not in self._made:
            try:
                self._made[key] = self._imputed(spec) if spec.imputation else self._observed(spec)
            except AnalysisError as error:
                self._made[key] = error
        trial = self._made[key]
        if isinstance(trial, AnalysisError):
            raise trial
        if not spec.arms:
            return trial
        chosen = np.isin(np.array(trial.arms)[trial.arm], spec.arms)
        if not chosen.any():
            raise AnalysisError("nobody in its population is in these arms")
        return trial.select(chosen)

    def observed(self, spec: Analysis) -> Trial:
        """As `of`, before any imputation."""
        return self.of(spec.model_copy(update={"imputation": None}))

    def check_imputation(self, spec: Analysis) -> None:
        """Raises `AnalysisError` if the analysis's imputation is past a limit. Nothing is imputed."""
        if spec.imputation:
            observed = self.observed(spec.model_copy(update={"arms": ()}))
            check_imputation(observed, spec.imputation, spec.population, observed.plan.imputes_logarithms(spec))

    def _observed(self, spec: Analysis) -> Trial:
        people = self.members[spec.population] if spec.population else np.ones(self.trial.size, bool)
        if not people.any():
            raise AnalysisError(f"nobody is in the population '{spec.population}'")
        trial = self.trial if people.all() else rescore(self.trial.select(people))
        if spec.estimand:
            events = {name: after[people] for name, after in self.events.items()}
            trial, findings = apply_estimand(trial, spec.estimand, events, spec.population)
            self.findings += findings
        return trial

    def _imputed(self, spec: Analysis) -> Trial:
        assert spec.imputation is not None
        observed = self.observed(spec.model_copy(update={"arms": ()}))
        log_scale = observed.plan.imputes_logarithms(spec)
        trial, findings = impute(observed, spec.imputation, spec.population, self.workers, log_scale=log_scale)
        self.findings += findings
        return trial
