import pandas as pd
import pytest

from tests.support import sap, simulated_trial, write_plan

SECTIONS = {
    "exclusions": {"old": {"where": "age > 60"}},
    "populations": {"women": {"where": "sex == 'F'"}},
    "events": {"high": {"when": "y > 35"}},
}


def test_it_counts_what_the_plan_selects_and_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = simulated_trial()
    kept = table.query("age <= 60")
    result = sap("check", write_plan(tmp_path, table, **SECTIONS))
    assert result.exit_code == 0
    assert "60 participants, 30 in control and 30 in active" in result.output
    assert f"Exclusion old: {60 - kept['id'].nunique()} participants" in result.output
    assert f"Population women: {kept[kept['sex'] == 'F']['id'].nunique()} participants" in result.output
    assert f"Event high: {kept[(kept['y'] > 35) & (kept['visit'] != 'pre')]['id'].nunique()} part" in result.output
    assert f"Outcome y: {kept['y'].count()} of {len(kept)} values" in result.output
    assert sorted(path.name for path in tmp_path.iterdir()) == ["plan.yaml", "trial.csv"]


def test_a_plan_can_be_checked_before_its_data_exist(tmp_path):
    result = sap("check", write_plan(tmp_path, **SECTIONS))
    assert result.exit_code == 0
    assert "NOT checked" in result.output
    assert "id, arm, visit, y, age and sex" in result.output


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"outcomes": {"y": {"range": [0, 10]}}}, "is not between 0 and 10"),
        ({"exclusions": {"x": {"participants": "nobody"}}}, "no participant nobody"),
        ({"populations": {"x": {"where": "y > 30"}}}, "differs between"),
        ({"events": {"x": {"visit_column": "sex"}}}, "no visit for"),
        ({"data": {"trial": {"file": "trial.csv"}, "more": {"file": "more.csv"}}}, "There is no file"),
    ],
)
def test_a_fault_is_found_without_fitting(tmp_path, sections, message):
    result = sap("check", write_plan(tmp_path, simulated_trial(), **sections))
    assert result.exit_code == 2
    assert message in result.output


def test_a_warning_names_its_cells(tmp_path):
    table = simulated_trial()
    table.loc[4, "y"] = 999
    result = sap("check", write_plan(tmp_path, table, outcomes={"y": {"range": [0, 99]}}, checks={"ranges": "warning"}))
    assert result.exit_code == 0
    assert "P001, pre" in result.output
    assert "'999.0' is not between" in result.output


def test_supplied_imputations_are_held_against_the_data(tmp_path):
    table = simulated_trial()
    sets = pd.concat([table.fillna({"y": 20 + number}).assign(**{".imp": number}) for number in (1, 2)])
    analysis = {"method": "ancova", "outcome": "y", "fixed": "arm", "imputation": "theirs"}
    imputations = {"theirs": {"method": "supplied", "file": "sets.csv", "outcomes": "y"}}
    plan = write_plan(tmp_path, table, imputations=imputations, analyses={"main": analysis})
    sets.to_csv(tmp_path / "sets.csv", index=False)
    assert sap("check", plan).exit_code == 0
    sets.assign(y=sets["y"] + 1).to_csv(tmp_path / "sets.csv", index=False)
    assert "is not the observed value" in sap("check", plan).output


def test_a_missing_folder_of_templates_is_found_before_anything_is_read(tmp_path):
    plan = write_plan(tmp_path, report={"templates": "house_style"})
    for result in (sap("check", plan), sap("run", plan, "--out", tmp_path / "out")):
        assert result.exit_code == 2
        assert "There is no folder" in result.output


def test_a_missing_predictor_of_a_reference_based_imputation_is_foreseen(tmp_path):
    table = simulated_trial()
    imputations = {"mi": {"method": "reference_based", "m": 2}}
    analyses = {"main": {"method": "ancova", "outcome": "y", "fixed": "baseline + arm", "imputation": "mi"}}
    assert sap("check", write_plan(tmp_path, table, imputations=imputations, analyses=analyses)).exit_code == 0
    table.loc[0, "y"] = None
    done = sap("check", write_plan(tmp_path, table, imputations=imputations, analyses=analyses))
    assert done.exit_code == 2 and "needs baseline, which 1 person lacks" in done.stderr
