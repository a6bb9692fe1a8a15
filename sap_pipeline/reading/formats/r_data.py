"""R's data frames in rds and RData files, through rdata. Nothing in them is evaluated."""

import math
import struct
import warnings
from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from sap_pipeline.errors import DataError, Problem, listed, suggest
from sap_pipeline.plan.data.tables import DataFile
from sap_pipeline.reading.formats.sheet import (
    Cell,
    RawColumn,
    Sheet,
    as_cell,
    as_text,
    check_size,
    clock,
    lacks_library,
)

R_ZERO = date(1970, 1, 1)
WORKSPACE = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n")  # how an RData file starts


def r_sheet(source: str, content: bytes, spec: DataFile) -> Sheet:
    """`content` is unpacked already."""
    try:
        import rdata
    except ImportError:
        raise lacks_library(source, "R's files", "r") from None
    convert = rdata.conversion.SimpleConverter({}, default_encoding=spec.encoding or "utf-8").convert

    def attributes(node: Any) -> dict[str, Any]:
        return dict(rdata.conversion.convert_attrs(node, convert))

    try:
        with warnings.catch_warnings(action="ignore"):
            workspace = content.startswith(WORKSPACE)
            root = rdata.parser.parse_data(content, extension=".rda" if workspace else ".rds").object
            objects = _saved_objects(root, convert) if workspace else {"": root}
            frames = {name: node for name, node in objects.items() if _is(attributes(node), "data.frame")}
            frame = _choose(source, frames, spec.sheet if workspace else None)
            columns = [
                _column(as_text(str(name)), convert(node), attributes(node))
                for name, node in zip(attributes(frame)["names"], frame.value, strict=True)
                if node.info.type.name in ("LGL", "INT", "REAL", "STR") and "dim" not in attributes(node)
            ]
    except (DataError, MemoryError):
        raise
    except Exception as error:  # rdata raises many types
        message = f"This is not an R file that can be read: {str(error)[:200]}."
        raise DataError(Problem(source, message, "Save the data frame again with saveRDS() or write.csv().")) from None
    rows = len(columns[0].cells) if columns else 0
    check_size(source, rows, len(columns))
    return Sheet(source, columns, range(1, rows + 1), day_zero=R_ZERO)


def _saved_objects(pair: Any, convert: Callable[[Any], Any]) -> dict[str, Any]:
    objects = {}
    while pair.tag is not None:
        objects[str(convert(pair.tag))], pair = pair.value
    return objects


def _choose(source: str, frames: dict[str, Any], name: str | None) -> Any:
    if not frames:
        raise DataError(Problem(source, "This file holds no data frame.", "Save the table alone, with saveRDS()."))
    if name is None and len(frames) > 1:
        raise DataError(
            Problem(source, "This file holds several data frames.", f"Name one under 'sheet': {listed(frames)}.")
        )
    if name is not None and name not in frames:
        raise DataError(Problem(source, f"There is no data frame '{name}'.", suggest(name, frames)))
    return frames[name or next(iter(frames))]


def _is(about: dict[str, Any], kind: str) -> bool:
    return kind in list(about.get("class", ()))


def _column(name: str, vector: Any, about: dict[str, Any]) -> RawColumn:
    values = getattr(vector, "values", vector).tolist()  # a vector with names is an xarray
    reading = _reading(about)
    cells: list[Cell] = [as_cell(value if value is None or value != value else reading(value)) for value in values]
    column = RawColumn(name, cells, is_text=_is(about, "factor") or vector.dtype.kind in "OU")
    if "label" in about and len(about["label"]) == 1:
        column.description = as_text(str(about["label"][0]))
    codes: Any = about.get("labels")
    if hasattr(codes, "coords"):  # haven's value labels
        pairs = zip(codes.values.tolist(), codes.coords[codes.dims[0]].values.tolist(), strict=True)
        column.labels = {as_text(as_cell(code)): as_text(label) for code, label in pairs if code == code}
    low, high = about.get("na_range", (math.inf, -math.inf))
    declared = set(about.get("na_values", ()))
    column.user_missing = {c for c in set(cells) if c in declared or (isinstance(c, int | float) and low <= c <= high)}
    return column


def _reading(about: dict[str, Any]) -> Callable[[Any], object]:
    """What a stored value stands for, by its vector's class. A difftime keeps its own unit, as in R's models."""
    if _is(about, "factor"):
        levels = about["levels"].tolist()
        return lambda code: levels[code - 1]
    if _is(about, "Date"):
        return lambda days: R_ZERO + timedelta(math.floor(days)) if abs(days) < 7e5 else str(days)
    if _is(about, "POSIXct"):
        zone = str(about.get("tzone", [""])[0])
        local = UTC if zone in ("", "UTC", "GMT") else ZoneInfo(zone)
        start = datetime(1970, 1, 1, tzinfo=UTC)
        return lambda seconds: (
            (start + timedelta(0, seconds)).astimezone(local) if abs(seconds) < 6e10 else str(seconds)
        )
    if _is(about, "integer64"):
        return lambda bits: None if (whole := struct.unpack("<q", struct.pack("<d", bits))[0]) == -(2**63) else whole
    return clock if _is(about, "hms") else lambda value: value
