"""From a file's cells to a `Table`. Every change that could alter a value's meaning gets a note."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from sap_pipeline.errors import listed
from sap_pipeline.plan.data.tables import ColumnType, DataFile
from sap_pipeline.plan.design import ROW_NUMBER
from sap_pipeline.reading.cleaning import labels
from sap_pipeline.reading.cleaning.codes import read_numbered_places, read_ticked_choices
from sap_pipeline.reading.cleaning.dates import read_dates
from sap_pipeline.reading.cleaning.draft import Draft
from sap_pipeline.reading.cleaning.durations import read_durations
from sap_pipeline.reading.cleaning.flags import read_flag
from sap_pipeline.reading.cleaning.headers import keep_rows, name_columns, select
from sap_pipeline.reading.cleaning.missing import Blanks
from sap_pipeline.reading.cleaning.numbers import read_numbers
from sap_pipeline.reading.formats.sheet import Sheet, as_text, no_rows
from sap_pipeline.reading.table import Loss, Table
from sap_pipeline.reading.wanted import Wanted

Setting = TypeVar("Setting")


def tidy(sheet: Sheet, spec: DataFile, wanted: Wanted, sha256: str) -> Table:
    if not (sheet.rows or spec.may_be_empty) or not sheet.columns:
        raise no_rows(sheet.source)
    whole = name_columns(sheet, spec, wanted)
    sheet, dropped = keep_rows(whole, spec)
    drafts = {column.name: Draft(column, sheet) for column in sheet.columns}
    types = dict(_by_header(sheet, wanted, "types", spec.types))
    value_labels = dict(_by_header(sheet, wanted, "value_labels", spec.value_labels))
    codes = {name: [] if name == wanted.participant else list(spec.missing) for name in drafts}
    for name, own in _by_header(sheet, wanted, "missing_in", spec.missing_in):
        codes[name] += own

    flags = dict(_by_header(sheet, wanted, "blank_is_no", dict.fromkeys(spec.blank_is_no)))

    blanks = Blanks(spec.not_missing)
    for name, draft in drafts.items():
        draft.type = types.get(name) or _type_by_use(name, wanted)
        known = [*wanted.labels.get(name, ()), *value_labels.get(name, ())]
        codes[name] = [code for code in codes[name] if code not in wanted.labels.get(name, ())]
        blanks.usual(draft, known)
        blanks.declared(draft, codes[name])
        if name in value_labels:
            labels.apply_plan_labels(draft, value_labels[name], wanted)
        else:
            labels.apply_file_labels(draft, wanted, types.get(name))
        read_flag(draft, name in flags, blanks.coded.get(name, ()), wanted)
        read_durations(draft, spec.durations, wanted)
        read_ticked_choices(draft, spec.decimal, drafts.values())
    read_dates(list(drafts.values()), spec.dates)
    read_numbers(list(drafts.values()), spec.decimal, sheet.delimiter)
    for name, draft in drafts.items():
        if draft.type != "text":
            _spell(draft, wanted)
        if draft.changes:
            blanks.declared(draft, codes[name])  # -99,0 is known for the code -99 only now
        if name not in types and name not in value_labels:
            read_numbered_places(draft, wanted)

    columns = {name: draft.finished() for name, draft in drafts.items()}
    filled = _filled_rows(drafts, columns)
    if wanted.participant == ROW_NUMBER and ROW_NUMBER not in columns:
        columns[ROW_NUMBER] = list(map(str, sheet.rows))
    if wanted.participant in columns and wanted.site in columns:
        columns[wanted.participant] = _within(columns[wanted.site], columns[wanted.participant])
    losses: tuple[Loss, ...] = ()
    if wanted.participant in columns:
        filtered = Loss("Left out by 'keep_rows'", None, _ids_of(whole, dropped, drafts, wanted))
        losses = (filtered, *_coded(drafts, blanks, columns[wanted.participant], wanted))
    doubts = {name: draft.doubt for name, draft in drafts.items() if draft.doubt}
    notes = (*sheet.notes, *blanks.notes(), *_notes(drafts))
    table = _described(Table(sheet.source, columns, sheet.rows, sha256, notes, doubts, losses), sheet, drafts)
    if not (filled or spec.may_be_empty):
        raise no_rows(table.source)
    return table if len(filled) == len(table.rows) else table.select(filled)


def _described(table: Table, sheet: Sheet, drafts: Mapping[str, Draft]) -> Table:
    return replace(
        table,
        warnings=tuple(warning for draft in drafts.values() for warning in draft.warnings),
        types={name: draft.detected for name, draft in drafts.items() if draft.detected},
        descriptions={column.name: column.description for column in sheet.columns if column.description},
        limits={name: draft.raw.limits for name, draft in drafts.items() if draft.raw.limits and not draft.relabelled},
        forms=sheet.forms,
    )


def _within(sites: Sequence[str], ids: Sequence[str]) -> list[str]:
    return [f"{site}/{person}" if site and person else "" for site, person in zip(sites, ids, strict=True)]


def _ids_of(whole: Sheet, rows: list[int], drafts: Mapping[str, Draft], wanted: Wanted) -> list[str]:
    """The ids in rows that were not kept, spelt as in those that were."""
    if wanted.participant == ROW_NUMBER:
        return [str(whole.rows[index]) for index in rows]
    found = {
        column.name: [
            drafts[column.name].text.get(cell := column.cells[index]) or labels.whole_number(as_text(cell))
            for index in rows
        ]
        for column in whole.columns
        if column.name in (wanted.participant, wanted.site)
    }
    ids = found[str(wanted.participant)]
    return _within(found[wanted.site], ids) if wanted.site in found else ids


def _coded(drafts: Mapping[str, Draft], blanks: Blanks, ids: Sequence[str], wanted: Wanted) -> Iterator[Loss]:
    for name, codes in blanks.coded.items():
        if codes and name in wanted.uses:
            people = [person for person, cell in zip(ids, drafts[name].raw.cells, strict=True) if cell in codes]
            yield Loss("A missing-value code", name, people)


def _filled_rows(drafts: Mapping[str, Draft], columns: Mapping[str, Sequence[str]]) -> list[int]:
    """R and pandas write a spreadsheet's empty rows as rows of NA. A no for an empty flag does not fill a row."""
    own = [cells for name, cells in columns.items() if not drafts[name].blank_is_no]
    return [index for index, cells in enumerate(zip(*own, strict=True)) if any(cells)]


def _by_header(sheet: Sheet, wanted: Wanted, key: str, settings: Mapping[str, Setting]) -> list[tuple[str, Setting]]:
    """A setting names a column, a pattern or a wide measure."""
    headers = dict.fromkeys(column.name for column in sheet.columns)
    return [
        (header, setting)
        for name, setting in settings.items()
        for header in wanted.wide.get(name) or select(sheet.source, name, headers, key)
        if header in headers
    ]


def _type_by_use(name: str, wanted: Wanted) -> ColumnType | None:
    uses = wanted.uses.get(name, set())
    if name in wanted.keys or "label" in uses:
        return "category"
    return "number" if "measure" in uses else "date" if "visit_date" in uses else None


def _spell(draft: Draft, wanted: Wanted) -> None:
    if known := wanted.labels.get(draft.name):
        labels.spell_as_planned(draft, known, draft.name == wanted.visit)
    if draft.type != "category":
        labels.read_true_and_false(draft)
    elif not any("." in label for label in known or ()):
        labels.drop_decimal_zeros(draft)


def _notes(drafts: Mapping[str, Draft]) -> list[str]:
    columns: dict[str, list[str]] = {}
    for name, draft in drafts.items():
        for change in draft.changes:
            columns.setdefault(change, []).append(name)
    return [f"In {listed(names)}, {change}." for change, names in columns.items()]
