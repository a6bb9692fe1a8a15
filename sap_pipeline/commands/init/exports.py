"""REDCap and ADaM exports as a plain long table, with the keys that make a plan read them so."""

import re
from dataclasses import replace

from sap_pipeline.commands.init.layout import filled
from sap_pipeline.reading.redcap.export import INSTRUMENT
from sap_pipeline.reading.table import Table

_EVENT = "redcap_event_name"
_REDCAP_OWN = re.compile(r"redcap_(repeat_.*|survey_identifier)|.*_(complete|timestamp)")
_ADAM_OWN = re.compile(r"PARAM.*|P?CHG|AVALC|DTYPE|ABLFL|ANL[0-9]+FL|A(DY|SEQ|VISITN)|VISIT(NUM)?|TRT[0-9]*(A|AN|PN)")
Setting = list[str] | dict[str, "Setting"]


def simplified(table: Table) -> tuple[Table, dict[str, Setting]]:
    if {"PARAMCD", "AVAL"} <= table.columns.keys():
        return _adam(table)
    return _redcap(table) if any(header.startswith("redcap_") for header in table.columns) else (table, {})


def _without(table: Table, pattern: re.Pattern[str]) -> Table:
    return replace(table, columns={name: cells for name, cells in table.columns.items() if not pattern.fullmatch(name)})


def _adam(table: Table) -> tuple[Table, dict[str, Setting]]:
    """The first parameter's observed analysis rows."""
    rules: dict[str, Setting] = {}
    for header, value in (("PARAMCD", table.columns["PARAMCD"][0]), ("ANL01FL", "Y"), ("DTYPE", "")):
        if rows := [index for index, cell in enumerate(table.columns.get(header, ())) if cell == value]:
            table, rules[header] = table.select(rows), [value]
    narrow = _without(table, _ADAM_OWN)
    # A column that the conventions call spare stays, if it is the only one of its kind.
    spare = [] if "AVISIT" in table.columns else ["AVISITN", "VISIT", "VISITNUM"]
    spare += (
        [] if any(re.fullmatch("TRT[0-9]*P|ARM", h) for h in table.columns) else ["TRT01PN", "TRTPN", "TRT01A", "TRTA"]
    )
    columns = {header: cells for header, cells in table.columns.items() if header in narrow.columns or header in spare}
    return replace(table, columns=columns), {"keep_rows": rules}


def _redcap(table: Table) -> tuple[Table, dict[str, Setting]]:
    if ordinary := [index for index, cell in enumerate(table.columns.get(INSTRUMENT, ())) if not cell]:
        table = table.select(ordinary)
    forms: dict[str, Setting] = {}
    boxes: list[str] = []
    for header in table.columns:  # a form's status follows its fields
        if "___" in header:
            boxes.append(f"{header.rpartition('___')[0]}___*")
        elif header.endswith("_complete"):
            if boxes and set(filled(table, header)) - {"0"}:
                forms[header] = {"columns": list(dict.fromkeys(boxes))}
            boxes = []
    table, events = _without(table, _REDCAP_OWN), list[str]()
    if _EVENT in table.columns:
        table, events = _without_enrolment(table)
    settings: dict[str, Setting] = {"participant_rows": events, "forms": forms}
    return table, {key: value for key, value in settings.items() if value}


def _without_enrolment(table: Table) -> tuple[Table, list[str]]:
    """An event that shares no field with another is no visit. Its values go to the person's other rows."""
    key = next(iter(table.columns))
    ids, events = table.columns[key], [re.sub("_arm_[0-9]+$", "", event) for event in table.columns[_EVENT]]
    columns = {**table.columns, _EVENT: events}
    at = {h: {e for e, cell in zip(events, cells, strict=True) if cell} for h, cells in columns.items()}
    at = {header: found for header, found in at.items() if header not in (key, _EVENT, "redcap_data_access_group")}
    visits = {event for found in at.values() if len(found) > 1 for event in found}
    if not visits:
        return replace(table, columns=columns), []
    for header in (header for header, found in at.items() if not found & visits):
        own = {person: cell for person, cell in zip(ids, columns[header], strict=True) if cell}
        columns[header] = [own.get(person, "") for person in ids]
    rows = [index for index, event in enumerate(events) if event in visits]
    return replace(table, columns=columns).select(rows), [e for e in dict.fromkeys(events) if e not in visits]
