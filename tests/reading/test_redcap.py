"""REDCap's raw and labelled exports, with and without the data dictionary."""

import pytest

from tests.reading_support import load, refusal

DICTIONARY = """"Variable / Field Name","Form Name","Field Type","Field Label",\
"Choices, Calculations, OR Slider Labels","Text Validation Type OR Show Slider Number",\
"Text Validation Min","Text Validation Max"
record_id,entry,text,Study number,,,,
sex,entry,radio,Sex:,"1, Male | 2, Female",,,
note,entry,text,Comment,,,,
help,survey,descriptive,Please answer all,,,,
y,survey,text,<b>Anxiety score</b>,,integer,0,21
mood,survey,radio,Mood,"0, Never | 1, Now, and then | 2, Often",,,
symptoms,survey,checkbox,Symptoms,"1, Nausea | -9, None",,,
remark,survey,text,Comment,,,,
"""
RAW = """record_id,redcap_event_name,sex,note,entry_complete,y,mood,symptoms___1,symptoms____9,remark,survey_complete
1,pre_arm_1,1,a,2,10,1,1,0,,2
1,post_arm_1,,,,,,0,0,,0
2,pre_arm_2,2,,2,12,2,0,1,b,2
2,post_arm_2,,,,7,0,1,0,,0
"""
LABELLED = """Study number,Event Name,Sex:,Comment,Complete?,Anxiety score,Mood,Symptoms (choice=Nausea),\
Symptoms (choice=None),Comment,Complete?
1,Pre (Arm 1: Usual care),Male,a,Complete,10,"Now, and then",Checked,Unchecked,,Complete
1,Post (Arm 1: Usual care),,,,,,Unchecked,Unchecked,,Incomplete
2,Pre (Arm 2: CBT),Female,,Complete,12,Often,Unchecked,Checked,b,Complete
2,Post (Arm 2: CBT),,,,7,Never,Checked,Unchecked,,Incomplete
"""
DESIGN = {"participant": "record_id", "visit": "redcap_event_name", "arm": "redcap_arm", "control": 1}
OUTCOMES = {"y": {}, "mood": {"type": "ordinal"}, "nausea": {"column": "symptoms___1", "type": "binary"}}
SETTINGS = {"design": DESIGN, "outcomes": OUTCOMES}
FORM = {"columns": "symptoms___*"}


@pytest.fixture
def described(tmp_path):
    (tmp_path / "dictionary.csv").write_text(DICTIONARY)
    return SETTINGS | {"table": {"dictionary": "dictionary.csv"}}


def warnings(loaded):
    return "\n".join(notice.message for notice in loaded.findings.notices if notice.level == "attention")


@pytest.mark.parametrize("export", [RAW, LABELLED], ids=["raw", "labelled"])
def test_the_dictionary_gives_labels_choices_and_forms(tmp_path, described, export):
    loaded = load(tmp_path, export, uses=["sex", "remark"], **described)
    assert loaded.arms == {"1": "1", "2": "2"}
    assert (loaded["y"], loaded["mood"]) == ({"1": [10, None], "2": [12, 7]}, {"1": [1, None], "2": [2, 0]})
    assert loaded["nausea"] == {"1": [1, None], "2": [0, 1]}
    assert (loaded["sex"]["2"][0], loaded["remark"]["2"][0]) == ("Female", "b")
    assert [loaded.trial.plan.label_of(name) for name in ("y", "nausea", "sex")] == [
        "Anxiety score",
        "Symptoms: Nausea",
        "Sex",
    ]
    assert not warnings(loaded)


def test_the_arm_can_go_by_its_name_in_an_export_with_labels(tmp_path, described):
    loaded = load(tmp_path, LABELLED, **described | {"design": DESIGN | {"control": "Usual care"}})
    assert loaded.arms == {"1": "Usual care", "2": "CBT"}


def test_the_dictionarys_ranges_are_checked_unless_the_plan_has_its_own(tmp_path, described):
    export = RAW.replace(",12,2,", ",99,3,")
    message = refusal(tmp_path, export, **described)
    assert "row 4, column 'y': '99' is not between 0 and 21, as the dictionary asks" in message
    assert "column 'mood': '3' is not between 0 and 2" in message
    assert load(tmp_path, export, checks={"ranges": "set_missing"}, **described)["y"]["2"] == [None, 7]
    assert load(tmp_path, export, **described | {"outcomes": {"y": {"range": [0, 100]}}})["y"]["2"] == [99, 7]


def test_another_file_is_not_taken_for_a_dictionary(tmp_path):
    assert "not a REDCap data dictionary" in refusal(tmp_path, RAW, table={"dictionary": "trial.csv"}, **SETTINGS)


@pytest.mark.parametrize(
    ("rule", "value", "warned"), [(None, None, True), ("missing", None, False), ("keep", 1, False)]
)
def test_ticks_on_an_incomplete_form(tmp_path, rule, value, warned):
    form = FORM | ({"partly_filled": rule} if rule else {})
    loaded = load(tmp_path, RAW, table={"forms": {"survey_complete": form}}, **SETTINGS)
    assert loaded["nausea"] == {"1": [1, None], "2": [0, value]}
    assert ("Answers on 1 form were set aside" in warnings(loaded)) == warned


def test_the_zeros_of_an_untouched_form_are_questioned(tmp_path):
    assert "symptoms___1 counted as not ticked on 1 form" in warnings(load(tmp_path, RAW, **SETTINGS))


def test_an_event_with_a_letter_is_another_event(tmp_path):
    assert "'post_arm_2b' is not a planned visit" in refusal(
        tmp_path, RAW.replace("post_arm_2", "post_arm_2b"), **SETTINGS
    )


@pytest.mark.parametrize(
    ("rule", "value"), [({"post": "mean"}, 6), ({"post_arm_1": "last"}, 8), ({"post": "first"}, 4)]
)
def test_a_repeating_event_is_combined(tmp_path, rule, value):
    rows = "1,pre_arm_1,,,10\n1,post_arm_1,,2,8\n1,post_arm_1,,1,4\n2,pre_arm_2,,,9\n"
    export = f"record_id,redcap_event_name,redcap_repeat_instrument,redcap_repeat_instance,y\n{rows}"
    assert load(tmp_path, export, design=DESIGN, table={"repeats": rule})["y"] == {"1": [10, value], "2": [9, None]}
    assert "'repeats: {post: last}'" in refusal(tmp_path, export, design=DESIGN)
