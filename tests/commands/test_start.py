from pathlib import Path

import pandas as pd
import pytest

import sap_pipeline
from sap_pipeline.runtime.bundled import bundled
from tests.support import row, sap, simulated_trial

EXAMPLES = sorted(path.stem for path in bundled("configs").glob("*.yaml"))


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("example", EXAMPLES)
def test_an_example_comes_with_its_data(example):
    assert example in sap("init", "--help").output
    assert sap("init", "--example", example).exit_code == 0
    assert "The data are valid" in sap("check").output
    assert "../" not in Path("plan.yaml").read_text(encoding="utf-8")


@pytest.mark.parametrize("taken", ["plan.yaml", "sample_data/health_anxiety/visits.csv"])
def test_nothing_is_overwritten(taken):
    Path(taken).parent.mkdir(parents=True, exist_ok=True)
    Path(taken).write_text("mine")
    assert sap("init").exit_code == 2
    assert {path.as_posix(): path.read_text() for path in Path().rglob("*.*")} == {taken: "mine"}


@pytest.mark.parametrize(
    "arguments", [["--example", "nope"], ["--data", "absent.csv"], ["data.csv"], ["--example", "a", "--data", "b"]]
)
def test_a_wrong_call_writes_nothing(arguments):
    assert sap("init", *arguments).exit_code == 2
    assert not list(Path().iterdir())


def drafted(table):
    table.to_csv("my data.csv", index=False)
    result = sap("init", "plans/plan.yaml", "--data", "my data.csv")
    assert result.exit_code == 0, result.output
    assert "# GUESS" in Path("plans/plan.yaml").read_text(encoding="utf-8")
    results = sap_pipeline.run("plans/plan.yaml", jobs=1)
    assert not results.failures
    return results


def test_long_and_wide_files_give_the_same_analysis():
    visits = {"baseline": 0, "week4": 4, "week16": 16, "month6": 26}
    long = simulated_trial(arms=("CBT", "Usual care"), visits=visits).drop(columns="group")
    wide = long.pivot(index=["id", "arm", "sex", "age"], columns="visit", values="y").add_prefix("y_").reset_index()
    differences = []
    for table in (long.sample(frac=1, random_state=1), wide):
        results = drafted(table)
        design = results.plan.design
        assert (design.control, design.baseline, design.time_unit) == ("Usual care", ("baseline",), "weeks")
        assert list(design.visits.items()) == list((visits | {"month6": 26.1}).items())
        differences.append(row(results, "difference", "CBT", "month6").estimate)
        Path("plans/plan.yaml").unlink()
    assert differences[0] == pytest.approx(differences[1])


def test_awkward_headers_and_labels_stay_text():
    table = simulated_trial(arms=("off", "a: [b] #c"), visits={"1": 0, "2": 1})
    plan = drafted(table.rename(columns={"y": "Score {total}: 0-50", "id": "Subject ID"})).plan
    assert set(plan.design.arms) == {"off", "a: [b] #c"}
    assert [outcome.column for outcome in plan.outcomes.values()] == ["Score {total}: 0-50"]


def test_items_and_a_baseline_column_are_recognised():
    table = simulated_trial(visits={"v1": 1, "v2": 2}, missing=0).assign(y_bl=lambda rows: rows["age"] / 2)
    items = {f"phq{number}": (table["y"] * number).round() % 4 for number in range(1, 5)}
    plan = drafted(table.assign(**items)).plan
    assert plan.outcomes["phq"].items.columns == tuple(items)
    assert (plan.outcomes["y"].baseline_column, plan.design.baseline) == ("y_bl", ())


def test_a_file_with_one_value_for_each_person():
    table = simulated_trial(missing=0).query("visit == 'post'").drop(columns="visit")
    assert drafted(table).plan.analyses["primary"].outcome == ("y",)


def test_a_file_with_no_arm_is_refused():
    pd.DataFrame({"id": range(20), "y": range(20)}).to_csv("data.csv", index=False)
    result = sap("init", "--data", "data.csv")
    assert result.exit_code == 2
    assert "No column looks like the arm" in result.output


def test_a_redcap_export_gives_visits_forms_and_no_status_outcomes():
    long = simulated_trial(visits={"baseline": 0, "week_4": 4, "week_8": 8}).rename(columns={"id": "record_id"})
    seen = long["y"].notna()
    visits = long[["record_id", "y"]].assign(ae___1=(seen & (long.index % 2 == 0)).astype(int), visit_complete=2 * seen)
    people = long.drop_duplicates("record_id")[["record_id", "arm", "age"]].assign(entry_complete=2)
    table = pd.concat([people, visits])
    table.insert(1, "redcap_event_name", ["enrolment_arm_1"] * len(people) + list(long["visit"] + "_arm_1"))
    results = drafted(table)
    plan = results.plan
    assert plan.design.visits == {"baseline": 0, "week_4": 4, "week_8": 8}
    assert (list(plan.outcomes), list(plan.report.baseline)[:1]) == (["y", "ae___1"], ["age"])
    unfilled = next(removal for removal in results.findings.removals if removal.outcome == "ae___1")
    assert sum(unfilled.by_arm.values()) == (~seen).sum()


def test_an_adam_table_gives_one_parameters_observed_rows():
    long = simulated_trial(visits={"Baseline": 0, "Week 4": 4, "Week 8": 8})[["id", "arm", "visit", "y"]]
    expected = row(drafted(long), "difference", "active", "Week 8").estimate
    Path("plans/plan.yaml").unlink()
    adam = long.set_axis(["USUBJID", "TRT01P", "AVISIT", "AVAL"], axis=1).assign(PARAMCD="HAMD")
    adam["DTYPE"] = adam["AVAL"].isna().map({True: "LOCF", False: ""})
    adam["AVAL"], adam["BASE"] = adam["AVAL"].ffill(), adam.groupby("USUBJID")["AVAL"].transform("first")
    adam["CHG"] = adam["AVAL"] - adam["BASE"]
    results = drafted(pd.concat([adam, adam.assign(PARAMCD="HAMA", AVAL=1)]))
    assert list(results.plan.outcomes) == ["AVAL"]
    assert row(results, "difference", "active", "Week 8").estimate == pytest.approx(expected)


def test_what_was_measured_later_is_not_in_the_baseline_table():
    long = simulated_trial(visits={"T0": 0, "T1": 1})
    wide = long.pivot(index=["id", "arm", "age"], columns="visit", values="y").add_prefix("y_").reset_index()
    plan = drafted(wide.assign(well_T1=wide.index % 3 == 0, sessions=wide["age"].where(wide["arm"] == "active"))).plan
    assert list(plan.report.baseline) == ["age", "y"]
    assert plan.outcomes["well_T1"].visits == ("T1",)


def test_a_workbook_with_several_sheets_asks_for_the_flag():
    with pd.ExcelWriter("data.xlsx") as book:
        for name in ("One", "Two"):
            simulated_trial(people=4).to_excel(book, sheet_name=name)
    assert "Name one with --sheet: One and Two" in sap("init", "--data", "data.xlsx").output


def test_checkboxes_are_no_visits():
    table = simulated_trial(visits={"end": 0})[["id", "arm", "y"]]
    assert list(drafted(table.assign(race___1=table.index % 3 // 2, race___2=0)).plan.design.visits) == ["end"]
