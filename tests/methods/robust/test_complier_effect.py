import numpy as np
import pandas as pd
import pytest

from sap_pipeline.errors import PlanError
from tests.binary_trials import assert_agrees_with_r, clustered_trial, failure_of, main_row, messages, run_analysis

COMPLIERS = {
    "method": "complier_effect",
    "outcome": "score",
    "fixed": "arm + age",
    "received": "sessions >= 5",
    "at": "w12",
}
TWO_ARMS = COMPLIERS | {"arms": ["control", "high"]}


def with_crossovers():
    table = clustered_trial()
    table.loc[table.id % 7 == 0, "sessions"] = 8
    return table


@pytest.mark.parametrize("errors", ["model", "hc1", "cr2"])
def test_three_arms_agree_with_r(tmp_path, errors):
    assert_agrees_with_r(run_analysis(tmp_path, COMPLIERS | {"standard_errors": errors}), f"complier_{errors}")


def test_control_may_cross_over_if_there_is_one_treatment_to_cross_to(tmp_path):
    assert_agrees_with_r(run_analysis(tmp_path, TWO_ARMS, with_crossovers()), "complier_crossed")
    assert "Compare two 'arms' at a time" in failure_of(tmp_path, COMPLIERS, with_crossovers())


def test_it_is_the_offers_effect_over_the_share_of_compliers(tmp_path):
    results = run_analysis(tmp_path, TWO_ARMS | {"outcome": "event"})
    offer = {key: value for key, value in TWO_ARMS.items() if key != "received"} | {"outcome": "event"}
    difference = main_row(run_analysis(tmp_path, offer | {"method": "ancova"}), "difference").estimate
    share = main_row(results, "complier_share").estimate
    assert main_row(results, "complier_risk_difference").estimate == pytest.approx(difference / share)


def test_with_full_adherence_it_is_ancova_and_not_weak(tmp_path):
    results = run_analysis(tmp_path, COMPLIERS | {"received": 'arm != "control"'})
    offer = {key: value for key, value in COMPLIERS.items() if key != "received"} | {"method": "ancova"}
    own, expected = main_row(results, "complier_difference"), main_row(run_analysis(tmp_path, offer), "difference")
    assert (own.estimate, own.lower) == pytest.approx((expected.estimate, expected.lower))
    assert "weak" not in messages(results)


def test_an_outcome_that_does_not_vary_has_no_p_value(tmp_path):
    effect = main_row(run_analysis(tmp_path, COMPLIERS, clustered_trial().assign(score=7.3)), "complier_difference")
    assert effect.se == 0 and effect.p is None


def test_subgroups_have_their_own_instruments(tmp_path):
    table, analysis = clustered_trial(), COMPLIERS | {"fixed": "arm"}
    results = run_analysis(tmp_path, analysis | {"subgroups": "sex"})
    alone = main_row(run_analysis(tmp_path, analysis, table[table.sex == "F"]), "complier_difference")
    own = main_row(results, "complier_difference", given={"subgroup": "sex", "level": "F"})
    assert own.estimate == pytest.approx(alone.estimate)
    assert 0 < main_row(results, "interaction_test", given={"subgroup": "sex"}).p < 1


def test_a_weak_instrument_is_named_and_a_void_one_fails(tmp_path):
    assert "weak instrument for high" in messages(run_analysis(tmp_path, TWO_ARMS | {"received": "sessions >= 11"}))
    assert "arm is no instrument" in failure_of(tmp_path, COMPLIERS | {"received": "sessions > 12"}, clustered_trial())


def test_receipt_that_is_blank_throughout_control_is_none_and_other_blanks_are_counted(tmp_path):
    table = clustered_trial()
    table["sessions"] = table.sessions.where(table.arm != "control", np.nan)
    assert_agrees_with_r(run_analysis(tmp_path, COMPLIERS, table), "complier_model")
    table.loc[table.group == "G02", "sessions"] = np.nan
    results, blank = run_analysis(tmp_path, COMPLIERS, table), table.query("group == 'G02' and visit == 'w12'")
    assert f"Receipt is unknown for {len(blank)} participants" in messages(results)
    assert next(r.by_arm["high"] for r in results.findings.removals if "receipt" in r.reason) == blank.score.count()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"fixed": "arm * age"}, "no interaction"),
        ({"fixed": "age"}, "needs a term by itself"),
        ({"fixed": "arm + sessions"}, "cannot also be in the model"),
        ({"contrasts": {"doses": {"high": 1, "low": -1}}}, "takes no named contrasts"),
        ({"arms": ["low", "high"]}, "compares an arm with control"),
    ],
)
def test_a_model_that_has_no_complier_effect_is_refused(tmp_path, keys, words):
    with pytest.raises(PlanError, match=words):
        run_analysis(tmp_path, COMPLIERS | keys)


@pytest.mark.parametrize("keys", [{}, {"by_arm": True}])
def test_imputed_outcomes_follow_receipt(tmp_path, keys):
    """Nothing works, but compliers score higher, and most of the treated ones have no score."""
    rng, offered = np.random.default_rng(3), np.arange(1200) % 2 == 1
    complier = rng.random(1200) < 0.5
    score = 3 * complier + rng.normal(size=1200)
    table = pd.DataFrame(
        {
            "id": range(1200),
            "arm": np.where(offered, "high", "control"),
            "visit": "w12",
            "sessions": np.where(offered, 8 * complier, np.nan),
            "score": np.where(rng.random(1200) < 0.7 * (offered & complier), np.nan, score),
        }
    )
    results = run_analysis(
        tmp_path,
        COMPLIERS | {"fixed": "arm", "imputation": "filled"},
        table,
        design={"visits": {"w12": 12}, "baseline": []},
        outcomes={"score": {}},
        imputations={"filled": {"method": "chained", "m": 5, "iterations": 2} | keys},
    )
    pooled, observed = (main_row(results, "complier_difference", given=each) for each in ({}, {"data": "observed"}))
    assert pooled.lower < 0 < pooled.upper
    assert observed.upper < -2


def test_a_normal_model_cannot_impute_for_it(tmp_path):
    with pytest.raises(PlanError, match="depends on who received the treatment"):
        run_analysis(tmp_path, COMPLIERS | {"imputation": "j"}, imputations={"j": {"method": "reference_based"}})
