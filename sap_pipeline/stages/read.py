"""Read the plan's tables."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from sap_pipeline.errors import DataError, PlanError, Problem, suggest
from sap_pipeline.plan.model import Plan
from sap_pipeline.reading.days.averages import summarise_days
from sap_pipeline.reading.files import read_frame, read_table
from sap_pipeline.reading.ids import join_ids
from sap_pipeline.reading.laboratory import resolve_limits
from sap_pipeline.reading.redcap.forms import blank_unfilled_forms
from sap_pipeline.reading.redcap.records import instances_as_records
from sap_pipeline.reading.table import Table
from sap_pipeline.results.findings import Findings, Notice

if TYPE_CHECKING:
    import pandas as pd


def read(plan: Plan, frames: Mapping[str, "pd.DataFrame"] | None = None) -> tuple[dict[str, Table], Findings]:
    """`frames` stand in for the files of the tables of the same name."""
    if not plan.data:
        raise PlanError(plan.problem(("data",), "The plan names no data.", "Add 'data: {trial: {file: trial.csv}}'."))
    frames = {} if frames is None else frames
    if not isinstance(frames, Mapping):
        fix = f"Write data={{'{next(iter(plan.data))}': frame}}."
        raise DataError(Problem("data", "DataFrames are given by the names of the plan's tables.", fix))
    problems = [
        Problem(f"DataFrame '{name}'", "The plan has no table of this name.", suggest(str(name), plan.data))
        for name in frames
        if name not in plan.data
    ]
    tables = {}
    findings = Findings(notices=tuple(Notice("note", "read", f"Plan file: {note}") for note in plan.source.notes))
    for name in plan.data:
        try:
            tables[name], found = _read_one(plan, name, frames)
            findings += found
        except DataError as error:
            problems += error.problems
    # Days are summarised last: they take visit dates and arms from the other tables.
    others = {name: table for name, table in tables.items() if plan.data[name].days is None}
    others, joined = join_ids(plan, others)
    tables, findings = tables | others, findings + joined
    for name in [] if problems else [name for name in tables if name not in others]:
        try:
            tables[name], found = summarise_days(plan, name, tables[name], others)
            findings += found
        except DataError as error:
            problems += error.problems
    if problems:
        raise DataError(*dict.fromkeys(problems))
    return tables, findings


def _read_one(plan: Plan, name: str, frames: Mapping[str, "pd.DataFrame"]) -> tuple[Table, Findings]:
    spec = plan.data[name]
    table = read_frame(plan, spec, frames[name], name) if name in frames else read_table(plan, spec)
    if (site := plan.design.participant_within) and table.find(str(plan.design.participant)):
        table.column(site, "for the site, which is part of each participant's id")
    table = blank_unfilled_forms(plan, spec, table)
    if spec.records:
        table = instances_as_records(plan, name, table)
    notices = tuple(Notice("note", "read", f"Table '{name}': {note}") for note in table.notes)
    notices += tuple(Notice("attention", "read", f"Table '{name}': {warning}") for warning in table.warnings)
    inputs = ((table.source if name in frames else spec.file, table.sha256), *table.side_files)
    findings = Findings(notices=notices, inputs=inputs)
    if spec.laboratory is not None:
        table, found = resolve_limits(plan, name, table)
        findings += found
    return table, findings
