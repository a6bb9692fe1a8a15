"""The fit of `summary_measure`."""

import numpy as np

from sap_pipeline.errors import AnalysisError
from sap_pipeline.methods.summary_measure.keys import SummaryMeasure
from sap_pipeline.modelling.fit import Fit, Key, Margins, Names, Series, Task
from sap_pipeline.modelling.usage import left_out, present_arms, usage_series
from sap_pipeline.results.findings import Findings
from sap_pipeline.stats.arrays import Floats, available_mean, divide, moments
from sap_pipeline.stats.inference.degrees_of_freedom import welch
from sap_pipeline.stats.linear import independent_means
from sap_pipeline.trial.trial import Trial

_WORDS = {
    "value": "each person's value at the visit",
    "change": "each person's change from baseline",
    "slope": "each person's least-squares slope, times the time from baseline",
}


def fit(task: Task[SummaryMeasure], trial: Trial) -> Fit:
    summary, visits, arms = task.spec.summary, task.reported_visits, present_arms(trial)
    values = _summaries(task, trial)
    if np.isnan(values).all():
        raise AnalysisError("no participant has the values that the summary needs")
    names = Names() if summary == "value" else Names(marginal="change", difference="difference_in_change")
    counts = trial.weights[:, None] * trial.membership[list(arms.values())]
    margins, series = [], usage_series(trial, ~np.isnan(values))
    for position, visit in enumerate(visits):
        size, mean, variance = moments(values[:, None, :, position], counts)
        error = divide(variance, size)
        rows = {(arm, visit): np.eye(len(arms))[[index]] for index, arm in enumerate(arms)}
        sizes = {(arm, visit): size[:, index] for index, arm in enumerate(arms)}
        margins.append(Margins(independent_means(mean, error, welch(error, size)), rows, names, sizes=sizes))
        series |= {Key("sd", arm, visit): Series(np.sqrt(variance[:, index])) for index, arm in enumerate(arms)}

    raw = trial.outcomes[task.outcome].values[0]
    present = ~np.isnan(raw if summary == "slope" else raw[:, trial.index(visits)])
    gap = np.isnan(values[0]).all(axis=1, keepdims=True)
    gaps = {"a second value to give a slope" if summary == "slope" else "baseline": gap}
    return Fit(
        tuple(margins),
        series,
        model={"Summary": _WORDS[summary], "Inference": "Welch's t test"},
        findings=left_out(task, trial, present, gaps) if task.tests else Findings(),
    )


def _summaries(task: Task[SummaryMeasure], trial: Trial) -> Floats:
    """(R or 1, n, reported visits)."""
    values, index = trial.outcomes[task.outcome].values, trial.index(task.reported_visits)
    if task.spec.summary == "value":
        return values[:, :, index]
    if task.spec.summary == "change":
        return values[:, :, index] - trial.baseline(task.outcome)[:, :, None]
    times = np.where(np.isnan(values), np.nan, trial.times)
    centred = times - available_mean(times)[:, :, None]
    slope = divide(np.nansum(centred * values, axis=2), np.nansum(centred**2, axis=2))
    start = trial.times[trial.index(task.plan.baseline_visits(task.outcome) or task.plan.design.baseline)].mean()
    return np.asarray(slope[:, :, None] * (trial.times[index] - start))
