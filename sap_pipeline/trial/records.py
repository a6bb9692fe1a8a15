"""Tables with any number of rows for a person, such as adverse events. No row means none."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from sap_pipeline.errors import Problem, counted, listed, suggest
from sap_pipeline.plan.checker import Use
from sap_pipeline.plan.language.expressions import Expression
from sap_pipeline.plan.model import Plan
from sap_pipeline.plan.record_columns import RecordColumn
from sap_pipeline.plan.text.source import KeyPath
from sap_pipeline.plan.tree import parts
from sap_pipeline.reading.audit import Audit, Fault
from sap_pipeline.reading.cells import YES_NO, as_date, as_measure, match
from sap_pipeline.reading.table import Table
from sap_pipeline.results.findings import NO_ARM, Findings, Notice, Removal
from sap_pipeline.trial.column_types import PARSERS, declared_type, typed
from sap_pipeline.trial.evaluate import record_condition
from sap_pipeline.trial.trial import Column, Records, Trial


def without_records(plan: Plan, tables: Mapping[str, Table]) -> dict[str, Table]:
    """The tables of people and of visits. They alone say who is in the trial, and in which arm."""
    return {name: table for name, table in tables.items() if not plan.data[name].records}


def borrowed_columns(plan: Plan, tables: Mapping[str, Table]) -> Iterator[tuple[str, Use, KeyPath]]:
    """The names in conditions on records that their own table lacks, and that must be the person's."""
    for wanted in plan.needs.records:
        if not wanted.classifies and wanted.name not in tables[wanted.table].columns:
            yield wanted.name, "covariate", wanted.path


def misplaced_column(plan: Plan, tables: Mapping[str, Table], name: str, path: KeyPath) -> Problem | None:
    """For a column that no table of people or visits has, if a table of records does."""
    holder = next((key for key, table in tables.items() if plan.data[key].records and name in table.columns), None)
    if holder is None:
        return None
    message = f"'{name}' belongs to the records of table '{holder}', and a person's or a visit's value is needed here."
    return plan.problem(path, message, f'Count the records in an expression, as in records({holder}, {name} == "Y").')


def record_labels(plan: Plan, tables: Mapping[str, Table]) -> dict[str, str]:
    """What the files call the records' columns. An outcome of the same name keeps its own label."""
    labels = {each.name: tables[each.table].descriptions.get(each.name) for each in plan.needs.records}
    return {name: label for name, label in labels.items() if label and name not in plan.outcomes}


def gather_records(trial: Trial, tables: Mapping[str, Table], audit: Audit) -> dict[str, Records]:
    """Each table's records in the order of their people, with the columns that the plan reads."""
    plan, header = trial.plan, str(trial.plan.design.participant)
    names = [name for name in tables if plan.data[name].records]
    if not names:
        return {}
    positions = {str(person): index for index, person in enumerate(trial.ids)}
    listed_people = {person for table in without_records(plan, tables).values() for person in table.columns[header]}
    found, strangers, mistyped = {}, list[Fault](), list[Fault]()
    for name in names:
        ids = tables[name].column(header, "for the participant")
        strangers += _strangers(tables[name], header, listed_people)
        if lost := sum(person in listed_people and person not in positions for person in ids):
            reason = f"Table '{name}': records of participants who were left out"
            audit.findings += Findings(removals=(Removal("validate", reason, "rows", {NO_ARM: lost}),))
        person = np.array([positions.get(each, -1) for each in ids], int)
        order = np.argsort(person, kind="stable")[(person < 0).sum() :]
        table = tables[name].select(order.tolist())
        columns = _columns(plan, name, table, audit, mistyped)
        found[name] = Records(person[order], np.array(table.rows, int), table.source, columns)
    audit.record(
        "unknown_participants", "Each record is of a participant in the trial", "error", strangers,
        "Correct the id, add the person to the table of participants, or leave the row out with 'keep_rows'.",
    )  # fmt: skip
    audit.record(
        "record_types", "Each value of a record fits its type", plan.checks.types, mistyped,
        "Correct the cell, list the text under the table's 'missing', or give the column's type under 'types'.",
        "These values were treated as missing.",
    )  # fmt: skip
    return found


def _strangers(table: Table, header: str, known: set[str]) -> Iterator[Fault]:
    for index, person in enumerate(table.column(header, "for the participant")):
        if person not in known:
            message = f"Participant {person} is not in the trial." if person else "This record has no participant id."
            yield Fault(table.place(index, header), message, person)


def _columns(plan: Plan, name: str, table: Table, audit: Audit, mistyped: list[Fault]) -> dict[str, Column]:
    uses: dict[str, list[RecordColumn]] = defaultdict(list)
    for wanted in (each for each in plan.needs.records if each.table == name):
        if wanted.name in table.columns:
            uses[wanted.name].append(wanted)
        elif wanted.classifies:
            message = f"Table '{name}' has no column '{wanted.name}'."
            audit.errors.append(plan.problem(wanted.path, message, suggest(wanted.name, table.columns)))

    columns, ids = {}, table.column(str(plan.design.participant), "for the participant")
    for header, own in uses.items():
        text = np.array(table.column(header, "for the records"), object).reshape(-1, 1)
        declared = declared_type(plan, name, header, header) or table.types.get(header)
        column, kind, respelt = typed(text, {"label" if any(e.classifies for e in own) else "covariate"}, declared)
        for index in np.flatnonzero(np.isnan(column.values[0, :, 0]) & (text[:, 0] != "")).tolist():
            message = f"'{text[index, 0][:60]}' is not {PARSERS[kind][1]}."
            mistyped.append(Fault(table.place(index, header), message, ids[index]))
        compared = [label for each in own if not each.classifies for label in each.labels]
        column, absent = _with_labels(column, compared)
        columns[header] = replace(column, level="record")
        audit.findings += Findings(notices=tuple(_label_notices(name, header, text[:, 0].tolist(), absent, respelt)))
    return columns


def _with_labels(column: Column, compared: Sequence[str]) -> tuple[Column, list[str]]:
    """With the labels that the plan names and no record has. A plan must run in a trial without a fatal event."""
    if column.levels is None and not np.isnan(column.values).all():
        return column, []
    known = {level.casefold() for level in column.levels or ()}
    answers = bool(known) and known <= set(YES_NO)  # expressions know that Y is yes
    absent = [
        label
        for label in dict.fromkeys(compared)
        if label.casefold() not in known and np.isnan(as_date(label)) and not (answers and label.casefold() in YES_NO)
    ]
    return (replace(column, levels=(*(column.levels or ()), *absent), is_date=False) if absent else column), absent


def _label_notices(table: str, header: str, cells: list[str], absent: list[str], respelt: bool) -> Iterator[Notice]:
    if respelt:
        message = f"In '{header}' of table '{table}', spellings of a label, such as Yes and yes, were read as one."
        yield Notice("note", "read", f"{message} The type 'text' keeps them apart.")
    present = [label for label, _ in Counter(cells).most_common() if label]
    # A flag that holds only its other answer is no slip.
    is_flag = all(not np.isnan(as_measure(label)) for label in (*present, *absent))
    for label in absent if cells and not is_flag else ():
        near = match(label, present)
        message = f"No record of table '{table}' has '{label}' in '{header}', so none matches it."
        advice = f"The data spell it '{near}'." if near else f"It holds {listed(present) or 'no values'}."
        yield Notice("attention", "read", f"{message} {advice}")


def unjudged_records(trial: Trial) -> Iterator[Notice]:
    """Where records() leaves records out because its condition has no answer for them."""
    for path, part in parts(trial.plan) if trial.records else ():
        for call in part.counts if isinstance(part, Expression) else ():
            if call.condition is None:
                continue
            if unknown := int(np.isnan(record_condition(trial, str(call.value), call.condition, path)).sum()):
                message = (
                    f"In {part}, the condition lacks a value for {counted(unknown, 'record')}, which therefore do not "
                    "count. If an empty cell means no, list its column under the table's 'blank_is_no'."
                )
                yield Notice("attention", "read", message)
