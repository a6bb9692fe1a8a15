"""Give any REDCap export the names and codes of a raw one, with what its dictionary knows of each column."""

import re
from collections import defaultdict
from dataclasses import replace

from sap_pipeline.errors import DataError, Problem
from sap_pipeline.plan.data.tables import DataFile
from sap_pipeline.reading.cells import folded
from sap_pipeline.reading.formats.sheet import Cell, RawColumn, Sheet, as_text
from sap_pipeline.reading.redcap.dictionary import Dictionary, Field, plain, status_of
from sap_pipeline.reading.wanted import Wanted

EVENT, INSTRUMENT, INSTANCE = "redcap_event_name", "redcap_repeat_instrument", "redcap_repeat_instance"
ARM = "redcap_arm"  # made from the event's name
_OWN_HEADINGS = {
    "Event Name": EVENT,
    "Repeat Instrument": INSTRUMENT,
    "Repeat Instance": INSTANCE,
    "Data Access Group": "redcap_data_access_group",
}
ARM_IN_EVENT = re.compile(r"(?:_arm_(?P<raw>[0-9]+)[a-z]*|\(Arm (?P<number>[0-9]+): (?P<name>.*)\))$", re.IGNORECASE)


def as_raw_export(sheet: Sheet, dictionary: Dictionary | None, spec: DataFile, wanted: Wanted) -> Sheet:
    """A sheet from elsewhere stays as it is."""
    named = {folded(name) for name in (*wanted.keys, *wanted.uses, *spec.rename, *spec.keep_rows, *spec.types)}
    taken = {*spec.rename.values(), *(column.name for column in sheet.columns)}
    raw_names = {
        heading: name
        for heading, name in _OWN_HEADINGS.items()
        if folded(heading) not in named
        and name not in taken
        and (name in wanted.keys or name in wanted.uses or name != EVENT)
    }
    sheet = replace(sheet, columns=[replace(own, name=raw_names.get(own.name, own.name)) for own in sheet.columns])
    if dictionary is not None:
        sheet = _described(sheet, dictionary)
    if ARM in (*wanted.keys, *wanted.uses) and ARM not in taken:
        sheet = _with_arms(sheet)
    return sheet


def _described(sheet: Sheet, dictionary: Dictionary) -> Sheet:
    by_name = {field.name: field for field in dictionary.fields}
    headings = {_key(field.heading) for field in dictionary.fields}
    raw = sum(column.name in by_name for column in sheet.columns)
    labelled = sum(_key(column.name) in headings for column in sheet.columns)
    if not raw and not labelled:
        raise DataError(Problem(sheet.source, "No column is a field of the dictionary.", "Check 'dictionary'."))
    columns, notes = sheet.columns, sheet.notes
    if labelled > raw:
        columns = _under_field_names(sheet, dictionary)
        notes = [*notes, "Headers were read as the names of their fields ('dictionary')."]
    columns = [_with_codes(own, by_name[own.name]) if own.name in by_name else own for own in columns]
    present = {column.name for column in columns}
    forms = defaultdict(list)
    for field in dictionary.fields:
        if field.name in present and status_of(field.form) in present and field is not dictionary.fields[0]:
            forms[status_of(field.form)].append(field.name)
    return replace(sheet, columns=columns, notes=notes, forms=dict(forms))


def _key(heading: str) -> str:
    """An export drops a label's markup and changes its quotes."""
    return re.sub(r"""[\s"']""", "", plain(heading)).casefold()


def _under_field_names(sheet: Sheet, dictionary: Dictionary) -> list[RawColumn]:
    """Fields may share a label. They are then told apart by their order, and a status by the field before it."""
    fields, headers = defaultdict[str, list[Field]](list), [_key(column.name) for column in sheet.columns]
    for field in dictionary.fields:
        fields[_key(field.heading)].append(field)
    columns, form = [], None
    for index, (column, header) in enumerate(zip(sheet.columns, headers, strict=True)):
        candidates = fields.get(header, [])
        if len(candidates) == headers.count(header):
            candidates = [candidates[headers[:index].count(header)]]
        elif header == _key("Complete?"):
            candidates = [field for field in candidates if field.form == form] or candidates
        if len(candidates) == 1:
            columns.append(replace(column, name=candidates[0].name, aliases=(column.name,)))
            form = candidates[0].form
            continue
        message = f"Several fields have the label '{column.name}', and the export has only some of them."
        doubt = Problem(sheet.source, message, "Export raw data, or all forms.")
        columns += [replace(column, name=field.name, doubt=doubt) for field in candidates] or [column]
    return columns


def _with_codes(column: RawColumn, field: Field) -> RawColumn:
    """Labels become their codes again, so that both kinds of export give the same results."""
    texts = {cell: as_text(cell) for cell in set(column.cells)}
    cells, doubt = column.cells, column.doubt
    codes = defaultdict[str, list[str]](list)
    for code, label in (*field.choices.items(), *([("1", field.choice)] if field.choice else [])):
        codes[_key(label)].append(code)
    as_label, as_code = (
        sum(_key(text) in codes for text in texts.values()),
        sum(text in field.choices for text in texts.values()),
    )
    if as_label > as_code:
        meant: dict[Cell, list[str]] = {cell: codes.get(_key(text), [text]) for cell, text in texts.items()}
        if shared := next((texts[cell] for cell, own in meant.items() if len(own) > 1), None):
            doubt = Problem(f"column '{column.name}'", f"'{shared}' is the label of two codes.", "Export raw data.")
        cells = [meant[cell][0] for cell in cells]
    # A tick is best left as 1: it is counted and summed, and never shown as "Checked".
    labels = {} if field.choice else field.choices
    return replace(column, cells=cells, labels=labels, description=field.description, limits=field.limits, doubt=doubt)


def _with_arms(sheet: Sheet) -> Sheet:
    """The arm's number, and its name as the number's label where the export has it."""
    events = next((own for own in sheet.columns if own.name in (EVENT, "Event Name")), None)
    if events is None:
        return sheet
    found = {cell: ARM_IN_EVENT.search(as_text(cell)) for cell in set(events.cells)}
    numbers = {cell: (parts["raw"] or parts["number"]) if parts else "" for cell, parts in found.items()}
    labels = {parts["number"]: parts["name"] for parts in found.values() if parts and parts["name"]}
    arms = RawColumn(ARM, [numbers[cell] for cell in events.cells], labels)
    return replace(
        sheet, columns=[*sheet.columns, arms], notes=[*sheet.notes, "Arms were read from the events' names."]
    )
