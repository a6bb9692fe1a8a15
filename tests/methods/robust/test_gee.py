import numpy as np
import pytest

from sap_pipeline.errors import PlanError
from tests.binary_trials import assert_agrees_with_r, clustered_trial, failure_of, main_row, messages, run_analysis

REPEATED = {"method": "gee", "fixed": "arm + age + visit"}
BY_CLUSTER = {
    "method": "gee",
    "outcome": "event",
    "fixed": "arm + age",
    "visits": "w12",
    "correlation": "exchangeable",
    "clustered_by": "cluster",
}


@pytest.mark.parametrize(
    ("name", "analysis"),
    [
        ("gee_exchangeable", REPEATED | {"outcome": "event", "correlation": "exchangeable"}),
        ("gee_ar1", REPEATED | {"outcome": "count", "correlation": "ar1"}),
        ("gee_gamma", REPEATED | {"outcome": "score", "correlation": "exchangeable", "family": "gamma"}),
        ("poisson_sandwich", REPEATED | {"outcome": "count"}),
        *(
            (f"gee_{link}", BY_CLUSTER | {"fixed": "arm + sex", "link": link})
            for link in ("log", "identity", "cloglog")
        ),
        *(
            (name, BY_CLUSTER | {"standard_errors": name})
            for name in ("mancl_derouen", "kauermann_carroll", "fay_graubard")
        ),
    ],
)
def test_it_agrees_with_r(tmp_path, name, analysis):
    assert_agrees_with_r(run_analysis(tmp_path, analysis), name)


def test_an_unstructured_correlation_agrees_with_r(tmp_path):
    table = clustered_trial().groupby("id").filter(lambda own: own.score.notna().all())
    results = run_analysis(tmp_path, REPEATED | {"outcome": "score", "correlation": "unstructured"}, table)
    assert_agrees_with_r(results, "gee_unstructured")


def test_a_visit_that_nobody_has_keeps_its_place_under_ar1(tmp_path):
    table = clustered_trial()
    table.loc[table.visit == "w8", "score"] = np.nan
    results = run_analysis(tmp_path, REPEATED | {"outcome": "score", "correlation": "ar1"}, table)
    one, two = (
        main_row(results, "working_correlation", None, later, given={"other_visit": earlier}).estimate
        for earlier, later in (("w2", "w4"), ("w4", "w12"))
    )
    assert 0 < one < 1 and two == pytest.approx(one**2)


def test_an_arm_with_one_cluster_is_named(tmp_path):
    table = clustered_trial()
    table.loc[table.arm == "high", "group"] = "G02"
    assert "too few clusters for sandwich standard errors: only one in high" in failure_of(tmp_path, BY_CLUSTER, table)


def test_an_impossible_negative_correlation_becomes_zero_and_is_said(tmp_path):
    table = clustered_trial().query("visit == 'w12'")
    table["score"] -= table.groupby("group").score.transform("mean") * 0.9
    analysis = BY_CLUSTER | {"outcome": "score", "fixed": "arm"}
    results = run_analysis(tmp_path, analysis, table)
    assert "so it was set to zero" in messages(results)
    independent = main_row(run_analysis(tmp_path, analysis | {"correlation": "independent"}, table), "difference")
    assert main_row(results, "difference").se == pytest.approx(independent.se)


def test_separation_spoils_only_its_own_arm_and_is_named(tmp_path):
    table = clustered_trial()
    table.loc[table.arm == "low", "event"] = 0
    results = run_analysis(tmp_path, BY_CLUSTER, table)
    assert main_row(results, "odds_ratio", "low").estimate is None and main_row(results, "odds_ratio").se > 0
    assert main_row(results, "proportion", "low").estimate == 0
    assert "in low, nobody has the event" in messages(results)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"clustered_by": "participant"}, "no visits to correlate"),
        ({"correlation": "ar1"}, "no visits to correlate"),
        ({"family": "gamma"}, "is for continuous outcomes"),
        ({"family": "poisson", "link": "logit"}, "log link only"),
    ],
)
def test_keys_that_do_not_go_together_are_refused(tmp_path, keys, words):
    with pytest.raises(PlanError, match=words):
        run_analysis(tmp_path, BY_CLUSTER | keys)


def test_a_constant_exposure_is_no_idle_covariate(tmp_path):
    outcomes = {"count": {"type": "count", "exposure": "weeks"}}
    analysis = {"method": "gee", "outcome": "count", "fixed": "arm + year"}
    said = messages(run_analysis(tmp_path, analysis, clustered_trial().assign(weeks=4, year=1), outcomes=outcomes))
    assert "'year' has the same value" in said
    assert "'weeks'" not in said
