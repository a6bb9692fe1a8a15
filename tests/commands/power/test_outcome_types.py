"""Binary, count, ordinal and time-to-event outcomes have the stated distribution, and the true value that is given."""

import numpy as np
import pytest
import yaml
from statsmodels.duration.survfunc import SurvfuncRight

from sap_pipeline.errors import PlanError
from sap_pipeline.loader import load_plan
from tests.commands.power.plans import (
    BINARY,
    COUNT,
    GROWTH,
    ORDINAL,
    SURVIVAL,
    TRUTH,
    power_plan,
    simulated,
    simulator_and_world,
)
from tests.support import row, sap

GEE, COX = {"method": "gee", "outcome": "y", "fixed": "arm * visit"}, {"method": "cox", "outcome": "y"}
MIXED = {"outcome": "y", "fixed": "arm * visit", "random": {"participant": 1}, "quadrature_points": 7}
RISKS, RATES = {"risks": {"control": 0.4, "active": 0.2}}, {"rates": {"control": 3, "active": 2}}
CATEGORIES = {"category_probabilities": [0.2, 0.5, 0.3], "odds_ratio": 0.5}
TIMES = {"median_survival": 10, "hazard_ratio": 0.6, "follow_up": 12}
THERAPISTS = {"cluster": "therapist", "arms": ["control", "active"], "clustered_arms": ["active"]}


def draw(folder, analysis, outcome, truth, **sections):
    truth = {"participants": 60_000, "allocation": "equal"} | truth
    _, world = simulator_and_world(folder, analysis, truth, outcomes={"y": outcome}, **sections)
    trial = world.simulate(1, np.random.default_rng(1))
    return trial, [trial.outcomes["y"].values[0, trial.arm == code] for code in (0, 1)]


def test_whole_arms_have_their_risks_whatever_the_random_effects(tmp_path):
    truth = RISKS | {"sd_intercept": 2, "sd_cluster": 1.5, "cluster_size": 2}
    _, (control, active) = draw(tmp_path, GEE, BINARY, truth, design=THERAPISTS)
    np.testing.assert_allclose(
        [control.mean(axis=0), active.mean(axis=0)], [[0.4] * 4, [0.4, 0.2, 0.2, 0.2]], atol=0.01
    )


def test_counts_have_their_rates_exposure_and_dispersion(tmp_path):
    truth = RATES | {"dispersion": 0.5, "exposure": 2, "sd_intercept": 0.3}
    _, (control, active) = draw(tmp_path, GEE, COUNT | {"exposure": "weeks"}, truth)
    assert (control.mean(), active[:, 1:].mean()) == pytest.approx((6, 4), rel=0.01)
    assert control.var() == pytest.approx(6 + 36 * (1.5 * np.exp(0.09) - 1), rel=0.03)


def test_categories_have_their_probabilities_and_proportional_odds(tmp_path):
    analysis = {"method": "ordinal_mixed", "outcome": "y", "fixed": "arm * visit"}
    _, (control, active) = draw(tmp_path, analysis, ORDINAL | {"range": [0, 2]}, CATEGORIES)
    np.testing.assert_allclose([(control == code).mean() for code in range(3)], [0.2, 0.5, 0.3], atol=0.005)
    above = np.array([(active[:, 1:] > code).mean() for code in range(2)])
    np.testing.assert_allclose(above / (1 - above), [0.5 * 0.8 / 0.2, 0.5 * 0.3 / 0.7], rtol=0.03)


def test_times_have_their_median_shape_and_censoring(tmp_path):
    trial, _ = draw(tmp_path, COX, SURVIVAL, TIMES | {"weibull_shape": 2, "accrual": 6, "loss_to_follow_up": 0.2})
    time, status = (values[0] for values in vars(trial.event_times["y"]).values())

    def survival(people, ended, at):
        curve = SurvfuncRight(time[people], ended[people])
        return curve.surv_prob[np.searchsorted(curve.surv_times, at)]

    assert survival(trial.arm == 0, status, [5, 10]) == pytest.approx([0.5**0.25, 0.5], abs=0.01)
    assert survival(trial.arm == 1, status, 10) == pytest.approx(0.5**0.6, abs=0.01)
    assert survival(trial.arm >= 0, 1 - status, [12, 15]) == pytest.approx([0.8, 0.5 * 0.8**1.25], abs=0.015)


def test_therapists_bear_on_one_arm_and_only_after_baseline(tmp_path):
    truth = {"sd_residual": 1, "sd_cluster": 2, "cluster_size": 5, "cluster_effect": "after_baseline"}
    trial, (control, active) = draw(tmp_path, GROWTH, {}, truth, design=THERAPISTS)
    assert (trial.cluster[trial.arm == 0] == -1).all()
    np.testing.assert_allclose([control.var(axis=0), active.var(axis=0)], [[1] * 4, [1, 5, 5, 5]], rtol=0.05)


def test_ignoring_therapists_loses_coverage_and_modelling_them_restores_it(tmp_path):
    truth = TRUTH | {"participants": 200, "allocation": "equal", "sd_cluster": 3, "cluster_size": 10}
    truth |= {"cluster_effect": "after_baseline"}
    ignored = {"method": "ancova", "outcome": "y", "fixed": "baseline + arm"}
    modelled = ignored | {"method": "linear_mixed", "visits": ["late"], "random": {"cluster": 1}}
    wrong, right = (
        row(simulated(tmp_path, analysis, truth, None, 1000, design=THERAPISTS), "coverage")
        for analysis in (ignored, modelled)
    )
    assert wrong.upper < 0.85 and right.estimate == pytest.approx(0.95, abs=0.025)


@pytest.mark.parametrize(
    ("analysis", "outcome", "truth", "true"),
    [
        (GEE, BINARY, RISKS | {"sd_intercept": 1.5}, 0.375),
        (GEE | {"link": "log"}, BINARY, RISKS | {"sd_intercept": 1.5}, 0.5),
        # By R's integrate(), these risks are those of log odds of -0.5723 and -1.9163 with an SD of 1.5.
        (MIXED | {"method": "generalised_mixed", "family": "binomial"}, BINARY, RISKS | {"sd_intercept": 1.5}, 0.2608),
        (GEE, COUNT, RATES | {"sd_intercept": 0.5, "dispersion": 0.3}, 2 / 3),
        (MIXED | {"method": "ordinal_mixed"}, ORDINAL, CATEGORIES | {"sd_intercept": 1}, 0.5),
        (COX, SURVIVAL, TIMES | {"accrual": 6}, 0.6),
    ],
)
def test_estimates_centre_on_the_true_value(tmp_path, analysis, outcome, truth, true):
    found = simulated(tmp_path, analysis, truth | {"participants": 300}, None, 40, outcomes={"y": outcome})
    assert row(found, "true_value").estimate == pytest.approx(true, rel=1e-4)
    assert abs(row(found, "bias").estimate) < 3.5 * row(found, "bias").mcse


def test_an_odds_ratio_that_the_truth_does_not_give_has_no_bias(tmp_path):
    analysis = {"method": "logistic", "outcome": "y", "fixed": "baseline + arm"}
    truth = RISKS | {"participants": 100, "sd_intercept": 1}
    found = {each.quantity for each in simulated(tmp_path, analysis, truth, None, 10, outcomes={"y": BINARY}).estimates}
    assert "power" in found and not found & {"true_value", "bias", "coverage"}


@pytest.mark.parametrize(
    ("analysis", "outcome", "truth", "message"),
    [
        (GEE, BINARY, RISKS | {"slope": 1}, "'slope' does not describe 'y', which is binary"),
        (GEE, BINARY, {"risks": {"control": 0.4}}, "An arm has no risks"),
        (GEE, BINARY, {"risks": {"control": 40, "active": 20}}, "less than 1"),
        (GEE, BINARY, {"risks": {"control": [0.1] * 4, "active": [0.2] * 4}}, "same true risk at baseline"),
        (GEE, BINARY, RISKS | {"sd_intercept": 12}, "on a log scale"),
        (GEE, COUNT, RATES | {"exposure": 4}, "has no 'exposure'"),
        (GROWTH, ORDINAL, {"category_probabilities": [0.2, 0.5]}, "add up to 0.7"),
        (GROWTH, ORDINAL | {"range": [0, 3]}, CATEGORIES, "has 4 categories"),
        (COX, SURVIVAL, {"median_survival": 3}, "'follow_up' is missing"),
        (COX, SURVIVAL, TIMES | {"dropout": 0.1}, "'dropout' does not describe"),
        (COX, SURVIVAL, TIMES | {"hazard_ratio": {"control": 2, "active": 1}}, "ratio to itself"),
        (
            COX | {"method": "fine_gray"},
            SURVIVAL | {"competing": "died == 2"},
            TIMES,
            "'fine_gray' cannot be simulated",
        ),
        ({"method": "proportions", "outcome": "y"}, {"type": "nominal"}, {}, "'y' is nominal"),
    ],
)
def test_faults_are_found_at_load(tmp_path, analysis, outcome, truth, message):
    with pytest.raises(PlanError, match=message):
        load_plan(power_plan(tmp_path, analysis, truth | {"participants": 40}, outcomes={"y": outcome}))


def test_the_report_of_a_time_to_an_event(tmp_path):
    path = power_plan(tmp_path, COX, TIMES | {"participants": 60}, None, 10, outcomes={"y": SURVIVAL})
    assert sap("power", path, "--out", tmp_path / "out", "--jobs", 1).exit_code == 0
    report = (tmp_path / "out" / "report.md").read_text(encoding="utf-8")
    assert "| Median survival in the control arm | 10 weeks |" in report and "visit" not in report


@pytest.mark.parametrize(
    ("analysis", "outcome", "truth"),
    [({"method": "proportions", "outcome": "y"}, BINARY, RISKS), (COX, SURVIVAL, TIMES)],
)
def test_a_trial_without_visits_under_a_composite_estimand(tmp_path, analysis, outcome, truth):
    truth = truth | {"participants": 200, "events": {"died": {"risk": 0.5}}}
    sections = {"events": {"died": {"time_column": "death"}}, "estimands": {"main": {"events": {"died": "composite"}}}}
    path = power_plan(tmp_path, analysis | {"estimand": "main"}, truth, None, 40, outcomes={"y": outcome}, **sections)
    path.write_text(yaml.safe_dump(yaml.safe_load(path.read_text()) | {"design": {"arm": "arm", "control": "control"}}))
    assert sap("power", path, "--out", tmp_path / "out", "--jobs", 1).exit_code == 0
    report = (tmp_path / "out" / "report.md").read_text(encoding="utf-8")
    assert "estimand 'main' were applied" in report and "visit" not in report
    assert ("| −0.1 |" if outcome is BINARY else "no true value") in report
