import pytest

from sap_pipeline.errors import PlanError
from tests.binary_trials import DESIGN, assert_agrees_with_r, clustered_trial, failure_of, main_row, run_analysis

ANCOVA = {"method": "ancova", "outcome": "score", "fixed": "arm + age + site", "at": "w12"}
COUNTS = {"method": "generalised_mixed", "outcome": "count", "family": "poisson", "fixed": "arm + age + visit"}
ORDINAL = {"method": "ordinal_mixed", "outcome": "grade", "fixed": "arm + sex + visit"}
BY_CLUSTER = {"standard_errors": "sandwich", "clustered_by": "cluster"}


@pytest.mark.parametrize("errors", ["hc0", "hc1", "hc2", "hc3", "cr2"])
def test_ancova_agrees_with_r(tmp_path, errors):
    assert_agrees_with_r(run_analysis(tmp_path, ANCOVA | {"standard_errors": errors}), errors)


@pytest.mark.parametrize(
    ("name", "analysis"),
    [
        ("poisson_sandwich", COUNTS | {"standard_errors": "sandwich"}),
        ("poisson_mancl_derouen", COUNTS | BY_CLUSTER | {"standard_errors": "mancl_derouen"}),
        ("negative_binomial_sandwich", COUNTS | BY_CLUSTER | {"family": "negative_binomial", "fixed": "arm + visit"}),
        ("ordinal_sandwich", ORDINAL | BY_CLUSTER),
    ],
)
def test_generalised_and_ordinal_models_agree_with_r(tmp_path, name, analysis):
    assert_agrees_with_r(run_analysis(tmp_path, analysis), name, 1e-4)


@pytest.mark.parametrize("errors", ["sandwich", "mancl_derouen", "kauermann_carroll", "fay_graubard"])
def test_a_logistic_model_has_the_errors_of_independent_estimating_equations_even_with_separation(tmp_path, errors):
    table = clustered_trial()
    table.loc[table.site == "D", "event"] = 0
    keys = BY_CLUSTER | {"outcome": "event", "family": "binomial", "fixed": "arm + site", "standard_errors": errors}
    likelihood, equations = (
        main_row(run_analysis(tmp_path, keys | {"method": method, "at": "w12"}, table), "odds_ratio")
        for method in ("generalised_mixed", "gee")
    )
    assert (likelihood.se, likelihood.p) == pytest.approx((equations.se, equations.p), rel=1e-4)


@pytest.mark.parametrize(
    ("analysis", "words"),
    [
        (COUNTS | BY_CLUSTER | {"random": {"participant": 1}}, "without 'random' effects"),
        (COUNTS | {"clustered_by": "cluster"}, "is for sandwich"),
        (ORDINAL | BY_CLUSTER | {"proportional_odds": {}}, "takes all values as independent"),
    ],
)
def test_pairs_that_do_not_work_are_refused_by_name(tmp_path, analysis, words):
    with pytest.raises(PlanError, match=words):
        run_analysis(tmp_path, analysis)


def test_cr2_needs_the_designs_cluster(tmp_path):
    design = {key: value for key, value in DESIGN.items() if key != "cluster"}
    with pytest.raises(PlanError, match="'cr2' is by cluster"):
        run_analysis(tmp_path, ANCOVA | {"standard_errors": "cr2"}, design=design)


def test_cr2_compares_arms_within_clusters_that_each_have_a_coefficient(tmp_path):
    robust, classical = (
        run_analysis(tmp_path, ANCOVA | {"standard_errors": errors}, design=DESIGN | {"cluster": "site"})
        for errors in ("cr2", "model")
    )
    assert_agrees_with_r(robust, "cr2_within")
    assert main_row(robust, "mean").se == pytest.approx(main_row(classical, "mean").se)
    between = ANCOVA | {"fixed": "arm + group", "standard_errors": "cr2"}
    assert "a coefficient for each of the 18 clusters" in failure_of(tmp_path, between, clustered_trial())
