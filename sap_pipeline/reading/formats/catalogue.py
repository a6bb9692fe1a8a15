"""SAS keeps value labels apart from its data, in a catalogue of formats."""

from collections import defaultdict
from pathlib import Path
from typing import Any

from sap_pipeline.errors import DataError, Problem
from sap_pipeline.reading.cells import NUMBER
from sap_pipeline.reading.formats.display import format_name
from sap_pipeline.reading.formats.sheet import Sheet, as_text
from sap_pipeline.reading.formats.statistical import Formats

_CNTLOUT = ("FMTNAME", "START", "LABEL")


def catalogue_formats(path: Path, encoding: str | None) -> Formats:
    """From a sas7bcat file."""
    import pyreadstat

    try:
        _, about = pyreadstat.read_sas7bcat(str(path), encoding=encoding, output_format="dict")
    except MemoryError:
        raise
    except Exception as error:  # pyreadstat raises many types
        message = f"This is not a SAS format catalogue that can be read: {str(error)[:200]}."
        raise DataError(Problem(str(path), message, "Export it as a table, with PROC FORMAT CNTLOUT=.")) from None
    return {format_name(name): labels for name, labels in about.value_labels.items()}


def table_formats(sheet: Sheet) -> Formats:
    """From the table that PROC FORMAT writes. A label for a range of values, such as an age band, is no value label."""
    columns = {column.name.upper(): list(map(as_text, column.cells)) for column in sheet.columns}
    if absent := [name for name in _CNTLOUT if name not in columns]:
        message = f"This is no table of SAS formats: it has no column '{absent[0]}'."
        raise DataError(Problem(sheet.source, message, "Name a sas7bcat file, or PROC FORMAT's CNTLOUT= table."))
    ends, kinds = columns.get("END", columns["START"]), columns.get("TYPE", ["N"] * len(sheet.rows))
    formats: dict[str, dict[Any, str]] = defaultdict(dict)
    for name, start, label, end, kind in zip(*(columns[name] for name in _CNTLOUT), ends, kinds, strict=True):
        if start == end and kind.upper() == "C":
            formats["$" + format_name(name).lstrip("$")][start] = label
        elif start == end and kind.upper() == "N":
            formats[format_name(name)][float(start) if NUMBER.fullmatch(start) else start] = label
    return formats
