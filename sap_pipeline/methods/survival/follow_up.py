"""Who is in an analysis of a time to an event, with their strata and covariates."""

from dataclasses import dataclass, replace

import numpy as np

from sap_pipeline.errors import AnalysisError
from sap_pipeline.methods.survival.keys import SurvivalAnalysis
from sap_pipeline.modelling.fit import Key, Series, Task
from sap_pipeline.modelling.usage import left_out, present_arms, usage_series
from sap_pipeline.results.findings import Findings
from sap_pipeline.stats.arrays import Bools, Floats, Ints
from sap_pipeline.stats.survival.life_table import CENSORED, COMPETING, EVENT
from sap_pipeline.trial.trial import Column, Trial

_ENDINGS = {"events": EVENT, "competing_events": COMPETING, "censored": CENSORED}


@dataclass(frozen=True)
class FollowUp:
    trial: Trial  # with each covariate as the person's own
    time: Floats  # (R or 1, n), NaN for anyone who lacks something that the analysis needs
    status: Floats  # (R or 1, n)
    strata: Ints | None  # (R or 1, n)
    gaps: dict[str, Bools]  # (n, 1) who lacks each thing, in the first replicate

    def had(self, ending: int) -> Floats:
        """(R or 1, n): the copies of each person analysed whose follow-up ended in this way."""
        return np.asarray((~np.isnan(self.time) & (self.status == ending)) * self.trial.weights)

    def counts(self) -> dict[Key, Series]:
        """The people analysed, how their follow-up ended and how long it was, together and by arm."""
        trial = self.trial
        amounts = {name: self.had(ending) for name, ending in _ENDINGS.items()}
        amounts["person_time"] = np.nan_to_num(self.time) * trial.weights
        series = usage_series(trial, ~np.isnan(self.time)[:, :, None])
        for name, amount in amounts.items():
            series[Key(name)] = Series(amount.sum(axis=1))
            for arm, code in present_arms(trial).items():
                series[Key(name, arm)] = Series(amount[:, trial.arm == code].sum(axis=1))
        return series

    def left_out(self, task: Task[SurvivalAnalysis]) -> Findings:
        return left_out(task, self.trial, np.ones((self.trial.size, 1), bool), self.gaps)


def follow_up_of(task: Task[SurvivalAnalysis], trial: Trial, covariates: tuple[str, ...] = ()) -> FollowUp:
    recorded, strata = trial.event_times[task.outcome], task.spec.stratified_by
    own = {name: _at_start(trial, name) for name in (*covariates, *strata)}
    trial = replace(
        trial,
        columns={
            name: column if name in trial.outcomes else own.get(name, column) for name, column in trial.columns.items()
        },
        outcomes={name: own.get(name, column) for name, column in trial.outcomes.items()},
    )
    time, gaps = recorded.time, {"time or event status": np.isnan(recorded.time[0])[:, None]}
    for name, column in own.items():
        if (lacking := np.isnan(column.values[:, :, 0])).any():
            time, gaps[name] = np.where(lacking, np.nan, time), lacking[0, :, None]
    if np.isnan(time).all():
        raise AnalysisError("no participant has the time, the event status and all the predictors")
    return FollowUp(trial, time, recorded.status, _crossed([own[name] for name in strata]), gaps)


def _at_start(trial: Trial, name: str) -> Column:
    """A variable as it stood at baseline. A later value could be an effect of the treatment, or of the event."""
    column, design = trial.variable(name), trial.plan.design
    if name in trial.baselines:
        return Column.of_person(trial.baselines[name], column.levels)
    if not column.by_visit:
        return column
    visits = design.baseline if len(trial.visits) > 1 else trial.visits
    start = replace(column, values=column.values[:, :, trial.index(visits)])
    if np.isnan(start.values).all():
        raise AnalysisError(f"'{name}' is measured at visits, and has no value at baseline to enter the analysis with")
    if (own := start.per_person()) is not None:
        return own
    if column.levels is not None:
        raise AnalysisError(f"the category '{name}' differs between the baseline visits")
    return Column.of_person(trial.baseline(name))


def _crossed(columns: list[Column]) -> Ints | None:
    """(R or 1, n): a code for each combination of the columns' values."""
    codes = None
    for column in columns:
        own = np.unique(column.values[:, :, 0], return_inverse=True)[1].reshape(column.values.shape[:2])
        both = own if codes is None else codes * (own.max() + 1) + own
        codes = np.unique(both, return_inverse=True)[1].reshape(both.shape)
    return codes
