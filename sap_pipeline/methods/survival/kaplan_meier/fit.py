"""The fit of `kaplan_meier`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sap_pipeline.errors import counted, listed
from sap_pipeline.methods.survival import curves
from sap_pipeline.methods.survival.follow_up import follow_up_of
from sap_pipeline.methods.survival.kaplan_meier.keys import DIFFERENCE, LOG_RANK_RATIO, MEAN_DIFFERENCE, KaplanMeier
from sap_pipeline.modelling.fit import Analysed, Fit, Key, Names, Series, Task
from sap_pipeline.modelling.usage import present_arms
from sap_pipeline.results.estimates import Estimate
from sap_pipeline.results.findings import Findings
from sap_pipeline.stats.survival.curves import Curve, kaplan_meier, log_log_limits, median_time, restricted_mean
from sap_pipeline.stats.survival.life_table import LifeTable
from sap_pipeline.stats.survival.score_tests import log_rank
from sap_pipeline.trial.trial import Trial

NOT_REACHED = "not reached"


def fit(task: Task[KaplanMeier], trial: Trial) -> Fit:
    follow_up, arms = follow_up_of(task, trial), list(present_arms(trial))
    curve = kaplan_meier(curves.table_by_arm(follow_up))
    margins = curves.differences_at_times(task, arms, curve, DIFFERENCE)
    if horizon := task.spec.horizon:
        names = Names("restricted_mean", MEAN_DIFFERENCE, bounds=(0, horizon))
        margins.append(curves.arm_margins(arms, *restricted_mean(curve, horizon), names))
    series, tests = follow_up.counts(), {}
    for name, (score, variance) in curves.pair_scores(task, follow_up, log_rank).items():
        tests[Key("log_rank", name)] = curves.chi_square(score, variance)
        # Peto's estimate, whose z test is the log-rank test (Yusuf and others 1985).
        series[Key(LOG_RANK_RATIO, name)] = Series(score / variance, 1 / variance, log=True, tested=True)
    return Fit(
        tuple(margins),
        series,
        tests,
        model={
            "Estimation": "Kaplan-Meier, with Greenwood's variance",
            "Strata of the test": listed(task.spec.strata) or "none",
        },
        findings=follow_up.left_out(task) if task.tests else Findings(),
        detail=curve,
    )


def conclude(analysed: Analysed[KaplanMeier]) -> Findings:
    """What has limits that are not symmetric, and the figure."""
    task, curve, arms = analysed.task, analysed.draws.first.detail, list(present_arms(analysed.trial))
    assert isinstance(curve, Curve)
    rows = (*curves.rows_at_times(task, arms, curve, "survival"), *_medians(task, arms, curve))
    findings = Findings((*rows, *_median_follow_up(task, arms, curve.table))) + curves.figure_of(task, arms, curve)
    findings += curves.beyond_follow_up(task, arms, curve) + _short_of_horizon(task, arms, curve.table)
    findings += curves.few_events(analysed, arms, curve.table, task.spec.horizon)
    if competing := int(curve.table.competing.sum()):
        message = (
            f"The curves treat {counted(competing, 'competing event')} as censoring, so 1 minus survival is more than "
            "the chance of the event. For that chance, use 'method: cumulative_incidence'."
        )
        findings += task.notice(message, attention=True)
    return findings


def _medians(task: Task[KaplanMeier], arms: list[str], curve: Curve) -> Iterator[Estimate]:
    with_limits = (curve.values, *log_log_limits(curve.values, curve.variance))
    middle, lower, upper = (median_time(curve.table, survival)[0] for survival in with_limits)
    for index, arm in enumerate(arms):
        row = _median_row(task, Key("median_time", arm), middle[index])
        yield curves.with_own_limits(row, lower[index], upper[index], "Brookmeyer-Crowley")


def _median_follow_up(task: Task[KaplanMeier], arms: list[str], table: LifeTable) -> Iterator[Estimate]:
    """By the reverse Kaplan-Meier curve, in which censoring is the event (Schemper and Smith 1996)."""
    endings = (table.censored, table.events, table.competing)
    together = LifeTable(table.times, *(counts.sum(axis=1, keepdims=True) for counts in endings))
    for names, own in (([None], together), (arms, table)):
        for arm, median in zip(names, median_time(own, kaplan_meier(own, own.censored).values)[0], strict=True):
            yield _median_row(task, Key("median_follow_up", arm), median)


def _median_row(task: Task[KaplanMeier], key: Key, median: float) -> Estimate:
    return replace(task.row(key, median), note=NOT_REACHED if np.isnan(median) else None)


def _short_of_horizon(task: Task[KaplanMeier], arms: list[str], table: LifeTable) -> Findings:
    horizon, design = task.spec.horizon or 0, task.plan.design
    ends = zip(arms, table.last_time[0], strict=True)
    if short := [f"{last:g} in {design.label(arm)}" for arm, last in ends if 0 <= last < horizon]:
        message = (
            f"The restricted mean up to {horizon:g} is not estimable where follow-up ends sooner: at {listed(short)}."
        )
        return task.notice(message, attention=True)
    return Findings()
