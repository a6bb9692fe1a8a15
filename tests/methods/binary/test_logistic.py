import numpy as np
import pytest

from sap_pipeline.errors import PlanError
from tests.binary_trials import (
    assert_agrees_with_r,
    clustered_trial,
    failure_of,
    main_row,
    messages,
    run_analysis,
    run_counts,
)

LOGISTIC = {"method": "logistic", "outcome": "event", "fixed": "arm + age + site", "at": "w12"}


def without_events(where):
    table = clustered_trial()
    return table.assign(event=table.event * ~table.eval(where))


def test_it_agrees_with_r(tmp_path):
    assert_agrees_with_r(run_analysis(tmp_path, LOGISTIC), "logistic")
    assert_agrees_with_r(run_analysis(tmp_path, LOGISTIC | {"fixed": "arm * age + sex"}), "logistic_interaction")


def test_without_covariates_it_gives_the_crude_risks(tmp_path):
    results = run_counts(tmp_path, (56, 70), (48, 80), method="logistic", fixed="arm")
    difference = main_row(results, "risk_difference")
    assert (difference.estimate, difference.se**2) == pytest.approx((0.2, 0.16 / 69 + 0.24 / 79), rel=1e-5)


def test_a_site_without_events_leaves_the_comparisons_at_their_limit(tmp_path):
    results = run_analysis(tmp_path, LOGISTIC, without_events("site == 'D'"))
    assert_agrees_with_r(results, "empty_site")
    assert "where site is D, nobody has the event" in messages(results)


def test_an_arm_without_events_has_a_risk_difference_and_no_ratio(tmp_path):
    results = run_analysis(tmp_path, LOGISTIC, without_events("arm == 'high'"))
    assert main_row(results, "proportion").estimate == 0 and main_row(results, "risk_difference").upper < 0
    assert main_row(results, "odds_ratio").estimate is main_row(results, "risk_ratio").estimate is None
    assert main_row(results, "odds_ratio", "low").estimate > 0
    assert "in high, nobody has the event" in messages(results) and "firth" in messages(results)


def test_firths_method_agrees_with_r_there(tmp_path):
    results = run_analysis(tmp_path, LOGISTIC | {"likelihood": "firth"}, without_events("arm == 'high'"))
    assert_agrees_with_r(results, "firth")


def test_firths_odds_ratio_adds_a_half_to_each_cell(tmp_path):
    results = run_counts(tmp_path, (0, 12), (5, 10), method="logistic", fixed="arm", likelihood="firth")
    assert main_row(results, "odds_ratio").estimate == pytest.approx(0.5 / 12.5, rel=1e-5)


def test_firths_method_shows_no_difference_where_nobody_has_the_event(tmp_path):
    results = run_counts(tmp_path, (0, 60), (0, 20), method="logistic", fixed="arm", likelihood="firth")
    risk = main_row(results, "proportion")
    assert (risk.estimate, risk.se**2) == pytest.approx((0.5 / 61, 0.5 / 61 * 60.5 / 61 / 60), rel=1e-4)
    assert main_row(results, "risk_difference").p > 0.5


def test_complete_separation_fails_and_names_the_covariate(tmp_path):
    table = clustered_trial()
    failure = failure_of(tmp_path, LOGISTIC | {"fixed": "arm + age"}, table.assign(event=(table.age > 50) * 1))
    assert "separation" in failure and "age" in failure and "firth" in failure


def test_subgroups_are_standardised_over_their_own_people(tmp_path):
    table, analysis = clustered_trial(), LOGISTIC | {"fixed": "arm"}
    results = run_analysis(tmp_path, analysis | {"subgroups": "sex"})
    alone = run_analysis(tmp_path, analysis, table[table.sex == "M"])
    for quantity in ("odds_ratio", "risk_difference", "risk_ratio"):
        own, expected = main_row(results, quantity, given={"subgroup": "sex", "level": "M"}), main_row(alone, quantity)
        assert (own.estimate, own.se) == pytest.approx((expected.estimate, expected.se), rel=1e-5)
    odds = [main_row(results, "odds_ratio", given={"subgroup": "sex", "level": level}) for level in "FM"]
    z = np.log(odds[0].estimate / odds[1].estimate) / np.hypot(odds[0].se, odds[1].se)
    assert main_row(results, "interaction_test", given={"subgroup": "sex"}).estimate == pytest.approx(z**2)


@pytest.mark.parametrize(("fixed", "words"), [("age", "need a term for arm"), ("arm * visit", "each visit apart")])
def test_a_formula_that_cannot_be_standardised_is_refused(tmp_path, fixed, words):
    with pytest.raises(PlanError, match=words):
        run_analysis(tmp_path, LOGISTIC | {"fixed": fixed})
