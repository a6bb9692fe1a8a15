"""The fit of `rank_test`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sap_pipeline.errors import AnalysisError, counted
from sap_pipeline.methods.rank_test.keys import RankTest
from sap_pipeline.modelling.fit import Analysed, Fit, Key, Series, Task
from sap_pipeline.modelling.usage import left_out, present_arms, usage_series
from sap_pipeline.plan.study import Study
from sap_pipeline.results.estimates import NOT_ESTIMABLE, Estimate, number
from sap_pipeline.results.findings import Findings, Removal
from sap_pipeline.stats.arrays import Bools, Floats
from sap_pipeline.stats.inference.distributions import LEVEL
from sap_pipeline.stats.ranks import (
    Shift,
    Strata,
    friedman,
    kruskal_wallis,
    mann_whitney,
    probability_of_higher,
    signed_rank,
    van_elteren,
    without_noise,
)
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
        raise AnalysisError("no participant has a value" + task.plan.design.if_visits(" at these visits"))
    series = usage_series(trial, present[None])
    for arm, code in present_arms(trial).items():
        for position, visit in enumerate(task.reported_visits):
            if len(own := _available(values[trial.arm == code, position])):
                for name, share in _QUANTILES.items():
                    series[Key(name, arm, visit)] = Series(np.quantile(own, [share]), n=np.array([float(len(own))]))
    model = {"Inference": "rank tests, with Hodges-Lehmann estimates"}
    recorded = ~np.isnan(trial.outcomes[task.outcome].values[0][:, trial.index(task.reported_visits)])
    gaps = {name: np.isnan(column)[:, None] for name, column in _stratum_columns(task, trial).items()}
    return Fit(series=series, model=model, findings=left_out(task, trial, recorded, gaps))


def conclude(analysed: Analysed[RankTest]) -> Findings:
    task, trial = analysed.task, analysed.trial
    tests, findings = task.spec.tests_of(task.plan, task.outcome), Findings()
    if "mann_whitney" in tests:
        findings += _between(task, trial)
    if "kruskal_wallis" in tests:
        findings += Findings(tuple(_over_arms(task, trial)))
    if "wilcoxon" in tests:
        findings += Findings(tuple(_within(task, trial)))
    if "wilcoxon" in tests or task.spec.summary == "change":
        seen = ~np.isnan(_values(task, trial, _later(task))).all(axis=1)
        findings += _removed(
            task, trial, "No baseline to change from", seen & np.isnan(trial.baseline(task.outcome)[0])
        )
    return findings + _over_visits(task, trial) if "friedman" in tests else findings


def probability_name(plan: Study, outcome: str) -> str:
    return "probability_of_better" if plan.outcomes[outcome].better else "probability_of_higher"


def _compared_values(task: Task[RankTest], trial: Trial) -> Iterator[tuple[str, dict[str, Bools], Floats]]:
    """For each visit at which arms are compared: who has a value in each arm, and the values (n,)."""
    summary = task.spec.summary
    visits = _later(task) or (task.reported_visits if summary == "value" else ())
    for visit, values in zip(visits, _values(task, trial, visits, summary == "change").T, strict=True):
        yield visit, {arm: (trial.arm == code) & ~np.isnan(values) for arm, code in present_arms(trial).items()}, values


def _between(task: Task[RankTest], trial: Trial) -> Findings:
    rows, idle, stratum = list[Estimate](), 0, _strata(task, trial)
    for visit, people, values in _compared_values(task, trial):
        for contrast in task.contrasts(people):
            own, theirs = (people[arm] for arm in contrast.pair)
            shared = np.intersect1d(stratum[own], stratum[theirs])
            strata = [(values[own & (stratum == code)], values[theirs & (stratum == code)]) for code in shared]
            idle = max(idle, int(((own | theirs) & ~np.isin(stratum, shared)).sum()))
            row = Estimate(task.name, task.subject, "", contrast.name, visit, n=float((own | theirs).sum()))
            rows += _pair_rows(task, row, strata)
    message = (
        f"A stratum with one arm only adds nothing to a comparison. Such strata hold {counted(idle, 'participant')}."
    )
    return Findings(tuple(rows)) + (task.notice(message, attention=True) if idle and task.spec.strata else Findings())


def _pair_rows(task: Task[RankTest], row: Estimate, strata: Strata) -> list[Estimate]:
    """The probability, the shift and the test. All three have the test's p."""
    chance, shifted = (
        replace(row, quantity=name) for name in (probability_name(task.plan, task.outcome), BETWEEN[task.spec.summary])
    )
    if not strata:
        return [replace(chance, note=NOT_ESTIMABLE), *_rows(shifted, task.spec.pair_test, None)]
    shift = van_elteren(strata, LEVEL) if task.spec.strata else mann_whitney(*strata[0], LEVEL)
    lower_is_better = task.plan.outcomes[task.outcome].better == "lower"
    estimate, lower, upper = probability_of_higher([(y, x) if lower_is_better else (x, y) for x, y in strata], LEVEL)
    chance = replace(chance, estimate=estimate, p=number(shift.p), note="the values overlap too little for limits")
    if not np.isnan(lower):
        chance = replace(chance, lower=lower, upper=upper, level=LEVEL, interval="Brunner-Munzel, logit", note=None)
    return [chance, *_rows(shifted, task.spec.pair_test, shift)]


def _over_arms(task: Task[RankTest], trial: Trial) -> Iterator[Estimate]:
    for visit, people, values in _compared_values(task, trial):
        samples = [values[own] for own in people.values() if own.any()]
        statistic, p = map(number, kruskal_wallis(samples))
        row = Estimate(task.name, task.subject, "kruskal_wallis", None, visit, estimate=statistic, p=p)
        row = replace(row, n=float(sum(map(len, samples))))
        yield replace(row, note=NOT_ESTIMABLE) if p is None else replace(row, df_numerator=len(samples) - 1.0)


def _stratum_columns(task: Task[RankTest], trial: Trial) -> dict[str, Floats]:
    """Each stratifier's values (n,)."""
    columns = {name: trial.variable(name).per_person() for name in task.spec.strata}
    if varying := [name for name, column in columns.items() if column is None]:
        raise AnalysisError(f"'{varying[0]}' varies between a person's visits, so it cannot be a stratum")
    return {name: column.values[0, :, 0] for name, column in columns.items() if column is not None}


def _strata(task: Task[RankTest], trial: Trial) -> Floats:
    """Each person's stratum (n,), NaN if it is not known. Without strata, all are in one."""
    values = np.column_stack([np.zeros(trial.size), *_stratum_columns(task, trial).values()])
    codes = np.unique(np.nan_to_num(values), axis=0, return_inverse=True)[1]
    return np.where(np.isnan(values).any(axis=1), np.nan, codes)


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
    return [
        replace(limited, estimate=shift.estimate),
        replace(row, quantity=test, estimate=number(shift.statistic), note=how),
    ]


def _values(task: Task[RankTest], trial: Trial, visits: tuple[str, ...], change: bool = False) -> Floats:
    """(n, visits). Someone whose stratum is not known has none."""
    values = np.where(np.isnan(_strata(task, trial))[:, None], np.nan, trial.outcomes[task.outcome].values[0])
    start = trial.baseline(task.outcome)[0, :, None] if change else 0
    return without_noise(values[:, trial.index(visits)] - start, float(np.abs(np.nan_to_num(values)).max()))


def _later(task: Task[RankTest]) -> tuple[str, ...]:
    return tuple(visit for visit in task.reported_visits if visit in task.plan.design.follow_up)


def _available(values: Floats) -> Floats:
    return values[~np.isnan(values)]


def _removed(task: Task[RankTest], trial: Trial, reason: str, people: Bools) -> Findings:
    removal = Removal("fit", reason, "participants", trial.by_arm(people), task.name, task.subject)
    return Findings(removals=(removal,) if people.any() else ())
