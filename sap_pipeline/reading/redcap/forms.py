"""Fields that count only where their form was filled in. REDCap exports an untouched checkbox as 0."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from sap_pipeline.errors import DataError, Problem, counted, listed
from sap_pipeline.plan.data.tables import DataTable, Form
from sap_pipeline.plan.model import Plan
from sap_pipeline.reading.cleaning.headers import select
from sap_pipeline.reading.cleaning.labels import spellings
from sap_pipeline.reading.table import Loss, Table

_UNTICKED, _UNFILLED = ("", "0", "0.0", "Unchecked"), ("", "0", "0.0", "Incomplete")


def blank_unfilled_forms(plan: Plan, spec: DataTable, table: Table) -> Table:
    """The plan's forms, and those of the dictionary that the plan does not describe."""
    design = plan.design
    keys = {design.participant, design.visit, *map(table.find, spec.forms), *table.forms}
    read = {header for name, _, _ in plan.columns_read for header in spec.headers_of(name, design.visits)}
    described = set[str]()
    for status_column, form in spec.forms.items():
        fields = {
            header for pattern in form.columns for header in select(table.source, pattern, table.columns, "forms")
        }
        if not spellings(set(table.column(status_column, "for the form's status")), form.filled):
            message = f"No row of '{status_column}' says that the form was filled in: {listed(form.filled)}."
            fix = "List the statuses that count under the form's 'filled', or set its 'partly_filled: keep'."
            if form.partly_filled != "keep":
                raise DataError(Problem(table.source, message, fix))
        table = _blanked(plan, table, status_column, form, sorted(fields - keys), read)
        described |= fields
    for status_column, own in table.forms.items():
        fields = set(own) & set(table.columns) - keys - {design.arm}
        if status_column in table.columns and any(map(_is_checkbox, fields & read - described)):
            form = Form(columns=tuple(own), partly_filled="keep")
            table = _blanked(plan, table, status_column, form, sorted(fields - described), read)
        described |= fields
    return replace(table, warnings=(*table.warnings, *_untouched_checkboxes(table, read - described)))


def _is_checkbox(header: str) -> bool:
    return "___" in header or "(choice=" in header


def _answered(columns: Mapping[str, Sequence[str]], fields: Sequence[str], index: int) -> bool:
    return any(columns[own][index] not in (_UNTICKED if _is_checkbox(own) else ("",)) for own in fields)


def _blanked(plan: Plan, table: Table, status_column: str, form: Form, fields: list[str], read: set[str]) -> Table:
    statuses = table.column(status_column, "for the form's status")
    filled = spellings(set(statuses), form.filled)
    unfilled = {index for index, status in enumerate(statuses) if status not in filled}
    partly = {index for index in unfilled if _answered(table.columns, fields, index)}
    warnings = table.warnings
    if form.partly_filled == "keep":
        unfilled -= partly
    elif partly and form.partly_filled is None and "filled" not in form.model_fields_set and read.intersection(fields):
        warnings += (
            f"Answers on {counted(len(partly), 'form')} were set aside, as '{status_column}' does not say that the "
            "form was filled in. Give the form 'partly_filled: keep' to use them, or 'partly_filled: missing'.",
        )
    columns, losses, blanked = dict(table.columns), list(table.losses), 0
    ids = table.columns.get(str(plan.design.participant))
    for header in fields:
        emptied = [index for index in sorted(unfilled) if columns[header][index]]
        losses += [Loss("The form was not filled in", header, [ids[index] for index in emptied])] if ids else []
        blanked += len(emptied)
        columns[header] = ["" if index in unfilled else cell for index, cell in enumerate(columns[header])]
    note = f"{counted(blanked, 'cell')} became missing because '{status_column}' shows an unfilled form."
    return replace(table, columns=columns, notes=(*table.notes, note), warnings=warnings, losses=tuple(losses))


def _untouched_checkboxes(table: Table, read: set[str]) -> Iterator[str]:
    """Without 'forms' or a dictionary, the order of the columns shows the forms: each ends in its status."""
    fields: list[str] = []
    for header, statuses in table.columns.items():
        if not header.endswith("_complete"):
            fields.append(header)
            continue
        boxes, fields = list(filter(_is_checkbox, fields)), []
        used = [box for box in boxes if box in read]
        rows = [index for index, status in enumerate(statuses) if status in _UNFILLED] if used else []
        if empty := sum(bool(table.columns[used[0]][i]) and not _answered(table.columns, boxes, i) for i in rows):
            yield (
                f"{listed(used)} counted as not ticked on {counted(empty, 'form')} that may never have been filled in, "
                f"as '{header}' shows. Name the form under 'forms', or give the 'dictionary'."
            )
