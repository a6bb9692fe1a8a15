"""Counts for the CONSORT diagram that no other stage makes: screening, starting treatment and follow-up."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sap_pipeline.errors import DataError, PlanError, Problem, suggest
from sap_pipeline.modelling.clusters import cluster_counts
from sap_pipeline.plan.reporting.report import Screening
from sap_pipeline.reading.cells import match
from sap_pipeline.reading.files import read_table
from sap_pipeline.results.estimates import ACROSS_ARMS, FLOW, Estimate, Given
from sap_pipeline.results.findings import Findings, Notice
from sap_pipeline.stats.arrays import Bools, Floats
from sap_pipeline.trial.evaluate import person_condition
from sap_pipeline.trial.trial import Trial

_NO_REASON = "No reason recorded"
_SHOWN = 10


def count_flow(trial: Trial) -> Findings:
    """Runs on everyone randomised, before exclusions."""
    spec = trial.plan.report.consort
    screened = _screening(trial, spec.screening) if spec.screening else Findings()
    return screened + Findings((*_started(trial), *_discontinued(trial), *_followed_up(trial), *_clusters(trial)))


def _screening(trial: Trial, spec: Screening) -> Findings:
    log = read_table(trial.plan, spec)
    labels = [match(text, spec.stages) or text for text in log.column(spec.stage_column, "for the last stage reached")]
    reasons = log.column(spec.reason_column, "for the reason")
    if unknown := [index for index, label in enumerate(labels) if label not in spec.stages]:
        problems = [
            Problem(log.place(i, spec.stage_column), f"'{labels[i]}' is not a stage.", suggest(labels[i], spec.stages))
            for i in unknown[:_SHOWN]
        ]
        raise DataError(*problems)
    rows, left = [], len(labels)
    for stage in spec.stages:
        rows.append(Estimate(FLOW, None, "reached", given={"stage": stage}, estimate=float(left)))
        if stage != spec.stages[-1]:
            own = Counter(reason or _NO_REASON for label, reason in zip(labels, reasons, strict=True) if label == stage)
            rows.append(Estimate(FLOW, None, "stopped", given={"stage": stage}, estimate=float(own.total())))
            rows += [
                Estimate(FLOW, None, "stopped", given={"stage": stage, "reason": reason}, estimate=float(count))
                for reason, count in own.most_common()
            ]
            left -= own.total()
    notices = [Notice("note", "read", f"The screening log: {note}") for note in log.notes]
    if left != trial.size:
        message = f"The screening log has {left} people as '{spec.stages[-1]}', but the data have {trial.size}."
        notices.append(Notice("attention", "describe", message))
    return Findings(tuple(rows), tuple(notices), inputs=((spec.file, log.sha256),))


def _clusters(trial: Trial) -> Iterator[Estimate]:
    if trial.cluster is None:
        return
    note = None if trial.randomisation.clusters_follow_arms else ACROSS_ARMS
    for arm, people in (*zip(trial.arms, trial.membership, strict=True), (None, np.ones(trial.size, bool))):
        for quantity, value in cluster_counts(trial.cluster, people).items():
            yield Estimate(FLOW, None, quantity, arm, estimate=value, note=note)


def _started(trial: Trial) -> Iterator[Estimate]:
    spec = trial.plan.report.consort
    if spec.started is None:
        return
    answer = person_condition(trial, spec.started, ("report", "consort", "started"))
    yield from _counts(trial, Estimate(FLOW, None, "started"), answer == 1)
    yield from _with_reasons(trial, Estimate(FLOW, None, "not_started"), answer == 0, "not_started_reason")
    if np.isnan(answer).any():
        yield from _counts(trial, Estimate(FLOW, None, "start_unknown"), np.isnan(answer))


def _discontinued(trial: Trial) -> Iterator[Estimate]:
    spec = trial.plan.report.consort
    if spec.discontinued is None:
        return
    stopped = person_condition(trial, spec.discontinued, ("report", "consort", "discontinued")) == 1
    if spec.started is not None:
        stopped &= person_condition(trial, spec.started, ("report", "consort", "started")) != 0
    yield from _with_reasons(trial, Estimate(FLOW, None, "discontinued"), stopped, "discontinued_reason")


def _followed_up(trial: Trial) -> Iterator[Estimate]:
    spec = trial.plan.report.consort
    if (outcome := spec.followed_outcome(trial.plan)) is None:
        return
    for visit, lost in _without_value(trial, outcome):
        yield from _counts(trial, Estimate(FLOW, outcome, "followed_up", visit=visit), ~lost)
        yield from _with_reasons(trial, Estimate(FLOW, outcome, "not_followed_up", visit=visit), lost, "lost_reason")


def _without_value(trial: Trial, outcome: str) -> Iterator[tuple[str | None, Bools]]:
    """Who lacks the outcome at each visit that is counted. A censored time is a value, and has no visit."""
    if outcome in trial.event_times:
        yield None, np.isnan(trial.event_times[outcome].time[0])
    for visit in trial.plan.report.consort.followed_visits(trial.plan, outcome):
        lost = np.isnan(trial.outcomes[outcome].values[0, :, trial.visits.index(visit)])
        if outcome in trial.filled_in:
            lost |= trial.filled_in[outcome][:, trial.visits.index(visit)]
        yield visit, lost


def _with_reasons(trial: Trial, row: Estimate, people: Bools, key: str) -> Iterator[Estimate]:
    """`key` is the plan's key for the column of reasons."""
    yield from _counts(trial, row, people)
    if (header := getattr(trial.plan.report.consort, key)) is None:
        return
    column = trial.columns[header]
    if row.visit is not None and column.by_visit:
        codes = _latest(trial, header, row.visit)
    elif (own := column.per_person()) is not None:
        codes = own.values[0, :, 0]
    else:
        message, fix = f"'{header}' differs between a participant's rows.", "Give each person one reason."
        raise PlanError(trial.plan.problem(("report", "consort", key), message, fix))
    reasons = np.array([*(column.levels or ()), _NO_REASON])[np.nan_to_num(codes, nan=-1).astype(int)]
    for reason, _ in Counter(reasons[people].tolist()).most_common():
        yield from _counts(trial, row, people & (reasons == reason), {"reason": reason})


def _latest(trial: Trial, header: str, visit: str) -> Floats:
    """(n,) each person's last entry up to and including the visit."""
    values = trial.columns[header].values[0, :, trial.visits.index(visit) :: -1]
    return np.asarray(values[np.arange(trial.size), np.argmax(~np.isnan(values), axis=1)])


def _counts(trial: Trial, row: Estimate, people: Bools, given: Given | None = None) -> Iterator[Estimate]:
    for arm, count in (*trial.by_arm(people).items(), (None, people.sum())):
        yield replace(row, arm=arm, given=given or {}, estimate=float(count))
