"""A trial with one row for each person needs neither visits nor ids."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
import yaml

import sap_pipeline
from sap_pipeline.errors import PlanError
from tests.support import row, sap

MAIN = {"method": "ancova", "outcome": "y", "fixed": "arm + baseline + age"}
EVERYTHING = {
    "events": {"stopped": {"when": "stopped == 1"}},
    "estimands": {"as_if": {"events": {"stopped": "hypothetical"}}},
    "imputations": {"chained": {"method": "chained", "m": 5}},
    "analyses": {
        "main": MAIN | {"hypothesis": {"type": "superiority"}},
        "imputed": MAIN | {"imputation": "chained", "estimand": "as_if"},
        "tipped": MAIN | {"imputation": "chained", "tipping_point": {"arm": "active", "deltas": [0, 5, 50]}},
        "resampled": MAIN | {"bootstrap": {"samples": 200}},
        "risks": {"method": "proportions", "outcome": "well"},
    },
}


def people(size=60):
    rng = np.random.default_rng(1)
    arm, before = np.arange(size) % 2, rng.normal(30, 4, size).round(1)
    y = np.where(rng.random(size) < 0.15, np.nan, before - 4 * arm + rng.normal(0, 2, size)).round(1)
    columns = {"before": before, "y": y, "age": rng.integers(20, 70, size), "stopped": rng.random(size) < 0.1}
    return pd.DataFrame({"arm": np.array(["control", "active"])[arm]} | columns).astype({"stopped": int})


def write(folder, design=None, **sections):
    people().to_csv(folder / "trial.csv", index=False)
    plan = {
        "format": 1,
        "data": {"trial": {"file": "trial.csv"}},
        "design": {"arm": "arm", "control": "control"} | (design or {}),
        "outcomes": {
            "y": {"better": "lower", "baseline_column": "before"},
            "well": {"derive": "y < 28", "type": "binary", "better": "higher"},
        },
        "analyses": {"main": MAIN},
    }
    (folder / "plan.yaml").write_text(yaml.safe_dump(json.loads(json.dumps(plan | sections)), sort_keys=False))
    return folder / "plan.yaml"


def test_the_estimate_is_that_of_least_squares(tmp_path):
    found = row(sap_pipeline.run(write(tmp_path), jobs=1), "difference", "active")
    fit = smf.ols("y ~ I(arm == 'active') + before + age", people()).fit()
    assert (found.estimate, found.se) == pytest.approx((fit.params.iloc[1], fit.bse.iloc[1]))


def test_every_feature_gives_the_numbers_of_one_named_visit(tmp_path):
    without = sap_pipeline.run(write(tmp_path, **EVERYTHING), jobs=1)
    named = sap_pipeline.run(write(tmp_path, {"visits": {"end": 0}}, **EVERYTHING), jobs=1)
    assert not without.failures
    assert {each.visit for each in (*without.estimates, *without.findings.removals)} == {None}
    for analysis in EVERYTHING["analyses"]:
        ours, theirs = ({r.estimate for r in own.estimates if r.analysis == analysis} for own in (without, named))
        assert ours == theirs != set()


def test_a_stored_run_verifies_and_matches_its_lock(tmp_path):
    plan = write(tmp_path)
    assert sap("lock", plan).exit_code == 0
    assert sap("simulate", plan, "--out", tmp_path / "dummy", "--jobs", 1).exit_code == 0
    assert sap("run", plan, "--out", tmp_path / "real", "--jobs", 1).exit_code == 0
    assert sap("verify", plan, "--against", tmp_path / "real", "--jobs", 1).exit_code == 0
    for folder in ("dummy", "real"):
        assert {
            each["visit"] for each in json.loads((tmp_path / folder / "results.json").read_text())["estimates"]
        } == {None}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"data": {"a": {"file": "trial.csv"}, "b": {"file": "trial.csv"}}}, "several tables are joined on it"),
        ({"design": {"visit": "week", "visits": {"end": 1}}}, "a participant has several rows"),
        ({"design": {"participant": "id", "visit": "week"}}, "'visits' is missing, and 'design.visit' needs it"),
        ({"analyses": {"main": MAIN | {"at": "end"}}}, "the trial has one assessment"),
    ],
)
def test_what_needs_ids_or_visits_says_so(tmp_path, changes, message):
    with pytest.raises(PlanError, match=message):
        sap_pipeline.load_plan(write(tmp_path, **changes))


def test_nothing_that_is_written_mentions_a_visit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plan = write(Path(), **EVERYTHING)
    texts = [sap("check", plan).output, sap("run", plan, "--out", "out", "--jobs", 1).output]
    texts += [path.read_text() for path in (Path("out/report.md"), *Path("out/figures").glob("*.svg"))]
    stored = json.loads(Path("out/results.json").read_text())
    texts += [
        str(list(entry.values())) for key in ("notices", "checks", "removals", "analyses") for entry in stored[key]
    ]
    assert re.findall(r".{0,60}(?:visit|\(assessment\)|\(row\)).{0,30}", "\n".join(texts), re.IGNORECASE) == []


def test_the_intracluster_correlation_is_at_no_visit(tmp_path):
    analyses = {"main": {"method": "linear_mixed", "outcome": "y", "fixed": "arm", "random": {"cluster": 1}}}
    path = write(tmp_path, {"cluster": "school"}, analyses=analyses)
    people().assign(school=np.arange(60) % 12).to_csv(tmp_path / "trial.csv", index=False)
    sap_pipeline.run(path, jobs=1, out=tmp_path / "out")
    assert "two people of one cluster, given" in (tmp_path / "out" / "report.md").read_text(encoding="utf-8")
