"""The fit of `summary_measure`."""

from dataclasses import replace

import numpy as np

from sap_pipeline.errors import AnalysisError
from sap_pipeline.methods.summary_measure.keys import SummaryMeasure
from sap_pipeline.modelling.clusters import cluster_series
from sap_pipeline.modelling.fit import Cell, Fit, Key, Margins, Names, Series, Task
from sap_pipeline.modelling.frames.frame import Frame, build_frame
from sap_pipeline.modelling.marginal import observations_of, require_units
from sap_pipeline.modelling.usage import left_out, present_arms, usage_series
from sap_pipeline.plan.analyses.models.standard_errors import least_squares_in_words
from sap_pipeline.plan.language.formulas import parse_formula
from sap_pipeline.results.findings import Findings
from sap_pipeline.stats.arrays import Floats, available_mean, divide, moments
from sap_pipeline.stats.inference.degrees_of_freedom import welch
from sap_pipeline.stats.linear import independent_means
from sap_pipeline.stats.marginal.least_squares import least_squares
from sap_pipeline.trial.trial import Trial

_ARM_ALONE = parse_formula("arm")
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
    margins, series = list[Margins](), usage_series(trial, ~np.isnan(values))
    for position, visit in enumerate(visits):
        size, mean, variance = moments(values[:, None, :, position], counts)
        error = divide(variance, size)
        rows: dict[Cell, Floats] = {(arm, visit): np.eye(len(arms))[[index]] for index, arm in enumerate(arms)}
        sizes: dict[Cell, Floats] = {(arm, visit): size[:, index] for index, arm in enumerate(arms)}
        if task.spec.clustered and task.errors:
            margins += _by_cluster(task, trial, values[:, :, position], visit, names)
        else:
            margins.append(Margins(independent_means(mean, error, welch(error, size)), rows, names, sizes=sizes))
        if summary == "value" and task.tests and not task.spec.clustered:
            series |= _changes_from_common_baseline(task, trial, values[:, :, position], visit)
        series |= {Key("sd", arm, visit): Series(np.sqrt(variance[:, index])) for index, arm in enumerate(arms)}

    raw = trial.outcomes[task.outcome].values[0]
    present = ~np.isnan(raw if summary == "slope" else raw[:, trial.index(visits)])
    gap = np.isnan(values[0]).all(axis=1, keepdims=True)
    gaps = {"a second value to give a slope" if summary == "slope" else "baseline": gap}
    if task.spec.clustered and task.tests:
        series |= cluster_series(_frame(task, trial, available_mean(values), visits[0]))
    inference = least_squares_in_words("cr2") if task.spec.clustered else "Welch's t test"
    return Fit(
        tuple(margins),
        series,
        model={"Summary": _WORDS[summary], "Inference": inference},
        findings=left_out(task, trial, present, gaps) if task.tests else Findings(),
    )


def _frame(task: Task[SummaryMeasure], trial: Trial, summaries: Floats, visit: str) -> Frame:
    """For a regression of the summaries (R or 1, n) on arm."""
    values = np.broadcast_to(summaries[:, :, None], (*summaries.shape, len(trial.visits)))
    return build_frame(trial.with_outcome(task.outcome, values), task.outcome, _ARM_ALONE, (visit,))


def _by_cluster(
    task: Task[SummaryMeasure], trial: Trial, summaries: Floats, visit: str, names: Names
) -> tuple[Margins, ...]:
    frame = _frame(task, trial, summaries, visit)
    data = observations_of(frame, clustered=True)
    require_units(frame, data, clustered=True)
    return tuple(replace(each, baseline={}) for each in frame.margins(least_squares(data, "cr2"), names, (visit,)))


def _changes_from_common_baseline(
    task: Task[SummaryMeasure], trial: Trial, values: Floats, visit: str
) -> dict[Key, Series]:
    """Each arm's mean of values (R or 1, n) less everyone's at baseline, since comparing values takes that as shared.

    The variance sums each person's part in both means. With one arm and nothing missing it is the paired t test's.
    """
    plan, name = task.plan, task.outcome
    if not plan.has_baseline(name) or plan.change_of(name) or visit not in plan.design.follow_up:
        return {}

    def mean_and_parts(of: Floats) -> tuple[Floats, Floats, Floats]:
        size, mean, _ = moments(of, trial.weights)
        return size, mean, np.nan_to_num(divide(of - mean[:, None], np.sqrt(size * np.maximum(size - 1, 0))[:, None]))

    _, start, start_parts = mean_and_parts(trial.baseline(name))
    series = {}
    for arm, code in present_arms(trial).items():
        size, end, end_parts = mean_and_parts(np.where(trial.arm == code, values, np.nan))
        variance = np.where(size > 1, (trial.weights * (end_parts - start_parts) ** 2).sum(axis=1), np.nan)
        series[Key("change_from_common_baseline", arm, visit)] = Series(end - start, variance, size - 1, n=size)
    return series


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
