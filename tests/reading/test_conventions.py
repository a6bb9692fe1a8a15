"""Other programs' ways with ids, flags, durations, headers and numbered categories."""

import pytest
from click.testing import CliRunner

from sap_pipeline.cli import main
from tests.reading_support import CLEAN, CLEAN_Y, column_of, load, plan_for, refusal, with_column
from tests.support import simulated_trial

FLAG = {"y": {}, "flag": {"type": "binary"}}


def warnings(loaded):
    return "\n".join(notice.message for notice in loaded.findings.notices if notice.level == "attention")


def with_people(folder, first, second, **table):
    (folder / "people.csv").write_text(f"id,arm,age\n{first},control,30\n{second},active,40\n")
    return {"data": {"people": {"file": "people.csv"} | table}, "uses": ["age"]}


@pytest.mark.parametrize(("theirs", "ours"), [("00{}", "{}"), ("S-0{}", "s{}"), ("01 {}", "1-{}")])
def test_ids_that_differ_in_form_between_tables_are_joined(tmp_path, theirs, ours):
    visits = CLEAN.replace("\n1,", f"\n{ours.format(1)},").replace("\n2,", f"\n{ours.format(2)},")
    loaded = load(tmp_path, visits, **with_people(tmp_path, theirs.format(1), theirs.format(2)))
    assert loaded["age"] == {theirs.format(1): [30], theirs.format(2): [40]}
    assert list(loaded["y"].values()) == list(CLEAN_Y.values())
    assert "were joined" in loaded.notes and not warnings(loaded)


def test_ids_are_not_joined_where_they_may_be_two_people(tmp_path):
    assert load(tmp_path, CLEAN, **with_people(tmp_path, "01", "02", types={"id": "text"})).trial.size == 4
    assert load(tmp_path, CLEAN, **with_people(tmp_path, "1", "01") | {"checks": {}}).trial.size == 3
    assert "leading zeros" in warnings(load(tmp_path, CLEAN.replace("1,control,pre", "01,control,pre")))
    assert "No id of table" in warnings(load(tmp_path, CLEAN, **with_people(tmp_path, "UK1", "UK2")))


def test_an_exclusion_may_use_either_form_of_an_id(tmp_path):
    exclusions = {"withdrew": {"participants": ["2"]}}
    assert list(load(tmp_path, CLEAN, exclusions=exclusions, **with_people(tmp_path, "01", "02")).arms) == ["01", "2"]


@pytest.mark.parametrize("yes", ["Y", "yes", "1", "x", "TRUE"])
def test_blank_is_no(tmp_path, yes):
    content, table = with_column("flag", [yes, "", "UNK", ""]) + "NA,NA,NA,NA,\n", {"missing": "UNK"}
    loaded = load(tmp_path, content, outcomes=FLAG, table=table | {"blank_is_no": "fl*"})
    assert loaded["flag"] == {"1": [1, 0], "2": [None, 0]}
    settings = {"outcomes": FLAG, "table": table}
    told = refusal(tmp_path, content, **settings) if yes == "x" else warnings(load(tmp_path, content, **settings))
    assert "blank_is_no" in told


def test_a_cdisc_flag_needs_no_key_unless_the_plan_asks_for_its_blanks(tmp_path):
    content = with_column("DTHFL", ["Y", "Y", "", ""])
    for outcome in ({"column": "DTHFL"}, {"derive": 'DTHFL != "N"'}, {"derive": "not missing(DTHFL)"}):
        loaded = load(tmp_path, content, outcomes={"died": outcome | {"type": "binary", "visits": "post"}})
        assert (loaded["died"], warnings(loaded)) == ({"1": [None, 1], "2": [None, 0]}, "")


def test_a_flag_that_only_selects_raises_no_doubt(tmp_path):
    content = with_column("left", ["yes", "yes", "", ""])
    assert not warnings(load(tmp_path, content, exclusions={"left": {"where": 'left == "yes"'}}))
    assert "blank_is_no" in warnings(load(tmp_path, content, exclusions={"left": {"where": 'left != "yes"'}}))


def test_durations_are_seconds_and_two_parts_need_a_key(tmp_path):
    settings = {"outcomes": {"t": {}}}
    content = with_column("t", ["7:30:00", "-0:01:30", "1 days 02:00:00", "02:05.5"])
    assert load(tmp_path, content, **settings)["t"] == {"1": [27_000, -90], "2": [93_600, 125.5]}
    content = with_column("t", ["7:30", "", "", ""])
    assert "row 2, column 't': '7:30' may be hours and minutes" in refusal(tmp_path, content, **settings)
    for key, seconds in (("hours_minutes", 27_000), ("minutes_seconds", 450)):
        assert load(tmp_path, content, table={"durations": key}, **settings)["t"]["1"][0] == seconds
    assert "in an unknown unit" in refusal(tmp_path, with_column("t", ["7:30:00", "7.5", "", ""]), **settings)


@pytest.mark.parametrize(
    "text", ["3. März 2024", "3 mrt 2024", "3 de marzo de 2024", "Sun, 03 Mar 2024", "Mar-03-2024"]
)
def test_dates_with_names(tmp_path, text):
    assert column_of(tmp_path, [text]) == ["2024-03-03"]


def test_ticked_choices_are_not_taken_for_decimals(tmp_path):
    assert "two ticked choices" in refusal(tmp_path, with_column("x", [1, '"1,2"', '"2,3"', 3]), uses=["x"])
    assert load(tmp_path, with_column("x", [1, '"1,2,3"', 2, 3]), uses=["x"])["x"]["1"] == ["1", "1,2,3"]
    assert column_of(tmp_path, ["1", "1,5", "2,5", "5"]) == ["1", "1.5", "2.5", "5"]
    assert column_of(tmp_path, ["1", "1,2", "2,3", "3"], decimal="comma") == ["1", "1.2", "2.3", "3"]


@pytest.mark.parametrize(
    "below",
    [
        'Number,Group,Time,Anxiety\n"{""ImportId"":""QID1""}",b,c,d\n',
        "Number,Group,Time,Anxiety\n",
        ",,,points\n",
    ],
)
def test_questions_and_units_below_the_header_are_no_people(tmp_path, below):
    header, rows = (CLEAN + "3,active,pre,1\n3,active,post,2\n").split("\n", 1)
    loaded = load(tmp_path, f"{header}\n{below}{rows}")
    assert loaded["y"] == CLEAN_Y | {"3": [1, 2]}
    assert loaded.trial.plan.label_of("y") == ("Anxiety" if "Anxiety" in below else "y")


def test_a_first_person_with_words_for_numbers_is_not_skipped(tmp_path):
    header, rows = (CLEAN + "3,active,pre,1\n3,active,post,2\n").split("\n", 1)
    content = f"{header}\nabc,control,pre,refused\n{rows}"
    assert "'refused' is not a number" in refusal(tmp_path, content)
    assert load(tmp_path, content, table={"first_data_row": 3}).trial.size == 3


def test_a_header_of_two_rows_in_a_text_file(tmp_path):
    content = "id,arm,score,\n,,pre,post\n1,control,10.5,8\n2,active,1200.25,\n"
    for pattern in ("{visit}", "score_{visit}"):
        assert load(tmp_path, content, table={"wide": {"y": pattern}})["y"] == CLEAN_Y


@pytest.mark.parametrize(
    ("name", "kind", "is_category", "warned"),
    [
        ("SITEGR1", str, True, False),
        ("site", int, False, True),
        ("dose", str, False, True),
        ("dose", int, False, False),
    ],
)
def test_numbered_sites_are_not_silently_a_slope(tmp_path, name, kind, is_category, warned):
    frame = simulated_trial(12, visits={"pre": 0, "post": 8})
    frame[name] = [kind(701 + int(person[1:]) % 3) for person in frame.id]
    analyses = {"main": {"method": "ancova", "outcome": "y", "fixed": f"arm + {name}"}}
    loaded = load(tmp_path, frames={"trial": frame}, analyses=analyses)
    assert (loaded.trial.columns[name].levels is not None, "one slope" in warnings(loaded)) == (is_category, warned)
    assert not warnings(load(tmp_path, frames={"trial": frame}, analyses=analyses, table={"types": {name: "number"}}))


def test_output_in_a_code_page_shows_any_label(tmp_path):
    plan = plan_for(tmp_path, CLEAN.replace("active", "≥10 mg"))
    assert r"\u226510 mg" in CliRunner(charset="cp1252").invoke(main, ["check", str(plan.source.path)]).stdout


def test_a_row_of_totals_is_no_person(tmp_path):
    loaded = load(tmp_path, CLEAN + "Total,,,1218.75\n")
    assert loaded["y"] == CLEAN_Y
    assert "Row 6 sums up or closes the table" in loaded.notes
    assert load(tmp_path, CLEAN + "SD,active,pre,1\n").trial.size == 3


def test_an_event_that_is_written_only_where_it_happened(tmp_path):
    settings = {"outcomes": {"status": {"type": "binary", "levels": ["alive", "died"]}}}
    content = with_column("status", ["", "died", "", ""])
    assert "blank_is_no" in warnings(load(tmp_path, content, **settings))
    assert load(tmp_path, content, table={"blank_is_no": "status"}, **settings)["status"] == {"1": [0, 1], "2": [0, 0]}
