"""Those randomised are those analysed plus those left out, each with a reason."""

import json
from dataclasses import replace

import numpy as np
import pytest

from sap_pipeline.methods.ancova import fit as ancova
from sap_pipeline.results.findings import Findings
from sap_pipeline.results.writers import results_json
from tests.support import run_plan, sap, simulated_trial, write_plan

ANCOVA = {"method": "ancova", "outcome": "y", "fixed": "baseline + age + arm"}


def losses(results):
    return [notice for notice in results.findings.notices if notice.stage == "account"]


def test_each_person_counts_once_under_their_first_reason(tmp_path):
    table = simulated_trial(missing=0, arms=("control", "active", "other"))
    person = table.index // 4
    table["adherent"] = np.where(person.isin([0, 3, 6]), 0, 1)
    table.loc[person.isin([6, 9]) & (table.visit != "pre"), "y"] = np.nan
    table.loc[person.isin([9, 12]), "age"] = np.nan
    results = run_plan(
        tmp_path,
        table,
        exclusions={"consent": {"participants": ["P000"], "reason": "Withdrew consent"}},
        populations={"adherent": {"where": "adherent == 1"}},
        analyses={"a": ANCOVA | {"population": "adherent", "arms": ["control", "active"]}},
    )
    control, active, other = json.loads(results_json(results))["accounts"]
    assert [(each["stage"], each["reason"], each["participants"]) for each in control["left_out"]] == [
        ("exclude", "Withdrew consent", 1),
        ("population", "Does not meet adherent == 1", 2),
        ("fit", "No value at the analysed visits", 1),
        ("fit", "Missing age", 1),
    ]
    assert (control["randomised"], control["population"], control["analysed"]) == (20, 17, 15)
    assert (active["analysed"], active["left_out"]) == (20, [])
    assert other["left_out"] == [{"stage": "arms", "reason": "Not in the arms analysed", "participants": 20}]


@pytest.mark.parametrize(
    ("lost", "expected"),
    [(range(6), None), (range(8), "8 of the population's 60 participants (13%):"), ((0, 2, 4), "(5%), unevenly")],
)
def test_a_primary_analysis_says_if_it_loses_many_or_unevenly_at_its_main_visit(tmp_path, lost, expected):
    table = simulated_trial(missing=0)
    table.loc[(table.index // 4).isin(lost) & (table.visit == "late"), "y"] = np.nan
    found = losses(run_plan(tmp_path, table, analyses={"first": ANCOVA, "second": ANCOVA}))
    assert [(each.level, each.analysis) for each in found] == ([("attention", "first")] if expected else [])
    assert all(expected in each.message for each in found)


def test_a_sum_that_fails_is_a_fault_in_sap(tmp_path, monkeypatch):
    honest = ancova.fit
    monkeypatch.setattr(ancova, "fit", lambda task, trial: replace(honest(task, trial), findings=Findings()))
    table = simulated_trial()
    table.loc[table.id == "P001", "age"] = np.nan
    done = sap("run", write_plan(tmp_path, table, analyses={"a": ANCOVA}), "--out", tmp_path / "out", "--jobs", 1)
    assert done.exit_code == 70
    assert not (tmp_path / "out" / "results.json").exists()
