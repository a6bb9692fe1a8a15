"""OpenDocument spreadsheets. The XML is read here, as calamine would give an error such as #DIV/0! as empty."""

import functools
import re
import zipfile
from collections.abc import Iterator
from datetime import date
from xml.etree import ElementTree

from sap_pipeline.errors import DataError, Problem
from sap_pipeline.reading.formats.sheet import Cell, as_cell, check_size, clock
from sap_pipeline.reading.formats.workbooks.grid import ZERO_OF_1904, Book, Grid

_OFFICE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text")
)
_DURATION = re.compile(r"(-?)P(?:([0-9]+)D)?T?(?:([0-9]+)H)?(?:([0-9]+)M)?(?:([0-9.]+)S)?")
_SECONDS_IN = (86_400, 3600, 60, 1)


def ods_book(path: str, archive: zipfile.ZipFile) -> Book:
    manifest = "META-INF/manifest.xml"
    if manifest in archive.namelist() and b"encryption-data" in archive.read(manifest):
        raise DataError(Problem(path, "This workbook has a password.", "Open it and save a copy without one."))
    root = ElementTree.fromstring(archive.read("content.xml"))
    from_1904 = any(own.get(f"{_TABLE}date-value", "").startswith("1904") for own in root.iter(f"{_TABLE}null-date"))
    sheets = {sheet.attrib[f"{_TABLE}name"]: sheet for sheet in root.iterfind(f".//{_OFFICE}spreadsheet/{_TABLE}table")}
    return {
        title: functools.partial(_grid, f"{path}, sheet '{title}'", sheet, from_1904) for title, sheet in sheets.items()
    }


def _grid(source: str, sheet: ElementTree.Element, from_1904: bool) -> Grid:
    """Equal rows and cells are stored once with a count, and empty ones run to the edge of the sheet."""
    grid, number, widest = Grid(day_zero=ZERO_OF_1904 if from_1904 else None), 1, 0
    for row in sheet.iter(f"{_TABLE}table-row"):
        cells, index = list[Cell](), 0
        for element in row:
            value, times = _value(element), _count(element, "columns-repeated")
            kind = element.get(f"{_OFFICE}value-type")
            grid.has_percentages |= kind == "percentage"
            if value != "":
                check_size(source, 1, index + times)
                cells += [""] * (index - len(cells)) + [value] * times
            elif element.get(f"{_TABLE}formula") and kind is None and element.find(f"{_TEXT}p") is None:
                grid.uncalculated.append((number, index))
            if (height := _count(element, "rows-spanned")) > 1:
                grid.merged.append(((number, index), number + height - 1))
            index += times
        times, widest = _count(row, "rows-repeated"), max(widest, len(cells))
        if cells:
            check_size(source, len(grid.rows) + times, widest)
            for own in range(number, number + times):
                grid.add(own, list(cells))
        number += times
    return grid


def _count(element: ElementTree.Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _value(element: ElementTree.Element) -> Cell:
    kind = element.get(f"{_OFFICE}value-type")
    shown = " ".join("".join(_pieces(paragraph)) for paragraph in element.iterfind(f"{_TEXT}p"))
    if element.tag != f"{_TABLE}table-cell":  # hidden under a merged cell
        return ""
    if shown.startswith(("#", "Err:")) and shown.strip("#"):
        return shown
    if kind in ("float", "percentage", "currency"):
        number = float(element.attrib[f"{_OFFICE}value"])
        return shown if re.fullmatch("0[0-9]+", shown) and float(shown) == number else number  # the id shown as 007
    if kind == "date":
        stored = element.attrib[f"{_OFFICE}date-value"]
        return date.fromisoformat(stored[:10]) if re.match("[1-9][0-9]{3}-", stored) else stored
    if kind == "time" and (parts := _DURATION.fullmatch(element.attrib[f"{_OFFICE}time-value"])):
        seconds = sum(float(part or 0) * unit for part, unit in zip(parts.groups()[1:], _SECONDS_IN, strict=True))
        return clock(-seconds if parts[1] else seconds)
    if kind == "boolean":
        return as_cell(element.get(f"{_OFFICE}boolean-value") == "true")
    return element.get(f"{_OFFICE}string-value") or shown


def _pieces(element: ElementTree.Element) -> Iterator[str]:
    yield " " if element.tag in (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break") else element.text or ""
    for child in element:
        yield from _pieces(child)
        yield child.tail or ""
