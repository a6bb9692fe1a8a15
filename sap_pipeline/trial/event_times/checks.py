"""Times that cannot be right, and uses of a censored time that would mislead."""

from collections.abc import Iterator, Mapping

import numpy as np

from sap_pipeline.errors import Problem, counted, listed
from sap_pipeline.plan.model import Plan
from sap_pipeline.reading.table import Table
from sap_pipeline.results.findings import Notice
from sap_pipeline.stats.arrays import Bools
from sap_pipeline.stats.survival.life_table import CENSORED, EVENT
from sap_pipeline.trial.evaluate import person_condition
from sap_pipeline.trial.event_times.score import assessed_visits, dates_of
from sap_pipeline.trial.trial import Trial

_ADAM_TIME, _ADAM_CENSORED = "AVAL", "CNSR"
_SUMMARISING = ("outcomes", "analyses", "report")  # the sections that may average a column


def impossible_times(trial: Trial) -> Iterator[tuple[str, Bools, str]]:
    """Each column, its faulty cells, and what they should be. A time of zero is sound."""
    plan = trial.plan
    timed = [outcome.time for outcome in plan.outcomes.values()] + [event.time_column for event in plan.events.values()]
    for header in dict.fromkeys(filter(None, timed)):
        yield header, trial.columns[header].values[0] < 0, "a time of zero or more"
    for name, outcome in plan.outcomes.items():
        for key, header in outcome.dates.items():
            early = dates_of(trial, name, key) < dates_of(trial, name, "start_date")
            recorded = ~np.isnan(trial.columns[header].values[0])
            yield header, early[:, None] & recorded, f"on or after '{outcome.start_date}'"


def both_endings(trial: Trial, name: str) -> Bools:
    """(n, 1): those for whom both the outcome's `event` and its `competing` hold."""
    outcome, events = trial.plan.outcomes[name], trial.event_times[name].status.T == EVENT
    if outcome.event is None or outcome.competing is None:
        return np.zeros((trial.size, 1), bool)
    return np.asarray(
        events & (person_condition(trial, outcome.competing, ("outcomes", name, "competing")) == 1)[:, None]
    )


def contradictions(trial: Trial) -> Iterator[Problem]:
    for name in trial.event_times:
        if (both := both_endings(trial, name)[:, 0]).any():
            message = f"Both 'event' and 'competing' hold for participant {listed(trial.ids[both])}."
            fix = "Write conditions that say which of the two came first."
            yield trial.plan.problem(("outcomes", name, "competing"), message, fix)


def censoring_notices(trial: Trial, tables: Mapping[str, Table]) -> Iterator[Notice]:
    yield from _averaged_times(trial.plan, tables)
    yield from _reversed_flags(trial)
    yield from _never_event_free(trial)


def _averaged_times(plan: Plan, tables: Mapping[str, Table]) -> Iterator[Notice]:
    """A column holds censored times if an outcome says so, or if it is ADaM's `AVAL` beside a `CNSR`."""
    stated = {outcome.time for outcome in plan.outcomes.values()}
    timed = {name for name, outcome in plan.outcomes.items() if not outcome.kind.by_visit}
    found: dict[tuple[str, str | None], None] = {}
    for column, _, path in plan.needs.columns:
        outcome = str(path[1]) if path[0] == "outcomes" else None
        # A response within 30 days, say, is a fair use: it compares the time, and takes no mean of it.
        compares = outcome is not None and plan.outcomes[outcome].kind.summary == "proportion"
        if path[0] not in _SUMMARISING or outcome in timed or compares:
            continue
        if column in stated or _beside_censoring_flag(plan, column, tables):
            found[plan.home_of(column)[1], outcome] = None
    for column, outcome in found:
        message = (
            f"'{column}' holds times to an event, and some may be censored, but it is used as a plain number. Its mean "
            "and median are then too low. Analyse it as an outcome with 'type: time_to_event'."
        )
        yield Notice("attention", "read", message, outcome=outcome)


def _beside_censoring_flag(plan: Plan, column: str, tables: Mapping[str, Table]) -> bool:
    home, header = plan.home_of(column)
    code, _, measure = header.rpartition(".")
    if measure.upper() != _ADAM_TIME:
        return False
    for name, table in tables.items():
        flags = next((cells for own, cells in table.columns.items() if own.upper() == _ADAM_CENSORED), None)
        if flags is None or measure not in table.columns or home not in (None, name):
            continue
        parameter = plan.data[name].parameter
        codes = table.column(parameter, "") if parameter else [""] * len(flags)
        if any(flag and own == code for flag, own in zip(flags, codes, strict=True)):
            return True
    return False


def _reversed_flags(trial: Trial) -> Iterator[Notice]:
    """`status == 1` is an event, and `CNSR == 1` is not."""
    for name, outcome in trial.plan.outcomes.items():
        for column in outcome.event.names if outcome.event else ():
            header = trial.plan.home_of(column)[1]
            if header.upper().rpartition(".")[2] != _ADAM_CENSORED or column not in trial.columns:
                continue
            flagged = np.fmax.reduce(trial.columns[column].values[0], axis=1) > 0
            events = trial.event_times[name].status[0] == EVENT
            if trial.columns[column].levels is None and events.any() and flagged[events].all():
                message = f"ADaM marks censoring by a '{header}' above 0, and those are the people counted as events."
                yield Notice("attention", "score", f"{message} Check 'event: {outcome.event}'.", outcome=name)


def _never_event_free(trial: Trial) -> Iterator[Notice]:
    """Where only events were entered, everyone else lacks an answer, and the curve falls to zero."""
    for name, times in trial.event_times.items():
        outcome, status = trial.plan.outcomes[name], times.status[0]
        unknown = ~assessed_visits(trial, name).any(axis=1) if outcome.when else np.isnan(status)
        asked = outcome.when or outcome.event
        if asked and unknown.any() and not (status[~unknown] == CENSORED).any():
            message = (
                f"Nobody is known to have stayed free of the event, and {counted(unknown.sum(), 'participant')} had no "
                f"answer to '{asked}' or no time. If empty cells mean no event, the risk is overstated. In that case, "
                "list the column under the table's 'blank_is_no'."
            )
            yield Notice("attention", "score", message, outcome=name)
