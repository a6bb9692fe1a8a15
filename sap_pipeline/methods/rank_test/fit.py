"""The fit of `rank_test`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sap_pipeline.errors import AnalysisError
from sap_pipeline.methods.rank_test.keys import RankTest
from sap_pipeline.modelling.fit import Analysed, Fit, Key, Series, Task
from sap_pipeline.modelling.usage import left_out, present_arms, usage_series
from sap_pipeline.results.estimates import NOT_ESTIMABLE, Estimate, number
from sap_pipeline.results.findings import Findings, Removal
from sap_pipeline.stats.arrays import Bools, Floats
from sap_pipeline.stats.inference.distributions import LEVEL
from sap_pipeline.stats.ranks import Shift, friedman, mann_whitney, signed_rank, without_noise
from sap_pipeline.trial.trial import Trial

BETWEEN = {"value": "hodges_lehmann_difference", "change": "hodges_lehmann_difference_in_change"}
WITHIN = "hodges_lehmann_change"
EXACT = "exact"
_QUANTILES = {"lower_quartile": 0.25, "median": 0.5, "upper_quartile": 0.75}


def fit(task: Task[RankTest], trial: Trial) -> Fit:
    """The plan allows neither imputation nor a bootstrap here, so there is one replicate."""
    values = _values(task, trial, task.reported_visits)
    present = ~np.isnan(values)
    if not present.any():
        raise AnalysisError("no participant has a value at these visits")
    series = usage_series(trial, present[None])
    for arm, code in present_arms(trial).items():
        for position, visit in enumerate(task.reported_visits):
            if len(own := _available(values[trial.arm == code, position])):
                for name, share in _QUANTILES.items():
                    series[Key(name, arm, visit)] = Series(np.quantile(own, [share]), n=np.array([float(len(own))]))
    model = {"Inference": "rank tests, with Hodges-Lehmann estimates"}
    return Fit(series=series, model=model, findings=left_out(task, trial, present, {}))


def conclude(analysed: Analysed[RankTest]) -> Findings:
    task, trial = analysed.task, analysed.trial
    tests, findings = task.spec.tests_of(task.plan, task.outcome), Findings()
    if "mann_whitney" in tests:
        findings += Findings(tuple(_between(task, trial)))
    if "wilcoxon" in tests:
        findings += Findings(tuple(_within(task, trial)))
    if "wilcoxon" in tests or task.spec.summary == "change":
        seen = ~np.isnan(_values(task, trial, _later(task))).all(axis=1)
        findings += _removed(
            task, trial, "No baseline to change from", seen & np.isnan(trial.baseline(task.outcome)[0])
        )
    return findings + _over_visits(task, trial) if "friedman" in tests else findings


def _between(task: Task[RankTest], trial: Trial) -> Iterator[Estimate]:
    arms, summary = present_arms(trial), task.spec.summary
    visits = _later(task) or (task.reported_visits if summary == "value" else ())
    values = _values(task, trial, visits, summary == "change")
    for position, visit in enumerate(visits):
        samples = {arm: _available(values[trial.arm == code, position]) for arm, code in arms.items()}
        for pair in task.contrasts(arms):
            arm, own, theirs = pair.name, samples[pair.name], samples[pair.reference[0]]
            shift = mann_whitney(own, theirs, LEVEL) if len(own) and len(theirs) else None
            row = Estimate(task.name, task.subject, BETWEEN[summary], arm, visit, n=float(len(own) + len(theirs)))
            yield from _rows(row, "mann_whitney", shift)


def _within(task: Task[RankTest], trial: Trial) -> Iterator[Estimate]:
    changes = _values(task, trial, _later(task), change=True)
    for position, visit in enumerate(_later(task)):
        for arm, code in present_arms(trial).items():
            own = _available(changes[trial.arm == code, position])
            row = Estimate(task.name, task.subject, WITHIN, arm, visit, n=float(len(own)))
            yield from _rows(row, "wilcoxon", signed_rank(own, LEVEL) if len(own) else None)


def _over_visits(task: Task[RankTest], trial: Trial) -> Findings:
    values = _values(task, trial, task.spec.friedman_visits(task.plan, task.outcome))
    present, rows = ~np.isnan(values), []
    for arm, code in present_arms(trial).items():
        complete = values[present.all(axis=1) & (trial.arm == code)]
        statistic, p = map(number, friedman(complete))
        row = Estimate(task.name, task.subject, "friedman", arm, estimate=statistic, p=p, n=float(len(complete)))
        rows.append(replace(row, df_numerator=values.shape[1] - 1.0, note=NOT_ESTIMABLE if p is None else None))
    partial = np.asarray(present.any(axis=1) & ~present.all(axis=1))
    return Findings(tuple(rows)) + _removed(task, trial, "Not seen at every visit (Friedman's test only)", partial)


def _rows(row: Estimate, test: str, shift: Shift | None) -> list[Estimate]:
    """The estimate's row and the test's."""
    if shift is None:
        return [replace(row, note=NOT_ESTIMABLE), replace(row, quantity=test, note=NOT_ESTIMABLE)]
    row, how = replace(row, p=number(shift.p)), EXACT if shift.exact else "normal approximation"
    limited = replace(row, lower=shift.lower, upper=shift.upper, level=LEVEL, interval=f"rank test, {how}")
    if np.isnan(shift.lower):
        limited = replace(row, note="too few values for 95% limits")
    return [replace(limited, estimate=shift.estimate), replace(row, quantity=test, estimate=shift.statistic, note=how)]


def _values(task: Task[RankTest], trial: Trial, visits: tuple[str, ...], change: bool = False) -> Floats:
    """(n, visits)."""
    values = trial.outcomes[task.outcome].values[0]
    start = trial.baseline(task.outcome)[0, :, None] if change else 0
    return without_noise(values[:, trial.index(visits)] - start, float(np.abs(np.nan_to_num(values)).max()))


def _later(task: Task[RankTest]) -> tuple[str, ...]:
    return tuple(visit for visit in task.reported_visits if visit in task.plan.design.follow_up)


def _available(values: Floats) -> Floats:
    return values[~np.isnan(values)]


def _removed(task: Task[RankTest], trial: Trial, reason: str, people: Bools) -> Findings:
    removal = Removal("fit", reason, "participants", trial.by_arm(people), task.name, task.subject)
    return Findings(removals=(removal,) if people.any() else ())
