"""Compare a table with a second entry of some of its rows."""

from collections.abc import Iterator

from sap_pipeline.errors import DataError, Problem
from sap_pipeline.plan.data.tables import DataFile
from sap_pipeline.plan.model import Plan
from sap_pipeline.reading.audit import Audit, Fault
from sap_pipeline.reading.cells import as_number
from sap_pipeline.reading.files import read_table
from sap_pipeline.reading.ids import spelt_as
from sap_pipeline.reading.laboratory import resolve_limits
from sap_pipeline.reading.redcap.forms import blank_unfilled_forms
from sap_pipeline.reading.table import Table
from sap_pipeline.results.estimates import QUALITY, Estimate
from sap_pipeline.results.findings import Findings, Notice

_SHOWN = 10
_OF_THE_FILE = {"file", "sheet", "encoding", "delimiter", "header_row", "first_data_row", "decimal", "dates"}
RowKey = tuple[str, str]  # participant and visit


def audit_table(plan: Plan, name: str, first: Table, audit: Audit) -> None:
    """Cells that are empty in both entries are not counted, so they cannot flatter the error rate."""
    spec, design = plan.checks.double_entry[name], plan.design
    second = _second_entry(plan, name)
    by_visit = design.visit in first.columns
    keys = (design.participant, design.participant_within, design.visit)
    headers = [header for header in spec.columns or second.columns if header and header not in keys]
    if not headers:
        raise DataError(Problem(second.source, "There is no column to compare.", "Use the first entry's headers."))
    purpose = "to compare with the other entry"
    columns = {header: (first.column(header, purpose), second.column(header, purpose)) for header in headers}

    pairs, compared, faults = list(_matched(plan, first, second, by_visit)), 0, []
    for key, own, other in pairs:
        for header, (texts, others) in columns.items():
            text, again = texts[own], others[other]
            compared += bool(text or again)
            if text != again and as_number(text) != as_number(again):
                # The listing must not unmask anyone.
                masked = first.find(header) == design.arm
                shown, against = ("The arm", "that") if masked else (f"'{text[:60]}'", f"'{again[:60]}'")
                message = f"{shown} differs from {against} in {second.place(other)}."
                faults.append(Fault(first.place(own, header), message, *key))
    description = f"The {name} table agrees with its second entry"
    fix = "Check the cell against the source, and correct the entry that is wrong."
    audit.record(f"double_entry.{name}", description, spec.severity, faults, fix, "The first entry was kept.")
    counts = {
        "rows": len(pairs),
        "share_of_rows": len(pairs) / len(first.rows),
        "compared": compared,
        "differing": len(faults),
        "share_differing": len(faults) / compared if compared else None,
    }
    audit.findings += Findings(
        tuple(
            Estimate(QUALITY, None, quantity, given={"table": name}, estimate=None if value is None else float(value))
            for quantity, value in counts.items()
        ),
        tuple(Notice("note", "read", f"Second entry of '{name}': {note}") for note in second.notes),
        inputs=((spec.file, second.sha256),),
    )


def _second_entry(plan: Plan, name: str) -> Table:
    """Read with the first entry's codes and names, unless it has its own. Its file format is its own."""
    own = plan.checks.double_entry[name]
    keys = (own.model_fields_set & set(DataFile.model_fields)) | _OF_THE_FILE
    spec = plan.data[name].model_copy(update={key: getattr(own, key) for key in keys})
    table = read_table(plan, spec)
    forms = {status: form for status, form in spec.forms.items() if table.find(status)}
    table = blank_unfilled_forms(plan, spec.model_copy(update={"forms": forms}), table)
    return table if spec.laboratory is None else resolve_limits(plan, name, table)[0]


def _matched(plan: Plan, first: Table, second: Table, by_visit: bool) -> Iterator[tuple[RowKey, int, int]]:
    """Each row of the second entry, with its position in both tables."""
    positions: dict[RowKey, int] = {}
    for index, key in enumerate(_keys(plan, first, first, by_visit)):
        positions.setdefault(key, index)
    seen, problems = set(), []
    for index, key in enumerate(_keys(plan, second, first, by_visit)):
        who = f"participant {key[0]}" + (f" at '{key[1]}'" if by_visit else "")
        if key in seen:
            problems.append(Problem(second.place(index), f"There is already a row for {who}.", "Delete one of them."))
        elif key not in positions:
            message = f"{first.source} has no row for {who}."
            problems.append(Problem(second.place(index), message, "Correct the id or visit, or add the missing row."))
        else:
            yield key, positions[key], index
        seen.add(key)
    if problems:
        raise DataError(*problems[:_SHOWN])


def _keys(plan: Plan, table: Table, first: Table, by_visit: bool) -> list[RowKey]:
    own, known = (each.column(str(plan.design.participant), "for the participant") for each in (table, first))
    ids = spelt_as(own, set(known))
    return list(
        zip(ids, table.column(str(plan.design.visit), "for the visit") if by_visit else [""] * len(ids), strict=True)
    )
