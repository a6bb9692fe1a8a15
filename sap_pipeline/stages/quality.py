"""Checks of measurement quality. They count and list, and never change the data."""

from collections.abc import Mapping

import numpy as np

from sap_pipeline.errors import DataError, PlanError
from sap_pipeline.plan.data.checks import Flag, Rescoring
from sap_pipeline.plan.outcomes.outcome import Outcome
from sap_pipeline.reading.audit import Audit, Fault
from sap_pipeline.reading.double_entry import audit_table
from sap_pipeline.reading.table import Table
from sap_pipeline.results.estimates import QUALITY, Estimate
from sap_pipeline.results.findings import Findings, Listing
from sap_pipeline.stats.arrays import Bools
from sap_pipeline.trial.scores.items import recorded_answers
from sap_pipeline.trial.scoring import coded
from sap_pipeline.trial.trial import Trial

_FEWEST_ITEMS = 3
_DETAILS = {
    "out_of_range": "a value is beyond its range",
    "same_answer": "every item has the same answer",
    "swing": "the score swung since the visit before",
}


def audit_entries(tables: Mapping[str, Table], entered: Trial, audit: Audit) -> None:
    """The checks that need the data as they were entered, before any value is set to missing."""
    plan = entered.plan
    for name in plan.checks.double_entry:
        try:
            audit_table(plan, name, tables[name], audit)
        except DataError as error:
            audit.errors += error.problems
    if (spec := plan.checks.responding) and "out_of_range" in spec.flags:
        for name in spec.outcomes:
            if (flags := _beyond_range(entered, name)) is not None:
                audit.findings += _flagged(entered, name, "out_of_range", flags)


def check_quality(trial: Trial) -> Findings:
    """Runs on everyone, before exclusions."""
    checks, audit = trial.plan.checks, Audit()
    if checks.rescoring is not None:
        _rescore(trial, checks.rescoring, audit)
        audit.stop_at_errors()
    findings = audit.findings
    if (spec := checks.responding) is None:
        return findings
    for name in spec.outcomes:
        outcome = trial.plan.outcomes[name]
        if "same_answer" in spec.flags and outcome.items and len(outcome.items.columns) >= _FEWEST_ITEMS:
            same = np.ptp(recorded_answers(trial, outcome.items)[0], axis=2) == 0
            findings += _flagged(trial, name, "same_answer", same)
        if "swing" in spec.flags and len(index := trial.index(trial.plan.visits_of(name))) > 1:
            swung = np.zeros((trial.size, len(trial.visits)), bool)
            change = np.abs(np.diff(trial.outcomes[name].values[0][:, index], axis=1))
            swung[:, index[1:]] = change > spec.swing * _width(outcome) * (1 + 1e-9)
            findings += _flagged(trial, name, "swing", swung)
    return findings


def _width(outcome: Outcome) -> float:
    if outcome.range:
        return outcome.range[1] - outcome.range[0]
    assert outcome.items is not None and outcome.items.range is not None
    low, high = outcome.items.range
    return (high - low) * (len(outcome.items.columns) if outcome.items.score == "sum" else 1)


def _beyond_range(trial: Trial, name: str) -> Bools | None:
    """(n, T or 1), or None for an outcome that nobody entered directly or that has no range."""
    outcome = trial.plan.outcomes[name]
    if outcome.items and outcome.items.range:
        values, (low, high) = recorded_answers(trial, outcome.items)[0], outcome.items.range
    elif outcome.source == "column" and outcome.range:
        values, (low, high) = coded(outcome, trial.columns[outcome.column or name]).values[0, ..., None], outcome.range
    else:
        return None
    return np.asarray(((values < low) | (values > high)).any(axis=2))


def _flagged(trial: Trial, name: str, flag: Flag, flags: Bools) -> Findings:
    """The arms are counted together, so that decisions to exclude can be made masked."""
    flags = flags & np.isin(trial.visits, trial.plan.visits_of(name))
    counts = {"flagged": flags.sum(), "participants_flagged": flags.any(axis=1).sum()}
    rows = (Estimate(QUALITY, name, key, given={"flag": flag}, estimate=float(n)) for key, n in counts.items())
    listing = tuple((person, visit, f"{name}: {_DETAILS[flag]}") for person, visit in trial.cells(flags))
    return Findings(tuple(rows), listings=(Listing("Flagged responding", listing),))


def _rescore(trial: Trial, spec: Rescoring, audit: Audit) -> None:
    plan, faults, rows = trial.plan, [], []
    for name, header in spec.columns.items():
        path, visits = ("checks", "rescoring", "columns", name), plan.visits_of(name)
        own, other = trial.outcomes[name].values[0], trial.columns[header].values[0]
        if not trial.columns[header].by_visit and len(visits) > 1:
            message = f"'{header}' has one value for each participant, and '{name}' one for each visit."
            raise PlanError(plan.problem(path, message, "Put the scores in a table that has the visit column."))
        other = np.where(np.isin(trial.visits, visits), other, np.nan)
        compared, gap = ~np.isnan(other), np.abs(own - other)
        if not compared.any():
            raise PlanError(plan.problem(path, f"'{header}' has no score to compare.", "Check the column's name."))
        differing = compared & ~(gap <= spec.tolerance + 1e-12 * np.abs(other))
        for (person, visit), ours, theirs in zip(trial.cells(differing), own[differing], other[differing], strict=True):
            ours = "not scored" if np.isnan(ours) else f"{ours:.10g}"
            where = visit and f" at '{visit}'"
            message = f"For participant {person}{where}, '{name}' is {ours} but '{header}' is {theirs:.10g}."
            faults.append(Fault(plan.source.place(path), message, person, visit))
        counts = {
            "compared": compared.sum(),
            "differing": differing.sum(),
            "largest_difference": np.nan_to_num(gap).max(),
        }
        rows += [Estimate(QUALITY, name, key, given={"column": header}, estimate=float(n)) for key, n in counts.items()]
    fix = "Check the items, 'reversed' and 'max_missing' against the scale's manual, or allow a 'tolerance'."
    audit.record(
        "rescoring",
        "Scores agree with an independent scoring",
        spec.severity,
        faults,
        fix,
        "The plan's scores were kept.",
    )
    audit.findings += Findings(tuple(rows))
