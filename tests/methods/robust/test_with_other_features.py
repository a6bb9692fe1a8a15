"""Each method for risks, clusters and compliers, with each of the features that any analysis may have."""

import numpy as np
import pytest

import sap_pipeline
from sap_pipeline.plan.analyses.bootstrap import BCA
from sap_pipeline.results.estimates import pick
from tests.binary_trials import DESIGN, OUTCOMES, clustered_trial, main_row, messages, run_analysis
from tests.support import sap, write_plan

BY_CLUSTER = {"clustered_by": "cluster", "standard_errors": "kauermann_carroll"}
# Each analysis, and the quantity to follow.
ANALYSES = {
    "strata": ({"method": "proportions", "outcome": "event", "strata": "sex"}, "risk_ratio"),
    "logistic": ({"method": "logistic", "outcome": "event", "fixed": "arm + age"}, "risk_difference"),
    "gee": (
        {"method": "gee", "outcome": "event", "fixed": "arm * visit", "correlation": "exchangeable"} | BY_CLUSTER,
        "odds_ratio",
    ),
    "log_link": (
        {"method": "generalised_mixed", "outcome": "event", "family": "binomial", "link": "log", "fixed": "arm"}
        | BY_CLUSTER,
        "risk_ratio",
    ),
    "ordinal": ({"method": "ordinal_mixed", "outcome": "grade", "fixed": "arm"} | BY_CLUSTER, "odds_ratio"),
    "cr2": ({"method": "ancova", "outcome": "score", "fixed": "arm + age", "standard_errors": "cr2"}, "difference"),
    "compliers": (
        {"method": "complier_effect", "outcome": "score", "fixed": "arm + age", "received": "sessions >= 5"},
        "complier_difference",
    ),
}
ANALYSES = {name: (analysis | {"at": "w12"}, quantity) for name, (analysis, quantity) in ANALYSES.items()}
EACH = pytest.mark.parametrize(("analysis", "quantity"), ANALYSES.values(), ids=ANALYSES)
FILLED = {"filled": {"method": "chained", "m": 3, "iterations": 1}}


def on_model_scale(row):
    return np.log(row.estimate) if row.measure.is_ratio else row.estimate


@EACH
def test_imputations_are_pooled_and_a_shift_for_the_worse_raises_the_comparison(tmp_path, analysis, quantity):
    worst = 1 if analysis["outcome"] == "event" else 3
    keys = {
        "imputation": "filled",
        "hypothesis": {"type": "superiority", "quantity": quantity},
        "tipping_point": {"arm": "high", "deltas": [0, worst]},
    }
    results = run_analysis(tmp_path, analysis | keys, imputations=FILLED)
    pooled, observed = main_row(results, quantity), main_row(results, quantity, given={"data": "observed"})
    assert 0 < pooled.fmi < 1 and abs(on_model_scale(pooled) - on_model_scale(observed)) < pooled.se
    unshifted, shifted = (main_row(results, quantity, given={"delta": delta}) for delta in (0, worst))
    assert unshifted.estimate == pooled.estimate < shifted.estimate


@EACH
def test_the_bootstrap_finds_about_the_same_standard_error(tmp_path, analysis, quantity):
    results = run_analysis(tmp_path, analysis | {"bootstrap": {"samples": 100, "interval": "bca"}})
    own, resampled = main_row(results, quantity), main_row(results, "bootstrap_se", given={"of": quantity})
    assert own.interval == BCA and 0.7 < resampled.estimate / own.se < 1.5


@pytest.mark.parametrize("name", [name for name in ANALYSES if name != "compliers"])
def test_a_named_contrast_of_two_arms_is_their_comparison(tmp_path, name):
    analysis, quantity = ANALYSES[name]
    results = run_analysis(tmp_path, analysis | {"contrasts": {"reversed": {"control": 1, "high": -1}}})
    own, reverse = main_row(results, quantity), main_row(results, quantity, "reversed")
    assert (on_model_scale(reverse), reverse.se) == pytest.approx((-on_model_scale(own), own.se))


@EACH
def test_an_estimand_that_sets_values_aside_gives_the_fit_without_them(tmp_path, analysis, quantity):
    table = clustered_trial()
    table["stopped"] = ((table.id % 5 == 0) & table.visit.isin(["w8", "w12"])).astype(int)
    sections = {
        "events": {"stopped": {"when": "stopped == 1"}},
        "estimands": {"had_they_stayed": {"events": {"stopped": "hypothetical"}}},
    }
    own = main_row(run_analysis(tmp_path, analysis | {"estimand": "had_they_stayed"}, table, **sections), quantity)
    expected = main_row(run_analysis(tmp_path, analysis, table[table.stopped == 0]), quantity)
    assert (own.estimate, own.se) == pytest.approx((expected.estimate, expected.se), rel=1e-5)


def test_an_average_over_visits_has_standardised_risks_too(tmp_path):
    results = run_analysis(tmp_path, ANALYSES["gee"][0] | {"at": ["w8", "w12"], "averages": {"late": ["w8", "w12"]}})
    w8, w12, late = (main_row(results, "risk_difference", visit=visit) for visit in ("w8", "w12", "late"))
    assert late.estimate == pytest.approx((w8.estimate + w12.estimate) / 2) and late.se < max(w8.se, w12.se)


def plan_of_all(folder, table=None):
    analyses = {name: analysis for name, (analysis, _) in ANALYSES.items()}
    return write_plan(folder, table, design=DESIGN, outcomes=OUTCOMES, analyses=analyses)


def test_a_blind_run_shows_no_effect_of_receipt(tmp_path):
    table = clustered_trial()
    table["score"] += 100 * (table.sessions >= 5)
    results = sap_pipeline.run(plan_of_all(tmp_path, table), jobs=1, blind=True)
    assert not results.failures and "weak instrument" not in messages(results)
    effects = pick(results.estimates, quantity="complier_difference")
    assert len(effects) == 2 and all(abs(row.estimate) < 60 for row in effects)


def test_dummy_data_give_a_whole_report_with_a_strong_instrument(tmp_path):
    done = sap("simulate", plan_of_all(tmp_path), "--out", tmp_path / "out", "--jobs", 1)
    assert done.exit_code == 0, done.output
    report = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "receipt of the treatment" in report and "is a weak instrument" not in report


@pytest.mark.parametrize("name", ["strata", "logistic", "gee", "cr2", "compliers"])
def test_a_visit_without_data_in_one_arm_or_in_all_is_not_estimable_and_the_rest_stands(tmp_path, name):
    (analysis, quantity), table = ANALYSES[name], clustered_trial()
    table.loc[table.eval("visit == 'w2' or (visit == 'w4' and arm == 'high')"), analysis["outcome"]] = np.nan
    results = run_analysis(tmp_path, analysis | {"at": ["w2", "w4", "w12"]}, table)
    assert main_row(results, quantity, visit="w2").estimate is main_row(results, quantity, visit="w4").estimate is None
    assert main_row(results, quantity, "low", "w4").se > 0 and main_row(results, quantity).se > 0
