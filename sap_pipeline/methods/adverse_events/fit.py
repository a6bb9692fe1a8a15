"""Count the people affected and their events in each arm, and compare the arms."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from sap_pipeline.errors import AnalysisError, counted
from sap_pipeline.methods.adverse_events.at_risk import counted_arm, years_at_risk
from sap_pipeline.methods.adverse_events.events import (
    NOT_CODED,
    Breakdown,
    breakdowns,
    by_worst_severity,
    counted_events,
)
from sap_pipeline.methods.adverse_events.keys import RATE_YEARS, AdverseEvents
from sap_pipeline.modelling.fit import Analysed, Fit, Key, Series, Task
from sap_pipeline.modelling.usage import AS_RANDOMISED, people_left_out
from sap_pipeline.results.estimates import NOT_ESTIMABLE, Estimate, Given, number
from sap_pipeline.results.findings import Findings, Removal
from sap_pipeline.stats.arrays import Bools, Floats, Ints, divide
from sap_pipeline.stats.inference.distributions import LEVEL, critical_value, two_sided_p
from sap_pipeline.stats.risks.incidence import Ratios, rates, risks
from sap_pipeline.stats.risks.score import MiettinenNurminen
from sap_pipeline.stats.risks.tables import TwoByTwo
from sap_pipeline.trial.randomisation import independent_units
from sap_pipeline.trial.trial import Trial


def review(task: Task[AdverseEvents], trial: Trial) -> Findings:
    """Gaps in the data that could hide a harm."""
    arm = counted_arm(task, trial)
    trial = trial.select(arm >= 0)
    events, years, found = counted_events(task, trial), years_at_risk(task, trial), Findings()
    if unjudged := len(events.unjudged):
        message = f"The condition on events lacks a value for {counted(unjudged, 'record')}, which are left out."
        found += task.notice(f"{message} If an empty cell means no, list its column under 'blank_is_no'.", True)
    for kind, answers in events.flags.items():
        if unknown := int(np.isnan(answers).sum()):
            message = f"For {counted(unknown, 'event')} it is not recorded whether they were {kind}."
            found += task.notice(f"{message} They count among all events, but not as {kind}.", attention=True)
    if events.severity and (unknown := int((events.severity.code < 0).sum())):
        message = f"Severity is missing for {counted(unknown, 'event')}, so someone's worst may be understated."
        found += task.notice(message, attention=True)
    for key, classes in events.classes.items():
        if uncoded := int((classes.code < 0).sum()):
            found += task.notice(f"The {key} is missing for {counted(uncoded, 'event')}, listed as {NOT_CODED}.")
    if years is not None and (untimed := int(np.isnan(years).sum())):
        message = f"Time at risk is missing for {counted(untimed, 'participant')}."
        found += task.notice(f"{message} Rates leave out both them and their events.", attention=True)
    return found


def fit(task: Task[AdverseEvents], trial: Trial) -> Fit:
    """Who is at risk. Nothing is imputed or resampled, so `conclude` can give the rest as finished rows."""
    header, arm = task.spec.treatment_received, counted_arm(task, trial)
    known = arm >= 0
    if not known.any():
        raise AnalysisError(f"nobody has a value of '{header}'")
    sizes = {Key("participants"): int(known.sum())}
    sizes |= {Key("participants", trial.arms[code]): int((arm == code).sum()) for code in np.unique(arm[known])}
    if header:
        sizes |= {Key("participants", name, given=AS_RANDOMISED): n for name, n in trial.by_arm(known).items()}
        sizes[Key("switched")] = int((known & (arm != trial.arm)).sum())
    findings = people_left_out(task, trial, np.ones((trial.size, 1), bool), {header: ~known[:, None]} if header else {})
    return Fit(series={key: Series(np.array([size], float)) for key, size in sizes.items()}, findings=findings)


def conclude(analysed: Analysed[AdverseEvents]) -> Findings:
    task, arm = analysed.task, counted_arm(analysed.task, analysed.trial)
    trial = replace(analysed.trial, arm=arm).select(arm >= 0)
    events, years = counted_events(task, trial), years_at_risk(task, trial)
    cluster = trial.cluster if task.spec.clustered else None
    unit = np.arange(trial.size) if cluster is None else independent_units(cluster)
    arms = _arms(trial, np.ones(trial.size, bool), unit)
    timed = {} if years is None else _arms(trial, ~np.isnan(years), unit)

    rows: list[Estimate] = []
    for breakdown in breakdowns(events, task.spec.kinds):
        affected = {name: each.risks(breakdown) for name, each in arms.items()}
        rows += _affected_rows(task, breakdown.headings, affected)
        rows += _event_rows(task, breakdown, arms)
        rows += _difference_rows(task, breakdown.headings, affected)
        if years is not None:
            rows += _rate_rows(task, breakdown.headings, {name: a.rates(breakdown, years) for name, a in timed.items()})
    for breakdown in by_worst_severity(events):
        rows += _affected_rows(task, breakdown.headings, {name: each.risks(breakdown) for name, each in arms.items()})
    if years is not None:
        rows += _person_years(task, timed, years)

    unjudged = trial.by_arm(np.bincount(events.unjudged, minlength=trial.size))
    removal = Removal("fit", f"Missing a value needed for {task.spec.where}", "rows", unjudged, task.name)
    return Findings(tuple(rows), removals=(removal,) if len(events.unjudged) else ())


@dataclass(frozen=True)
class _Arm:
    people: Bools  # (n,)
    unit: Ints  # for each of its people, a code from 0

    def events(self, breakdown: Breakdown) -> tuple[Ints, Ints]:
        """Its own events: each one's person among its people, and heading."""
        own = self.people[breakdown.person]
        return (np.cumsum(self.people) - 1)[breakdown.person[own]], breakdown.heading[own]

    def risks(self, breakdown: Breakdown) -> Ratios:
        return risks(*self.events(breakdown), len(breakdown.headings), self.unit)

    def rates(self, breakdown: Breakdown, years: Floats) -> Ratios:
        return rates(*self.events(breakdown), len(breakdown.headings), self.unit, years[self.people])


def _arms(trial: Trial, among: Bools, unit: Ints) -> dict[str, _Arm]:
    members = zip(trial.arms, trial.membership & among, strict=True)
    return {name: _Arm(own, np.unique(unit[own], return_inverse=True)[1]) for name, own in members if own.any()}


def _affected_rows(task: Task[AdverseEvents], headings: list[Given], arms: Mapping[str, Ratios]) -> Iterator[Estimate]:
    for name, risk in arms.items():
        for given, count in zip(headings, risk.count.tolist(), strict=True):
            yield Estimate(task.name, None, "affected", name, None, given, count, n=float(risk.denominator))


def _event_rows(task: Task[AdverseEvents], breakdown: Breakdown, arms: Mapping[str, _Arm]) -> Iterator[Estimate]:
    for name, arm in arms.items():
        counts = np.bincount(arm.events(breakdown)[1], minlength=len(breakdown.headings))
        for given, count in zip(breakdown.headings, counts, strict=True):
            yield task.row(Key("events", name), count, given)


def _difference_rows(
    task: Task[AdverseEvents], headings: list[Given], arms: Mapping[str, Ratios]
) -> Iterator[Estimate]:
    """With clusters, each arm's counts are first divided by its design effect (Rao and Scott 1992).

    The score statistic is then held against t, with the degrees of freedom of the arm that has fewer clusters.
    """
    for contrast in (each for each in task.contrasts(arms) if each.is_pair):
        first, second = (arms[name] for name in contrast.pair)
        effective = [total / own.design_effect for own in (first, second) for total in (own.count, own.denominator)]
        method = MiettinenNurminen(TwoByTwo.unstratified(*effective))
        # The level at which a normal critical value is that of t.
        limits = method.limits(1 - float(two_sided_p(critical_value(LEVEL, min(first.df, second.df)), 1.0, np.inf)))
        for given, difference, lower, upper in zip(headings, first.ratio - second.ratio, *limits, strict=True):
            row = task.row(Key("risk_difference", contrast.name), difference, given)
            if np.isnan(lower):  # an arm is one cluster
                yield row
            else:
                yield replace(row, lower=float(lower), upper=float(upper), level=LEVEL, interval=method.name)


def _person_years(task: Task[AdverseEvents], arms: Mapping[str, _Arm], years: Floats) -> Iterator[Estimate]:
    for name, arm in arms.items():
        yield replace(task.row(Key("person_years", name), float(years[arm.people].sum())), n=float(len(arm.unit)))


def _rate_rows(task: Task[AdverseEvents], headings: list[Given], arms: Mapping[str, Ratios]) -> Iterator[Estimate]:
    variances = {name: divide(rate.design_effect, rate.count) for name, rate in arms.items()}
    for name, rate in arms.items():
        key = Key("event_rate", name)
        yield from _on_log_scale(task, key, headings, RATE_YEARS * rate.ratio, variances[name], rate.df)
    for contrast in (each for each in task.contrasts(arms) if each.is_pair):
        first, second = contrast.pair
        ratio = divide(np.where(arms[first].count > 0, arms[first].ratio, np.nan), arms[second].ratio)
        key, df = Key("rate_ratio", contrast.name), min(arms[first].df, arms[second].df)
        yield from _on_log_scale(task, key, headings, ratio, variances[first] + variances[second], df)


def _on_log_scale(
    task: Task[AdverseEvents], key: Key, headings: list[Given], estimates: Floats, variances: Floats, df: float
) -> Iterator[Estimate]:
    """Limits from the variances of the logarithms. Without events there are none."""
    critical = float(critical_value(LEVEL, df))
    for given, estimate, se in zip(headings, estimates.tolist(), np.sqrt(variances).tolist(), strict=True):
        row, factor = task.row(key, estimate, given), float(np.exp(critical * se))
        if row.estimate is None:
            yield replace(row, note=NOT_ESTIMABLE)
        elif np.isfinite(se):
            yield replace(row, se=se, df=number(df), lower=estimate / factor, upper=estimate * factor, level=LEVEL)
        else:
            yield row
