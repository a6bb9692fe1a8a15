"""Read a data file into a `Table`: a reader for each format gives a `Sheet`, and `tidy` normalises it."""

import bz2
import gzip
import hashlib
import io
import lzma
import stat
import zlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sap_pipeline import limits
from sap_pipeline.errors import DataError, Problem, suggest
from sap_pipeline.plan.data.tables import DataFile
from sap_pipeline.plan.model import Plan
from sap_pipeline.reading.cleaning.tidy import tidy
from sap_pipeline.reading.formats.catalogue import catalogue_formats, table_formats
from sap_pipeline.reading.formats.frames import frame_sheet, parquet_sheet
from sap_pipeline.reading.formats.r_data import WORKSPACE, r_sheet
from sap_pipeline.reading.formats.sheet import Sheet
from sap_pipeline.reading.formats.statistical import Formats, statistical_sheet
from sap_pipeline.reading.formats.text import text_sheet
from sap_pipeline.reading.formats.workbooks.workbook import OLD_EXCEL, ZIP, workbook_sheet
from sap_pipeline.reading.redcap.dictionary import Dictionary, read_dictionary
from sap_pipeline.reading.redcap.export import as_raw_export
from sap_pipeline.reading.table import Table
from sap_pipeline.reading.wanted import Wanted, wanted_by

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["read_file", "read_frame", "read_table"]

_STATISTICAL = {".sav": "sav", ".zsav": "sav", ".dta": "dta", ".sas7bdat": "sas7bdat", ".xpt": "xport"}
_PACKED: dict[bytes, Callable[[io.BytesIO], Any]] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ": lzma.open}
_SAVE_AS = "Save it as CSV or xlsx. Files of SPSS, Stata, SAS and R, and xls, ods and Parquet files can also be read."
_OTHER_SUFFIXES = (".xlsb", ".numbers", ".json", ".xml", ".por", ".docx", ".zip")
_OTHER_CONTENT = {
    b"%PDF": "a PDF document",
    b"SQLite format": "a database",
    b"<?xml": "an XML document",
    b"<html": "a web page",
    b"<!DOCTYPE": "a web page",
    b"version https://git-lfs": "a Git LFS pointer, without the data",
}


def read_table(plan: Plan, spec: DataFile) -> Table:
    """Raises `DataError` if the file cannot be read. Faults in a column wait until it is used: see `Table.doubts`."""
    return _read(plan.locate(spec.file), spec, wanted_by(plan, spec), plan.locate)


def read_file(path: Path, spec: DataFile | None = None) -> Table:
    """A file that no plan describes yet. `spec` gives the sheet and other settings."""
    return _read(path, spec or DataFile(file=str(path)), Wanted(), Path)


def read_frame(plan: Plan, spec: DataFile, frame: "pd.DataFrame", name: str) -> Table:
    """A DataFrame in place of the file of `spec`. Its hash is that of its column names and cells."""
    sheet, wanted = frame_sheet(frame, f"DataFrame '{name}'"), wanted_by(plan, spec)
    digest = hashlib.sha256()
    for column in sheet.columns:
        digest.update(repr((column.name, column.cells)).encode())
    dictionary = _dictionary(plan.locate(spec.dictionary)) if spec.dictionary else None
    table = tidy(as_raw_export(sheet, dictionary, spec, wanted), spec, wanted, digest.hexdigest())
    return replace(table, side_files=_hashes(plan.locate, spec.dictionary))


def _read(path: Path, spec: DataFile, wanted: Wanted, locate: Callable[[str], Path]) -> Table:
    content = _content(path)
    dictionary = _dictionary(locate(spec.dictionary)) if spec.dictionary else None
    formats = _formats(path, locate(spec.catalogue), spec) if spec.catalogue else {}
    id_headers = (*wanted.id_headers, dictionary.id_label) if dictionary else wanted.id_headers
    sheet = _sheet(path, content, spec, replace(wanted, id_headers=id_headers), formats)
    table = tidy(as_raw_export(sheet, dictionary, spec, wanted), spec, wanted, hashlib.sha256(content).hexdigest())
    return replace(table, side_files=_hashes(locate, spec.dictionary, spec.catalogue))


def _hashes(locate: Callable[[str], Path], *files: str | None) -> tuple[tuple[str, str], ...]:
    return tuple((file, hashlib.sha256(_content(locate(file))).hexdigest()) for file in files if file)


def _side_sheet(path: Path) -> Sheet:
    return _sheet(path, _content(path), DataFile(file=str(path), header_row=1), Wanted(), {})


def _dictionary(path: Path) -> Dictionary:
    return read_dictionary(_side_sheet(path))


def _formats(data: Path, catalogue: Path, spec: DataFile) -> Formats:
    if data.suffix.lower() not in (".sas7bdat", ".xpt"):
        raise DataError(Problem(str(data), "This is not a SAS file, so it names no formats.", "Remove 'catalogue'."))
    if catalogue.suffix.lower() != ".sas7bcat":
        return table_formats(_side_sheet(catalogue))
    _content(catalogue)  # refuses a file that is absent or too large
    return catalogue_formats(catalogue, spec.encoding)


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


def _unpacked(path: Path, content: bytes) -> bytes:
    """R compresses its files, and people their CSV files."""
    opener = next((opener for start, opener in _PACKED.items() if content.startswith(start)), None)
    if opener is None:
        return content
    try:
        with opener(io.BytesIO(content)) as file:
            content = bytes(file.read(limits.FILE_BYTES + 1))
    except (OSError, EOFError, zlib.error, lzma.LZMAError):
        raise DataError(Problem(str(path), "This is not a whole compressed file.", "Copy or save it again.")) from None
    if len(content) > limits.FILE_BYTES:
        message = f"This file unpacks to more than the limit of {limits.FILE_BYTES // 10**6:,} MB."
        raise DataError(Problem(str(path), message, "Export only the columns that the plan uses."))
    return content


def _sheet(path: Path, content: bytes, spec: DataFile, wanted: Wanted, formats: Formats) -> Sheet:
    """Content decides before the name does: many systems export text under the name .xls."""
    suffix, content = path.suffix.lower(), _unpacked(path, content)
    other = next((what for start, what in _OTHER_CONTENT.items() if content.startswith(start)), None)
    if other or suffix in _OTHER_SUFFIXES:
        raise DataError(Problem(str(path), f"This is {other or f'a {suffix} file'}, which cannot be read.", _SAVE_AS))
    if suffix == ".sas7bcat":
        raise DataError(
            Problem(str(path), "This is a SAS catalogue, which holds no data.", "Name it under 'catalogue'.")
        )
    if content.startswith((ZIP, OLD_EXCEL)):
        return workbook_sheet(str(path), content, spec, wanted)
    if content.startswith(WORKSPACE):
        return r_sheet(str(path), content, spec)
    if spec.sheet is not None:
        raise DataError(Problem(str(path), "This file is not a workbook, so it has no sheets.", "Remove 'sheet'."))
    if suffix in (".rds", ".rdata", ".rda"):
        return r_sheet(str(path), content, spec)
    if content.startswith(b"PAR1\x15") or suffix == ".parquet":
        return parquet_sheet(str(path), content)
    if suffix in _STATISTICAL:
        return statistical_sheet(path, _STATISTICAL[suffix], spec, formats)
    return text_sheet(str(path), content, spec, wanted)
