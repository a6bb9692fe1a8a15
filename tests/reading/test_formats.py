import io
from datetime import date, datetime
from functools import partial
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

import sap_pipeline
from sap_pipeline.reading.files import read_file
from tests.reading_support import CLEAN, CLEAN_Y, load, refusal
from tests.support import simulated_trial, write_plan

ROWS = [
    ["id", "arm", "visit", "y"],
    [1, "control", "pre", 10.5],
    [1.0, "control", "post", "8"],
    ["2", "active", "pre", 1200.25],
    [2, "active", "post", None],
]
WRITERS = {"sav": pyreadstat.write_sav, "dta": pyreadstat.write_dta, "xpt": pyreadstat.write_xport}
WRITERS["zsav"] = partial(pyreadstat.write_sav, compress=True)


def frame(**columns):
    return pd.read_csv(io.StringIO(CLEAN)).assign(**columns)


def workbook(folder, change=lambda sheet: None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    change(sheet)
    book.save(folder / "trial.xlsx")
    return {"file": "trial.xlsx"}


def beside(name, cells):
    return [[*row, cell] for row, cell in zip(ROWS, [name, *cells], strict=True)]


def test_the_sheet_is_named_or_is_the_only_one_with_participants(tmp_path):
    file = workbook(tmp_path, Notes=[["Read me"]], Visits=[["A title"], [], *ROWS])
    loaded = load(tmp_path, **file)
    assert loaded["y"] == CLEAN_Y
    assert "The sheet 'Visits' was read" in loaded.notes
    workbook(tmp_path, Old=ROWS[:2], Visits=ROWS)
    assert "Name one under 'sheet': Old and Visits" in refusal(tmp_path, **file)
    assert load(tmp_path, table={"sheet": "visits"}, **file)["y"] == CLEAN_Y
    assert "Did you mean 'Visits'?" in refusal(tmp_path, table={"sheet": "Visit"}, **file)


def test_a_word_in_a_workbook_is_named_by_sheet_row_and_column(tmp_path):
    file = workbook(tmp_path, Visits=beside("x", [1, 2, "#DIV/0!", 4]))
    assert "sheet 'Visits', row 4, column 'x': '#DIV/0!' is not a number" in refusal(tmp_path, uses=["x"], **file)


def test_stored_numbers_are_never_reinterpreted(tmp_path):
    file = workbook(tmp_path, Visits=beside("x", [1.234, "1,5", "2.500,5", True]))
    assert load(tmp_path, outcomes={"x": {}}, **file)["x"] == {"1": [1.234, 1.5], "2": [2500.5, 1]}


def test_merged_and_padded_ids_read_as_shown(tmp_path):
    def change(sheet):
        sheet.merge_cells("A2:A3")
        sheet["A2"].number_format = "000"

    assert load(tmp_path, **workbook(tmp_path, change, Visits=ROWS))["y"] == {"001": [10.5, 8], "2": [1200.25, None]}


def test_a_formula_without_a_result_is_not_taken_for_missing(tmp_path):
    file = workbook(tmp_path, Visits=beside("x", [1, "=D3*2", 3, 4]))
    assert load(tmp_path, **file)["y"] == CLEAN_Y
    assert "row 3, column 'x': This formula has no stored result" in refusal(tmp_path, uses=["x"], **file)


def test_dates_that_excel_half_converted_are_questioned(tmp_path):
    file = workbook(tmp_path, Visits=beside("x", [datetime(2024, 1, 2, 9), None, "13/02/2024", None]))
    assert "Excel may have swapped" in refusal(tmp_path, uses=["x"], **file)
    days = load(tmp_path, uses=["x"], table={"dates": "day_first"}, **file)["x"]
    assert days["2"][0] - days["1"][0] == 42


@pytest.mark.parametrize("suffix", ["xlsx", "sav", "dta", "xpt", "sas7bdat"])
def test_a_damaged_file_is_refused(tmp_path, suffix):
    assert "This is not a" in refusal(tmp_path, b"PK\x03\x04 no" if suffix == "xlsx" else CLEAN, file=f"trial.{suffix}")


@pytest.mark.parametrize("suffix", WRITERS)
def test_statistical_packages_files(tmp_path, suffix):
    WRITERS[suffix](frame(seen=date(2024, 2, 1)), tmp_path / f"trial.{suffix}")
    assert load(tmp_path, file=f"trial.{suffix}")["y"] == CLEAN_Y
    assert read_file(tmp_path / f"trial.{suffix}").column("seen", "") == ["2024-02-01"] * 4


def test_a_transport_file_that_broke_off_does_not_lose_rows_silently(tmp_path):
    pyreadstat.write_xport(frame(), tmp_path / "whole.xpt")
    assert "not a whole" in refusal(tmp_path, (tmp_path / "whole.xpt").read_bytes()[:-70], file="trial.xpt")


def test_a_sas_data_set_with_dates_and_a_special_missing_value():
    table = read_file(Path(__file__).parents[1] / "reference" / "visits.sas7bdat")
    assert table.columns["id"] == ["007", "007", "7", "7"]
    assert table.columns["y"] == ["1.25", "", "-3", ""]
    assert table.columns["seen"] == ["2024-01-01", "2024-02-01", "2024-01-01", "2024-02-02"]


def test_spss_user_missing_codes_alone_become_missing_and_are_counted(tmp_path):
    data = frame(y=[99, 8.5, -7, 98], other=99.0, word=["x", "DK", "x", "x"])
    ranges = {"y": [99, {"lo": -9, "hi": -1}], "word": ["DK"]}
    pyreadstat.write_sav(data, tmp_path / "trial.sav", missing_ranges=ranges, variable_measure={"y": "nominal"})
    loaded = load(tmp_path, file="trial.sav", uses=["other"])
    assert loaded["y"] == {"1": [None, 8.5], "2": [None, 98]}  # and the decimals of a nominal column are unchanged
    assert loaded["other"] == {"1": [99], "2": [99]}
    assert "in 3 cells: y (2) and word (1)" in loaded.notes
    assert load(tmp_path, file="trial.sav", table={"not_missing": 99})["y"]["1"] == [99, 8.5]


def test_stata_lettered_missing_values_and_short_floats(tmp_path):
    pyreadstat.write_dta(frame(y=[1.5, "a", 2.0, 3.0]), tmp_path / "trial.dta", missing_user_values={"y": ["a"]})
    assert load(tmp_path, file="trial.dta")["y"] == {"1": [1.5, None], "2": [2, 3]}
    frame(y=np.float32([0.1, 0.2, 0.3, 16777216])).to_stata(tmp_path / "trial.dta")
    assert load(tmp_path, file="trial.dta")["y"] == {"1": [0.1, 0.2], "2": [0.3, 16777216]}


@pytest.mark.parametrize("suffix", ["sav", "dta"])
def test_value_labels_are_read_where_the_plan_speaks_of_them(tmp_path, suffix):
    data = frame(arm=[1, 1, 2, 2], y=[1, 2, 2, 1], sex=[1, 1, 2, 2], ill=[1, 2, 2, 1], age=[18, 18, 40, 40])
    labels = {
        "arm": {1: "Control", 2: "Active"},
        "y": {1: "Never", 2: "Often"},
        "sex": {1: "Male", 2: "Female"},
        "ill": {1: "Yes", 2: "No"},
        "age": {18: "18 or under"},
    }
    WRITERS[suffix](data, tmp_path / f"t.{suffix}", variable_value_labels=labels)
    settings = {"file": f"t.{suffix}", "outcomes": {"y": {}, "ill": {"type": "binary"}}}
    loaded = load(tmp_path, uses=["sex", "age"], **settings)
    assert loaded.arms == {"1": "control", "2": "Active"}
    assert [loaded[name]["2"] for name in ("y", "sex", "ill", "age")] == [[2, 1], ["Female"], [0, 1], [40]]
    by_code = load(tmp_path, design={"control": "1"}, checks={"rules": {"r": {"require": "sex < 3"}}}, **settings)
    assert (by_code.arms["2"], by_code["sex"]["2"]) == ("2", [2])
    assert load(tmp_path, uses=["sex"], table={"types": {"sex": "number"}}, **settings)["sex"]["2"] == [2]


def test_a_data_frame_stands_in_for_a_file(tmp_path):
    data = frame(seen=pd.to_datetime(["2024-02-01"] * 3 + [None]), flag=pd.array([True, True, None, False]))
    data = data.astype({"arm": "category", "y": "Float64"}).set_index("id")
    before = data.copy()
    loaded = load(tmp_path, frames={"trial": data}, uses=["seen", "flag"])
    assert (loaded["y"], loaded["seen"]["2"], loaded["flag"]["2"]) == (CLEAN_Y, [19754, None], [None, "FALSE"])
    pd.testing.assert_frame_equal(data, before)
    assert "Did you mean 'trial'?" in refusal(tmp_path, frames={"trail": data})
    assert "Give a pandas DataFrame" in refusal(tmp_path, frames={"trial": [1]})
    assert "data={'trial': frame}" in refusal(tmp_path, frames=data)


def test_provenance_holds_a_hash_of_a_data_frames_content(tmp_path):
    plan, data = write_plan(tmp_path), simulated_trial(8)
    first, same, other = (
        sap_pipeline.run(plan, data={"trial": table}, jobs=1).provenance.data_sha256
        for table in (data, data.copy(), data.assign(y=data.y + 1))
    )
    assert list(first) == ["DataFrame 'trial'"]
    assert first == same != other
