"""The same data as other programs export them: each has one reading, a warning, or a stop that names its key."""

import io
from datetime import date, timedelta

import openpyxl
import pytest

from sap_pipeline import run
from tests.reading_support import CLEAN, CLEAN_Y, column_of, load, refusal, with_column
from tests.support import simulated_trial, write_plan

WIDE = {"wide": {"y": "{visit}"}}
PEOPLE = [[1, "control", 10.5, 8], [2, "active", 1200.25, None]]
MORE = "".join(f"{person},active,1,2\n" for person in range(3, 9))
RELAPSE = {"type": "time_to_event", "when": "y < 9", "better": "higher"}


def warnings(loaded):
    return "\n".join(notice.message for notice in loaded.findings.notices if notice.level == "attention")


def workbook(rows, merged=()):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(file)
    return {"content": file.getvalue(), "file": "trial.xlsx"}


@pytest.mark.parametrize(
    "header",
    [
        "id,arm,pre,post\nNumber,Group,Before,After\n,,points,points\n",
        "id,arm,pre,post\nNumber,Group,Before,After\nint,text,float,float\n",
        "id,arm,pre,post\n,,0-63,0-63\n",
        "id,arm,Questionnaire,\n,,score,\n,,pre,post\n",
        ",,score,score\n,,pre,post\nid,arm,,\n",
    ],
)
def test_headers_of_several_rows(tmp_path, header):
    loaded = load(tmp_path, header + "1,control,10.5,8\n2,active,1200.25,\n" + MORE, table=WIDE)
    assert loaded["y"] == CLEAN_Y | {str(person): [1, 2] for person in range(3, 9)}


@pytest.mark.parametrize("row", [1, 2, 3, None])
def test_any_row_of_a_merged_header_may_be_named(tmp_path, row):
    rows = [["id", "arm", "BDI"], [None, None, "total"], [None, None, "pre", "post"], *PEOPLE]
    file = workbook(rows, ["A1:A3", "B1:B3", "C1:D1", "C2:D2"])
    assert load(tmp_path, **file, table=WIDE | {"header_row": row})["y"] == CLEAN_Y


def test_visits_above_the_measure(tmp_path):
    file = workbook([["id", "arm", "pre", "post"], [None, None, "bdi", "bdi"], *PEOPLE], ["A1:A2", "B1:B2"])
    assert load(tmp_path, **file, table={"wide": {"y": "bdi_{visit}"}})["y"] == CLEAN_Y


def test_a_first_row_of_formulas_without_results_is_not_dropped(tmp_path):
    file = workbook([["id", "arm", "pre", "post"], ["=Z1"] * 4, *PEOPLE])
    assert "row 2, column 'id': This formula has no stored result" in refusal(tmp_path, **file, table=WIDE)


@pytest.mark.parametrize("escape", ["_x0020_", "_x000B_", "_x00a0_", "_x005F_x000D_"])
def test_escaped_spaces(tmp_path, escape):
    assert column_of(tmp_path, [f"St{escape}Ann{escape}"]) == ["St Ann"]


def test_padding_after_a_word_makes_no_category(tmp_path):
    assert column_of(tmp_path, ["Leeds\0", "Leeds"]) == ["Leeds", "Leeds"]


def test_a_plan_may_name_a_header_with_its_escapes(tmp_path):
    outcomes = {"y": {"column": "my_x0020_score"}}
    assert load(tmp_path, CLEAN.replace(",y", ",my_x0020_score"), outcomes=outcomes)["y"] == CLEAN_Y


@pytest.mark.parametrize("form", ["({})", "{}-", "(${})"])
def test_negatives_as_in_accounts_name_their_cell(tmp_path, form):
    for cells in ([3.5, 1.5, 2.5, 4.5], [3.5]):
        content = with_column("x", [*map(form.format, cells), 1, 2, 3][:4])
        assert f"row 2, column 'x': '{form.format(3.5)}'" in refusal(tmp_path, content, uses=["x"])


def test_codes_in_brackets_are_categories(tmp_path):
    assert column_of(tmp_path, ["(1)", "(2)"]) == ["(1)", "(2)"]


@pytest.mark.parametrize("cells", [[1, '"2,1"', 2, '"3,1"'], [1, '"1,3"', 2, '"2,4"']])
def test_ticks_in_any_order_unless_the_file_has_decimal_commas(tmp_path, cells):
    content = with_column("x", cells)
    assert "two ticked choices" in refusal(tmp_path, content, uses=["x"])
    content = content.replace("10.5", '"10,5"').replace("1200.25", '"1200,25"')
    assert load(tmp_path, content, uses=["x"])["x"]["1"] == [1, float(cells[1].strip('"').replace(",", "."))]


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("12:30 AM", 1800),
        ("1:30:05 pm", 48_605),
        ("PT1H30M", 5400),
        ("0:01:30,5", 90.5),
        ("1 02:00:00", 93_600),
        ("1899-12-31 07:30:00", 27_000),
    ],
)
def test_other_ways_to_write_a_duration(tmp_path, text, seconds):
    assert load(tmp_path, with_column("t", [f'"{text}"', "", "", ""]), outcomes={"t": {}})["t"]["1"][0] == seconds


def test_times_on_both_sides_of_midnight(tmp_path):
    for other, warned in (("00:30:00", True), ("21:00:00", False)):
        loaded = load(tmp_path, with_column("t", ["23:30:00", other, "", ""]), outcomes={"t": {}})
        assert ("midnight" in warnings(loaded)) == warned


def test_a_duration_to_an_event_is_in_the_plans_unit(tmp_path):
    outcomes = {"y": {}, "woke": {"type": "time_to_event", "time": "t", "event": "t > 0", "better": "lower"}}
    content = with_column("t", ["1:30:00", "1:30:00", "0:15:00", "0:15:00"])
    loaded = load(tmp_path, content, outcomes=outcomes, design={"time_unit": "hours"})
    assert loaded["t"] == {"1": [1.5, 1.5], "2": [0.25, 0.25]}


def test_day_numbers_are_not_set_against_dates(tmp_path):
    content = with_column("seen", [45_300, 45_356] * 2, with_column("start", ["2024-01-09"] * 4))
    outcomes = {"day": {"derive": "seen - start"}}
    assert "Make it a 'date'" in refusal(tmp_path, content, outcomes=outcomes)
    assert load(tmp_path, content, outcomes=outcomes, table={"types": {"seen": "date"}})["day"]["1"] == [0, 56]


@pytest.mark.parametrize(("zero", "warned"), [(date(1904, 1, 1), True), (date(1899, 12, 30), False)])
def test_day_numbers_copied_from_a_workbook_of_1904(tmp_path, zero, warned):
    content = with_column("seen", ["2024-01-09", "2024-03-05", (date(2024, 1, 20) - zero).days, ""])
    assert ("1904" in warnings(load(tmp_path, content, uses=["seen"], table={"types": {"seen": "date"}}))) == warned


def test_an_impossible_date_leaves_a_parquet_file_readable(tmp_path):
    arrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    columns = dict(zip(["id", "arm", "pre", "post"], zip(*PEOPLE, strict=True), strict=True))
    born = arrow.array([10**8, 1], arrow.int32()).cast(arrow.date32())
    parquet.write_table(arrow.table(columns | {"born": born}), tmp_path / "trial.parquet")
    assert load(tmp_path, file="trial.parquet", table=WIDE)["y"] == CLEAN_Y


@pytest.mark.parametrize(
    ("ours", "theirs", "joined"), [("1002", '"1,002"', True), ("100000", "1e+05", True), ("1002", "1-002", False)]
)
def test_ids_that_passed_through_a_number_format(tmp_path, ours, theirs, joined):
    (tmp_path / "people.csv").write_text(f"id,arm,age\n1,control,30\n{theirs},active,40\n")
    loaded = load(tmp_path, CLEAN.replace("\n2,", f"\n{ours},"), data={"people": {"file": "people.csv"}}, uses=["age"])
    assert (loaded.trial.size, "same digits" in warnings(loaded)) == ((2, False) if joined else (3, True))


def test_a_site_that_a_workbook_holds_as_text(tmp_path):
    frame = simulated_trial(12, visits={"pre": 0, "post": 8})
    frame["StudySite"] = [str(701 + int(person[1:]) % 3) for person in frame.id]
    frame.to_excel(tmp_path / "trial.xlsx", index=False)
    analyses = {"main": {"method": "ancova", "outcome": "y", "fixed": "arm + StudySite"}}
    assert load(tmp_path, file="trial.xlsx", analyses=analyses).trial.columns["StudySite"].levels == (
        "701",
        "702",
        "703",
    )


@pytest.mark.parametrize("source", [{"column": "bdi_change"}, {"derive": "CHG"}, {"column": "gain"}])
def test_a_change_under_another_name(tmp_path, source):
    frame = simulated_trial(24, visits={"pre": 0, "post": 8})
    frame = frame[frame.groupby("id").y.transform("count") == 2].assign(y=frame.y + 100)
    frame["base"] = frame.groupby("id").y.transform("first")
    frame["bdi_change"] = frame["CHG"] = frame["gain"] = frame.y - frame.base
    frame.to_csv(tmp_path / "trial.csv", index=False)
    outcomes = {"y": {}, "c": source | {"baseline_column": "base"}}
    main = {"method": "ancova", "outcome": ["y", "c"], "fixed": "baseline + arm", "standardise_by": "baseline_sd"}
    design = {"visits": {"pre": 0, "post": 8}}
    plan = write_plan(
        tmp_path, data={"t": {"file": "trial.csv"}}, design=design, outcomes=outcomes, analyses={"a": main}
    )
    found = run(plan, jobs=1).findings
    if source == {"column": "gain"}:
        assert any("change_from_baseline" in own.message for own in found.notices if own.level == "attention")
        return
    of_y, of_c = ([r.estimate for r in found.estimates if (r.outcome, r.quantity) == (o, "d_within")] for o in "yc")
    assert len(of_y) == 2 and of_c == pytest.approx(of_y)


def test_derived_rows_behind_a_time_to_an_event(tmp_path):
    content, design = with_column("DTYPE", ["", "LOCF", "", ""]), {"time_unit": "weeks"}
    assert "1 LOCF" in warnings(load(tmp_path, content, outcomes={"relapse": RELAPSE}, design=design))


@pytest.mark.parametrize("outcome", [RELAPSE, {"derive": "2 * y"}])
def test_an_expression_does_not_fill_observed_rows_from_another_table(tmp_path, outcome):
    settings = {"table": {"keep_rows": {"DTYPE": ""}}, "data": {"all": {"file": "trial.csv"}}}
    content = with_column("DTYPE", ["", "LOCF", "", ""])
    assert "'table: trial'" in refusal(
        tmp_path, content, outcomes={"z": outcome}, design={"time_unit": "weeks"}, **settings
    )


def test_a_repeating_event_without_a_column_of_instruments(tmp_path):
    content = with_column("redcap_repeat_instance", ["", 1, "", "", 2], CLEAN + "1,control,post,4\n")
    assert load(tmp_path, content, table={"repeats": {"post": "mean"}})["y"]["1"] == [10.5, 6]


def test_only_an_instruments_rows_are_records(tmp_path):
    rows = "id,redcap_repeat_instrument,term\n1,,\n2,,\n1,harms,fall\n1,harms,rash\n"
    settings = {"data": {"log": {"file": "log.csv", "records": True}}}
    (tmp_path / "log.csv").write_text(rows)
    outcomes = {"n": {"derive": "records(log)", "visits": "post"}}
    assert load(tmp_path, CLEAN, outcomes=outcomes, **settings)["n"] == {"1": [None, 2], "2": [None, 0]}
    (tmp_path / "log.csv").write_text(rows + "2,medicines,\n")
    assert "keep_rows: {redcap_repeat_instrument: harms}" in refusal(tmp_path, CLEAN, outcomes=outcomes, **settings)


@pytest.mark.parametrize(("header", "layout", "mean"), [("cleaning.code", "ggir_nights", 7), ("cleaningcode", None, 5)])
def test_a_cleaning_code_is_heeded_or_named(tmp_path, header, layout, mean):
    nights = [
        f"{person},{arm},post,{date(2024, 3, 4) + timedelta(code)},0,{hours},{code}\n"
        for person, arm in ((1, "control"), (2, "active"))
        for hours, code in ((7, 1), (3, 2))
    ]
    content = f"id,arm,visit,calendar_date,fraction_night_invalid,y,{header}\n" + "".join(nights)
    loaded = load(tmp_path, content, table={"days": {"format": layout, "measures": "y", "average": "mean"}})
    assert (loaded["y"]["1"][1], "cleaning code" in warnings(loaded)) == (mean, layout is None)
