import subprocess
import sys

import pytest

from sap_pipeline.reading.files import read_file
from tests.reading_support import CLEAN, CLEAN_Y, load, plan_for, refusal, with_column

HEADER, BODY = CLEAN.split("\n", 1)
FORMS = {
    "byte-order mark": (CLEAN.encode("utf-8-sig"), "byte-order mark"),
    "UTF-16": (CLEAN.replace(",", "\t").encode("utf-16"), "UTF-16"),
    "UTF-16 without a mark": (CLEAN.encode("utf-16-be"), "UTF-16"),
    "CRLF": (CLEAN.replace("\n", "\r\n"), ""),
    "CR": (CLEAN.replace("\n", "\r"), ""),
    "no last newline": (CLEAN.rstrip(), ""),
    "tabs": (CLEAN.replace(",", "\t"), "tabs"),
    "Excel's first line": ("sep=|\n" + CLEAN.replace(",", "|"), "pipes"),
    "decimal commas": (CLEAN.replace(",", ";").replace(".", ","), "commas were read as decimal marks"),
    "thousands": (CLEAN.replace("1200.25", '"1,200.25"'), "thousands separators"),
    "empty rows": ("\n,,,\n" + CLEAN.replace("8\n", "8\n\n , ,,\n") + ",,,\n", ""),
    "rows of NA": (CLEAN + "NA,NA,NA,NA\n", ""),
    "empty columns": ("".join(f",{line},,\n" for line in CLEAN.splitlines()), ""),
    "title": ("Trial export, final\n\n" + CLEAN, "header is row 3"),
    "footer": (CLEAN + "\nSource: the database\n", "from row 7"),
    "repeated header": (CLEAN.replace("8\n", f"8\n{HEADER}\n"), "repeated in 1 row"),
    "stray spaces": (CLEAN.replace(",", " ,\u00a0"), ""),
    "header case": (HEADER.upper() + "\n" + BODY, "'VISIT' as 'visit'"),
    "label case": (CLEAN.replace("control,pre", "Control,PRE").replace("active,p", "Active,P", 1), "'PRE' as 'pre'"),
    "numbers kept as text": (CLEAN.replace("10.5", '="10.5"').replace(",8", ",'8"), ""),
    "missing spelt out": (CLEAN.replace("post,\n", "post,N/A\n"), "'N/A' was read as missing"),
    "rows end at their last value": (CLEAN.replace("post,\n", "post\n"), "1 row ended before"),
}


@pytest.mark.parametrize("form", FORMS)
def test_an_ordinary_file_reads_as_the_clean_one_and_says_how(tmp_path, form):
    content, note = FORMS[form]
    loaded = load(tmp_path, content)
    assert loaded["y"] == CLEAN_Y
    assert len(loaded.trial.arms) == 2
    assert note in loaded.notes


def test_a_clean_file_needs_no_note(tmp_path):
    assert load(tmp_path, CLEAN).notes == ""


def test_accents_survive_each_western_encoding(tmp_path):
    text = with_column("site", ["Malmö", "Malmö", "Köln", "Köln"])
    mixed = text.encode().replace("Köln".encode(), "Köln".encode("cp1252"))
    for content in (text.encode("cp1252"), mixed, text.replace("ö", "o\u0308")):
        assert load(tmp_path, content, uses=["site"])["site"] == {"1": ["Malmö"], "2": ["Köln"]}


def test_another_script_needs_its_encoding_only_where_the_plan_reads_it(tmp_path):
    content = with_column("site", ["Київ", "Київ", "Львів", "Львів"]).encode("cp1251")
    assert load(tmp_path, content)["y"] == CLEAN_Y
    assert "'encoding: " in refusal(tmp_path, content, uses=["site"])
    assert load(tmp_path, content, uses=["site"], table={"encoding": "windows-1251"})["site"]["2"] == ["Львів"]
    assert "row 2: This is not utf-8 text" in refusal(tmp_path, content, table={"encoding": "utf-8"})
    assert "There is no encoding 'hex'" in refusal(tmp_path, content, table={"encoding": "hex"})


def test_the_plan_overrides_detection(tmp_path):
    content = "id arm visit y\n" + CLEAN.replace(",", " ").replace("id ", "Subject ").replace("post \n", "post NA\n")
    table = {"delimiter": "space", "header_row": 2, "rename": {"subject": "id"}}
    assert load(tmp_path, content, table=table)["y"] == CLEAN_Y


def test_junk_in_unused_columns_never_blocks(tmp_path):
    content = with_column("note", ['"two\nlines"', '5" tall', '"Good" he said', "a\0b"], CLEAN)
    content = content.replace("note", "note,n,n,when").replace('lines"', 'lines","1,234",x,01/02/2024')
    content = content.replace("tall", "tall,1.5,,").replace("said", 'said,"2,5",,').replace("\0b", "\0b,,,")
    assert load(tmp_path, content)["y"] == CLEAN_Y
    assert "More than one column is named 'n'" in refusal(tmp_path, content, uses=["n"])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("10.5", "10,5"), "row 2: This row has 5 cells and the header has 4"),
        (with_column("z", ["", "1", "1", "1"]).replace("10.5", "10,5"), "row 2: This row has 6 cells"),
        (CLEAN.replace("control,post,8", "post,8"), "row 3: This row has 3 cells"),
        (CLEAN.replace("post,\n", "po"), "Check that the file is complete"),
        (CLEAN.replace(",8", ',"8'), "row 3: A quote opens here"),
        (with_column("z", ['"a', "b", 'c"', "d"]), "row 2: A quote opens here"),
        (HEADER, "no rows of data"),
        ("", "no rows of data"),
        (bytes(range(128)) * 9, "not a text file"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "not a workbook, or it is damaged"),
    ],
)
def test_a_broken_file_is_refused_with_the_cause(tmp_path, content, message):
    assert message in refusal(tmp_path, content)


def test_files_that_cannot_be_read_say_what_to_do(tmp_path):
    assert "Save it as CSV or xlsx" in refusal(tmp_path, CLEAN, file="trial.json")
    assert "Did you mean 'trial.json'?" in refusal(tmp_path, file="trail.json")
    assert "This is not a file" in refusal(tmp_path, file=".")
    assert "has no sheets" in refusal(tmp_path, CLEAN, table={"sheet": "Visits"})
    assert load(tmp_path, CLEAN, file="export.xls")["y"] == CLEAN_Y


def test_a_file_is_read_without_a_plan(tmp_path):
    (tmp_path / "a.csv").write_text("Prices\n\nItem Name;price\n007;1,5\nvisit;NA\n")
    table = read_file(tmp_path / "a.csv")
    assert table.columns == {"Item Name": ["007", "visit"], "price": ["1.5", ""]}
    assert table.column("item_name", "") == ["007", "visit"]
    assert table.place(1, "price").endswith("row 5, column 'price'")


def test_csv_and_xlsx_are_read_without_pandas(tmp_path):
    import pandas as pd

    plan_for(tmp_path, CLEAN, data={"book": {"file": "book.xlsx"}})
    pd.read_csv(tmp_path / "trial.csv").to_excel(tmp_path / "book.xlsx", index=False)
    code = "import sys, sap_pipeline, sap_pipeline.stages.read as r; r.read(sap_pipeline.load_plan(sys.argv[1]))"
    subprocess.run(
        [sys.executable, "-c", code + "; assert 'pandas' not in sys.modules", tmp_path / "plan.yaml"], check=True
    )
