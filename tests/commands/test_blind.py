import json
import zipfile

import numpy as np
import pandas as pd
import pytest

import sap_pipeline
from sap_pipeline.commands.blind.allocation import allocation
from sap_pipeline.pipeline import load_trial
from sap_pipeline.results.writers import results_json
from sap_pipeline.runtime.workers import Workers
from tests.support import row, sap, simulated_trial, write_plan

DESIGN = {"control": "sugarpill", "labels": {"sugarpill": "Sugarpill", "wonderdrug": "Wonderdrug"}}
MAIN = {"method": "summary_measure", "outcome": "y", "at": "post"}
EFFECT = 100


def trial_with_a_huge_effect():
    table = simulated_trial(120, arms=("sugarpill", "wonderdrug"), missing=0.05)
    treated = table["arm"] == "wonderdrug"
    table["y"] += EFFECT * (treated & (table["visit"] != "pre"))
    return table, treated


def blind(folder, table, design=None, **sections):
    path = write_plan(folder, table, design=DESIGN | (design or {}), **{"analyses": {"main": MAIN}} | sections)
    results = sap_pipeline.run(path, blind=True, jobs=1)
    assert not results.failures
    return results


def test_the_output_is_the_same_whoever_had_which_arm(tmp_path):
    table, _ = trial_with_a_huge_effect()
    table.loc[table.index[:40:3], "y"] = 999
    other = table.assign(arm=np.random.default_rng(5).permutation(table["arm"][::4]).repeat(4))
    sections = {
        "outcomes": {"y": {"range": [0, 200]}},
        "checks": {"ranges": "set_missing"},
        "exclusions": {"old": {"where": "age > 65"}},
        "imputations": {"mi": {"method": "chained", "m": 3, "iterations": 2, "export": True}},
        "analyses": {"main": MAIN | {"imputation": "mi", "tipping_point": {"arm": "wonderdrug", "deltas": [0, 1]}}},
    }
    first, second = (blind(tmp_path, data, **sections) for data in (table, other))
    assert first.findings.listings == first.findings.attachments == ()
    first, second = (json.loads(results_json(results)) for results in (first, second))
    del first["provenance"]["created"], second["provenance"]["created"]
    assert first == second


def test_no_file_or_message_names_an_arm_or_a_participant(tmp_path):
    table, _ = trial_with_a_huge_effect()
    path = write_plan(
        tmp_path, table, design=DESIGN,
        outcomes={"y": {}, "dose": {"derive": 'y * 2 if arm == "Wonderdrug" else y'}},
        checks={"rules": {"young": {"require": 'arm == "sugarpill" or age < 60', "severity": "warning"}}},
        exclusions={"one": {"participants": "P007"}},
        populations={"kept": {"where": "arm == 'sugarpill' or age > 30"}},
        analyses={"main": MAIN | {"population": "kept"}, "alone": MAIN | {"arms": "wonderdrug"}},
    )  # fmt: skip
    result = sap("run", path, "--blind", "--out", tmp_path / "out")
    assert result.exit_code == 0, result.output
    texts = {"terminal": result.output}
    for file in (tmp_path / "out").rglob("*.*"):
        if zipfile.is_zipfile(file):
            with zipfile.ZipFile(file) as archive:
                texts[file.name] = "".join(archive.read(name).decode("latin-1") for name in archive.namelist())
        elif file.suffix != ".png":
            texts[file.name] = file.read_text(encoding="utf-8")
    for name, text in texts.items():
        assert not any(word in text.casefold() for word in ("sugarpill", "wonderdrug", "p007")), name
    for name in ("report.html", "report.md", "results.json", "tables.xlsx", "tables.docx", "figure-1.svg"):
        assert "BLIND" in texts[name], name


@pytest.mark.parametrize("where", ["received == arm", 'arm == "wonderdrug"', 'received == "wonderdrug"', "doses > 0"])
def test_no_population_brings_the_true_arms_back(tmp_path, where):
    table, treated = trial_with_a_huge_effect()
    table = table.assign(received=table["arm"], doses=treated * table["age"])
    sections = {"populations": {"some": {"where": where}}, "analyses": {"main": MAIN | {"population": "some"}}}
    results = blind(tmp_path, table, outcomes={"y": {}, "doses": {}}, **sections)
    for arm in results.arms:  # the true arms' means are near 28 and 127
        assert 50 < row(results, "mean", arm, "post", analysis="main").estimate < 105


def test_a_covariate_that_stands_for_the_arm_is_shuffled(tmp_path):
    table, _ = trial_with_a_huge_effect()
    analysis = {"method": "ancova", "outcome": "y", "at": "post", "fixed": "arm + received"}
    results = blind(tmp_path, table.assign(received=table["arm"]), analyses={"main": analysis})
    assert row(results, "difference", "Blind 2", "post").se > 5  # adjusted for the true arm, it would be near 1


@pytest.mark.parametrize("stray", ["", "P000"])
def test_a_visit_that_one_arm_has_shows_none_of_its_values(tmp_path, stray):
    table, treated = trial_with_a_huge_effect()
    table.loc[~treated & (table["visit"] == "late") & (table["id"] != stray), "y"] = np.nan
    checks = {"rescoring": {"columns": {"y": "again"}, "severity": "error"}}
    analyses = {"main": MAIN | {"at": "late", "arms": "wonderdrug"}}
    results = blind(tmp_path, table.assign(again=table["y"]), checks=checks, analyses=analyses)
    assert row(results, "mean", "Blind 2", "late", analysis="main").estimate < EFFECT
    assert any("no values of y and again at late" in notice.message for notice in results.findings.notices)


def test_supplied_imputations_are_not_read(tmp_path):
    imputations = {"theirs": {"method": "supplied", "file": "absent.csv"}}
    table, _ = trial_with_a_huge_effect()
    results = blind(tmp_path, table, imputations=imputations, analyses={"main": MAIN | {"imputation": "theirs"}})
    assert any("observed values stand in" in notice.message for notice in results.findings.notices)


@pytest.mark.parametrize(("cluster", "by_cluster"), [("group", True), ("sex", False)])
def test_clusters_that_lie_within_arms_move_whole(tmp_path, cluster, by_cluster):
    plan = sap_pipeline.load_plan(write_plan(tmp_path, simulated_trial(), design={"cluster": cluster}))
    trial, _ = load_trial(plan, None, Workers(1))
    arm = allocation(trial).arm
    assert by_cluster == (pd.Series(arm).groupby(trial.cluster).nunique() == 1).all()
    assert sorted(arm) == sorted(trial.arm)
    assert (arm != trial.arm).any()


def test_a_fault_in_the_data_names_nobody(tmp_path):
    table, _ = trial_with_a_huge_effect()
    table.loc[1, "arm"] = "wonderdrug"
    result = sap("run", write_plan(tmp_path, table, design=DESIGN), "--blind", "--out", tmp_path / "out")
    assert result.exit_code == 2
    assert "sap check" in result.output
    assert "P000" not in result.output
    assert "wonderdrug" not in result.output


@pytest.mark.parametrize("command", [("run", "--blind"), ("simulate",)])
def test_a_real_report_is_never_replaced(tmp_path, command):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/results.json").write_text('{"format": 1, "estimates": []}')
    result = sap(*command, write_plan(tmp_path, simulated_trial()), "--out", tmp_path / "out")
    assert result.exit_code == 2
    assert "holds a report" in result.output
