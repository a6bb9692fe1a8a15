"""Each person's time to an event and how it ended: from a column, from dates, or from the visits."""

import numpy as np

from sap_pipeline.errors import PlanError, counted
from sap_pipeline.plan.design import DAYS
from sap_pipeline.plan.text.source import KeyPath
from sap_pipeline.results.findings import Findings, Notice
from sap_pipeline.stats.arrays import Bools, Floats
from sap_pipeline.stats.survival.life_table import CENSORED, COMPETING, EVENT
from sap_pipeline.trial.evaluate import condition, person_condition
from sap_pipeline.trial.trial import EventTimes, Trial


def score_event_times(trial: Trial, name: str) -> tuple[EventTimes, Findings]:
    outcome, findings = trial.plan.outcomes[name], Findings()
    if outcome.when is not None:
        time, status = _from_visits(trial, name)
    elif outcome.event_date is not None:
        time, status, findings = _from_event_dates(trial, name)
    elif outcome.end_date is not None:
        time, status = elapsed(trial, dates_of(trial, name, "end_date"), name), _stated_status(trial, name)
    else:
        time = once_each(trial, str(outcome.time), ("outcomes", name, "time"))
        status = _stated_status(trial, name)
    unknown = np.isnan(time + status)
    return EventTimes(np.where(unknown, np.nan, time)[None], np.where(unknown, np.nan, status)[None]), findings


def once_each(trial: Trial, header: str, path: KeyPath, dated: bool = False) -> Floats:
    """(n,): a column that holds one number, or one date, for each person."""
    column = trial.columns[header].per_person()
    if column is None:
        message = f"'{header}' differs between a participant's rows."
        raise PlanError(trial.plan.problem(path, message, "Give each person one value."))
    if dated and not column.is_date and not np.isnan(column.values).all():
        fix = "Name a date column, or make it a 'date' under the table's 'types'."
        raise PlanError(trial.plan.problem(path, f"'{header}' does not hold dates.", fix))
    return column.values[0, :, 0]


def dates_of(trial: Trial, name: str, key: str) -> Floats:
    """(n,): the dates under one of the outcome's keys; all missing if the plan leaves the key out."""
    header = trial.plan.outcomes[name].dates.get(key)
    return once_each(trial, header, ("outcomes", name, key), dated=True) if header else np.full(trial.size, np.nan)


def elapsed(trial: Trial, dates: Floats, name: str) -> Floats:
    """(n,): the time from the outcome's start date, in the design's unit."""
    return (dates - dates_of(trial, name, "start_date")) / DAYS[str(trial.plan.design.time_unit)]


def visit_times(trial: Trial) -> Floats:
    """(T,): the visits' planned times since the last baseline visit, or since time zero if there is none."""
    design = trial.plan.design
    return trial.times - max((design.visits[visit] for visit in design.baseline), default=0.0)


def assessed_visits(trial: Trial, name: str) -> Bools:
    """(n, T): the visits after baseline at which it is known whether the outcome's `when` holds."""
    return ~np.isnan(_at_visits(trial, name, "when"))


def last_time_of(trial: Trial, visits: Bools) -> Floats:
    """(n,): the time of each person's last visit among these (n, T), or zero."""
    return np.asarray(np.where(visits, visit_times(trial), 0.0).max(axis=1))


def _stated_status(trial: Trial, name: str) -> Floats:
    outcome = trial.plan.outcomes[name]
    assert outcome.event is not None
    event = person_condition(trial, outcome.event, ("outcomes", name, "event"))
    if outcome.competing is None:
        return event
    competing = person_condition(trial, outcome.competing, ("outcomes", name, "competing"))
    return np.where((competing == 1) & (event != 1), COMPETING, event)


def _from_event_dates(trial: Trial, name: str) -> tuple[Floats, Floats, Findings]:
    """The earlier of the two events decides, and on the same day the event itself does."""
    event, competing, end = (dates_of(trial, name, key) for key in ("event_date", "competing_date", "end_date"))
    first = np.fmin(event, competing)
    status = np.select([first == event, first == competing], [EVENT, COMPETING], CENSORED).astype(float)
    notices = []
    if late := int((first > end).sum()):
        message = f"For {counted(late, 'participant')}, an event is dated after the end of follow-up. It was counted."
        notices.append(Notice("attention", "score", message, outcome=name))
    return elapsed(trial, np.where(np.isnan(first), end, first), name), status, Findings(notices=tuple(notices))


def _from_visits(trial: Trial, name: str) -> tuple[Floats, Floats]:
    """Someone without either event is censored at their last assessment. A missed visit before that ends nothing."""
    times = visit_times(trial)
    event, competing = (
        np.where(_at_visits(trial, name, key) == 1, times, np.inf).min(axis=1) for key in ("when", "competing")
    )
    first = np.minimum(event, competing)
    status = np.select([np.isinf(first), first == event], [CENSORED, EVENT], COMPETING).astype(float)
    return np.where(np.isinf(first), last_time_of(trial, assessed_visits(trial, name)), first), status


def _at_visits(trial: Trial, name: str, key: str) -> Floats:
    """(n, T): a condition's answers at the visits that count, and NaN at the others."""
    outcome, design, path = trial.plan.outcomes[name], trial.plan.design, ("outcomes", name, key)
    if (expression := getattr(outcome, key)) is None:
        return np.full((trial.size, len(trial.visits)), np.nan)
    answers = condition(trial, expression, path)[0]
    if answers.shape[1] < len(trial.visits):
        message = "This condition has one answer for each participant, so it points to no visit."
        raise PlanError(trial.plan.problem(path, message, "Use a measure that is recorded at each visit."))
    counted_visits = [visit for visit in design.follow_up if not outcome.visits or visit in outcome.visits]
    return np.where(np.isin(trial.visits, counted_visits), answers, np.nan)
