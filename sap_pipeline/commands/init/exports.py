"""REDCap and ADaM exports as a plain long table, with the keys that make a plan read them so."""

import re
from collections.abc import Mapping
from dataclasses import replace

from sap_pipeline.commands.init.choices import Chooser
from sap_pipeline.commands.init.columns import Column
from sap_pipeline.commands.init.yaml_text import Value
from sap_pipeline.reading.adam import DERIVATION
from sap_pipeline.reading.cells import match
from sap_pipeline.reading.redcap.export import ARM, ARM_IN_EVENT, EVENT, INSTRUMENT
from sap_pipeline.reading.table import Table

Settings = dict[str, Value]
_EVENT_HEADING = "Event Name"  # in an export with labels
_REDCAP_OWN = re.compile(r"redcap_(repeat_.*|survey_identifier)|.*_(complete|timestamp)|Complete\?.*")
_ADAM_OWN = re.compile(
    r"PARAM.*|P?CHG|AVALC|DTYPE|.*FL|A(DY|SEQ|VISITN|W.*)|VISIT(NUM)?|TRT[0-9]*(A|AN|PN|DUR)|SRC.*|(EVNT|CNSD)D.*"
    r"|(AGEGR[0-9]|RACE|SEX)N"
)


def simplified(table: Table, chooser: Chooser) -> tuple[Table, Settings]:
    if "PARAMCD" in table.columns and table.columns.keys() & {"AVAL", "AVALC"}:
        return _adam(table, chooser)
    is_redcap = any(header.startswith("redcap_") or header == _EVENT_HEADING for header in table.columns)
    return _redcap(table, chooser) if is_redcap or table.forms else (table, {})


def keeping(table: Table, settings: Settings, header: str, value: str) -> tuple[Table, Settings]:
    """Only the rows with this value, if there are any."""
    rows = [index for index, cell in enumerate(table.columns.get(header, ())) if cell == value]
    rules = settings.get("keep_rows", {})
    if not rows or not isinstance(rules, Mapping):
        return table, settings
    return table.select(rows), settings | {"keep_rows": {**rules, header: [value]}}


def _without(table: Table, pattern: re.Pattern[str], spared: list[str]) -> Table:
    kept = {name: cells for name, cells in table.columns.items() if name in spared or not pattern.fullmatch(name)}
    return replace(table, columns=kept)


def _adam(table: Table, chooser: Chooser) -> tuple[Table, Settings]:
    """One parameter's observed analysis rows."""
    parameters = Column("PARAMCD", table.columns["PARAMCD"]).values
    parameter = next(iter(parameters), "")
    if not match(chooser.flags.get("outcome", ""), table.columns):
        evidence = dict.fromkeys(parameters, 4)
        parameter = chooser.choose("outcome", evidence, parameters).value or ""
    settings: Settings = {}
    for header, value in (("PARAMCD", parameter), ("ANL01FL", "Y"), (DERIVATION, "")):
        table, settings = keeping(table, settings, header, value)
    # A column that the conventions call spare stays, if it is the only one of its kind.
    spared = [*chooser.flags.values(), *([] if any(table.columns.get("AVAL", ())) else ["AVALC"])]
    spared += [] if "AVISIT" in table.columns else ["AVISITN", "VISIT", "VISITNUM"]
    if not any(re.fullmatch("TRT[0-9]*P|ARM", header) for header in table.columns):
        spared += ["TRT01PN", "TRTPN", "TRT01A", "TRTA"]
    return _without(table, _ADAM_OWN, spared), settings


def _redcap(table: Table, chooser: Chooser) -> tuple[Table, Settings]:
    if ordinary := [index for index, cell in enumerate(table.columns.get(INSTRUMENT, ())) if not cell]:
        table = table.select(ordinary)
    settings: Settings = {"forms": {} if table.forms else _forms(table)}  # a dictionary gives them
    columns = {EVENT if header == _EVENT_HEADING else header: cells for header, cells in table.columns.items()}
    table = _without(replace(table, columns=columns), _REDCAP_OWN, list(chooser.flags.values()))
    if EVENT in table.columns:
        table, screening = _with_arms(table)
        table, settings["participant_rows"] = _without_enrolment(table)
        settings["missing_in"] = {ARM: screening} if screening else {}
    return table, {key: value for key, value in settings.items() if value}


def _forms(table: Table) -> dict[str, Value]:
    """The checkboxes of each form, whose status follows its fields."""
    forms: dict[str, Value] = {}
    boxes: list[str] = []
    for header, cells in table.columns.items():
        if "___" in header:
            boxes.append(f"{header.rpartition('___')[0]}___*")
        elif header.endswith("_complete"):
            if boxes and set(cells) - {"0", ""}:
                forms[header] = {"columns": list(dict.fromkeys(boxes))}
            boxes = []
    return forms


def _with_arms(table: Table) -> tuple[Table, list[str]]:
    """The project's arms as a column, and the number of a screening arm that everyone passes through."""
    found = [ARM_IN_EVENT.search(event) for event in table.columns[EVENT]]
    numbers = Column(ARM, [(parts["raw"] or parts["number"]) if parts else "" for parts in found])
    by_person = numbers.by(next(iter(table.columns.values())))
    shared = [number for number in numbers.values if all(number in own for own in by_person.values())]
    if len(numbers.values) - len(shared) < 2:
        return table, []
    arms = [
        (parts["name"] or number) if parts and number not in shared else ""
        for parts, number in zip(found, numbers.cells, strict=True)
    ]
    return replace(table, columns={**table.columns, ARM: arms}), shared


def _without_enrolment(table: Table) -> tuple[Table, list[str]]:
    """An event that shares no field with another is no visit. Its values go to the person's other rows."""
    key = next(iter(table.columns))
    ids = table.columns[key]
    events = [re.sub(r"_arm_[0-9]+$| \(Arm [0-9]+: .*\)$", "", event) for event in table.columns[EVENT]]
    columns = {**table.columns, EVENT: events}
    at = {h: {e for e, cell in zip(events, cells, strict=True) if cell} for h, cells in columns.items()}
    at = {header: found for header, found in at.items() if header not in (key, EVENT, ARM, "redcap_data_access_group")}
    visits = {event for found in at.values() if len(found) > 1 for event in found}
    if not visits:
        return replace(table, columns=columns), []
    for header in (header for header, found in at.items() if not found & visits):
        own = {person: cell for person, cell in zip(ids, columns[header], strict=True) if cell}
        columns[header] = [own.get(person, "") for person in ids]
    rows = [index for index, event in enumerate(events) if event in visits]
    return replace(table, columns=columns).select(rows), [e for e in dict.fromkeys(events) if e not in visits]
