import json
from pathlib import Path

import numpy as np
import pytest

from sap_pipeline.commands.simulate.plan import dummy_plan
from sap_pipeline.loader import load_plan
from sap_pipeline.pipeline import analyse_trial, load_trial, select
from sap_pipeline.results.estimates import pick
from sap_pipeline.runtime.bundled import bundled
from sap_pipeline.runtime.workers import Workers
from sap_pipeline.stages.estimands import find_events
from tests.support import row, sap, simulated_trial, write_plan

MAIN = {"method": "ancova", "outcome": "y", "fixed": "baseline + arm"}


def dummy(path, people=100):
    return load_trial(dummy_plan(load_plan(path), people, path.parent), None, Workers(1))


@pytest.mark.parametrize("example", sorted(bundled("configs").glob("*.yaml")), ids=lambda path: path.stem)
def test_each_example_gets_valid_data_without_its_files(example, tmp_path):
    (tmp_path / "plan.yaml").write_bytes(example.read_bytes())
    trial, _, findings = select(*dummy(tmp_path / "plan.yaml", 60))
    assert [check.name for check in findings.checks if check.failures] == []
    for name, column in trial.outcomes.items():
        assert np.nanstd(trial.event_times[name].time if name in trial.event_times else column.values) > 0, name


@pytest.mark.parametrize(
    "where",
    [
        "modules >= 6", "bmi > 35.5", "dose <= -2", "consented", 'site == "Leeds"', 'smoker == "yes"', "centre == 3",
        "region in [1, 2]", "not missing(withdrawn)", "sum(came) >= 3", "baseline(y) >= 40", 'start < "2024-06-30"',
        'arm == "active" or (age > 60 and not frail)', "weight / height ^ 2 > 30", 'at(mood, "post") == "low"',
    ],
)  # fmt: skip
def test_a_condition_splits_people(tmp_path, where):
    _, members, _ = select(*dummy(write_plan(tmp_path, populations={"some": {"where": where}})))
    assert 50 <= members["some"].sum() <= 95


def test_every_kind_of_column_and_side_file_is_made(tmp_path):
    path = write_plan(
        tmp_path,
        design={"cluster": "group", "arms": ["control", "low", "high"]},
        outcomes={
            "y": {"better": "lower", "items": {"columns": ["q1", "q2", "q3", "q4"], "range": [1, 5], "reversed": "q2"}},
            "t": {"lookup": {"of": "y", "file": "t.csv", "se_column": "se"}},
            "falls": {"type": "count", "exposure": "years"},
            "grade": {"type": "ordinal", "levels": ["mild", "moderate", "severe"]},
            "pain": {"range": [0, 1], "baseline_column": "pain0", "column": "vas"},
            "utility": {"eq5d": {"columns": list("abcde"), "table": {"file": "tariff.csv"}}},
        },
        checks={"double_entry": {"trial": {"file": "again.csv"}}, "rescoring": {"columns": {"y": "total"}}},
        exclusions={"named": {"participants": ["007", "X-1"]}, "frail": {"where": "age > 80"}},
        events={
            "stopped": {"missed_in_a_row": 2, "attendance": "came"},
            "switched": {"visit_column": "switch"},
            "rescued": {"date_column": "rescue", "visit_dates": "day", "start_date": "randomised"},
            "worse": {"when": "y > 15"},
        },
        estimands={"ideal": {"events": {"switched": "hypothetical"}}},
        imputations={"theirs": {"method": "supplied", "file": "mice.csv"}},
        analyses={
            "main": MAIN | {"outcome": "pain", "estimand": "ideal", "imputation": "theirs"},
            "adjusted": MAIN | {"fixed": "arm + log(dose) + category(site)", "subgroups": "sex"},
            "omega": {"method": "omega", "outcome": "y", "at": "pre"},
            "raters": {"method": "agreement", "outcome": "grade", "second_rater": "grade2"},
        },
        report={"consort": {"screening": {"file": "log.csv", "stages": ["seen", "randomised"]}, "lost_reason": "why"}},
    )
    trial, findings = dummy(path, 150)
    for name, after in find_events(trial).items():
        assert 0 < after.any(axis=1).mean() < 0.5, name
    results = analyse_trial(trial, findings, Workers(1))
    assert not results.failures
    assert not any(check.failures for check in results.findings.checks)
    assert 0.5 < row(results, "omega", None, "pre").estimate < 0.95
    assert 0.4 < next(found.estimate for found in results.estimates if found.quantity == "kappa") < 1


def test_a_rule_that_chance_cannot_meet_is_shown_as_failed(tmp_path):
    _, findings = dummy(write_plan(tmp_path, checks={"rules": {"exact": {"require": "a == b + 0.123"}}}))
    assert [check.name for check in findings.checks if check.failures] == ["exact"]


def test_the_report_is_marked_and_owes_nothing_to_the_real_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    out, runs = Path("reports/plan-dummy"), []
    for table in (None, simulated_trial()):
        write_plan(tmp_path, table, analyses={"main": MAIN})
        assert sap("simulate", "--participants", 40).exit_code == 0
        runs.append(json.loads((out / "results.json").read_text()))
    assert runs[0]["estimates"] == runs[1]["estimates"]
    assert list(runs[0]["provenance"]["data_sha256"]) == ["dummy_data/participants.csv", "dummy_data/visits.csv"]
    assert len((out / "dummy_data/participants.csv").read_text().splitlines()) == 41
    for name in ("report.html", "report.md", "figures/figure-1.svg"):
        assert "DUMMY" in (out / name).read_text(encoding="utf-8")
    assert Path("trial.csv").read_text() == simulated_trial().to_csv(index=False)
    assert sap("verify", "--against", out).exit_code == 2


def test_dummy_data_never_go_where_the_plan_expects_real_ones(tmp_path):
    path = write_plan(tmp_path, data={"trial": {"file": "dummy_data/visits.csv"}})
    assert sap("simulate", path, "--out", tmp_path).exit_code == 2
    assert not (tmp_path / "dummy_data").exists()


def test_a_very_wide_range_is_a_bound_and_not_a_scale(tmp_path):
    plan = write_plan(tmp_path, outcomes={"cost": {"range": [0, 100_000]}, "y": {"range": [0, 100]}})
    trial, _ = load_trial(dummy_plan(load_plan(plan), 200, tmp_path), None, Workers(1))
    cost, y = (trial.outcomes[name].values for name in ("cost", "y"))
    assert 1_000 < np.nanmedian(cost) < min(10_000, np.nanmean(cost))
    assert 35 < np.nanmedian(y) < 65


def test_a_derived_binary_outcome_splits_the_people_even_where_its_cut_is_extreme(tmp_path):
    outcomes = {"y": {"range": [0, 63]}, "well": {"type": "binary", "derive": "y <= 9", "visits": "post"}}
    trial = dummy(write_plan(tmp_path, outcomes=outcomes), 200)[0]
    assert np.nanmean(trial.outcomes["well"].values) > 0.2


@pytest.mark.parametrize("condition", ["stopped", "sessions < 8", "not missing(why)"])
def test_a_minority_discontinue_treatment(tmp_path, condition):
    _, _, findings = select(*dummy(write_plan(tmp_path, report={"consort": {"discontinued": condition}})))
    (stopped,) = pick(findings.estimates, quantity="discontinued", arm=None)
    assert 8 <= stopped.estimate <= 30


@pytest.mark.parametrize("measured", ["once", "at_baseline", "at_each_visit"])
def test_a_column_is_measured_as_its_table_says(tmp_path, measured):
    data = {"trial": {"file": "trial.csv", "measured": {"weight": measured, "dose": measured}}}
    outcomes = {"y": {}, "per_kilo": {"derive": "y / weight"}}
    path = write_plan(tmp_path, data=data, outcomes=outcomes, analyses={"main": MAIN | {"fixed": "dose + arm"}})
    trial, findings = dummy(path)
    assert [trial.columns[name].by_visit for name in ("weight", "dose")] == [measured == "at_each_visit"] * 2
    notices = analyse_trial(trial, findings, Workers(1)).findings.notices
    assert not [notice for notice in notices if "measured:" in notice.message]
