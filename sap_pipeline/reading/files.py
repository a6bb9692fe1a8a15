"""Read a data file into a `Table`: a reader for each format gives a `Sheet`, and `tidy` normalises it."""

import hashlib
import stat
from pathlib import Path
from typing import TYPE_CHECKING

from sap_pipeline import limits
from sap_pipeline.errors import DataError, Problem, suggest
from sap_pipeline.plan.data.tables import DataFile
from sap_pipeline.plan.model import Plan
from sap_pipeline.reading.cleaning.tidy import tidy
from sap_pipeline.reading.formats.frames import frame_sheet
from sap_pipeline.reading.formats.sheet import Sheet
from sap_pipeline.reading.formats.statistical import statistical_sheet
from sap_pipeline.reading.formats.text import text_sheet
from sap_pipeline.reading.formats.workbook import workbook_sheet
from sap_pipeline.reading.table import Table
from sap_pipeline.reading.wanted import Wanted, wanted_by

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["read_file", "read_frame", "read_table"]

_STATISTICAL = {".sav": "sav", ".zsav": "sav", ".dta": "dta", ".sas7bdat": "sas7bdat", ".xpt": "xport"}
_SAVE_AS = "Save it as CSV or xlsx. SPSS .sav, Stata .dta, and SAS .sas7bdat and .xpt files can also be read."
_OTHER_SUFFIXES = (".ods", ".xlsb", ".numbers", ".rds", ".rdata", ".rda", ".json", ".xml", ".por", ".docx", ".zip")
_OTHER_CONTENT = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls), or one with a password",
    b"\x1f\x8b": "a compressed file",
    b"%PDF": "a PDF document",
    b"PAR1\x15": "a Parquet file",
    b"SQLite format": "a database",
    b"<?xml": "an XML document",
    b"<html": "a web page",
    b"<!DOCTYPE": "a web page",
    b"version https://git-lfs": "a Git LFS pointer, without the data",
}


def read_table(plan: Plan, spec: DataFile) -> Table:
    """Raises `DataError` if the file cannot be read. Faults in a column wait until it is used: see `Table.doubts`."""
    return _read(plan.locate(spec.file), spec, wanted_by(plan, spec))


def read_file(path: Path, spec: DataFile | None = None) -> Table:
    """A file that no plan describes yet. `spec` gives the sheet and other settings."""
    return _read(path, spec or DataFile(file=str(path)), Wanted())


def read_frame(plan: Plan, spec: DataFile, frame: "pd.DataFrame", name: str) -> Table:
    """A DataFrame in place of the file of `spec`. Its hash is that of its column names and cells."""
    sheet = frame_sheet(frame, f"DataFrame '{name}'")
    digest = hashlib.sha256()
    for column in sheet.columns:
        digest.update(repr((column.name, column.cells)).encode())
    return tidy(sheet, spec, wanted_by(plan, spec), digest.hexdigest())


def _read(path: Path, spec: DataFile, wanted: Wanted) -> Table:
    content = _content(path)
    return tidy(_sheet(path, content, spec, wanted), spec, wanted, hashlib.sha256(content).hexdigest())


def _content(path: Path) -> bytes:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise DataError(Problem(str(path), "This is not a file.", "Name the data file itself."))
        if status.st_size > limits.FILE_BYTES:
            message = f"This file is larger than the limit of {limits.FILE_BYTES // 10**6:,} MB."
            raise DataError(Problem(str(path), message, "Export only the columns that the plan uses."))
        return path.read_bytes()
    except (OSError, ValueError) as error:
        message = f"Cannot read this file: {getattr(error, 'strerror', error)}."
        raise DataError(Problem(str(path), message, f"File names are relative to the plan.{_near(path)}")) from None


def _near(path: Path) -> str:
    try:
        advice = suggest(path.name, [other.name for other in path.parent.iterdir() if other != path])
    except (OSError, ValueError):
        return ""
    return f" {advice}" if advice.startswith("Did you mean") else ""


def _sheet(path: Path, content: bytes, spec: DataFile, wanted: Wanted) -> Sheet:
    """Content decides before the name does: many systems export text under the name .xls."""
    suffix = path.suffix.lower()
    other = next((what for start, what in _OTHER_CONTENT.items() if content.startswith(start)), None)
    if other or suffix in _OTHER_SUFFIXES:
        raise DataError(Problem(str(path), f"This is {other or f'a {suffix} file'}, which cannot be read.", _SAVE_AS))
    if content.startswith(b"PK\x03\x04"):
        return workbook_sheet(str(path), content, spec, wanted)
    if spec.sheet is not None:
        raise DataError(Problem(str(path), "This file is not a workbook, so it has no sheets.", "Remove 'sheet'."))
    if suffix in _STATISTICAL:
        return statistical_sheet(path, _STATISTICAL[suffix], spec)
    return text_sheet(str(path), content, spec, wanted)
