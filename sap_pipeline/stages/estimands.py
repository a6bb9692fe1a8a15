"""Find intercurrent events and apply an estimand's strategies (ICH E9(R1))."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from sap_pipeline.errors import PlanError, listed, suggest
from sap_pipeline.plan.design import DAYS
from sap_pipeline.plan.estimands import Event
from sap_pipeline.plan.outcomes.inheritance import summarises_visits
from sap_pipeline.results.estimates import FLOW, Estimate, Given
from sap_pipeline.results.findings import Findings, Notice, Removal
from sap_pipeline.stats.arrays import Bools, Floats
from sap_pipeline.trial.evaluate import condition
from sap_pipeline.trial.event_times.score import once_each, visit_times
from sap_pipeline.trial.event_times.strategies import under_estimand
from sap_pipeline.trial.levels import level_of_expression
from sap_pipeline.trial.scoring import rescore
from sap_pipeline.trial.trial import AppliedEstimand, Trial

_REASONS = {
    "hypothetical": "Set aside after {}",
    "while_on_treatment": "Not counted after {}",
    "composite": "Replaced by the failure value after {}",
}


def find_events(trial: Trial) -> dict[str, Bools]:
    """For each event, (n, T): its visit and the later ones. Baseline values are never affected."""
    later = np.isin(trial.visits, trial.plan.design.follow_up)
    return {
        name: np.logical_or.accumulate(_occurrences(trial, name, event), axis=1) & later
        for name, event in trial.plan.events.items()
    }


def apply_estimand(
    trial: Trial, name: str, events: Mapping[str, Bools], population: str | None = None
) -> tuple[Trial, Findings]:
    """The first event that changes someone's data decides; at one visit, the one that the estimand lists first."""
    plan, handlings = trial.plan, trial.plan.estimands[name].events
    acting = [event for event, handling in handlings.items() if handling.strategy != "treatment_policy"]
    lengths = np.array([events[event].sum(axis=1) for event in acting]).reshape(len(acting), trial.size)
    cells = {event: events[event] & (lengths.argmax(axis=0) == index)[:, None] for index, event in enumerate(acting)}

    removed, ended, replaced = np.zeros((3, trial.size, len(trial.visits)), bool)
    failure: dict[str, Floats] = {}
    for event, own in cells.items():
        removed |= own
        if handlings[event].strategy == "while_on_treatment":
            ended |= own
        elif handlings[event].strategy == "composite":
            replaced |= own
        for outcome, spec in plan.outcomes.items():
            if (value := handlings[event].failure_value(outcome, spec)) is not None:
                planned = own & np.isin(trial.visits, plan.visits_of(outcome))
                failure[outcome] = np.where(planned, value, failure.get(outcome, np.nan))
    estimand = AppliedEstimand(name, {event: events[event] for event in handlings}, removed, ended, failure, replaced)
    findings, times = _counts(trial, estimand, cells, population), dict(trial.event_times)
    findings += Findings(notices=tuple(_undated(trial, cells)))
    analyses = [spec for spec in plan.analyses.values() if (spec.estimand, spec.population) == (name, population)]
    for outcome in (outcome for outcome in times if any(outcome in spec.outcomes_used for spec in analyses)):
        times[outcome], found = under_estimand(trial, outcome, name, events, population)
        findings += found
    return rescore(replace(trial, estimand=estimand, event_times=times)), findings


def _undated(trial: Trial, cells: Mapping[str, Bools]) -> Iterator[Notice]:
    """A condition on the person, such as having stopped treatment at some time, holds from the first visit on."""
    plan = trial.plan
    for event, own in cells.items() if len(plan.design.follow_up) > 1 else ():
        when = plan.events[event].when
        if when is not None and own.any() and level_of_expression(trial, when.root) == "person":
            message = (
                f"The condition of the event '{event}' has one answer for each participant, so the event is dated to "
                "their first visit after baseline. If it can occur later, define it by 'visit_column' or 'date_column'."
            )
            yield Notice("attention", "estimand", message)


def _counts(trial: Trial, estimand: AppliedEstimand, cells: Mapping[str, Bools], population: str | None) -> Findings:
    plan, rows, removals = trial.plan, [], []
    for event, after in estimand.after.items():
        given: Given = {"estimand": estimand.name, "event": event}
        if population:
            given["population"] = population
        onset = np.diff(after, axis=1, prepend=False)
        for visit, flags in ((None, onset), *zip(trial.visits, onset.T, strict=True)):
            if visit is None or flags.any():
                rows += [
                    Estimate(FLOW, None, "events", arm, visit, given, float(n))
                    for arm, n in trial.by_arm(flags).items()
                ]
    analyses = [a for a in plan.analyses.values() if (a.estimand, a.population) == (estimand.name, population)]
    for event, own in cells.items():
        strategy = plan.estimands[estimand.name].events[event].strategy
        reason = _REASONS[strategy].format(plan.events[event].label or event)
        for outcome in dict.fromkeys(name for analysis in analyses for name in analysis.outcomes_used):
            if strategy == "while_on_treatment" and summarises_visits(plan.outcomes, outcome):
                continue
            lost = own & ~np.isnan(trial.outcomes[outcome].values[0])
            removals += [
                Removal("estimand", reason, "values", trial.by_arm(flags), estimand.name, outcome, visit, population)
                for visit, flags in zip(trial.visits, lost.T, strict=True)
                if flags.any()
            ]
    return Findings(tuple(rows), removals=tuple(removals))


def _occurrences(trial: Trial, name: str, event: Event) -> Bools:
    shape = (trial.size, len(trial.visits))
    if event.when is not None:
        holds = condition(trial, event.when, ("events", name, "when"))[0] == 1
        return np.asarray(np.broadcast_to(holds, shape) & np.isin(trial.visits, trial.plan.design.follow_up))
    if event.visit_column:
        return _from_visit_column(trial, name, event.visit_column)
    if event.time_column:
        onset = once_each(trial, event.time_column, ("events", name, "time_column"))[:, None]
        return np.asarray(visit_times(trial) >= onset if trial.plan.design.has_visits else ~np.isnan(onset))
    if event.date_column:
        return _from_dates(trial, name, event)
    attended = trial.columns[str(event.attendance)].values[0]
    if not trial.columns[str(event.attendance)].by_visit and len(trial.visits) > 1:
        message, fix = "Attendance needs a value for each visit.", "List its columns under the table's 'wide'."
        raise PlanError(trial.plan.problem(("events", name, "attendance"), message, fix))
    occurred, run = np.zeros(shape, bool), np.zeros(trial.size)
    for visit in range(shape[1]):
        run = np.where(attended[:, visit] == 1, 0, run + (attended[:, visit] == 0))
        occurred[:, visit] = run >= (event.missed_in_a_row or 0)
    return occurred


def _from_visit_column(trial: Trial, name: str, header: str) -> Bools:
    column = trial.columns[header]
    labels = column.levels or ()
    if unknown := [label for label in labels if label not in trial.visits]:
        message = f"Column '{header}' holds {listed(unknown)}, which the design has no visit for."
        raise PlanError(
            trial.plan.problem(("events", name, "visit_column"), message, suggest(unknown[0], trial.visits))
        )
    onset = np.fmin.reduce(column.decoded(trial.index(labels).tolist())[0], axis=1)
    return np.asarray(np.arange(len(trial.visits)) >= onset[:, None])


def _from_dates(trial: Trial, name: str, event: Event) -> Bools:
    plan, dates = trial.plan, {}
    for key in ("date_column", "visit_dates", "start_date"):
        if header := getattr(event, key):
            column = trial.columns[header]
            if not column.is_date and not np.isnan(column.values).all():
                raise PlanError(
                    plan.problem(("events", name, key), f"'{header}' does not hold dates.", "Name a date column.")
                )
            dates[key] = column.values[0] if key == "visit_dates" else np.fmin.reduce(column.values[0], axis=1)[:, None]
    if not plan.design.has_visits and "visit_dates" not in dates:  # the one assessment comes at the end
        return np.asarray(~np.isnan(dates["date_column"]))
    when = np.broadcast_to(dates.get("visit_dates", np.nan), (trial.size, len(trial.visits)))
    # A missed visit has no date. It is put where the plan expected it, counted from the person's start or first date.
    planned = trial.times * DAYS[plan.design.time_unit] if plan.design.time_unit else np.nan
    offsets = when - planned
    earliest = np.take_along_axis(offsets, np.argmax(~np.isnan(offsets), axis=1)[:, None], axis=1)
    start = dates.get("start_date", earliest)
    expected = np.where(np.isnan(start), earliest, start) + planned
    # It cannot fall after a later visit that did take place.
    expected = np.fmin(expected, np.fmin.accumulate(when[:, ::-1], axis=1)[:, ::-1])
    when = np.where(np.isnan(when), expected, when)
    if (undated := ~np.isnan(dates["date_column"][:, 0]) & np.isnan(when).all(axis=1)).any():
        message = f"The event has a date but no visit has, for participant {listed(trial.ids[undated])}."
        raise PlanError(plan.problem(("events", name), message, "Fill in their visit dates, or give 'start_date'."))
    return np.asarray(when >= dates["date_column"])
