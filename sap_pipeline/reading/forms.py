"""Fields that count only where their form was filled in. REDCap exports an untouched checkbox as 0."""

from dataclasses import replace

from sap_pipeline.errors import DataError, Problem, counted, listed
from sap_pipeline.plan.data.tables import DataTable
from sap_pipeline.plan.design import Design
from sap_pipeline.reading.cleaning.headers import select
from sap_pipeline.reading.cleaning.labels import spellings
from sap_pipeline.reading.table import Loss, Table


def blank_unfilled_forms(design: Design, spec: DataTable, table: Table) -> Table:
    columns, notes = dict(table.columns), list(table.notes)
    ids, losses = table.columns.get(str(design.participant)), list(table.losses)
    keys = {design.participant, design.visit, *map(table.find, spec.forms)}
    for status_column, form in spec.forms.items():
        statuses = table.column(status_column, "for the form's status")
        filled = spellings(set(statuses), form.filled)
        if not filled:
            message = f"No row of '{status_column}' says that the form was filled in: {listed(form.filled)}."
            raise DataError(Problem(table.source, message, "List the statuses that count under the form's 'filled'."))
        fields = {header for pattern in form.columns for header in select(table.source, pattern, columns, "forms")}
        blanked = 0
        for header in sorted(fields - keys):
            kept = [cell if status in filled else "" for cell, status in zip(columns[header], statuses, strict=True)]
            emptied = [index for index, cell in enumerate(columns[header]) if cell != kept[index]]
            losses += [Loss("The form was not filled in", header, [ids[index] for index in emptied])] if ids else []
            blanked += len(emptied)
            columns[header] = kept
        notes.append(f"{counted(blanked, 'cell')} became missing because '{status_column}' shows an unfilled form.")
    return replace(table, columns=columns, notes=tuple(notes), losses=tuple(losses))
