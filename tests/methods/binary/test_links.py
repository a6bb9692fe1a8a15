import pytest

from sap_pipeline.errors import PlanError
from tests.binary_trials import assert_agrees_with_r, clustered_trial, failure_of, main_row, run_analysis, run_counts

BINOMIAL = {"method": "generalised_mixed", "outcome": "event", "family": "binomial", "fixed": "arm + sex + visit"}
LINKS = ("logit", "log", "identity", "cloglog")


@pytest.mark.parametrize("link", LINKS)
def test_each_link_agrees_with_glm(tmp_path, link):
    assert_agrees_with_r(run_analysis(tmp_path, BINOMIAL | {"link": link}), f"glm_{link}", 1e-4)


@pytest.mark.parametrize("link", LINKS)
def test_each_links_probability_is_the_share_where_the_model_is_saturated(tmp_path, link):
    risk = main_row(
        run_counts(tmp_path, (14, 70), (32, 80), **BINOMIAL | {"fixed": "arm", "link": link}), "probability"
    )
    assert (risk.estimate, risk.se**2) == pytest.approx((0.2, 0.16 / 70), rel=1e-4) and risk.lower < 0.2 < risk.upper


def test_the_complementary_log_log_link_takes_random_effects(tmp_path):
    analysis = BINOMIAL | {"link": "cloglog", "fixed": "arm + age", "random": {"cluster": 1}}
    assert_agrees_with_r(run_analysis(tmp_path, analysis), "cloglog_mixed", 1e-3)


@pytest.mark.parametrize("link", ["log", "identity"])
def test_a_fitted_risk_of_one_is_named(tmp_path, link):
    table = clustered_trial()
    table.loc[table.sex == "F", "event"] = 1
    assert "a fitted risk reaches 0 or 1" in failure_of(tmp_path, BINOMIAL | {"link": link}, table)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"link": "log", "random": {"participant": 1}}, "risks outside 0 to 1"),
        ({"link": "identity", "family": "poisson", "outcome": "count"}, "log link only"),
    ],
)
def test_a_link_that_does_not_suit_is_refused(tmp_path, keys, words):
    with pytest.raises(PlanError, match=words):
        run_analysis(tmp_path, BINOMIAL | keys)
