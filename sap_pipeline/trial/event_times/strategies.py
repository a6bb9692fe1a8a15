"""What an estimand's strategies do to a time to an event."""

from collections.abc import Mapping

import numpy as np

from sap_pipeline.errors import PlanError, counted, listed
from sap_pipeline.plan.design import DAYS
from sap_pipeline.results.findings import Findings, Notice, Removal
from sap_pipeline.stats.arrays import Bools, Floats
from sap_pipeline.stats.survival.life_table import CENSORED, COMPETING, EVENT
from sap_pipeline.trial.event_times.score import assessed_visits, elapsed, last_time_of, once_each, visit_times
from sap_pipeline.trial.trial import EventTimes, Trial

_REASONS = {
    "hypothetical": "Censored at {}",
    "while_on_treatment": "Ended by {}, as a competing event",
    "composite": "Counted as a failure at {}",
}


def under_estimand(
    trial: Trial, name: str, estimand: str, events: Mapping[str, Bools], population: str | None
) -> tuple[EventTimes, Findings]:
    """The outcome's times, with follow-up ended by each person's first intercurrent event that the estimand acts on.

    `events` (n, T) are the visits that each intercurrent event affects.
    """
    plan, recorded = trial.plan, trial.event_times[name]
    outcome, handlings = plan.outcomes[name], plan.estimands[estimand].events
    acting = {event: each.strategy for event, each in handlings.items() if each.strategy != "treatment_policy"}
    if not acting:
        return recorded, Findings()
    onsets = np.array([_onset(trial, name, event, events[event]) for event in acting])
    time, status, findings = recorded.time[0], recorded.status[0], Findings()
    for index, (event, strategy) in enumerate(acting.items()):
        onset, label = onsets[index], plan.events[event].label or event
        first = (onsets.argmin(axis=0) == index) & np.isfinite(onset)
        ended = first & _in_follow_up(recorded, onset, strategy, by_visit=outcome.when is not None)
        ending = {"hypothetical": CENSORED, "while_on_treatment": COMPETING, "composite": EVENT}[strategy]
        if strategy == "hypothetical" and outcome.when is not None:
            # The affected visit is set aside, so the person was last known to be free of the event before it.
            onset = last_time_of(trial, assessed_visits(trial, name) & ~events[event])
        elif strategy == "composite" and outcome.better == "lower":
            # Where the event is a good one, such as recovery, to fail is never to have it.
            onset, ending = np.fmax.reduce(recorded.time[0]), CENSORED
        time, status = np.where(ended, onset, time), np.where(ended, ending, status)

        if ended.any():
            reason, people = _REASONS[strategy].format(label), trial.by_arm(ended)
            removal = Removal("estimand", reason, "values", people, estimand, name, None, population)
            findings += Findings(removals=(removal,))
        if strategy != "hypothetical" and (late := (first & ~ended & (recorded.status[0] == CENSORED)).sum()):
            message = f"For {counted(late, 'participant')}, {label} came after follow-up had ended. They stay censored."
            findings += Findings(notices=(Notice("attention", "estimand", message, outcome=name),))
    return EventTimes(time[None], status[None]), findings


def _in_follow_up(recorded: EventTimes, onset: Floats, strategy: str, by_visit: bool) -> Bools:
    """(n,): whether an intercurrent event at `onset` comes while the person is still at risk.

    An event at the same instant counts as the earlier. One at the same visit does not, because that visit is affected.
    """
    time, censored = recorded.time[0], recorded.status[0] == CENSORED
    if by_visit:
        # People who stop treatment often miss that visit too, and their failure must not be lost with it.
        return np.asarray((onset <= time) | (censored & (strategy != "hypothetical")))
    return np.asarray((onset < time) | ((onset == time) & censored & (strategy != "hypothetical")))


def _onset(trial: Trial, name: str, event: str, affected: Bools) -> Floats:
    """(n,): the intercurrent event's time on the outcome's clock, or infinity for someone without it."""
    plan = trial.plan
    spec, outcome, path = plan.events[event], plan.outcomes[name], ("events", event)
    if outcome.when is not None or not spec.is_timed(outcome):
        return np.asarray(np.where(affected, visit_times(trial), np.inf).min(axis=1))
    if spec.time_column:
        onset = once_each(trial, spec.time_column, (*path, "time_column"))
        return np.where(np.isnan(onset), np.inf, onset)
    dates = np.fmin.reduce(trial.columns[str(spec.date_column)].values[0], axis=1)
    if outcome.start_date:
        onset = elapsed(trial, dates, name)
    else:
        start = once_each(trial, str(spec.start_date), (*path, "start_date"), dated=True)
        onset = (dates - start) / DAYS[str(plan.design.time_unit)]
    if (undated := ~np.isnan(dates + trial.event_times[name].time[0]) & np.isnan(onset)).any():
        message = f"The event has a date but time zero has none, for participant {listed(trial.ids[undated])}."
        raise PlanError(plan.problem(path, message, "Fill in their start dates."))
    return np.where(np.isnan(onset), np.inf, np.maximum(onset, 0))
