from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sap_pipeline.errors import DataError
from sap_pipeline.reading.cells import as_date
from tests.reading_support import CLEAN, CLEAN_Y, column_of, load, refusal, with_column


@pytest.mark.parametrize(
    ("cells", "settings", "expected"),
    [
        (["1,5", "2"], {}, ["1.5", "2"]),
        (["1.234,5", "2.000", "150"], {"delimiter": ";"}, ["1234.5", "2000", "150"]),
        (["1,234.5", "1,200", "1,000,000"], {}, ["1234.5", "1200", "1000000"]),
        (["1 234,5", "1\u202f200", "−3,25"], {}, ["1234.5", "1200", "-3.25"]),
        (["1'234.5", "1.5E+03"], {}, ["1234.5", "1.5E+03"]),
        (["1,234", "0,567"], {}, ["1.234", "0.567"]),
        (["1,234"], {"delimiter": ";", "beside": "2,5"}, ["1.234"]),
        (["1,234", "950"], {"beside": "2.5"}, ["1234", "950"]),
        (["1.234", "5.678"], {"beside": "1,2"}, ["1.234", "5.678"]),
        (["1,234"], {"decimal": "comma"}, ["1.234"]),
        (["1,234"], {"decimal": "."}, ["1234"]),
        (["$1,200.50", "-$3"], {}, ["1200.50", "-3"]),
        (["6,5 %", "7%"], {}, ["6.5", "7"]),
        (["１２"], {}, ["12"]),
        (["<0,3", "1,5", ">200"], {}, ["<0.3", "1.5", ">200"]),
        (["< 0,3", "1.5"], {}, ["< 0.3", "1.5"]),
        (["1,2", "1,2,3"], {"types": {"x": "category"}}, ["1,2", "1,2,3"]),
        (["NA", "n/a", ".", "NULL", "#N/A", "-", "3"], {}, ["", "", "", "", "", "", "3"]),
        (["+", "-", "None", "NA"], {}, ["+", "-", "None", ""]),
        (["NA", "EU"], {"not_missing": "NA"}, ["NA", "EU"]),
        (["-99,0", "1,5", "unk", "99"], {"missing": [-99, "UNK"]}, ["", "1.5", "", "99"]),
        (["13/02/2024", "01/02/2024"], {}, ["2024-02-13", "2024-02-01"]),
        (["2/13/24 3:05 PM", "1/2/98"], {}, ["2024-02-13", "1998-01-02"]),
        (["01/02/2024"], {"beside": "12/31/2023"}, ["2024-01-02"]),
        (["01/02/2024"], {"dates": "day_first"}, ["2024-02-01"]),
        (["1.2.2024", "01FEB2024", "Feb 1, 2024", "1-Feb-24", "2024/2/1"], {}, ["2024-02-01"] * 5),
        (["2024-02-01T23:30:00-0800"], {}, ["2024-02-01"]),
        (["45323", "20240201"], {"types": {"x": "date"}}, ["2024-02-01"] * 2),
        (["45323", "20240201"], {}, ["45323", "20240201"]),
    ],
)
def test_cells_are_read_as_meant(tmp_path, cells, settings, expected):
    assert column_of(tmp_path, cells, **settings) == expected


@pytest.mark.parametrize(
    ("cells", "settings", "message"),
    [
        (["950", "1,234"], {}, "row 3, column 'x': '1,234' may be 1234 or 1.234.*'decimal: point'"),
        (["1.234"], {"delimiter": ";"}, "may be 1.234 or 1234"),
        (["1.5", "2.25", "1,234"], {}, "row 4.*may be 1234 or 1.234"),
        (["1.5", "2.5", "1,5"], {}, "row 4.*another decimal mark"),
        (["1", "2", "1,5"], {"beside": "2.5"}, "row 4.*another decimal mark"),
        (["1.5"], {"decimal": "comma"}, "does not have the decimal mark"),
        (["25%", "0.3"], {}, "has a unit"),
        (["$5", "€5"], {}, "has a unit"),
        (["01/02/2024"], {}, "may be 2024-02-01 or 2024-01-02.*'dates: day_first'"),
        (["13/02/2024", "02/13/2024"], {}, "has the month first"),
        (["13/02/2024"], {"dates": "month_first"}, "not a date in the order"),
    ],
)
def test_an_ambiguous_cell_is_named_with_the_key_that_settles_it(tmp_path, cells, settings, message):
    with pytest.raises(DataError, match=f"(?s){message}"):
        column_of(tmp_path, cells, **settings)


@given(st.lists(st.integers(-(10**10), 10**10), min_size=1, max_size=8), st.sampled_from([".,", ",.", ", ", ".'"]))
def test_any_amount_survives_any_convention(tmp_path_factory, cents, marks):
    cells = [f"{cent / 100:,.2f}".translate(str.maketrans(".,", marks)) for cent in cents]
    read = column_of(tmp_path_factory.mktemp("amounts"), cells, ";")
    assert list(map(float, read)) == [cent / 100 for cent in cents]


@given(
    st.lists(st.dates(date(1950, 1, 1), date(2049, 12, 31)), min_size=1, max_size=5),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d%b%Y", "%B %d, %Y", "%m-%d-%y"]),
)
def test_dates_are_read_rightly_or_not_at_all(tmp_path_factory, days, form):
    try:
        read = column_of(tmp_path_factory.mktemp("dates"), [day.strftime(form) for day in days])
    except DataError:
        assert all(day.day <= 12 for day in days)
    else:
        assert read == [day.isoformat() for day in days]


def test_an_ambiguous_column_stops_the_run_even_where_types_only_warn(tmp_path):
    content = with_column("seen", ["01/02/2024"] * 4)
    assert "'dates: day_first'" in refusal(tmp_path, content, uses=["seen"], checks={"types": "warning"})


def test_declared_codes_alone_become_missing_and_are_counted(tmp_path):
    content = with_column("age", [99, 99, 40, 40], CLEAN.replace("10.5", "-99.0").replace("1200.25", "unk"))
    content = content.replace("\n2,", "\n-99,").replace(",8,", ",99,")
    loaded = load(tmp_path, content, table={"missing": [-99, "UNK"], "missing_in": {"a*": 99}}, uses=["age"])
    assert loaded["y"] == {"1": [None, 99], "-99": [None, None]}
    assert loaded["age"] == {"1": [None], "-99": [40]}
    assert "code '-99' was read as missing in 1 cell: y (1)" in loaded.notes
    assert "code '99' was read as missing in 2 cells: age (2)" in loaded.notes


def test_an_undeclared_999_fails_the_range_check(tmp_path):
    message = refusal(tmp_path, CLEAN.replace("1200.25", "999"), outcomes={"y": {"range": [0, 63]}})
    assert "row 4, column 'y': '999' is not between 0 and 63" in message
    assert "'missing'" in message


def test_none_is_a_level_007_is_not_7_and_1_point_0_is_1(tmp_path):
    rows = "007,control,pre,1,None\n7,active,pre,2,Mild\n1.0,active,pre,3,None\n1,active,post,4,None\n"
    loaded = load(tmp_path, "id,arm,visit,y,pain\n" + rows, uses=["pain"])
    assert loaded["y"] == {"1": [3, 4], "007": [1, None], "7": [2, None]}
    assert loaded["pain"] == {"1": ["None"], "007": ["None"], "7": ["Mild"]}


def test_ids_that_differ_in_case_stay_apart_and_are_flagged(tmp_path):
    loaded = load(tmp_path, "id,arm,visit,y\nP1,control,pre,1\np1,control,post,2\nP2,active,pre,3\n")
    assert loaded.trial.size == 3
    assert "read as different people" in loaded.notes
    assert "p1" not in loaded.notes


def test_a_late_word_among_numbers_is_named_and_the_numbers_stay(tmp_path):
    cells = [""] * 1000 + ["4", "5.5", "pending", "7"]
    content = "id,arm,visit,y,x\n" + "".join(f"{i},control,pre,1,{cell}\n" for i, cell in enumerate(cells))
    assert "row 1004, column 'x': 'pending' is not a number" in refusal(tmp_path, content, uses=["x"])
    assert load(tmp_path, content, uses=["x"], checks={"types": "warning"})["x"]["1001"] == [5.5]


@pytest.mark.parametrize("cells", ["Yes no Y N", "TRUE FALSE true false", "T F T F", "Checked Unchecked 1 0"])
def test_the_usual_spellings_of_yes_and_no(tmp_path, cells):
    content = with_column("x", cells.split())
    for outcome in ({"type": "binary"}, {"type": "binary", "levels": ["No", "Yes"]})[: 1 if "T F" in cells else 2]:
        assert load(tmp_path, content, outcomes={"x": outcome})["x"] == {"1": [1, 0], "2": [1, 0]}


def test_spellings_of_a_category_are_one_level_unless_it_is_text(tmp_path):
    content = with_column("x", ["Aa", "Aa", "AA", "AA"])
    merged = load(tmp_path, content, uses=["x"])
    assert merged["x"] == {"1": ["AA"], "2": ["AA"]}
    assert [notice.level for notice in merged.findings.notices if "one category" in notice.message] == ["attention"]
    assert load(tmp_path, content, uses=["x"], table={"types": {"x": "text"}})["x"] == {"1": ["Aa"], "2": ["AA"]}
    answers = load(tmp_path, with_column("x", ["Y", "1", "0", "0"]), uses=["x"])
    assert answers["x"] == {"1": ["Yes"], "2": ["No"]}


def test_the_plan_sets_types_and_value_labels(tmp_path):
    content = with_column("age", ["07", "07", "11", "11"], with_column("site", [3, 3, 4, 4]))
    content = content.replace("control", "1.0").replace("active", "2")
    table = {"value_labels": {"arm": {1: "control", 2: "active"}}}
    detected = load(tmp_path, content, uses=["age", "site"], table=table)
    assert (detected["site"]["1"], detected["age"]["1"], detected["y"]) == ([3], ["07"], CLEAN_Y)
    assert detected.arms == {"1": "control", "2": "active"}
    assert "site as numbers; age as categories" in detected.notes
    table["types"] = {"site": "category", "age": "number"}
    declared = load(tmp_path, content, uses=["age", "site"], table=table)
    assert (declared["site"]["1"], declared["age"]["1"]) == (["3"], [7])
    assert "Did you mean 'site'?" in refusal(tmp_path, content, table={"types": {"sites": "category"}})


def test_numbers_with_a_unit_do_not_become_categories_unnoticed(tmp_path):
    content = "id,arm,visit,y,weight\n" + "".join(f"{i},control,pre,1,{i + 50} kg\n" for i in range(30))
    assert "'weight' was read as 30 categories" in load(tmp_path, content, uses=["weight"]).notes


def test_excels_day_numbers_are_dates_where_an_event_needs_them(tmp_path):
    content = with_column("began", [45292] * 4, with_column("stopped", [45322, 45322, "", ""]))
    events = {"stop": {"date_column": "stopped", "start_date": "began"}}
    loaded = load(tmp_path, content, events=events, design={"time_unit": "weeks"})
    assert loaded["stopped"]["1"] == [as_date("2024-01-31")]
    rules = {"late": {"require": 'stopped > "2024-01-01"'}}
    assert "'date' under the table's 'types'" in refusal(tmp_path, content, checks={"rules": rules})
