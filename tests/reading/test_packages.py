"""Files of R, SAS, SPSS and Stata, and Parquet files: their displays, labels and catalogues."""

import gzip
import io
import shutil
import sys
from datetime import date
from pathlib import Path

import pandas as pd
import pyreadstat
import pytest

import sap_pipeline
from sap_pipeline.commands.lock.meaning import meaning_of
from sap_pipeline.reading.files import read_file
from tests.reading_support import CLEAN, CLEAN_Y, load, refusal
from tests.support import write_plan

REFERENCE = Path(__file__).parents[1] / "reference"
WRITERS = {"sav": pyreadstat.write_sav, "dta": pyreadstat.write_dta, "xpt": pyreadstat.write_xport}
DAYS = (date(2024, 2, 13) - date(1960, 1, 1)).days
SPSS_SECONDS = 86_400 * (date(2024, 2, 13) - date(1582, 10, 14)).days


def write(folder, suffix, formats=None, labels=None, **columns):
    frame = pd.read_csv(io.StringIO(CLEAN)).assign(**columns)
    WRITERS[suffix](frame, folder / f"trial.{suffix}", variable_format=formats, column_labels=labels)
    return {"file": f"trial.{suffix}"}


@pytest.mark.parametrize(
    ("suffix", "shown", "stored", "text"),
    [
        ("dta", "%tdDD/NN/CCYY", DAYS, "2024-02-13"),
        ("dta", "%-td", DAYS, "2024-02-13"),
        ("dta", "%tcCCYY-NN-DD_HH:MM", (DAYS + 0.9) * 86_400_000, "2024-02-13"),
        ("dta", "%tcHH:MM", 27_000_000, "07:30:00"),
        ("xpt", "DDMMYYS10.", DAYS, "2024-02-13"),
        ("xpt", "WORDDATE18.", DAYS, "2024-02-13"),
        ("xpt", "E8601DT19.", (DAYS + 0.9) * 86_400, "2024-02-13"),
        ("xpt", "TIME5.", 93_600, "26:00:00"),
        ("xpt", "BEST12.", DAYS, str(DAYS)),
        ("sav", "EDATE10", SPSS_SECONDS, "2024-02-13"),
        ("sav", "DTIME11", 93_600.5, "26:00:00.500000"),
    ],
)
def test_a_display_format_says_what_a_number_is(tmp_path, suffix, shown, stored, text):
    file = write(tmp_path, suffix, {"x": shown}, x=float(stored))
    assert read_file(tmp_path / file["file"]).columns["x"] == [text] * 4


def test_a_day_number_without_a_format_counts_from_the_programs_zero(tmp_path):
    loaded = load(tmp_path, uses=["x"], table={"types": {"x": "date"}}, **write(tmp_path, "xpt", x=float(DAYS)))
    assert loaded["x"]["1"][0] == (date(2024, 2, 13) - date(1970, 1, 1)).days


def test_an_impossible_date_stops_only_a_plan_that_uses_it(tmp_path):
    file = write(tmp_path, "sav", {"x": "DATETIME20"}, x=[SPSS_SECONDS, 1e15, SPSS_SECONDS, None])
    assert load(tmp_path, **file)["y"] == CLEAN_Y
    assert "row 2, column 'x': 1e+15 is not a possible value" in refusal(tmp_path, uses=["x"], **file)


def test_variable_labels_name_what_the_plan_does_not(tmp_path):
    file = write(tmp_path, "sav", labels={"y": "Anxiety score", "z": "Sleep", "age": "Age in years"}, z=1.0, age=40.0)
    outcomes = {"y": {}, "z": {"label": "Insomnia"}}
    path = write_plan(tmp_path, data={"trial": file}, outcomes=outcomes, report={"baseline": ["age"]})
    plan = sap_pipeline.run(path, jobs=1, out=tmp_path / "out").plan
    assert [plan.label_of(name) for name in ("y", "z", "age")] == ["Anxiety score", "Insomnia", "Age in years"]
    assert meaning_of(plan) == meaning_of(sap_pipeline.load_plan(path))
    report = (tmp_path / "out" / "report.md").read_text()
    assert "Anxiety score" in report and "Age in years" in report


@pytest.mark.parametrize("catalogue", ["formats.sas7bcat", "formats.csv"])
def test_a_sas_catalogue_gives_value_labels(tmp_path, catalogue):
    shutil.copy(REFERENCE / "formats.sas7bcat", tmp_path)
    (tmp_path / "formats.csv").write_text("FMTNAME,START,END,LABEL,TYPE\nARM,1,1,control,N\nARM,2,2,active,N\n")
    loaded = load(
        tmp_path, table={"catalogue": catalogue}, **write(tmp_path, "xpt", {"arm": "ARM8."}, arm=[1.0, 1, 2, 2])
    )
    assert loaded.arms == {"1": "control", "2": "active"}
    assert catalogue in dict(loaded.findings.inputs)


def test_an_rds_file(tmp_path):
    table = read_file(REFERENCE / "visits.rds")
    assert {name: cells[:3] for name, cells in table.columns.items()} == {
        "id": ["1", "1", "2"],
        "arm": ["control", "control", "active"],
        "visit": ["pre", "post", "pre"],
        "y": ["10.5", "8", "1200.25"],
        "count": ["1", "", "3"],
        "smoker": ["TRUE", "", "FALSE"],
        "seen": ["2024-02-13", "", "2024-03-01"],
        "entered": ["2024-02-13", "", "2024-03-01"],
        "slept": ["7.5", "", "8"],
        "sex": ["Male", "", "Female"],
    }
    assert table.descriptions == {"y": "Anxiety score"}


def test_a_data_frame_of_an_rdata_file_is_named_as_a_sheet_is(tmp_path):
    content = (REFERENCE / "visits.RData").read_bytes()
    assert "Name one under 'sheet': visits and sites" in refusal(tmp_path, content, file="trial.RData")
    assert load(tmp_path, file="trial.RData", table={"sheet": "visits"})["y"] == CLEAN_Y


def test_a_parquet_file_keeps_long_ids_and_dates(tmp_path):
    frame = pd.read_csv(io.StringIO(CLEAN)).assign(seen=date(2024, 2, 13), code=pd.array([2**60 + 1, None, 1, 1]))
    frame.astype({"arm": "category"}).to_parquet(tmp_path / "trial.parquet")
    assert load(tmp_path, file="trial.parquet")["y"] == CLEAN_Y
    columns = read_file(tmp_path / "trial.parquet").columns
    assert (columns["seen"][0], columns["code"][:2]) == ("2024-02-13", [str(2**60 + 1), ""])


def test_a_compressed_text_file(tmp_path):
    assert load(tmp_path, gzip.compress(CLEAN.encode()), file="trial.csv.gz")["y"] == CLEAN_Y
    assert "not a whole compressed file" in refusal(tmp_path, gzip.compress(CLEAN.encode())[:-9], file="trial.csv.gz")


@pytest.mark.parametrize(("suffix", "library", "extra"), [("parquet", "pyarrow", "parquet"), ("rds", "rdata", "r")])
def test_a_damaged_file_and_a_missing_extra_are_named(tmp_path, monkeypatch, suffix, library, extra):
    assert "file that can be read" in refusal(tmp_path, CLEAN, file=f"trial.{suffix}")
    monkeypatch.setitem(sys.modules, library, None)
    assert f"pip install 'sap-pipeline[{extra}]'" in refusal(tmp_path, file=f"trial.{suffix}")
