"""What reading leaves out, fills in or could take two ways is never silent."""

import io

import pandas as pd
import pyreadstat
import pytest

from tests.reading_support import CLEAN, column_of, load, refusal, with_column


def test_missing_codes_are_counted_by_arm_under_their_outcome(tmp_path):
    content = "id,arm,s_pre,s_post,unused\n1,control,-99,3,-99\n2,active,-99,-99.0,1\n3,active,NA,4,1\n"
    table = {"missing": -99, "wide": {"s": "s_{visit}"}}
    (removal,) = load(tmp_path, content, table=table, outcomes={"y": {"column": "s"}}).findings.removals
    assert (removal.outcome, removal.unit, removal.by_arm) == ("y", "values", {"control": 1, "active": 2})


def test_unfilled_forms_are_counted_by_arm(tmp_path):
    loaded = load(tmp_path, with_column("done", [2, 0, 2, 0]), table={"forms": {"done": {"columns": "y"}}})
    assert loaded.removals == {"The form was not filled in": {"control": 1, "active": 0}}


def test_filtered_rows_are_counted_by_arm_and_someone_who_vanishes_is_noticed(tmp_path):
    content, table = with_column("flag", "YNYY"), {"keep_rows": {"flag": "Y"}}
    loaded = load(tmp_path, content.replace("1,control,post", "1.0,control,post"), table=table)
    assert list(loaded.removals.values()) == [{"control": 1, "active": 0}]
    assert "no row" not in loaded.notes
    loaded = load(tmp_path, content + "3,active,pre,1,N\n", table=table)
    assert "'keep_rows' left no row of 1 person" in loaded.notes
    assert loaded.findings.listings[0].rows == (("3", "", ""),)


@pytest.mark.parametrize(
    ("cells", "derive", "level"),
    [([0, 0, 3, ""], "x > 0", "attention"), ([2, "", 3, ""], "x > 0", "attention"), ([2, "", 3, ""], "y / x", "note")],
)
def test_an_input_that_is_carried_to_other_visits_is_noticed(tmp_path, cells, derive, level):
    outcomes = {"y": {}, "z": {"derive": derive, "visits": "post"}}
    loaded = load(tmp_path, with_column("x", cells), outcomes=outcomes)
    assert [(n.level, n.outcome) for n in loaded.findings.notices if "never varies" in n.message] == [(level, "z")]
    loaded = load(tmp_path, with_column("x", cells), outcomes=outcomes | {"x": {}})
    assert loaded["z"]["2"] == [None, None]
    assert "never varies" not in loaded.notes


def labelled(folder, labels, derive, **settings):
    data = pd.read_csv(io.StringIO(CLEAN)).assign(x=[1, 2, 2, 2])
    pyreadstat.write_sav(data, folder / "trial.sav", variable_value_labels={"x": labels})
    outcomes = settings.pop("outcomes", {}) | {"z": {"derive": derive, "visits": "pre"}}
    return {"file": "trial.sav", "outcomes": outcomes, **settings}


@pytest.mark.parametrize("derive", ["x == 1", "x == 2", "x in [2]", "baseline(x) > 1"])
def test_a_code_for_yes_or_no_is_not_compared_as_the_other(tmp_path, derive):
    binary = {"x": {"type": "binary"}}
    assert "two readings" in refusal(tmp_path, **labelled(tmp_path, {1: "No", 2: "Yes"}, derive, outcomes=binary))
    own = {"value_labels": {"x": {1: "No", 2: "Yes"}}}
    assert "two readings" in refusal(tmp_path, **labelled(tmp_path, {}, derive, table=own))


@pytest.mark.parametrize("derive", ["x == 1", 'x == "Yes"'])
def test_a_comparison_with_one_reading_stands(tmp_path, derive):
    loaded = load(tmp_path, **labelled(tmp_path, {1: "Yes", 2: "No"}, derive, outcomes={"x": {"type": "binary"}}))
    assert loaded["z"] == {"1": [1, None], "2": [0, None]}


def test_codes_for_yes_and_no_are_not_summed_unasked(tmp_path):
    labels = {1: "Yes", 2: "No"}
    assert "'2' is the code for No" in refusal(tmp_path, **labelled(tmp_path, labels, "sum(x)"))
    for kind, total in (("category", 1), ("number", 3)):
        assert (
            load(tmp_path, **labelled(tmp_path, labels, "sum(x)", table={"types": {"x": kind}}))["z"]["1"][0] == total
        )


def test_an_unknown_arm_is_answered_with_the_files_labels(tmp_path):
    data = pd.read_csv(io.StringIO(CLEAN)).assign(arm=[1, 1, 2, 2])
    pyreadstat.write_sav(data, tmp_path / "trial.sav", variable_value_labels={"arm": {1: "Waiting", 2: "CBT"}})
    assert "Choose from CBT and Waiting" in refusal(tmp_path, file="trial.sav")


def test_a_common_fault_does_not_hide_a_rare_one(tmp_path):
    rows = "".join(f"{person},active,pre,k.A.\n" for person in range(3, 30))
    message = refusal(tmp_path, CLEAN + rows + "99,active,pre,<0.3\n")
    assert message.count("'k.A.'") == 3
    assert "'<0.3' is not a number" in message
    assert "24 more" in message
    assert "'laboratory" in message


def test_a_limit_keeps_its_own_decimal_mark(tmp_path):
    assert column_of(tmp_path, ["1.5", "< 0,3"], ";") == ["1.5", "< 0.3"]
    content = CLEAN + '3,active,pre,"< 0,3"\n'
    notes = load(tmp_path, content, table={"laboratory": {"below": "limit"}}).notes
    assert "commas were read as decimal marks" in notes
    assert "thousands" not in notes


@pytest.mark.parametrize("codes", ["-99, 999", "UNK;ND", "97-99", ["900 thru 999"], ["888 999"], "-9..-1"])
def test_several_codes_are_not_taken_for_one(tmp_path, codes):
    assert "looks like several codes" in refusal(tmp_path, CLEAN, table={"missing": codes})
    assert "looks like several codes" in refusal(tmp_path, CLEAN, table={"missing_in": {"y": codes}})


def test_one_code_may_hold_signs_and_spaces(tmp_path):
    content = CLEAN.replace("10.5", '"No, refused"').replace("1200.25", "not done")
    loaded = load(tmp_path, content, table={"missing": ["No, refused", "9999-12-31"], "missing_in": {"y": "not done"}})
    assert loaded["y"] == {"1": [None, 8], "2": [None, None]}
