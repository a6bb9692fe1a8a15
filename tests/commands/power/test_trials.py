"""Simulated trials have the distribution that the plan states."""

import numpy as np
import pytest
import statsmodels.api as sm

from sap_pipeline.errors import PlanError
from sap_pipeline.loader import load_plan
from tests.commands.power.plans import FINAL, GROWTH, TRUTH, power_plan, simulator_and_world

TIMES = np.array([0, 4, 8, 20])


def draw(folder, replicates=1, analysis=GROWTH, **truth):
    _, world = simulator_and_world(folder, analysis, TRUTH | {"participants": 40_000} | truth)
    trial = world.simulate(replicates, np.random.default_rng(1))
    return trial, trial.outcomes["y"].values


def test_means_and_covariance_of_the_growth_model(tmp_path):
    trial, values = draw(
        tmp_path, slope_difference=0.1, correlation=-0.5, autocorrelation=0.4, sd_residual=[1, 2, 2, 3]
    )
    np.testing.assert_allclose(values[0, trial.arm == 1].mean(axis=0), 30 - 0.1 * TIMES, atol=0.12)
    np.testing.assert_allclose(values[0, trial.arm == 0].mean(axis=0), 30 - 0.2 * TIMES, atol=0.12)
    lags = np.abs(np.subtract.outer(range(4), range(4)))
    expected = 16 + 0.04 * np.outer(TIMES, TIMES) - 0.4 * np.add.outer(TIMES, TIMES)
    expected += np.outer([1, 2, 2, 3], [1, 2, 2, 3]) * 0.4**lags
    np.testing.assert_allclose(np.cov(values[0, trial.arm == 0].T), expected, atol=0.6)


def test_a_fair_coin_varies_the_arms_but_not_the_total(tmp_path):
    trial, values = draw(tmp_path, 4000, participants=36)
    present = ~np.isnan(values[:, :, 0])
    assert (present.sum(axis=1) == 36).all()
    treated = present[:, trial.arm == 1].sum(axis=1)
    assert (treated.mean(), treated.std()) == pytest.approx((18, 3), abs=0.15)
    assert np.bincount(draw(tmp_path, participants=37, allocation="equal")[0].arm).tolist() == [19, 18]


@pytest.mark.parametrize(
    ("keys", "shares"),
    [
        ({"missing": 0.2}, [0, 0.2, 0.2, 0.2]),
        ({"missing": [0.1, 0, 1, 0.3]}, [0.1, 0, 1, 0.3]),
        ({"dropout": 0.1}, [0, 0.1, 0.19, 0.271]),
        ({"dropout": [0, 0, 0.5, 0], "missing": 0.2}, [0, 0.2, 0.6, 0.6]),
    ],
)
def test_shares_missing(tmp_path, keys, shares):
    np.testing.assert_allclose(np.isnan(draw(tmp_path, **keys)[1][0]).mean(axis=0), shares, atol=0.01)


def test_dropout_follows_the_last_value(tmp_path):
    values = draw(tmp_path, dropout=0.2, dropout_odds_ratio=3)[1][0]
    gone = np.isnan(values)
    assert (np.diff(gone.astype(int)) >= 0).all()
    last = (values[~gone[:, 1], 1] - 29.2) / np.sqrt(16 + 0.64 + 4)
    fitted = sm.Logit(gone[~gone[:, 1], 2], sm.add_constant(last)).fit(disp=0)
    np.testing.assert_allclose(np.exp(fitted.params), [0.25, 3], rtol=0.05)


@pytest.mark.parametrize(("layout", "arms_in_each"), [("within_arms", 1), ("across_arms", 2)])
def test_clusters(tmp_path, layout, arms_in_each):
    trial, values = draw(tmp_path, allocation="equal", cluster_size=8, sd_cluster=3, clusters=layout)
    assert set(np.bincount(trial.cluster)) == {8}
    assert len(set(zip(trial.cluster, trial.arm, strict=True))) == 5000 * arms_in_each
    assert (np.bincount(trial.cluster, values[0, :, 0]) / 8).var() == pytest.approx(9 + 20 / 8, rel=0.06)


MEANS = {"participants": 40, "sd_residual": 1, "means": {"control": [1, 2, 3, 4], "active": [1, 2, 3, 5]}}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"truth": {"sd_residual": 1}}, "'participants' is missing"),
        ({"truth": {"participants": 40}}, "'sd_residual' is missing"),
        ({"truth": TRUTH | {"missing": [0, 0.1]}}, "2 values for 4 visits"),
        ({"grid": {"missing": [0.1, [0, 0.1]]}}, r"grid\.missing: This list has 2 values"),
        ({"grid": {"missing": [0.1, 5]}}, "at most 1"),
        ({"grid": {"participants": [10, 10]}}, "listed twice"),
        ({"grid": {"participants": []}}, "empty"),
        ({"grid": {"slope_diference": [1]}}, "Did you mean 'slope_difference'"),
        ({"truth": MEANS | {"slope": 1}}, "takes the place of slope"),
        ({"truth": MEANS, "grid": {"slope_difference": [0, 1]}}, "takes the place of slope_difference"),
        ({"truth": MEANS | {"means": {"control": [1, 2, 3, 4], "active": [2, 2, 3, 4]}}}, "same true mean"),
        ({"truth": MEANS | {"means": {"control": [1, 2, 3, 4]}}}, "An arm has no means"),
        ({"truth": {"participants": 40, "covariance": np.ones((4, 4)).tolist()}}, "positive definite"),
        ({"truth": TRUTH | {"allocation": "equal", "allocation_ratio": 2}}, "allocation: fixed"),
        ({"truth": TRUTH | {"allocation_ratio": 30}}, "too few for 2 arms"),
        ({"truth": TRUTH | {"sd_cluster": 1}}, "'cluster_size' is missing"),
        ({"truth": TRUTH | {"dropout_odds_ratio": 2}}, "Nobody drops out"),
        ({"analysis": FINAL, "outcomes": {"y": {"type": "count"}}}, "'rates' is missing"),
        ({"analysis": {"method": "rank_test", "outcome": "y"}}, "cannot be simulated"),
        ({"analysis": GROWTH | {"fixed": "time"}}, "no comparison with control"),
        ({"analysis": FINAL | {"outcome": ["y", "z"]}, "outcomes": {"y": {}, "z": {}}}, "several outcomes"),
    ],
)
def test_faults_are_found_at_load(tmp_path, keys, message):
    with pytest.raises(PlanError, match=message):
        load_plan(power_plan(tmp_path, **keys))


def test_the_grid_replaces_a_value_of_the_truth(tmp_path):
    scenarios = load_plan(power_plan(tmp_path, grid={"slope": [1, 2]})).power["sim"].scenarios()
    assert [(truth.slope, truth.intercept) for _, truth in scenarios] == [(1, 30), (2, 30)]


def test_unequal_allocation(tmp_path):
    keys = {"participants": 36, "allocation_ratio": 2}
    trial, values = draw(tmp_path, 4000, **keys)
    treated = (~np.isnan(values[:, trial.arm == 1, 0])).sum(axis=1)
    assert (treated.mean(), treated.var()) == pytest.approx((24, 8), abs=0.5)
    trial, _ = draw(tmp_path, allocation="fixed", cluster_size=6, clusters="across_arms", **keys)
    assert np.bincount(2 * trial.cluster + trial.arm).tolist() == [2, 4] * 6
    assert np.bincount(draw(tmp_path, allocation="fixed", **keys | {"participants": 37})[0].arm).tolist() == [12, 25]
