"""Rank tests and log-scale models, against the values that tests/reference/ranks_and_ratios.R made."""

import json
from pathlib import Path

import numpy as np
import pytest

from sap_pipeline import PlanError, load_plan
from sap_pipeline.stats.ranks import mann_whitney, signed_rank, without_noise
from tests.real_trials import TRIALS
from tests.support import row, run_plan, sap, simulated_trial, write_plan

EXPECTED = json.loads((Path(__file__).parents[1] / "reference" / "ranks_and_ratios.json").read_text())
RANKS = {"method": "rank_test", "outcome": "y"}
LOGGED = {"outcome": "y", "transform": "log"}
ANALYSES = {
    "blues": ("blues", RANKS | {"summary": "change"}),
    "milk": ("milk", RANKS | {"summary": "change"}),
    "log_mixed": ("milk", LOGGED | {"method": "linear_mixed", "fixed": "arm * visit", "random": {"participant": 1}}),
    "log_ancova": ("anorexia", LOGGED | {"method": "ancova", "fixed": "baseline + arm"}),
}


def report_of(folder, table, **sections):
    assert sap("run", write_plan(folder, table, **sections), "--out", folder / "out").exit_code == 0
    return (folder / "out" / "report.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("sample", EXPECTED["samples"], ids=lambda sample: f"{len(sample['x'])}-{len(sample['y'])}")
def test_exact_and_approximate_tests_agree_with_r(sample):
    x, y = np.array(sample["x"]), np.array(sample["y"])
    assert vars(mann_whitney(x, y, 0.95)) == pytest.approx(sample["between"], rel=1e-7, abs=1e-8)
    assert vars(signed_rank(x, 0.95)) == pytest.approx(sample["within"], rel=1e-7, abs=1e-8)


@pytest.mark.parametrize("name", ANALYSES)
def test_real_trials_agree_with_r(name, tmp_path):
    trial, analysis = ANALYSES[name]
    table, design = TRIALS[trial]()
    results = run_plan(tmp_path, table, design=design, analyses={name: analysis})
    for expected in map(dict, EXPECTED[name]):
        keys = [expected.pop(key) for key in ("quantity", "arm", "visit")]
        found = {field: getattr(row(results, *keys, analysis=name), field) for field in expected}
        assert found == pytest.approx(expected, rel=1e-4 if name == "log_mixed" else 1e-7, abs=1e-8), keys


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_changes_that_are_equal_as_written_are_ties(unit):
    changes = without_noise(np.array([5.3, 4.2]) * unit - np.array([5.1, 4.0]) * unit, 5.3 * unit)
    assert changes[0] == changes[1] == pytest.approx(0.2 * unit)


@pytest.mark.parametrize("seed", range(5))
def test_swapping_the_arms_mirrors_the_shift(seed):
    x, y = np.split(np.random.default_rng(seed).poisson(6, 70).astype(float), [25])
    forward, back = mann_whitney(x, y, 0.95), mann_whitney(y, x, 0.95)
    assert forward.estimate == np.median(x[:, None] - y)
    assert (back.estimate, back.lower, back.upper) == (-forward.estimate, -forward.upper, -forward.lower)
    assert back.p == pytest.approx(forward.p)


def test_tiny_samples_get_an_estimate_and_no_limits(tmp_path):
    results = run_plan(tmp_path, simulated_trial(6, missing=0), analyses={"ranks": RANKS})
    shift = row(results, "hodges_lehmann_difference", "active", "late")
    assert shift.estimate is not None
    assert (shift.lower, shift.note) == (None, "too few values for 95% limits")


def test_constant_values_and_an_empty_arm_give_no_p(tmp_path):
    table = simulated_trial(20, missing=0).assign(y=3.0)
    table = table[(table.visit != "late") | (table.arm == "active")]
    results = run_plan(tmp_path, table, analyses={"ranks": RANKS})
    assert row(results, "hodges_lehmann_difference", "active", "late").note == "not estimable"
    assert row(results, "hodges_lehmann_difference", "active", "post").estimate == 0
    assert {each.p for each in results.estimates if each.analysis == "ranks"} == {None}


def test_one_arm_gets_the_tests_that_apply_and_counts_who_friedman_lost(tmp_path):
    table = simulated_trial()
    results = run_plan(tmp_path, table, analyses={"ranks": RANKS | {"arms": "active"}})
    quantities = {each.quantity for each in results.estimates}
    assert {"wilcoxon", "friedman"} <= quantities and "mann_whitney" not in quantities
    (removal,) = [each for each in results.findings.removals if "Friedman" in each.reason]
    assert removal.by_arm["active"] == table[(table.arm == "active") & table.y.isna()].id.nunique()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"tests": "friedman", "at": "late"}, "three visits or more"),
        ({"tests": "mann_whitney", "arms": "active"}, "the control arm and another"),
        ({"hypothesis": {"type": "superiority"}}, "no verdict"),
        ({"bootstrap": {"samples": 500}}, "nothing to resample"),
    ],
)
def test_a_test_that_cannot_be_done_is_refused(keys, message, tmp_path):
    with pytest.raises(PlanError, match=message):
        load_plan(write_plan(tmp_path, analyses={"ranks": RANKS | keys}))


def test_the_report_gives_ranks_and_ratios_in_words(tmp_path):
    table, design = TRIALS["milk"]()
    analyses = {"ranks": RANKS, "logged": ANALYSES["log_mixed"][1] | {"role": "sensitivity"}}
    text = report_of(tmp_path, table, design=design, analyses=analyses)
    for words in ("The Hodges-Lehmann difference was", "Friedman tests", "medians", "geometric means"):
        assert words in text
