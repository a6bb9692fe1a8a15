"""SPSS, Stata and SAS files, through pyreadstat."""

import warnings
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sap_pipeline import limits
from sap_pipeline.errors import DataError, Problem
from sap_pipeline.plan.data.tables import DataFile
from sap_pipeline.reading.formats.display import SAS_ZERO, format_name, read_as_displayed
from sap_pipeline.reading.formats.sheet import Cell, RawColumn, Sheet, as_cell, as_text, check_size

Formats = Mapping[str, Mapping[Any, str]]  # by a SAS format's name, the label of each code
_XPORT_RECORD = 80
_PROGRAMS = {"sav": "SPSS", "dta": "Stata", "sas7bdat": "SAS", "xport": "SAS"}
_NAMES = {"sav": "an SPSS", "dta": "a Stata", "sas7bdat": "a SAS", "xport": "a SAS transport"}


def statistical_sheet(path: Path, kind: str, spec: DataFile, formats: Formats) -> Sheet:
    """`formats` are those of a SAS catalogue. Measurement levels are ignored: SPSS marks many a score as nominal."""
    notes = list[str]()
    # A transport file does not state its rows, so a download that broke off shows only in its length.
    if kind == "xport" and path.stat().st_size % _XPORT_RECORD:
        raise DataError(Problem(str(path), "This is not a whole SAS transport file.", "Copy or export it again."))
    try:
        values, about = _load(path, kind, spec.encoding, notes)
    except (DataError, MemoryError):
        raise
    except Exception as error:  # pyreadstat raises many types
        message = f"This is not {_NAMES[kind]} file that can be read: {str(error)[:200]}."
        fix = "Export it again, or as CSV. If its text is in another encoding, give that under 'encoding'."
        raise DataError(Problem(str(path), message, fix)) from None
    columns = [_column(name, list(cells), about, formats) for name, cells in values.items() if name]
    for column, shown in zip(
        columns, (about.original_variable_types.get(name) for name in values if name), strict=True
    ):
        read_as_displayed(str(path), column, _PROGRAMS[kind], shown or "")
    rows = len(columns[0].cells) if columns else 0
    check_size(str(path), rows, len(columns))
    return Sheet(str(path), columns, range(1, rows + 1), notes, day_zero=None if kind == "sav" else SAS_ZERO)


def _load(path: Path, kind: str, encoding: str | None, notes: list[str]) -> tuple[dict[str, Any], Any]:
    import pyreadstat

    def read(**options: Any) -> Any:
        with warnings.catch_warnings(action="ignore"):
            reader = getattr(pyreadstat, f"read_{kind}")
            return reader(str(path), output_format="dict", disable_datetime_conversion=True, **options)

    def whole(encoding: str | None) -> Any:
        _, about = read(metadataonly=True, encoding=encoding)
        check_size(str(path), about.number_rows or 0, about.number_columns)
        # Where the rows are not stated, at most one more than the limits allow is read.
        most = min(limits.ROWS, limits.CELLS // max(about.number_columns, 1)) + 1
        options = {"user_missing": True} if kind != "xport" else {}
        return read(encoding=encoding, row_limit=0 if about.number_rows else most, **options)

    try:
        values, about = whole(encoding)
    except UnicodeDecodeError:
        if encoding:
            raise
        values, about = whole("windows-1252")
        notes.append("The text was read as Windows-1252 ('encoding').")
    return values, about


def _column(name: str, values: Sequence[Any], about: Any, formats: Formats) -> RawColumn:
    cells = [as_cell(value) for value in values]
    if about.readstat_variable_types.get(name) == "float":
        # Stata's default type has seven digits: 0.1 is stored as 0.10000000149.
        shortest = {cell: float(str(np.float32(cell))) for cell in set(cells) if isinstance(cell, float) and cell % 1}
        cells = [shortest.get(cell, cell) if isinstance(cell, float) else cell for cell in cells]
    stored = about.variable_value_labels.get(name) or formats.get(
        format_name(about.original_variable_types.get(name)), {}
    )
    labels = {as_text(as_cell(code)): as_text(label) for code, label in stored.items() if as_text(label)}
    column = RawColumn(as_text(name), cells, labels, _user_missing(name, set(cells), about))
    column.description = as_text(about.column_names_to_labels.get(name) or "")
    column.is_text = about.readstat_variable_types.get(name) == "string"
    return column


def _user_missing(name: str, cells: set[Cell], about: Any) -> Collection[Cell]:
    """SPSS's codes and ranges, and the lettered missing values of Stata and SAS."""
    found = cells & set(about.missing_user_values.get(name, ()))
    for span in about.missing_ranges.get(name, ()):
        low, high = as_cell(span["lo"]), as_cell(span["hi"])
        if isinstance(low, float) and isinstance(high, float):
            found |= {cell for cell in cells if isinstance(cell, float) and low <= cell <= high}
        else:
            found |= cells & {low, high}
    return found
