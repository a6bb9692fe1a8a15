"""A repeating instrument, such as a log of adverse events, as a table of records."""

from dataclasses import replace

from sap_pipeline.errors import DataError, Problem, listed
from sap_pipeline.plan.model import Plan
from sap_pipeline.reading.cells import natural_order
from sap_pipeline.reading.redcap.export import INSTRUMENT
from sap_pipeline.reading.table import Table


def instances_as_records(plan: Plan, name: str, table: Table) -> Table:
    """An export also has a row for each person and event, and those rows are no records."""
    instruments = table.columns.get(INSTRUMENT, ())
    read = {each.name for each in plan.needs.records if each.table == name} & set(table.columns)
    if len(kinds := set(instruments)) < 2 or INSTRUMENT in (*read, *map(table.find, plan.data[name].keep_rows)):
        return table
    holders = {kind for header in read for kind, cell in zip(instruments, table.columns[header], strict=True) if cell}
    meant = holders or kinds - {""}
    if len(meant) > 1 or "" in meant:
        named = natural_order(kinds - {""})
        message = f"The records may be the rows of {listed(named)}, or the rows that do not repeat."
        raise DataError(Problem(table.source, message, f"Choose, as in 'keep_rows: {{{INSTRUMENT}: {named[0]}}}'."))
    kept = table.select([index for index, kind in enumerate(instruments) if kind in meant])
    note = f"The records are the instances of '{min(meant)}' ('keep_rows')."
    return replace(kept, notes=(*kept.notes, note))
