"""The edges of each method, and how it goes with the other parts of a plan."""

import re

import numpy as np
import pandas as pd
import pytest

from sap_pipeline.errors import PlanError
from sap_pipeline.loader import load_plan
from sap_pipeline.presentation.estimates.verdicts import verdicts
from sap_pipeline.presentation.view import view_of
from sap_pipeline.results.estimates import pick
from tests.methods.survival.trials import ARMS, COMPETING, RELAPSE, analysed, attention, survival_plan, survival_trial
from tests.support import row

COX, CURVES = {"method": "cox", "fixed": "arm + x"}, {"method": "kaplan_meier"}
CLUSTERS = {"cluster": "group", "arms": ARMS}


def two_arms(**options):
    return survival_trial(**options).query("arm != 'low'")


def test_medians_and_times_beyond_follow_up(tmp_path):
    """Control stays at one half from 2 to 6. The other arm never gets there, and its follow-up ends at 5."""
    times, status = [0, 2, 6, 8, 1, 3, 4, 5], [1, 1, 1, 1, 1, 0, 0, 0]
    table = pd.DataFrame({"id": range(8), "arm": ["control"] * 4 + ["high"] * 4, "time": times, "status": status})
    results = analysed(tmp_path, table, CURVES | {"times": [0, 9], "horizon": 7})
    assert row(results, "median_time", "control").estimate == 4
    assert row(results, "median_time", "high").note == "not reached"
    assert [row(results, "survival", "control", given={"time": time}).estimate for time in (0, 9)] == [0.75, 0]
    assert row(results, "survival", "high", given={"time": 9}).note == "not estimable"
    assert row(results, "restricted_mean", "control").estimate == pytest.approx((0 + 2 + 6 + 7) / 4)
    assert row(results, "restricted_mean_difference", "high").note == "not estimable"
    assert "follow-up ends sooner: at 5 in high" in attention(results)


def test_kaplan_meier_points_to_cumulative_incidence_only_where_events_compete(tmp_path):
    assert "cumulative_incidence" in attention(analysed(tmp_path, two_arms(), CURVES, COMPETING))
    assert "cumulative_incidence" not in attention(analysed(tmp_path, two_arms(), CURVES))


def test_a_hypothesis_of_kaplan_meier_is_judged_by_the_log_rank_test(tmp_path):
    results = analysed(tmp_path, two_arms(effects=(0, 0, -1.5)), CURVES | {"hypothesis": {"type": "superiority"}})
    assert row(results, "superiority", "high").met
    assert row(results, "superiority", "high").p == pytest.approx(row(results, "log_rank", "high").p)


@pytest.mark.parametrize(
    ("effect", "better", "words"),
    [
        (-1.5, "higher", "was non-inferior .* upper limit is below the margin of 1.25"),
        (1.5, "higher", "not shown to be non-inferior .* upper limit is not below the margin of 1.25"),
        (1.5, "lower", "was non-inferior .* lower limit is above the margin of 0.80"),
        (-1.5, "lower", "not shown to be non-inferior .* lower limit is not above the margin of 0.80"),
    ],
)
@pytest.mark.parametrize("method", ["cox", "fine_gray"])
def test_the_margin_of_a_hazard_ratio_is_on_the_side_of_harm(tmp_path, method, effect, better, words):
    analysis = {"method": method, "hypothesis": {"type": "non_inferiority", "margin": 1.25}}
    results = analysed(tmp_path, two_arms(effects=(0, 0, effect)), analysis, COMPETING | {"better": better})
    assert re.search(words, verdicts(view_of(results, "main"))[0])


def test_a_longer_restricted_mean_is_the_better_where_later_is(tmp_path):
    analysis = CURVES | {"horizon": 12, "hypothesis": {"type": "superiority"}}
    for better, met in (("higher", True), ("lower", False)):
        results = analysed(tmp_path, two_arms(effects=(0, 0, -1.5)), analysis, RELAPSE | {"better": better})
        assert row(results, "superiority", "high").met is met


def test_named_contrasts_are_of_log_hazards_and_of_restricted_means(tmp_path):
    contrasts = {"contrasts": {"dose": {"high": 1, "low": -1}}}
    results = analysed(tmp_path, survival_trial(), COX | contrasts)
    high, low, dose = (row(results, "hazard_ratio", arm).estimate for arm in ("high", "low", "dose"))
    assert dose == pytest.approx(high / low)
    results = analysed(tmp_path, survival_trial(), CURVES | contrasts | {"horizon": 12})
    high, low, dose = (row(results, "restricted_mean_difference", arm).estimate for arm in ("high", "low", "dose"))
    assert dose == pytest.approx(high - low)
    alone = analysed(tmp_path, survival_trial().query("arm != 'control'"), CURVES, design={"control": "low"})
    assert row(results, "log_rank", "dose").estimate == pytest.approx(row(alone, "log_rank", "high").estimate)


@pytest.mark.parametrize("method", ["cox", "fine_gray"])
def test_an_arm_without_events_is_named(tmp_path, method):
    table, analysis = survival_trial(), COX | {"method": method}
    table.loc[(table.arm == "high") & (table.status == 1), "status"] = 0
    (failure,) = analysed(tmp_path, table.query("arm != 'low'"), analysis, COMPETING).failures
    assert "nobody had the event in high, so a coefficient is infinite" in failure.failure

    results = analysed(tmp_path, table, analysis, COMPETING)
    assert row(results, "hazard_ratio" if method == "cox" else "subdistribution_hazard_ratio", "high").estimate is None
    assert "nobody had the event in high" in attention(results)


@pytest.mark.parametrize("errors", [{}, {"standard_errors": "jackknife", "clustered_by": "cluster"}])
def test_a_site_without_events_leaves_the_hazard_ratio_of_the_others(tmp_path, errors):
    table, analysis = two_arms(), COX | {"fixed": "arm + x + site"} | errors
    table.loc[table.site == "north", "status"] = 0
    results = analysed(tmp_path, table, analysis, design={"cluster": "group"})
    others = analysed(tmp_path, table.query("site != 'north'"), analysis, design={"cluster": "group"})
    found, expected = (row(each, "hazard_ratio", "high") for each in (results, others))
    assert (found.estimate, found.se) == pytest.approx((expected.estimate, expected.se), rel=1e-5)
    assert "nobody had the event in site 'north'" in attention(results)


def test_a_covariate_that_orders_the_events_is_named(tmp_path):
    table = two_arms().assign(leak=lambda table: table.time)
    (failure,) = analysed(tmp_path, table, COX | {"fixed": "arm + leak"}).failures
    assert "'leak'" in failure.failure and "monotone likelihood" in failure.failure


def test_strata_that_hold_one_arm_each_compare_nothing(tmp_path):
    (failure,) = analysed(tmp_path, two_arms(), COX | {"strata": "group"}).failures
    assert "no event at which the arms can be compared" in failure.failure


def test_an_arm_in_which_nobody_has_a_time_is_named(tmp_path):
    table = survival_trial().assign(time=lambda table: table.time.where(table.arm != "high"))
    assert "not estimable: nobody in high is analysed" in attention(analysed(tmp_path, table, COX))
    (failure,) = analysed(tmp_path, table.query("arm != 'low'"), COX | {"fixed": "arm"}).failures
    assert "in one arm" in failure.failure


def test_hazards_that_cross_need_attention(tmp_path):
    rng, table = np.random.default_rng(1), two_arms(frailty=0)
    assert "proportional for arm" not in attention(analysed(tmp_path, table, COX))
    table["time"] = np.where(table.arm == "high", rng.weibull(3, 160), rng.weibull(0.6, 160))
    assert "Hazards do not seem proportional for arm (p < 0.001)" in attention(analysed(tmp_path, table, COX))


def test_the_unit_of_time_and_of_a_covariate_change_nothing(tmp_path):
    table = two_arms()
    scaled = table.assign(time=table.time * 1e6, x=table.x * 1e-6 + 1e-3)
    first, second = (analysed(tmp_path, each, COX) for each in (table, scaled))
    for place in (("hazard_ratio", "high"), ("proportional_hazards_test",)):
        assert row(second, *place).p == pytest.approx(row(first, *place).p, rel=1e-6)


def test_a_covariate_that_is_measured_at_visits_enters_at_baseline(tmp_path):
    table = two_arms()
    long = pd.concat([table.assign(visit="pre"), table.assign(visit="post", x=table.time)])
    design = {"visit": "visit", "visits": {"pre": 0, "post": 6}, "baseline": "pre"}
    expected = row(analysed(tmp_path, table, COX), "hazard_ratio", "high").estimate
    for outcomes in ({}, {"x": {}}):
        found = analysed(tmp_path, long, COX, design=design, outcomes=outcomes)
        assert row(found, "hazard_ratio", "high").estimate == pytest.approx(expected)


def test_imputed_covariates_keep_their_bearing_on_the_hazard(tmp_path):
    """Imputed without the outcome, half of a strong covariate would be noise, and the hazard ratio would shrink."""
    rng, size = np.random.default_rng(1), 1500
    arm, x = np.arange(size) % 2, rng.normal(size=size)
    time = rng.exponential(np.exp(arm - 1.2 * x))
    table = pd.DataFrame({"id": range(size), "arm": np.array(["control", "high"])[arm], "x": x})
    table = table.assign(time=np.minimum(time, 2), status=1 * (time < 2))
    complete = row(analysed(tmp_path, table, COX), "hazard_ratio", "high")
    table.loc[rng.random(size) < 0.5, "x"] = np.nan
    imputations = {"filled": {"method": "chained", "m": 10, "iterations": 2}}
    results = analysed(tmp_path, table, COX | {"imputation": "filled"}, imputations=imputations)
    imputed = row(results, "hazard_ratio", "high")
    assert abs(np.log(imputed.estimate / complete.estimate)) < 1.5 * complete.se < imputed.se * 1.5
    (predictors,) = pick(results.estimates, quantity="predictors")
    assert "the event of relapse; the hazard of the event of relapse" in predictors.note


@pytest.mark.parametrize(
    ("analysis", "quantity"),
    [
        (COX | {"strata": "site"}, "hazard_ratio"),
        (COX | {"frailty": "cluster"}, "hazard_ratio"),
        ({"method": "fine_gray"}, "subdistribution_hazard_ratio"),
        (CURVES | {"horizon": 10}, "restricted_mean_difference"),
    ],
)
def test_the_bootstrap_varies_about_as_much_as_the_model_says(tmp_path, analysis, quantity):
    analysis = analysis | {"bootstrap": {"samples": 150}}
    results = analysed(tmp_path, two_arms(frailty=0), analysis, COMPETING, {"cluster": "group"})
    found = row(results, quantity, "high")
    assert found.interval == "percentile bootstrap"
    assert 0.7 < row(results, "bootstrap_se", "high", given={"of": quantity}).estimate / found.se < 1.3


def test_a_frailty_of_zero_is_the_plain_model_and_is_named(tmp_path):
    table = two_arms(frailty=0)
    table = pd.concat([table.assign(group=group, id=table.id + 1000 * group) for group in range(4)])
    results = analysed(tmp_path, table, COX | {"frailty": "cluster"}, design={"cluster": "group"})
    assert row(results, "frailty_variance").estimate == 0
    assert "the cluster variance is zero" in attention(results)
    plain = row(analysed(tmp_path, table, COX), "hazard_ratio", "high")
    assert row(results, "hazard_ratio", "high").se == pytest.approx(plain.se, rel=1e-4)


def test_clusters_in_one_arm_leave_the_other_independent(tmp_path):
    table, analysis = two_arms(), COX | {"standard_errors": "sandwich", "clustered_by": "cluster"}
    design = {"cluster": "group", "clustered_arms": "high"}
    alone = table.assign(group=np.where(table.arm == "high", table.group, 100 + table.id))
    expected = row(analysed(tmp_path, alone, analysis, design={"cluster": "group"}), "hazard_ratio", "high")
    assert row(analysed(tmp_path, table, analysis, design=design), "hazard_ratio", "high").se == pytest.approx(
        expected.se
    )
    assert (
        row(
            analysed(tmp_path, table, COX | {"frailty": "cluster"}, design=design), "clusters", analysis="main"
        ).estimate
        == 8
    )


IMPUTATIONS = {"chained": {"method": "chained"}, "normal": {"method": "reference_based"}}
LOG_RANK = CURVES | {"hypothesis": {"type": "superiority"}}


@pytest.mark.parametrize(
    ("analysis", "message"),
    [
        (CURVES | {"imputation": "chained"}, "has no covariates to impute"),
        (COX | {"fixed": "arm", "imputation": "chained"}, "has no covariates to impute"),
        (COX | {"imputation": "normal"}, "draws on a normal model"),
        (COX | {"imputation": "chained", "tipping_point": {"arm": "high", "deltas": 1}}, "none can be shifted"),
        (COX | {"estimand": "untimed"}, "does not say when 'stopped' happened"),
        (COX | {"fixed": "arm * time"}, "cannot hold 'time'"),
        (COX | {"fixed": "x"}, "must hold the arms"),
        (COX | {"arms": "high"}, "needs two arms"),
        (COX | {"strata": "arm"}, "no arms can be compared"),
        (COX | {"clustered_by": "cluster"}, "take no account of clusters"),
        (COX | {"standard_errors": "jackknife"}, "leaves out clusters"),
        (COX | {"frailty": "cluster", "strata": "group"}, "leaves a frailty nothing"),
        (COX | {"averages": {"all": ["a", "b"]}}, "averages|visit"),
        (CURVES | {"subgroups": "site"}, "subgroups"),
        (CURVES | {"hypothesis": {"type": "non_inferiority", "margin": 1.3}}, "tests superiority by log-rank"),
        (LOG_RANK | {"contrasts": {"any": {"low": 0.5, "high": 0.5, "control": -1}}}, "contrasts"),
        ({"method": "cumulative_incidence", "times": 6, "hypothesis": {"type": "superiority"}}, "fine_gray"),
        ({"method": "cumulative_incidence", "bootstrap": {}}, "nothing to resample"),
    ],
)
def test_what_cannot_be_combined_is_refused_by_name(tmp_path, analysis, message):
    sections = {
        "events": {"stopped": {"when": "x > 1"}},
        "estimands": {"untimed": {"events": {"stopped": "composite"}}},
    }
    sections |= {"imputations": IMPUTATIONS, "analyses": {"main": analysis}}
    with pytest.raises(PlanError, match=message):
        load_plan(survival_plan(tmp_path, survival_trial(), design=CLUSTERS, **sections))


def test_dunnetts_procedure_takes_hazard_ratios_but_not_log_rank_tests(tmp_path):
    family = {"doses": {"method": "dunnett", "analyses": "main"}}
    results = analysed(tmp_path, survival_trial(), LOG_RANK | COX, multiplicity=family)
    judged = row(results, "superiority", "high")
    assert judged.p < judged.p_adjusted < 2 * judged.p
    with pytest.raises(PlanError, match="Dunnett"):
        analysed(tmp_path, survival_trial(), LOG_RANK, multiplicity=family)
