"""Columns under the plan's names, and the rows that the plan keeps."""

import re
from collections.abc import Collection, Iterable
from dataclasses import replace
from fnmatch import fnmatchcase

from sap_pipeline.errors import DataError, Problem, counted, listed, suggest
from sap_pipeline.plan.data.tables import DataFile
from sap_pipeline.reading.cells import folded, match, natural_order
from sap_pipeline.reading.cleaning.labels import spellings
from sap_pipeline.reading.formats.sheet import RawColumn, Sheet, as_text, is_blank
from sap_pipeline.reading.wanted import Wanted


def name_columns(sheet: Sheet, spec: DataFile, wanted: Wanted) -> Sheet:
    headers = [column.name for column in sheet.columns]
    names = {header: new for old, new in spec.rename.items() for header in select(sheet.source, old, headers, "rename")}
    present = {names.get(header, header) for header in headers}
    planned = dict.fromkeys((*wanted.keys, *wanted.uses))
    spare: dict[str, set[str]] = {}
    for header in headers:
        if header not in names and header not in planned:
            spare.setdefault(folded(header), set()).add(header)
    found = {name: spare.get(folded(name), set()) for name in planned if name not in present}
    respelt = {next(iter(near)): name for name, near in found.items() if len(near) == 1}
    pairs = listed(f"'{header}' as '{name}'" for header, name in respelt.items())
    notes = [f"Headers were read in the plan's spelling ('rename'): {pairs}."] if respelt else []
    names |= respelt
    columns = [replace(column, name=names.get(column.name, column.name)) for column in sheet.columns]
    columns += _by_alias(sheet, [name for name, near in found.items() if not near])
    forms = {
        names.get(status, status): [names.get(header, header) for header in own] for status, own in sheet.forms.items()
    }
    return replace(sheet, columns=_distinct(sheet.source, columns), notes=sheet.notes + notes, forms=forms)


def _by_alias(sheet: Sheet, absent: list[str]) -> list[RawColumn]:
    """Columns that the plan names another way, as `score_pre` for `pre` below the heading `score`."""
    wanted = {folded(name): name for name in absent}
    pairs = ((column, key) for column in sheet.columns for key in set(map(folded, column.aliases)))
    return [replace(column, name=wanted[key]) for column, key in pairs if key in wanted]


def _distinct(source: str, columns: list[RawColumn]) -> list[RawColumn]:
    first: dict[str, RawColumn] = {}
    for column in columns:
        kept = first.setdefault(column.name, column)
        if kept is not column and kept.cells != column.cells and not is_blank(column.cells):
            kept.doubt = Problem(source, f"More than one column is named '{column.name}'.", "Rename all but one.")
    return list(first.values())


def select(source: str, pattern: str, headers: Collection[str], key: str) -> list[str]:
    """The headers that the plan means by `pattern` under `key`. `*` stands for any text."""
    if header := match(pattern, headers):
        return [header]
    if found := [header for header in headers if "*" in pattern and fits(pattern, header)]:
        return found
    raise DataError(Problem(source, f"There is no column '{pattern}', which '{key}' names.", suggest(pattern, headers)))


def fits(pattern: str, header: str) -> bool:
    glob = re.sub(r"[\[?]", r"[\g<0>]", pattern.casefold())
    return fnmatchcase(header.casefold(), glob) if "*" in pattern else folded(pattern) == folded(header)


def keep_rows(sheet: Sheet, spec: DataFile) -> tuple[Sheet, list[int]]:
    """The rows that are kept, and the positions of the others."""
    if not spec.keep_rows:
        return sheet, []
    columns = {column.name: column for column in sheet.columns}
    kept = list(range(len(sheet.rows)))
    for name, values in spec.keep_rows.items():
        for column in (columns[header] for header in select(sheet.source, name, columns, "keep_rows")):
            allowed = _allowed(sheet.source, column, values)
            kept = [index for index in kept if column.cells[index] in allowed]
    if not kept:
        raise DataError(Problem(sheet.source, "No row meets all of 'keep_rows'.", "Check its columns and values."))
    note = f"'keep_rows' kept {len(kept):,} of {counted(len(sheet.rows), 'row')}, by {listed(spec.keep_rows)}."
    selected = [replace(column, cells=[column.cells[index] for index in kept]) for column in sheet.columns]
    narrow = replace(sheet, columns=selected, rows=[sheet.rows[index] for index in kept], notes=[*sheet.notes, note])
    return narrow, sorted(set(range(len(sheet.rows))) - set(kept))


def _allowed(source: str, column: RawColumn, values: Iterable[str]) -> set[object]:
    """The cells whose code or value label is among `values`. A value that no row has is taken for a slip."""
    if column.doubt:
        raise DataError(column.doubt)
    texts = {cell: as_text(cell) for cell in set(column.cells)}
    present = {form for text in texts.values() for form in (text, column.labels.get(text, text))}
    meant = spellings(present, list(values), is_visit=True)
    if "" in values:
        meant |= dict.fromkeys(("NA", "."), "")
    for value in values:
        if value and value not in meant.values():
            message = f"No row has '{value}' in column '{column.name}', as 'keep_rows' asks."
            raise DataError(Problem(source, message, suggest(value, natural_order(present - {""}))))
    return {cell for cell, text in texts.items() if text in meant or column.labels.get(text) in meant}
