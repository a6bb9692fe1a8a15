"""The fit of `agreement`."""

from dataclasses import dataclass

import numpy as np

from sap_pipeline.errors import AnalysisError, counted
from sap_pipeline.methods.agreement.keys import Agreement
from sap_pipeline.modelling.fit import Analysed, Fit, Key, Series, Task
from sap_pipeline.modelling.usage import people_left_out, usage_series
from sap_pipeline.plan.outcomes.types import BINARY
from sap_pipeline.results.estimates import Estimate
from sap_pipeline.results.findings import Findings
from sap_pipeline.stats.arrays import Floats
from sap_pipeline.stats.inference.distributions import LEVEL, wilson_limits
from sap_pipeline.stats.measurement.agreement import coefficients
from sap_pipeline.trial.scoring import coded
from sap_pipeline.trial.trial import Trial


@dataclass(frozen=True)
class _Observed:
    share: float
    variance: float
    pairs: int
    people: int


def fit(task: Task[Agreement], trial: Trial) -> Fit:
    first, second, categories = _ratings(task, trial)
    paired = ~np.isnan(first + second)
    if not paired.any():
        raise AnalysisError(f"no rating has a second one in '{task.spec.second_rater}'")
    if (unknown := paired & ~np.isin(second, categories)).any():
        raise _not_a_category(task, trial.cells(unknown))
    codes = [np.searchsorted(categories, ratings[paired]) for ratings in (first, second)]
    found = coefficients(codes[0], codes[1], len(categories), np.nonzero(paired)[0])
    people = int(paired.any(axis=1).sum())
    observed = _Observed(*found.pop("agreement"), int(paired.sum()), people)
    series = {
        Key(name): Series(np.array([value]), np.array([variance]), n=np.array([people]), bounds=(-1.0, 1.0))
        for name, (value, variance) in found.items()
    }
    series[Key("share_rated_twice")] = Series(np.array([paired.sum() / (~np.isnan(first)).sum()]))
    findings = people_left_out(task, trial, ~np.isnan(first), {task.spec.second_rater: np.isnan(second)})
    if np.isnan(found["kappa"][0]):
        findings += task.notice("Both raters used one category throughout, so kappa is undefined.")
    elif observed.share == 1:
        findings += task.notice("The raters never disagreed, so kappa and AC1 have no limits.")
    model = {"Categories": str(len(categories)), "Inference": "large-sample limits, with participants as the units"}
    return Fit(series=series | usage_series(trial, paired[None]), model=model, findings=findings, detail=observed)


def conclude(analysed: Analysed[Agreement]) -> Findings:
    """Observed agreement is often near 1, where Wald limits fail. Wilson's take the effective number of pairs."""
    task, observed = analysed.task, analysed.draws.first.detail
    assert isinstance(observed, _Observed)
    share, variance = observed.share, observed.variance
    size = min(observed.pairs, share * (1 - share) / variance) if variance else observed.people
    lower, upper = wilson_limits(share, size)
    row = Estimate(
        task.name, task.subject, "agreement", estimate=share, se=variance**0.5, lower=lower, upper=upper, level=LEVEL,
        interval="Wilson", n=float(observed.people),
    )  # fmt: skip
    return Findings((row,))


def _ratings(task: Task[Agreement], trial: Trial) -> tuple[Floats, Floats, Floats]:
    """Both raters' values (n, T), and the categories that they could choose from, sorted."""
    outcome, own = task.plan.outcomes[task.outcome], trial.outcomes[task.outcome]
    column, visits = trial.columns[task.spec.second_rater], task.reported_visits
    if not column.by_visit and len(visits) > 1:
        message = f"'{task.spec.second_rater}' has one value for each participant. Say with 'at' which visit it rates"
        raise AnalysisError(message)
    wanted = np.isin(trial.visits, visits) & (True if trial.estimand is None else ~trial.estimand.removed)
    first = np.where(wanted, own.values[0], np.nan)
    if not outcome.kind.ordered and not outcome.levels:
        labels = list(dict.fromkeys((*(own.levels or ()), *(column.levels or ()))))
        second = column.decoded([labels.index(label) for label in column.levels or ()])[0]
    else:
        second = coded(outcome, column).values[0]
    second = np.broadcast_to(second, first.shape)
    if (unreadable := ~np.isnan(first + column.values[0]) & np.isnan(second)).any():
        raise _not_a_category(task, trial.cells(unreadable))

    if outcome.kind is BINARY or (not outcome.kind.ordered and outcome.levels):
        return first, second, np.arange(float(len(outcome.levels) or 2))
    declared = np.array(list(outcome.level_values.values()))
    if outcome.range and not outcome.levels:
        declared = np.arange(np.ceil(outcome.range[0]), np.floor(outcome.range[1]) + 1)
    paired = ~np.isnan(first + second)
    return first, second, np.union1d(first[paired], declared if len(declared) else np.round(second[paired]))


def _not_a_category(task: Task[Agreement], cells: list[tuple[str, str]]) -> AnalysisError:
    message = f"'{task.spec.second_rater}' has {counted(len(cells), 'rating')} outside the outcome's categories"
    return AnalysisError(message, cells)
