"""REDCap exports, ADaM tables, visit windows, and ids that need their site."""

import pytest

from tests.reading_support import load, refusal

REDCAP = """\
record_id,redcap_event_name,redcap_repeat_instrument,redcap_repeat_instance,arm,age,y,pain___1,pain_complete,drinks
1,enrolment_arm_1,,,control,41,99,,,
1,pre_arm_1,,,,,10,1,2,
1,pre_arm_1,diary,2,,,,,,5
1,pre_arm_1,diary,1,,,,,,3
1,post_arm_1,,,,,,0,0,
2,enrolment_arm_2,,,active,52,,,,
2,pre_arm_2,,,,,12,0,2,
2,post_arm_2,,,,,7,0,1,
2,post_arm_2,diary,1,,,,,,1
"""
EVENTS = {"participant": "record_id", "visit": "redcap_event_name"}
ADAM = """\
USUBJID,TRTP,AGE,PARAMCD,AVISIT,ADY,AVAL,BASE,ANL01FL,DTYPE
S-1,control,41,BDI,pre,1,30,30,Y,
S-1,control,41,BDI,post,50,99,30,,
S-1,control,41,BDI,post,57,20,30,Y,
S-1,control,41,BAI,post,58,11,15,Y,
S-2,active,52,BDI,pre,1,28,28,Y,
S-2,active,52,BDI,post,1,28,28,Y,LOCF
S-2,active,52,BAI,post,55,9,14,Y,
S-3,active,63,PULSE,unscheduled,9,fast,,Y,
"""
CDISC = {"participant": "USUBJID", "arm": "TRTP", "visit": "AVISIT"}
FLAGS = {"ANL01FL": "Y", "DTYPE": None}


def redcap(folder, run=load, table=None, **settings):
    return run(folder, REDCAP, design=EVENTS, table={"participant_rows": "enrolment"} | (table or {}), **settings)


def test_redcap_events_are_visits_and_enrolment_describes_the_person(tmp_path):
    loaded = redcap(tmp_path, uses=["age"])
    assert loaded["y"] == {"1": [10, None], "2": [12, 7]}  # the 99 at enrolment fills no visit
    assert loaded["age"] == {"1": [41], "2": [52]}
    assert "'participant_rows'" in refusal(tmp_path, REDCAP, design=EVENTS)


def test_an_unfilled_forms_checkboxes_are_missing(tmp_path):
    outcomes = {"pain___1": {"type": "binary"}}
    assert redcap(tmp_path, outcomes=outcomes)["pain___1"] == {"1": [1, 0], "2": [0, 0]}
    loaded = redcap(tmp_path, outcomes=outcomes, table={"forms": {"pain_complete": {"columns": "pain_*"}}})
    assert loaded["pain___1"] == {"1": [1, None], "2": [0, 0]}
    assert "1 cell became missing" in loaded.notes
    strict = {"forms": {"pain_complete": {"columns": "pain___1", "filled": 2}}}
    assert redcap(tmp_path, outcomes=outcomes, table=strict)["pain___1"]["2"] == [0, None]


@pytest.mark.parametrize(("rule", "value"), {"first": 3, "last": 5, "sum": 8, "mean": 4, "min": 3, "max": 5}.items())
def test_a_repeating_instrument_becomes_one_value_by_the_plans_rule(tmp_path, rule, value):
    loaded = redcap(tmp_path, outcomes={"y": {}, "drinks": {}}, table={"repeats": {"diary": rule}})
    assert loaded["drinks"] == {"1": [value, None], "2": [None, 1]}
    assert loaded["y"]["1"] == [10, None]


def test_a_repeating_instrument_that_is_read_needs_a_rule(tmp_path):
    assert "'repeats: {diary: last}'" in redcap(tmp_path, refusal, outcomes={"drinks": {}})
    assert "Did you mean 'diary'?" in redcap(tmp_path, refusal, table={"repeats": {"dairy": "sum"}})


def test_instances_can_be_the_visits(tmp_path):
    content = "id,redcap_repeat_instrument,redcap_repeat_instance,arm,age,y\n1,,,control,41,\n1,s,1,,,5\n1,s,2,,,4\n"
    design = {"visit": "redcap_repeat_instance", "visits": {1: 0, 2: 1}, "baseline": 1}
    loaded = load(tmp_path, content, design=design, uses=["age"])
    assert (loaded["y"], loaded["age"]) == ({"1": [5, 4]}, {"1": [41]})


def test_adam_rows_are_chosen_by_parameter_and_flags(tmp_path):
    settings = {"design": CDISC, "outcomes": {"bdi": {"column": "AVAL"}}}
    loaded = load(tmp_path, ADAM, table={"keep_rows": {"PARAMCD": "BDI"} | FLAGS}, **settings)
    assert loaded["bdi"] == {"S-1": [30, 20], "S-2": [28, None]}
    assert "kept 3 of 8 rows" in loaded.notes
    assert "'parameter: PARAMCD'" in refusal(tmp_path, ADAM, **settings)
    assert "Did you mean 'BDI'?" in refusal(tmp_path, ADAM, table={"keep_rows": {"PARAMCD": "BDI2"}}, **settings)


def test_several_parameters_come_from_one_adam_table(tmp_path):
    outcomes = {"bdi": {"column": "BDI.AVAL"}, "bai": {"column": "BAI.AVAL", "baseline_column": "BAI.BASE"}}
    settings = {"design": CDISC, "table": {"parameter": "PARAMCD", "keep_rows": FLAGS}}
    loaded = load(tmp_path, ADAM, outcomes=outcomes, uses=["AGE"], **settings)
    assert loaded["bdi"] == {"S-1": [30, 20], "S-2": [28, None], "S-3": [None, None]}
    assert loaded["bai"] == {"S-1": [15, 11], "S-2": [14, 9], "S-3": [None, None]}
    assert loaded["AGE"] == {"S-1": [41], "S-2": [52], "S-3": [63]}
    slip = outcomes | {"bai": {"column": "BAII.AVAL"}}
    assert "Did you mean 'BAI.AVAL'?" in refusal(tmp_path, ADAM, outcomes=slip, **settings)
    assert "PARAMETER.COLUMN" in refusal(tmp_path, ADAM, outcomes={"AVAL": {}}, **settings)


def test_windows_on_study_days_apply_to_each_parameter(tmp_path):
    windows = {"date": "ADY", "days": {"pre": [-7, 1], "post": [42, 70]}}
    table = {"parameter": "PARAMCD", "keep_rows": {"DTYPE": ""}, "windows": windows}
    loaded = load(tmp_path, ADAM, design=CDISC, table=table, outcomes={"BDI.AVAL": {}, "BAI.AVAL": {}})
    assert (loaded["BDI.AVAL"]["S-1"], loaded["BAI.AVAL"]["S-1"]) == ([30, 20], [None, 11])


DATED = """\
id,seen,y
1,2024-01-01,10
1,2024-02-12,1
1,2024-02-24,2
1,2024-02-26,
1,2024-02-28,3
1,2024-03-11,4
1,2024-03-12,5
2,2024-01-25,20
2,,6
"""


def dated(folder, content=DATED, run=load, **keys):
    (folder / "people.csv").write_text("id,arm,randomised\n1,control,2024-01-01\n2,active,2024-02-01\n")
    windows = {"date": "seen", "start_date": "randomised", "days": {"pre": [-7, 0], "post": [42, 70]}} | keys
    return run(folder, content, table={"windows": windows}, data={"people": {"file": "people.csv"}})


@pytest.mark.parametrize(("keep", "value"), {"nearest": 2, "first": 1, "last": 4}.items())
def test_dates_give_visits_and_what_is_left_out_is_counted_by_arm(tmp_path, keep, value):
    loaded = dated(tmp_path, keep=keep)  # the second person's rows are on days -7 and none
    assert loaded["y"] == {"1": [10, value], "2": [20, None]}
    assert loaded.removals == {
        "Another row in the window was kept": {"control": 4, "active": 0},
        "No date to assign a visit by": {"control": 0, "active": 1},
        "Outside every visit's window": {"control": 1, "active": 0},
    }


def test_faults_in_windows(tmp_path):
    assert "already has a row for visit 'pre'" in dated(tmp_path, DATED + "1,2024-01-01,11\n", refusal)
    assert "row 11, column 'seen': 'soon' is not a date" in dated(tmp_path, DATED + "1,soon,11\n", refusal)
    assert "overlaps that of 'pre'" in dated(tmp_path, run=refusal, days={"pre": [0, 9], "post": [9, 20]})
    assert "Did you mean 'randomised'?" in dated(tmp_path, run=refusal, start_date="randomized")


def test_one_id_at_two_sites_is_an_error_unless_site_and_id_are_the_key(tmp_path):
    content = "site,id,arm,visit,y\nA,1,control,pre,1\nB,1,control,post,2\nB,2,active,pre,3\n"
    message = refusal(tmp_path, content, design={"cluster": "site"})
    assert "Participant 1 has cluster 'B' here, but 'A' in" in message
    assert "'design.participant_within'" in message
    design = {"cluster": "site", "participant_within": "site"}
    assert load(tmp_path, content, design=design)["y"] == {"A/1": [1, None], "B/1": [None, 2], "B/2": [3, None]}
    (tmp_path / "more.csv").write_text("id,age\n1,40\n")
    assert "no column 'site'" in refusal(tmp_path, content, design=design, data={"more": {"file": "more.csv"}})
