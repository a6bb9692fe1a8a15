"""Workbooks as other programs write them."""

import re
import zipfile
from datetime import date, datetime, time, timedelta

import openpyxl
import pytest
import xlwt
from openpyxl.chart import BarChart
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from sap_pipeline.reading.files import read_file
from tests.reading_support import CLEAN_Y, load, refusal

ROWS = [
    ["id", "arm", "visit", "y", "x"],
    [1, "control", "pre", 10.5, 1],
    [1, "control", "post", 8, 2],
    [2, "active", "pre", 1200.25, 3],
    [2, "active", "post", None, 4],
]
SHEET = "xl/worksheets/sheet1.xml"
STRICT = {
    "schemas.openxmlformats.org/spreadsheetml/2006/main": "purl.oclc.org/ooxml/spreadsheetml/main",
    "schemas.openxmlformats.org/officeDocument/2006/relationships": "purl.oclc.org/ooxml/officeDocument/relationships",
}


def xlsx(folder, rows=ROWS, change=lambda book: None, edit=lambda name, text: text):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book)
    book.save(folder / "saved.xlsx")
    with zipfile.ZipFile(folder / "saved.xlsx") as saved, zipfile.ZipFile(folder / "trial.xlsx", "w") as edited:
        for name in saved.namelist():
            if (text := edit(name, saved.read(name).decode())) is not None:
                edited.writestr(name, text)
    return {"file": "trial.xlsx"}


def with_x(*cells):
    return [[*row[:-1], cell] for row, cell in zip(ROWS, ["x", *cells], strict=True)]


def in_sheet(pattern, replacement):
    return lambda name, text: re.sub(pattern, replacement, text) if name == SHEET else text


def strict(name, text):
    for usual, own in STRICT.items():
        text = text.replace(usual, own)
    return text


def prefixed(name, text):
    return re.sub(r"<(/?)(?=\w)", r"<\1x:", text).replace("xmlns=", "xmlns:x=") if name == SHEET else text


STRUCTURES = {
    "strict": {"edit": strict},
    "prefixed": {"edit": prefixed},
    "no references": {"edit": in_sheet(r'<c r="[A-D]\d"', "<c")},
    "references last": {"edit": in_sheet(r'<c (r="\w+") (t="\w+")', r"<c \2 \1")},
    "no styles": {"edit": lambda name, text: None if "styles" in name else text},
    "a style that openpyxl rejects": {"edit": lambda _, text: text.replace('<family val="2"', '<family val="34"')},
    "an empty fill": {"edit": lambda _, text: re.sub("<fill>.*?</fill>", "<fill/>", text)},
    "a wrong size": {"edit": in_sheet('dimension ref="[^"]*"', 'dimension ref="A1"')},
    "a chart sheet": {"change": lambda book: book.create_chartsheet("Chart", 0).add_chart(BarChart())},
    "a styled cell far away": {"change": lambda book: setattr(book.active["XFD30000"], "number_format", "0.0")},
}


@pytest.mark.parametrize("structure", STRUCTURES)
def test_a_valid_workbook_of_any_structure_is_read_and_checked(tmp_path, structure):
    file = xlsx(
        tmp_path,
        [[*row, cell] for row, cell in zip(ROWS, ["f", 1, "=1+1", 3, 4], strict=True)],
        **STRUCTURES[structure],
    )
    assert load(tmp_path, **file)["y"] == CLEAN_Y
    assert "row 3, column 'f': This formula has no stored result" in refusal(tmp_path, uses=["f"], **file)


def test_a_sheet_that_broke_off_is_refused(tmp_path):
    assert "damaged" in refusal(tmp_path, **xlsx(tmp_path, edit=in_sheet(r'(?s)<row r="5".*', "")))


@pytest.mark.parametrize(
    ("stored", "refused"),
    [
        ('t="str"><f>1</f>', True),
        ("><f>1</f><v>0</v>", True),
        ('t="str"><f>1</f><v></v>', False),
        ("><f>1</f><v>2</v>", False),
    ],
)
def test_a_formula_needs_a_real_result(tmp_path, stored, refused):
    file = xlsx(tmp_path, edit=in_sheet('(<c r="E3" ).*?(</c>)', rf"\1{stored}\2"))
    assert ("x" in read_file(tmp_path / file["file"]).doubts) == refused


def test_an_escaped_line_end_is_a_space(tmp_path):
    file = xlsx(tmp_path, with_x("Leeds", "Leeds_x000D_\n", "York", "York"))
    assert load(tmp_path, uses=["x"], **file).trial.columns["x"].levels == ("Leeds", "York")


def test_times_and_durations_are_seconds(tmp_path):
    file = xlsx(tmp_path, with_x(time(7, 30), timedelta(hours=26), time(0, 1, 5), None))
    assert load(tmp_path, outcomes={"x": {}}, **file)["x"] == {"1": [27_000, 93_600], "2": [65, None]}


def test_day_numbers_count_from_the_workbooks_own_zero(tmp_path):
    days = (date(2024, 3, 1) - date(1904, 1, 1)).days
    file = xlsx(
        tmp_path, with_x(date(2024, 3, 1), days, days, days), lambda book: setattr(book, "epoch", CALENDAR_MAC_1904)
    )
    found = load(tmp_path, uses=["x"], table={"types": {"x": "date"}}, **file)["x"]
    assert {day for own in found.values() for day in own} == {(date(2024, 3, 1) - date(1970, 1, 1)).days}


@pytest.mark.parametrize("header_row", [None, 1, 2])
def test_a_header_merged_over_two_rows(tmp_path, header_row):
    rows = [["id", "arm", "y", None, "z"], [None, None, "pre", "post", "pre", "post"]]
    rows += [[1, "control", 10.5, 8, 1, 2], [2, "active", 1200.25, None, 3, 4]]
    file = xlsx(
        tmp_path, rows, lambda book: [book.active.merge_cells(own) for own in ("A1:A2", "B1:B2", "C1:D1", "E1:F1")]
    )
    table = {"wide": {"y": "y_{visit}", "z": "z {visit}"}} | ({"header_row": header_row} if header_row else {})
    loaded = load(tmp_path, table=table, outcomes={"y": {}, "z": {}}, **file)
    assert (loaded["y"], loaded["z"]) == (CLEAN_Y, {"1": [1, 2], "2": [3, 4]})


def test_an_xls_workbook(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Visits", cell_overwrite_ok=True)
    for number, row in enumerate(ROWS):
        for index, cell in enumerate(row):
            sheet.write(number, index, cell)
    sheet.write_merge(1, 2, 0, 0, 1, xlwt.easyxf(num_format_str="000"))
    sheet.row(3).set_cell_error(4, "#DIV/0!")
    sheet.write(0, 5, "seen")
    sheet.write(1, 5, datetime(2024, 2, 13, 9), xlwt.easyxf(num_format_str="dd/mm/yyyy"))
    sheet.write(2, 5, 1.25, xlwt.easyxf(num_format_str="[h]:mm"))
    book.save(tmp_path / "trial.xls")
    assert load(tmp_path, file="trial.xls")["y"] == {"001": [10.5, 8], "2": [1200.25, None]}
    assert read_file(tmp_path / "trial.xls").columns["seen"][:2] == ["2024-02-13", "30:00:00"]
    assert "row 4, column 'x': '#DIV/0!' is not a number" in refusal(tmp_path, file="trial.xls", uses=["x"])


def test_an_ods_workbook(tmp_path):
    def cell(shown="", **attributes):
        names = {
            key: ("table:" if key.startswith("number") else "office:") + key.replace("_", "-") for key in attributes
        }
        written = " ".join(f'{names[key]}="{value}"' for key, value in attributes.items())
        return f"<table:table-cell {written}><text:p>{shown}</text:p></table:table-cell>"

    rows = [
        [*map(cell, ["id", "a", "b", "seen", "slept"]), cell(number_columns_repeated=16_000)],
        [
            cell("007", value_type="float", value=7, number_rows_spanned=2),
            cell("1,5", value_type="float", value=1.5, number_columns_repeated=2),
            cell("13/02/24", value_type="date", date_value="2024-02-13T09:00:00"),
            cell("07:30", value_type="time", time_value="PT07H30M00S"),
        ],
        [
            "<table:covered-table-cell/>",
            cell("#DIV/0!", value_type="string", string_value=""),
            cell("usual<text:s/>care"),
        ],
    ]
    body = "".join(f"<table:table-row>{''.join(row)}</table:table-row>" for row in rows)
    body += f'<table:table-row table:number-rows-repeated="1048000">{cell()}</table:table-row>'
    spaces = " ".join(
        f'xmlns:{own}="urn:oasis:names:tc:opendocument:xmlns:{own}:1.0"' for own in ("office", "table", "text")
    )
    sheet = f'<office:spreadsheet><table:table table:name="Visits">{body}</table:table></office:spreadsheet>'
    with zipfile.ZipFile(tmp_path / "trial.ods", "w") as archive:
        archive.writestr("content.xml", f"<office:document-content {spaces}>{sheet}</office:document-content>")
    assert read_file(tmp_path / "trial.ods").columns == {
        "id": ["007", "007"],
        "a": ["1.5", "#DIV/0!"],
        "b": ["1.5", "usual care"],
        "seen": ["2024-02-13", ""],
        "slept": ["07:30:00", ""],
    }
