"""The imputation holds what the analysis holds: exposures, scales, derived terms, strata and each arm's variance."""

import numpy as np
import pandas as pd
import pytest

from sap_pipeline.results.estimates import pick
from sap_pipeline.stats.imputation.counts import matched_rates
from sap_pipeline.stats.imputation.numbers import pmm
from sap_pipeline.stats.imputation.regression import Regression, SharedPredictors
from tests.stages.imputation.support import ANCOVA, imputed, predictors, sections
from tests.support import row, run_plan, simulated_trial

DESIGN = {"visits": {"pre": 0, "post": 8}}
DRAWN = {"method": "reference_based", "m": 5, "iterations": 10}


def two_visits(pre, post, **columns):
    """Odd-numbered people are in the active arm."""
    own = pd.DataFrame({"id": range(len(pre)), "arm": np.resize(["control", "active"], len(pre))} | columns)
    return pd.concat([own.assign(visit="pre", y=pre), own.assign(visit="post", y=post)], ignore_index=True)


def regression(response, observed, wanted, chains):
    """With an intercept and one predictor."""
    shared = SharedPredictors(*(np.array([np.ones(len(x)), x]) for x in (observed, wanted)), np.ones(2, bool))
    return Regression(
        response, shared, *(np.empty((chains, 0, len(x))) for x in (observed, wanted)), np.ones((chains, 1))
    )


@pytest.mark.parametrize("wanted", [3.0, 30.0])
def test_counts_over_another_exposure_are_negative_binomial(wanted):
    rng, rate, shape = np.random.default_rng(1), 0.8, 2.0
    exposure, arm = rng.uniform(6, 14, 20_000), np.arange(20_000) % 2
    counts = rng.poisson(rng.gamma(shape, np.where(arm, rate, 0.5) / shape) * exposure).astype(float)
    model = regression(counts, arm, np.ones(4000), 5)
    drawn, mean = matched_rates(model, exposure, np.full((5, 4000), wanted), rng).values, rate * wanted
    assert drawn.mean() == pytest.approx(mean, rel=0.04)
    assert drawn.var() == pytest.approx(mean + mean**2 / shape, rel=0.1)


@pytest.mark.parametrize("outcome", ["y", "total"])
def test_people_seen_for_less_time_get_fewer_events(tmp_path, outcome):
    rng = np.random.default_rng(2)
    left = (np.arange(400) % 2 == 1) & (rng.random(400) < 0.5)
    weeks, rate = np.where(left, 3.0, 12.0), rng.gamma(4, 0.25, 400)
    table = two_visits(rng.poisson(12 * rate), np.where(left, np.nan, rng.poisson(weeks * rate)))
    table["weeks"] = np.concatenate([np.full(400, 12), weeks])
    count = {"type": "count", "exposure": "weeks"}
    outcomes = {"y": count} if outcome == "y" else {"y": {"type": "count"}, "total": count | {"derive": "y + y"}}
    analysis = {"method": "generalised_mixed", "family": "negative_binomial", "outcome": outcome, "fixed": "arm"}
    trial, _ = imputed(tmp_path, table, None, analysis, outcomes=outcomes, design=DESIGN)
    assert trial.outcomes["y"].values[:, left, 1].mean() == pytest.approx(3 * rate[left].mean(), rel=0.15)


def test_tied_donors_carry_the_error_of_their_mean():
    """Rubin and Schenker (1986): the mean of w draws varies by about s²(1/o + 1/w), and not by s²/w."""
    rng, arm = np.random.default_rng(3), np.arange(100) % 2
    response = 10.0 * arm + rng.normal(size=100)
    means = pmm(regression(response, arm, np.ones(50), 2000), rng).values.mean(axis=1)
    assert means.mean() == pytest.approx(response[arm == 1].mean(), abs=0.02)
    assert means.var() == pytest.approx(response[arm == 1].var() * (1 / 51 + 1 / 51), rel=0.1)


@pytest.mark.parametrize("missing_baselines", [0, 60])
def test_a_derived_subgroup_keeps_its_own_effect(tmp_path, missing_baselines):
    rng = np.random.default_rng(4)
    pre = rng.normal(20, 4, 1200)
    post = 0.5 * pre - 4 * (pre >= 20) * (np.arange(1200) % 2) + rng.normal(size=1200)
    post[rng.random(1200) < 0.5], pre[:missing_baselines] = np.nan, np.nan
    outcomes = {"y": {}, "severe": {"derive": "baseline(y) >= 20", "type": "binary", "visits": "pre"}}
    plan = sections({"variable_methods": {"y": "normal"}}, {"subgroups": "severe"}, outcomes=outcomes, design=DESIGN)
    results = run_plan(tmp_path, two_visits(pre, post), **plan)
    for level, truth in (("0", 0), ("1", -4)):
        found = row(results, "difference", "active", "post", given={"subgroup": "severe", "level": level})
        assert found.estimate == pytest.approx(truth, abs=0.35)


@pytest.mark.parametrize("by_arm", [False, True])
def test_a_covariate_of_several_inputs_is_held_whole(tmp_path, by_arm):
    outcomes = {"y": {}, "load": {"derive": "baseline(y) * age", "visits": "pre"}}
    _, findings = imputed(tmp_path, simulated_trial(), {"by_arm": by_arm}, {"fixed": "arm * load"}, outcomes=outcomes)
    held = predictors(findings, "y", "post", "active" if by_arm else None)
    assert "load" in held
    assert by_arm or "arm × load" in held


@pytest.mark.parametrize("imputation", [{}, {"variable_methods": {"y": "normal"}}, DRAWN])
@pytest.mark.parametrize("derived", [False, True])
def test_a_logged_outcome_is_imputed_and_shifted_as_its_logarithm(tmp_path, imputation, derived):
    logs = simulated_trial(missing=0.3).assign(y=lambda table: table.y / 5)
    tipping = {"tipping_point": {"arm": "active", "deltas": [0, 0.5]}, "at": "post"}
    expected = run_plan(tmp_path, logs, **sections(imputation, tipping))
    if derived:
        outcomes = {"y": {}, "log_y": {"derive": "log(y + 1)"}}
        plan = sections(imputation, tipping | {"outcome": "log_y"}, outcomes=outcomes)
        results = run_plan(tmp_path, logs.assign(y=np.expm1(logs.y)), **plan)
    else:
        results = run_plan(
            tmp_path, logs.assign(y=np.exp(logs.y)), **sections(imputation, tipping | {"transform": "log"})
        )
    for given in ({}, {"delta": 0.5}):
        wanted = row(expected, "difference", "active", "post", given=given)
        found = row(results, "difference" if derived else "ratio", "active", "post", given=given)
        estimate = found.estimate if derived else np.log(found.estimate)
        assert (estimate, found.se) == pytest.approx((wanted.estimate, wanted.se), rel=1e-5)


def test_an_analysis_on_the_raw_scale_keeps_its_own_data_sets(tmp_path):
    table, plan = simulated_trial(), sections()
    alone = run_plan(tmp_path, table, **plan)
    plan["analyses"]["logged"] = ANCOVA | {"transform": "log"}
    both = run_plan(tmp_path, table, **plan)
    assert pick(both.estimates, analysis="main") == pick(alone.estimates, analysis="main")
    assert [each.given.get("scale") for each in pick(both.estimates, quantity="data_sets")] == [None, "log"]


def test_deltas_can_stay_in_the_outcome_s_units(tmp_path):
    tipping = {"arm": "active", "deltas": [0, 1], "scale": "outcome"}
    results = run_plan(tmp_path, simulated_trial(), **sections(None, {"transform": "log", "tipping_point": tipping}))
    before, after = (row(results, "ratio", "active", "late", given={"delta": delta}).estimate for delta in (0, 1))
    assert 1 < after / before < 1.02  # one point in about 25, for a sixth of the arm


def test_arms_with_their_own_variances_are_imputed_apart(tmp_path):
    rng, active = np.random.default_rng(5), np.arange(400) % 2 == 1
    post = rng.normal(size=400) * np.where(active, 5, 1)
    post[(missing := rng.random(400) < 0.4)] = np.nan
    analysis = {"method": "linear_mixed", "variance_by": "arm"}
    trial, _ = imputed(
        tmp_path, two_visits(rng.normal(size=400), post), {"variable_methods": {"y": "normal"}}, analysis, design=DESIGN
    )
    drawn = trial.outcomes["y"].values[:, :, 1]
    assert (drawn[:, missing & ~active].std(), drawn[:, missing & active].std()) == pytest.approx((1, 5), rel=0.2)


@pytest.mark.parametrize(
    "analysis",
    [
        {"standard_errors": "cr2"},
        {"method": "gee", "clustered_by": "cluster"},
        {"method": "linear_mixed", "random": {"cluster": 1}},
    ],
)
def test_only_the_clustered_arm_gets_cluster_effects(tmp_path, analysis):
    rng, group = np.random.default_rng(6), np.arange(400) // 40
    effect, active = rng.normal(0, 3, 10)[group], np.arange(400) % 2 == 1
    post = effect * active + rng.normal(size=400)
    post[(missing := rng.random(400) < 0.3)] = np.nan
    design = DESIGN | {"cluster": "group", "clustered_arms": "active"}
    trial, _ = imputed(tmp_path, two_visits(rng.normal(size=400), post, group=group), None, analysis, design=design)
    means = trial.outcomes["y"].values[:, :, 1].mean(axis=0)
    treated, controls = (np.polyfit(effect[missing & arm], means[missing & arm], 1)[0] for arm in (active, ~active))
    assert (treated, controls) == pytest.approx((1, 0), abs=0.15)


@pytest.mark.parametrize(
    ("keys", "held"), [({"strata": ["sex", "old"]}, "old × sex"), ({"subgroups": "sex"}, "arm × sex")]
)
def test_strata_and_subgroups_of_proportions_are_held(tmp_path, keys, held):
    table = simulated_trial(200).assign(old=lambda table: table.age // 45)
    outcomes = {"y": {}, "high": {"derive": "y > 28", "type": "binary"}}
    analysis = {"method": "proportions", "outcome": "high", "fixed": None} | keys
    _, findings = imputed(tmp_path, table, {"min_correlation": 0.9}, analysis, outcomes=outcomes)
    assert held in predictors(findings, "y", "post")


def test_earlier_scores_may_weigh_differently_in_each_arm(tmp_path):
    rng, active = np.random.default_rng(7), np.arange(400) % 2 == 1
    pre = rng.normal(size=400)
    post = np.where(active, 2, -1) * pre + rng.normal(0, 0.5, 400)
    post[(missing := rng.random(400) < 0.4)] = np.nan
    trial, _ = imputed(tmp_path, two_visits(pre, post), {"arm_by_earlier_scores": "y"}, design=DESIGN)
    means = trial.outcomes["y"].values[:, :, 1].mean(axis=0)
    slopes = [np.polyfit(pre[missing & arm], means[missing & arm], 1)[0] for arm in (active, ~active)]
    assert slopes == pytest.approx([2, -1], abs=0.25)
