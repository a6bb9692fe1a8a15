"""The events that an analysis counts, and the ways in which it breaks them down."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from sap_pipeline.errors import DataError, PlanError, Problem, listed
from sap_pipeline.methods.adverse_events.keys import (
    GROUP,
    KIND,
    RELATED,
    SERIOUS,
    SERIOUS_AND_RELATED,
    TERM,
    WORST,
    AdverseEvents,
)
from sap_pipeline.modelling.fit import Task
from sap_pipeline.reading.cells import as_number, match
from sap_pipeline.results.estimates import Given
from sap_pipeline.stats.arrays import Bools, Floats, Ints
from sap_pipeline.trial.evaluate import record_condition
from sap_pipeline.trial.trial import Column, Records, Trial

NOT_CODED, NOT_RECORDED = "(not coded)", "(not recorded)"
_ERRORS_SHOWN = 10


@dataclass(frozen=True)
class Classes:
    """A class for each of m events."""

    code: Ints  # positions in `labels`; -1 where none is recorded
    labels: tuple[str, ...]


@dataclass(frozen=True)
class Events:
    """The m records that are counted."""

    person: Ints
    classes: Mapping[str, Classes]  # by group and by term, where the plan names them
    severity: Classes | None  # mildest first
    flags: Mapping[str, Floats]  # whether each is serious, and related; NaN where that is not known
    unjudged: Ints  # the people of the records left out because `where` has no answer

    def of_kind(self, kind: str) -> Bools:
        names = (SERIOUS, RELATED) if kind == SERIOUS_AND_RELATED else (kind,)
        return np.asarray(np.all([self.flags[name] == 1 for name in names], axis=0))


@dataclass(frozen=True)
class Breakdown:
    """Some of the events, each under one of the `headings`."""

    headings: list[Given]
    person: Ints
    heading: Ints


def counted_events(task: Task[AdverseEvents], trial: Trial) -> Events:
    spec, records = task.spec, trial.records[task.spec.table]
    answers = {
        key: record_condition(trial, spec.table, rule.root, ("analyses", task.name, key))
        for key, rule in {"where": spec.where, **spec.flags}.items()
        if rule is not None
    }
    wanted = answers.pop("where", np.ones(len(records.person)))
    counted = records.take(np.flatnonzero(wanted == 1))
    classes = {key: _classes(counted.columns[name]) for key, name in ((GROUP, spec.group), (TERM, spec.term)) if name}
    severity = _severities(task, counted, spec.severity) if spec.severity else None
    flags = {kind: answer[wanted == 1] for kind, answer in answers.items()}
    return Events(counted.person, classes, severity, flags, records.person[np.isnan(wanted)])


def _classes(column: Column) -> Classes:
    return Classes(np.nan_to_num(column.values[0, :, 0], nan=-1).astype(int), column.levels or ())


def _severities(task: Task[AdverseEvents], records: Records, header: str) -> Classes:
    written, order = _classes(records.columns[header]), task.spec.severity_levels
    if not order:
        used = [written.labels[code] for code in np.unique(written.code[written.code >= 0])]
        if np.isnan([as_number(label) for label in used]).any():
            fix = f"List them under 'severity_levels', mildest first. The data have {listed(used)}."
            raise PlanError(task.plan.problem(("analyses", task.name, "severity"), "Labels have no order.", fix))
        order = tuple(sorted(used, key=as_number))
    ranks = [order.index(level) if (level := match(label, order)) else -1 for label in written.labels]
    rank = np.array([*ranks, -1])[written.code]
    fix = "Correct the cell, add it to 'severity_levels', or list it under the table's 'missing'."
    problems = [
        Problem(records.place(at, header), f"'{written.labels[written.code[at]]}' is not among {listed(order)}.", fix)
        for at in np.flatnonzero((rank < 0) & (written.code >= 0))[:_ERRORS_SHOWN]
    ]
    if problems:
        raise DataError(*problems)
    return Classes(rank, order)


def breakdowns(events: Events, kinds: tuple[str, ...]) -> Iterator[Breakdown]:
    """All events and then each kind: together, by group, and by group and term."""
    everything = np.ones(len(events.person), bool)
    for given, chosen in (({}, everything), *(({KIND: kind}, events.of_kind(kind)) for kind in kinds)):
        for depth in range(len(events.classes) + 1):
            yield _by_classes(events, chosen, list(events.classes)[:depth], dict(given))


def by_worst_severity(events: Events) -> Iterator[Breakdown]:
    """Each person once under each heading, at the worst of their severities that are recorded."""
    if events.severity is None:
        return
    labels = (*events.severity.labels, *([NOT_RECORDED] if (events.severity.code < 0).any() else []))
    for among in breakdowns(events, ()):
        width = max(len(among.headings), 1)
        pairs, pair_of = np.unique(among.person * width + among.heading, return_inverse=True)
        worst = np.full(len(pairs), -1)
        np.maximum.at(worst, pair_of, events.severity.code)
        worst[worst < 0] = len(labels) - 1
        headings = [heading | {WORST: label} for heading in among.headings for label in labels]
        yield Breakdown(headings, pairs // width, pairs % width * len(labels) + worst)


def _by_classes(events: Events, chosen: Bools, keys: list[str], given: Given) -> Breakdown:
    """The headings that occur, those that affect the most people first."""
    person, combined = events.person[chosen], np.zeros(chosen.sum(), int)
    if not keys:
        return Breakdown([given], person, combined)
    classes = {key: events.classes[key] for key in keys}
    for each in classes.values():
        combined = combined * (len(each.labels) + 1) + each.code[chosen] + 1
    _, first, heading = np.unique(combined, return_index=True, return_inverse=True)
    width = max(len(first), 1)
    affected = np.bincount(np.unique(person * width + heading) % width, minlength=len(first))
    order = np.argsort(-affected, kind="stable")
    headings = [
        given | {key: each.labels[each.code[at]] if each.code[at] >= 0 else NOT_CODED for key, each in classes.items()}
        for at in np.flatnonzero(chosen)[first[order]]
    ]
    return Breakdown(headings, person, np.argsort(order)[heading])
