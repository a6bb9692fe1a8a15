import numpy as np
import pandas as pd
import pytest

import sap_pipeline
from sap_pipeline.errors import DataError, PlanError
from tests.generalised_trials import groups, notices, supplied
from tests.support import row, run_plan, sap, write_plan

OUTCOMES = {
    "calls": {"type": "count", "better": "lower"},
    "event": {"type": "binary"},
    "cost": {},
    "y": {"type": "ordinal"},
}
MODEL = {"method": "generalised_mixed", "fixed": "arm * visit", "random": {"participant": 1}}
POISSON = MODEL | {"outcome": "calls", "family": "poisson"}
BINOMIAL = MODEL | {"outcome": "event", "family": "binomial"}
GAMMA = MODEL | {"outcome": "cost", "family": "gamma"}
EXPOSED = OUTCOMES | {"calls": OUTCOMES["calls"] | {"exposure": "days", "exposure_unit": "days at home"}}


@pytest.fixture
def table():
    return groups()[0].assign(days=7.0)


def sections(analysis, **others):
    return {"design": {"cluster": "group"}, "outcomes": OUTCOMES, "analyses": {"a": analysis}} | others


def failure(folder, table, analysis, **others):
    results = sap_pipeline.run(write_plan(folder, table, **sections(analysis, **others)), jobs=1)
    (record,) = results.failures
    return record.failure, [named[:2] for listing in results.findings.listings for named in listing.rows]


def test_the_report_gives_reductions_units_and_the_overdispersion_check(tmp_path, table):
    plan = write_plan(tmp_path, table, **sections(POISSON, outcomes=EXPOSED))
    assert sap("run", plan, "--out", tmp_path / "out", "--jobs", 1).exit_code == 0
    report = (tmp_path / "out" / "report.md").read_text().replace("\\", "")
    for words in ("percentage reduction between arms", "within arms", "days at home", "binomial model allows"):
        assert words in report


def test_reductions_mirror_their_ratios(tmp_path, table):
    results = run_plan(tmp_path, table, **sections(POISSON))
    for ratio, reduction in (("ratio", "percent_reduction"), ("change_ratio", "percent_reduction_from_baseline")):
        ratio, reduction = (row(results, quantity, "active", "late") for quantity in (ratio, reduction))
        expected = 100 * (1 - np.array([ratio.estimate, ratio.upper, ratio.lower]))
        assert [reduction.estimate, reduction.lower, reduction.upper, reduction.p] == pytest.approx(
            [*expected, ratio.p]
        )


def test_counts_that_are_not_overdispersed_raise_no_alarm_and_put_the_dispersion_at_zero(tmp_path, table):
    table["calls"] = np.random.default_rng(1).binomial(6, 0.5, len(table))
    poisson = run_plan(tmp_path, table, **sections(POISSON | {"random": {}}))
    assert row(poisson, "overdispersion_test").p == pytest.approx(0.5, abs=1e-3)
    assert "overdispersed" not in notices(poisson)
    wider = run_plan(tmp_path, table, **sections(POISSON | {"random": {}, "family": "negative_binomial"}))
    assert "the dispersion is zero" in notices(wider)
    assert row(wider, "ratio", "active", "late").se == pytest.approx(row(poisson, "ratio", "active", "late").se, 1e-5)


def test_exposure_divides_the_rate_and_a_missing_one_is_counted(tmp_path, table):
    plain = run_plan(tmp_path, table.assign(calls=table.calls.where(table.index > 0)), **sections(POISSON))
    table.loc[0, "days"] = np.nan
    weekly = run_plan(tmp_path, table, **sections(POISSON, outcomes=EXPOSED))
    assert 7 * row(weekly, "rate", "active", "mid").estimate == pytest.approx(
        row(plain, "rate", "active", "mid").estimate
    )
    assert [
        sum(r.by_arm.values()) for r in weekly.findings.removals if (r.reason, r.unit) == ("Missing days", "values")
    ] == [1]


def test_a_derived_count_that_is_not_whole_is_named(tmp_path, table):
    table["calls"] = 2 * table.calls + (table.index == 4)
    outcomes = {"pairs": {"derive": "calls / 2", "type": "count"}}
    with pytest.raises(DataError, match="whole number"):
        run_plan(tmp_path, table, **sections(POISSON | {"outcome": "pairs"}, outcomes=outcomes))


def test_a_count_that_is_not_whole_is_named(tmp_path, table):
    table.loc[4, "calls"] = 2.5
    with pytest.raises(DataError, match="whole number"):
        run_plan(tmp_path, table, **sections(POISSON))


def test_a_count_that_a_shift_makes_negative_is_named(tmp_path, table):
    table["calls"] = table.calls.fillna(1)
    imputations = supplied(tmp_path, table, table)
    table.loc[7, "calls"] = np.nan
    analysis = POISSON | {"imputation": "sets", "tipping_point": {"arm": "active", "deltas": [0, -2]}}
    message, named = failure(tmp_path, table, analysis, imputations=imputations)
    assert "cannot be a count" in message
    assert ("P001", "late") in named


def test_an_imputed_count_needs_an_exposure(tmp_path, table):
    table["days"] = table.days.where(table.calls.notna())
    imputations = supplied(tmp_path, *[table.fillna({"calls": 1, "days": 0})] * 2)
    message, named = failure(
        tmp_path, table, POISSON | {"imputation": "sets"}, outcomes=EXPOSED, imputations=imputations
    )
    assert "without an exposure" in message
    assert len(named) == table.calls.isna().sum()


def test_the_gamma_family_names_a_zero(tmp_path, table):
    table.loc[4, "cost"] = 0
    message, named = failure(tmp_path, table, GAMMA)
    assert "1 value of zero or less" in message
    assert named == [("P001", "pre")]


@pytest.mark.parametrize("family", ["gamma", "inverse_gaussian"])
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_units_of_outcome_and_time_only_rescale_the_fit(tmp_path, table, family, unit):
    analysis = GAMMA | {"family": family, "fixed": "arm * time", "random": {"participant": "1 + time"}}
    usual = run_plan(tmp_path, table, **sections(analysis))
    days = {"visits": {"pre": 0, "mid": 28, "post": 56, "late": 140}, "time_unit": "days"}
    other = run_plan(tmp_path, table.assign(cost=unit * table.cost), **sections(analysis, design=days))
    for quantity, scale in (("mean", unit), ("ratio", 1)):
        ours, theirs = (row(results, quantity, "active", "late", analysis="a") for results in (other, usual))
        assert (ours.estimate / scale, ours.se) == pytest.approx((theirs.estimate, theirs.se), rel=1e-4)


@pytest.mark.parametrize(
    ("analysis", "where", "value", "cause"),
    [
        (BINOMIAL, "arm == 'active'", 0, "in active, nobody has the event"),
        (POISSON, "arm == 'control'", 0, "in control, all counts are zero"),
        (MODEL | {"method": "ordinal_mixed", "outcome": "y"}, "arm == 'active'", 5, "all are in the highest category"),
    ],
)
def test_separation_that_leaves_no_comparison_fails_with_its_cause(tmp_path, table, analysis, where, value, cause):
    table.loc[table.eval(where), analysis["outcome"]] = value
    assert cause in failure(tmp_path, table, analysis)[0]


CELL = "arm == 'active' and visit == 'mid'"
ORDINAL = MODEL | {"method": "ordinal_mixed", "outcome": "y"}


@pytest.mark.parametrize(
    ("analysis", "where", "value", "cause", "lost"),
    [
        (BINOMIAL, CELL, 0, "in active at mid, nobody has the event", "odds_ratio"),
        (BINOMIAL | {"quadrature_points": 7}, "visit == 'pre'", 1, "at pre, everybody", "odds_ratio_in_change"),
        (POISSON | {"fixed": "arm * visit + sex"}, "sex == 'F'", 0, "where sex is F, all counts are zero", "rate"),
        (POISSON | {"family": "negative_binomial"}, CELL, 0, "all counts are zero", "ratio"),
        (ORDINAL, CELL, 5, "all are in the highest category", "odds_ratio"),
    ],
)
def test_separation_in_one_group_leaves_the_fit_of_the_rest(tmp_path, table, analysis, where, value, cause, lost):
    outcome, quantity = analysis["outcome"], "ratio" if analysis["outcome"] == "calls" else "odds_ratio"
    rest = run_plan(tmp_path, table.assign(**{outcome: table[outcome].mask(table.eval(where))}), **sections(analysis))
    table.loc[table.eval(where), outcome] = value
    whole = run_plan(tmp_path, table, **sections(analysis))
    assert cause in notices(whole)
    assert row(whole, lost, "active", "mid").note == "not estimable"
    ours, theirs = (row(results, quantity, "active", "late") for results in (whole, rest))
    assert (ours.estimate, ours.se) == pytest.approx((theirs.estimate, theirs.se), rel=1e-4)
    assert row(whole, "log_likelihood").estimate == pytest.approx(row(rest, "log_likelihood").estimate)
    assert row(whole, "observations").estimate == table[outcome].count()


def test_separation_by_a_number_names_the_term(tmp_path, table):
    table["event"] = (table.cost > 3).astype(int)
    assert "predicted perfectly by cost" in failure(tmp_path, table, BINOMIAL | {"fixed": "cost", "random": {}})[0]


def test_a_gamma_model_that_reproduces_the_data_says_so(tmp_path, table):
    table["cost"] = 2.0 + (table.arm == "active")
    assert "dispersion is zero" in failure(tmp_path, table, GAMMA | {"random": {}})[0]


@pytest.mark.parametrize("points", [1, 9])
def test_an_outcome_that_never_changes_within_a_person_is_not_passed_in_silence(tmp_path, table, points):
    table["event"] = table.groupby("id").event.transform("first")
    plan = write_plan(tmp_path, table, **sections(BINOMIAL | {"quadrature_points": points}))
    results = sap_pipeline.run(plan, jobs=1)
    said = notices(results) + " ".join(record.failure for record in results.failures)
    assert "may be inaccurate" in said or "grows without limit" in said


def test_too_few_iterations_fail_unless_the_fallback_allows_more(tmp_path, table):
    assert "did not converge in 2 iterations" in failure(tmp_path, table, POISSON | {"iterations": 2})[0]
    results = run_plan(tmp_path, table, **sections(POISSON | {"iterations": 2, "fallback": [{"iterations": 50}]}))
    assert "allow 50 iterations" in notices(results)


def test_a_zero_variance_is_named_and_dropped_only_by_the_plan(tmp_path, table):
    table = pd.concat([table.assign(id=table.id + copy, group=copy) for copy in "abc"])
    nested = POISSON | {"random": {"participant": 1, "cluster": 1}}
    kept = run_plan(tmp_path, table, **sections(nested))
    dropped = run_plan(tmp_path, table, **sections(nested | {"fallback": [{"drop": "cluster"}]}))
    assert "the cluster variance is zero" in notices(kept)
    assert "drop the cluster random effects" in notices(dropped)
    assert row(kept, "ratio", "active", "mid").se == pytest.approx(row(dropped, "ratio", "active", "mid").se, rel=1e-4)


def test_an_arm_without_data_at_a_visit_spoils_only_that_visit(tmp_path, table):
    table.loc[table.eval("arm == 'active' and visit == 'post'"), "calls"] = np.nan
    results = run_plan(tmp_path, table, **sections(POISSON))
    assert row(results, "percent_reduction", "active", "post").note == "not estimable"
    assert row(results, "ratio", "active", "late").se > 0


def test_bootstrap_limits_are_near_walds_and_reach_the_reductions(tmp_path, table):
    analysis = POISSON | {"family": "negative_binomial"}
    wald = row(run_plan(tmp_path, table, **sections(analysis)), "ratio", "active", "mid")
    results = run_plan(tmp_path, table, **sections(analysis | {"bootstrap": {"samples": 400}}))
    ratio, reduction = (row(results, quantity, "active", "mid") for quantity in ("ratio", "percent_reduction"))
    assert (ratio.lower, ratio.upper) == pytest.approx((wald.lower, wald.upper), rel=0.15)
    assert (reduction.interval, reduction.lower) == (ratio.interval, pytest.approx(100 * (1 - ratio.upper)))


@pytest.mark.parametrize(
    ("analysis", "message"),
    [
        (POISSON | {"outcome": "cost"}, "is for count outcomes"),
        (POISSON | {"random": {"participant": "1 + time", "cluster": 1}, "quadrature_points": 11}, "at most 10"),
        (BINOMIAL | {"visits": "late"}, "cannot show how participants vary"),
        (POISSON | {"visits": "late", "random": {"cluster": "1 + time"}}, "no slope"),
        (MODEL | {"method": "ordinal_mixed", "outcome": "y", "non_proportional": "sex"}, "not in 'fixed'"),
    ],
)
def test_plan_faults_are_found_at_load(tmp_path, analysis, message):
    with pytest.raises(PlanError, match=message):
        sap_pipeline.load_plan(write_plan(tmp_path, **sections(analysis)))
