"""Join, score and check the data. Every error is reported before the run stops."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from sap_pipeline.errors import listed
from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.outcomes.outcome import Outcome
from sap_pipeline.plan.outcomes.types import BINARY, OutcomeType
from sap_pipeline.reading.audit import Audit, Fault
from sap_pipeline.reading.table import Table
from sap_pipeline.results.findings import Findings, Removal
from sap_pipeline.stages.quality import audit_entries
from sap_pipeline.stats.arrays import Bools, Floats
from sap_pipeline.trial.assembly.assemble import Assembled, assemble
from sap_pipeline.trial.assembly.namesakes import hidden_columns
from sap_pipeline.trial.evaluate import condition
from sap_pipeline.trial.event_times.checks import censoring_notices, contradictions, impossible_times
from sap_pipeline.trial.records import unjudged_records, without_records
from sap_pipeline.trial.scoring import coded, score
from sap_pipeline.trial.sources.described import dictionary_ranges
from sap_pipeline.trial.trial import Column, Trial

Flagged = tuple[str, Bools, str]  # a column or outcome, its faulty cells (n, T or 1), and what they should be


def validate(plan: Plan, tables: Mapping[str, Table]) -> tuple[Trial, Findings]:
    audit = Audit()
    assembled = assemble(plan, tables, audit)
    trial, blank_ranges = assembled.trial, plan.checks.ranges == "set_missing"
    mistyped, outside = [*assembled.unreadable, *_mistyped_columns(trial)], list(_columns_outside(trial))
    mistyped += impossible_times(trial)
    outside += _outside_dictionary(assembled)
    trial = _blank(trial, mistyped + (outside if blank_ranges else []))
    bad_scores, far_scores = list[Flagged](), list[Flagged]()

    def check_score(name: str, values: Floats) -> Bools:
        outcome = plan.outcomes[name]
        (bad, kind), (far, limits) = _mistyped(outcome.kind, values), _outside(outcome.range, values)
        bad_scores.append((name, bad, kind))
        far_scores.append((name, far, limits))
        return bad | far if blank_ranges else bad

    trial, scored = score(trial, check_score)
    scored += Findings(notices=(*censoring_notices(trial, without_records(plan, tables)), *unjudged_records(trial)))

    unfit = _faults(assembled, trial, mistyped, bad_scores)
    beyond = any(fault.message.startswith(("'<", "'>", "'≤", "'≥")) for fault in unfit)
    fix = (
        "Correct the cell, or list the text under the table's 'missing' if it means no value. If the column holds "
        "categories, say so under the table's 'types'."
    )
    if beyond:
        fix += " For values such as <0.3, give the table 'laboratory: {below: half_limit}' or another rule."
    consequence = "These values were treated as missing."
    audit.record("types", "Each value fits its type", plan.checks.types, unfit, fix, consequence)
    audit.record(
        "ranges", "Each value is within its range", plan.checks.ranges, _faults(assembled, trial, outside, far_scores),
        "Correct the cell or the range. If it is a code for no value, list it under the table's 'missing'.",
        consequence if blank_ranges else "These values were kept.",
    )  # fmt: skip
    audit.errors += contradictions(trial)
    _apply_rules(trial, audit)
    audit_entries(tables, assembled.trial, audit)
    audit.stop_at_errors()
    removed = _removals(trial, "Not of the right type", mistyped + bad_scores)
    removed += _removals(trial, "Outside the range", outside + far_scores if blank_ranges else [])
    hidden = Findings(notices=tuple(hidden_columns(trial, assembled.namesakes)))
    return trial, audit.findings + scored + removed + hidden


def _own_columns(plan: Plan) -> Iterator[tuple[str, Outcome]]:
    for name, outcome in plan.outcomes.items():
        if outcome.source == "column":
            yield outcome.column or name, outcome
        if outcome.baseline_column:
            yield outcome.baseline_column, outcome


def _mistyped_columns(trial: Trial) -> Iterator[Flagged]:
    for name, outcome in _own_columns(trial.plan):
        column = trial.columns[name]
        values = coded(outcome, column).values[0]
        wanted = f"one of {listed(outcome.levels)}" if outcome.levels else "a number"
        yield name, np.isnan(values) & ~np.isnan(column.values[0]), wanted
        yield name, *_mistyped(outcome.kind, values)
    for outcome in trial.plan.outcomes.values():
        if outcome.exposure:
            yield outcome.exposure, trial.columns[outcome.exposure].values[0] <= 0, "an exposure above zero"
    for event in trial.plan.events.values():
        if event.attendance:
            yield event.attendance, *_mistyped(BINARY, trial.columns[event.attendance].values[0])


def _mistyped(kind: OutcomeType, values: Floats) -> tuple[Bools, str]:
    fraction = np.abs(values - np.round(values)) > 1e-9
    return (fraction & kind.whole) | (values < kind.bounds[0]) | (values > kind.bounds[1]), kind.valid


def _columns_outside(trial: Trial) -> Iterator[Flagged]:
    for name, outcome in _own_columns(trial.plan):
        yield name, *_outside(outcome.range, coded(outcome, trial.columns[name]).values[0])
    for items in filter(None, (outcome.items for outcome in trial.plan.outcomes.values())):
        for name in items.columns:
            yield name, *_outside(items.range, trial.columns[name].values[0])


def _outside_dictionary(assembled: Assembled) -> Iterator[Flagged]:
    for name, (low, high) in dictionary_ranges(assembled.trial.plan, assembled.cells).items():
        if assembled.trial.columns[name].levels is None:
            written = assembled.trial.columns[name].values[0]
            wanted = f"at least {low:g}" if high == np.inf else f"at most {high:g}" if low == -np.inf else ""
            yield (
                name,
                (written < low) | (written > high),
                f"{wanted or f'between {low:g} and {high:g}'}, as the dictionary asks",
            )


def _outside(limits: tuple[float, float] | None, values: Floats) -> tuple[Bools, str]:
    low, high = limits or (-np.inf, np.inf)
    slack = 1e-9 * (high - low)  # for scores whose last binary digit passes the limit
    return (values < low - slack) | (values > high + slack), f"between {low:g} and {high:g}"


def _blank(trial: Trial, flagged: list[Flagged]) -> Trial:
    columns = dict(trial.columns)
    for name, flags, _ in flagged:
        column = columns[name]
        columns[name] = replace(column, values=np.where(_fitted(flags, column), np.nan, column.values))
    return replace(trial, columns=columns)


def _fitted(flags: Bools, column: Column) -> Bools:
    """An unreadable cell is missing already, and must not spoil a covariate that the person's other rows give."""
    return flags if column.by_visit or flags.shape[1] == 1 else np.zeros((len(flags), 1), bool)


def _faults(assembled: Assembled, trial: Trial, columns: list[Flagged], outcomes: list[Flagged]) -> list[Fault]:
    faults = [
        f for name, flags, wanted in columns for f in assembled.cells[name].faults(trial, flags, f"is not {wanted}.")
    ]
    for name, flags, wanted in outcomes:
        place = trial.plan.source.place(("outcomes", name))
        faults += [
            Fault(
                place, f"The value for participant {person}{visit and f' at {visit!r}'} is not {wanted}.", person, visit
            )
            for person, visit in trial.cells(flags)
        ]
    return list(dict.fromkeys(faults))


def _removals(trial: Trial, reason: str, flagged: list[Flagged]) -> Findings:
    totals: dict[str, Bools] = {}
    for name, flags, _ in flagged:
        totals[name] = totals.get(name, np.False_) | flags
    found = {name: trial.by_arm(flags) for name, flags in totals.items() if flags.any()}
    return Findings(removals=tuple(Removal("validate", reason, "values", n, outcome=name) for name, n in found.items()))


def _apply_rules(trial: Trial, audit: Audit) -> None:
    for name, rule in trial.plan.checks.rules.items():
        path = ("checks", "rules", name)
        faults = [
            Fault(
                trial.plan.source.place(path),
                f"Participant {who} breaks this rule{visit and f' at {visit!r}'}.",
                who,
                visit,
            )
            for who, visit in trial.cells(condition(trial, rule.require, (*path, "require"))[0] == 0)
        ]
        fix = "Correct the data, or set 'severity: warning' for this rule."
        audit.record(name, rule.label or str(rule.require), rule.severity, faults, fix, "The data were kept.")
