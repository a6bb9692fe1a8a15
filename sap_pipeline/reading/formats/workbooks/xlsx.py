"""Excel workbooks (xlsx and xlsm). calamine reads the values, and `xlsx_cells` finds what it does not tell."""

import functools
import io
import posixpath
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any
from xml.etree import ElementTree

from sap_pipeline.errors import DataError, Problem
from sap_pipeline.reading.formats.sheet import as_cell, check_size
from sap_pipeline.reading.formats.workbooks.grid import ZERO_OF_1904, Book, Grid, changes_meaning
from sap_pipeline.reading.formats.workbooks.xlsx_cells import SheetXml

_BUILT_IN_PERCENT = {"9": "0%", "10": "0.00%"}
_TRUE = ("1", "true")
_PLAIN_TYPES = {str, float, int}
_ROOMY = 5_000_000  # cells of a rectangle that is cheap to hold, however empty it is


@dataclass(frozen=True)
class _Workbook:
    path: str
    archive: zipfile.ZipFile
    content: bytes
    settings: dict[str, str]  # the attributes of workbookPr and calcPr
    formats: dict[int, str]  # by style, the number formats that change a cell's meaning

    def grid(self, title: str, member: str) -> Grid:
        source, xml = f"{self.path}, sheet '{title}'", SheetXml(_read(self.archive, member))
        rows, cells, rectangle = xml.size()
        check_size(source, rows, -(-cells // max(rows, 1)))
        # calamine holds the whole rectangle, which one stray cell far from the table would make huge.
        values = _by_calamine(self.content, title) if rectangle <= max(_ROOMY, 4 * cells) else None
        grid = Grid(day_zero=ZERO_OF_1904 if self.settings.get("date1904") in _TRUE else None, merged=xml.merged())
        for number, row in enumerate(_by_openpyxl(source, self.content, title) if values is None else values, 1):
            grid.add(number, list(row if _PLAIN_TYPES.issuperset(map(type, row)) else map(as_cell, row)))
        for position, text in xml.errors():
            grid.put(position, text)
        for style, number_format in self.formats.items():
            grid.show(xml.styled(style), number_format)
        grid.uncalculated = xml.uncalculated(placeholders=self.settings.get("fullCalcOnLoad") in _TRUE)
        return grid


def xlsx_book(path: str, archive: zipfile.ZipFile, content: bytes) -> Book:
    main = next((target for kind, target in _related(archive, "").values() if kind == "officeDocument"), "")
    if not main.endswith(".xml") or not (sheets := list(_elements(_tree(archive, main), "sheet"))):
        message = "This is not an xlsx or ods workbook, but another kind of zip archive."
        raise DataError(Problem(path, message, "Unpack it, or save the table as xlsx or CSV."))
    parts, root = _related(archive, main), _tree(archive, main)
    settings = {
        key: text for tag in ("workbookPr", "calcPr") for own in _elements(root, tag) for key, text in own.items()
    }
    styles = [target for kind, target in parts.values() if kind == "styles" and _find(archive, target)]
    workbook = _Workbook(path, archive, content, settings, _formats(_tree(archive, styles[0])) if styles else {})
    book = {}
    for sheet in sheets:
        kind, member = parts.get(next((text for key, text in sheet.items() if key.endswith("}id")), ""), ("", ""))
        if kind == "worksheet":
            book[sheet.attrib["name"]] = functools.partial(workbook.grid, sheet.attrib["name"], member)
    return book


def _find(archive: zipfile.ZipFile, member: str) -> str | None:
    """Names within a workbook ignore letter case, and some programs write them with backslashes."""
    names = (name for name in archive.namelist() if name.replace("\\", "/").lstrip("/").lower() == member.lower())
    return next(names, None)


def _read(archive: zipfile.ZipFile, member: str) -> bytes:
    return archive.read(_find(archive, member) or member)


def _tree(archive: zipfile.ZipFile, member: str) -> ElementTree.Element:
    return ElementTree.fromstring(_read(archive, member))


def _elements(root: ElementTree.Element, tag: str) -> Iterator[ElementTree.Element]:
    """In any namespace: strict workbooks have their own."""
    return root.iterfind(f".//{{*}}{tag}")


def _related(archive: zipfile.ZipFile, member: str) -> dict[str, tuple[str, str]]:
    """The kind and name of each part that this one refers to, by id."""
    folder, name = posixpath.split(member)
    relations = posixpath.join(folder, "_rels", f"{name}.rels")
    return {
        link.attrib["Id"]: (
            posixpath.basename(link.attrib["Type"]),
            posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
        )
        for link in (_elements(_tree(archive, relations), "Relationship") if _find(archive, relations) else ())
    }


def _formats(styles: ElementTree.Element) -> dict[int, str]:
    own = {entry.get("numFmtId", ""): entry.get("formatCode", "") for entry in styles.iterfind("{*}numFmts/{*}numFmt")}
    shown = [
        (_BUILT_IN_PERCENT | own).get(style.get("numFmtId", ""), "") for style in styles.iterfind("{*}cellXfs/{*}xf")
    ]
    return {style: number_format for style, number_format in enumerate(shown) if changes_meaning(number_format)}


def _by_calamine(content: bytes, title: str) -> Iterable[Sequence[Any]] | None:
    """None if it cannot read the sheet."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        sheet = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_name(title)
        return sheet.to_python(skip_empty_area=False)
    except BaseException as error:
        # A panic in Rust arrives as a BaseException that cannot be imported.
        if isinstance(error, CalamineError | ValueError | OverflowError) or type(error).__name__ == "PanicException":
            return None
        raise


def _by_openpyxl(source: str, content: bytes, title: str) -> Iterator[Sequence[Any]]:
    """Slower, but it streams."""
    import openpyxl

    page = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)[title]
    page.reset_dimensions()  # some programs state the wrong size
    seen = 0
    for number, row in enumerate(page.iter_rows(values_only=True), 1):
        seen += len(row)
        check_size(source, number, seen // number)
        yield row
