"""Named contrasts, averages and factorial effects, with each feature that builds on a comparison."""

import pytest

from sap_pipeline.commands.lock.meaning import meaning_of
from sap_pipeline.errors import PlanError
from sap_pipeline.loader import load_plan
from sap_pipeline.results.estimates import pick
from tests.commands.power.plans import simulated
from tests.comparison_trials import ARMS, FACTORIAL, OUTCOMES, factorial
from tests.support import row, run_plan, sap, write_plan

PAIR = {"pair": {"gym": 1, "diet": -1}}
EITHER = {"either": {"gym": 0.5, "diet": 0.5, "control": -1}}
OVERALL = {"overall": ["post", "late"]}
MIXED = {"method": "linear_mixed", "outcome": "y", "fixed": "baseline + arm * visit", "random": {"participant": 1}}
ANCOVA = {"method": "ancova", "outcome": "y", "fixed": "baseline + arm", "at": "late"}
SUPERIOR = {"type": "superiority"}
METHODS = {
    "ancova": (ANCOVA | {"transform": "log"}, "ratio"),
    "summary_measure": ({"method": "summary_measure", "outcome": "y", "summary": "change"}, "difference_in_change"),
    "proportions": ({"method": "proportions", "outcome": "ill"}, "risk_difference"),
    "logistic": ({"method": "logistic", "outcome": "ill", "fixed": "arm + age"}, "risk_ratio"),
    "gee": ({"method": "gee", "outcome": "ill", "family": "binomial", "fixed": "arm * visit"}, "odds_ratio"),
    "ordinal_mixed": ({"method": "ordinal_mixed", "outcome": "grade", "fixed": "arm * visit"}, "odds_ratio"),
    "rank_test": ({"method": "rank_test", "outcome": "y"}, "probability_of_better"),
}


@pytest.mark.parametrize("method", METHODS)
def test_a_contrast_of_two_arms_is_what_the_second_gives_as_control(method, tmp_path):
    analysis, quantity = METHODS[method]
    named = run_plan(tmp_path, factorial(), outcomes=OUTCOMES, analyses={"a": analysis | {"contrasts": PAIR}})
    plain = run_plan(tmp_path, design={"control": "diet"}, outcomes=OUTCOMES, analyses={"a": analysis})
    ours, theirs = row(named, quantity, "pair", "late"), row(plain, quantity, "gym", "late")
    assert (ours.estimate, ours.lower, ours.p) == pytest.approx((theirs.estimate, theirs.lower, theirs.p), rel=1e-5)


def test_imputed_values_effect_sizes_subgroups_and_tipping_points_are_linear_in_the_contrast(tmp_path):
    more = {
        "imputation": "mi",
        "subgroups": "sex",
        "bootstrap": {"samples": 100},
        "tipping_point": {"arm": "gym", "deltas": [0, 4], "visit": "overall"},
    }
    analysis = MIXED | more | {"contrasts": EITHER, "averages": OVERALL}
    imputations = {"mi": {"method": "chained", "m": 3}}
    results = run_plan(tmp_path, factorial(), imputations=imputations, analyses={"a": analysis})

    def value(quantity, arm, visit, **given):
        return row(results, quantity, arm, visit, given=given, analysis="a").estimate

    for quantity, given in (("difference", {}), ("d_between", {}), ("difference", {"subgroup": "sex", "level": "F"})):
        parts = [value(quantity, arm, visit, **given) for arm in ("gym", "diet") for visit in ("post", "late")]
        assert value(quantity, "either", "overall", **given) == pytest.approx(sum(parts) / 4)
    assert row(results, "d_between", "either", "overall").interval == "percentile bootstrap"
    assert row(results, "interaction_test", "either", "overall", given={"subgroup": "sex"}).p > 0
    moved = {
        arm: value("difference", arm, "overall", delta=4) - value("difference", arm, "overall")
        for arm in ("either", "gym")
    }
    assert moved["gym"] > 0.3 and moved["either"] == pytest.approx(moved["gym"] / 2, rel=0.05)


def test_a_factorial_trial_tests_its_main_effects_unless_told_otherwise(tmp_path):
    hypotheses = [SUPERIOR, SUPERIOR | {"contrast": "diet by gym interaction"}]
    results = run_plan(tmp_path, factorial(), design=FACTORIAL, analyses={"a": ANCOVA | {"hypothesis": hypotheses}})
    judged = [(each.arm, each.given) for each in pick(results.estimates, quantity="superiority")]
    assert judged == [("diet main effect", {}), ("gym main effect", {}), ("diet by gym interaction", {"hypothesis": 2})]


@pytest.mark.parametrize(("better", "verdict"), [("lower", "superior to"), ("higher", "worse than")])
def test_the_report_names_both_sides_and_the_visits(better, verdict, tmp_path):
    hypothesis = SUPERIOR | {"visit": "overall", "contrast": ["either", "gym main effect"]}
    analysis = MIXED | {"contrasts": EITHER, "averages": OVERALL, "hypothesis": hypothesis}
    outcomes = {"y": {"better": better}}
    plan = write_plan(tmp_path, factorial(), design=FACTORIAL, outcomes=outcomes, analyses={"a": analysis})
    assert sap("run", plan, "--out", tmp_path / "out", "--jobs", 1).exit_code == 0
    text = (tmp_path / "out" / "report.md").read_text(encoding="utf-8")
    assert f"The mean of gym and diet was {verdict} control for y averaged over post and late." in text
    assert "values at post" in text and "values at late" in text
    assert f"Gym was {verdict} no gym for y averaged over post and late." in text


def test_power_is_for_the_tested_contrast_and_average(tmp_path):
    hypothesis = SUPERIOR | {"visit": "overall", "contrast": "gym main effect"}
    means = {"control": [0, 0, 0, 0], "diet": [0, 0, 1, 1], "gym": [0, 0, -1, -2], "both": [0, 0, -1, -1]}
    truth = {"participants": 40, "means": means, "sd_intercept": 1, "sd_residual": 1}
    rows = simulated(
        tmp_path, MIXED | {"averages": OVERALL, "hypothesis": hypothesis}, truth, design=FACTORIAL
    ).estimates
    (true,), (coverage,) = (pick(rows, quantity=name) for name in ("true_value", "coverage"))
    assert (true.arm, true.estimate) == ("gym main effect", -1.75)
    assert coverage.lower < 0.95 < coverage.upper


@pytest.mark.parametrize(
    ("design", "keys", "order"),
    [
        ({}, {"hypothesis": SUPERIOR | {"contrast": ["gym", "both", "diet"]}}, ["gym", "both", "diet"]),
        ({"arms": ARMS}, {"arms": ["control", "both", "gym", "diet"]}, ["both", "gym", "diet"]),
        ({"arms": ARMS}, {}, ["diet", "gym", "both"]),
        ({}, {}, ["both", "diet", "gym"]),
    ],
)
def test_a_fixed_sequence_follows_the_plans_order_or_says_that_there_is_none(design, keys, order, tmp_path):
    family = {"f": {"method": "fixed_sequence", "analyses": "a"}}
    analyses = {"a": ANCOVA | {"hypothesis": SUPERIOR} | keys}
    results = run_plan(tmp_path, factorial(), design=design, analyses=analyses, multiplicity=family)
    rows = [row(results, "superiority", arm, "late") for arm in order]
    assert [each.p_adjusted for each in rows] == [max(each.p for each in rows[: k + 1]) for k in range(3)]
    assert any("no order of arms" in notice.message for notice in results.findings.notices) == (not design and not keys)


@pytest.mark.parametrize("where", ["contrast", "arms", "design"])
def test_the_lock_sees_the_order_of_a_sequence(where, tmp_path):
    def meaning(order):
        hypothesis = SUPERIOR | ({"contrast": order} if where == "contrast" else {})
        analysis = ANCOVA | {"hypothesis": hypothesis} | ({"arms": ["control", *order]} if where == "arms" else {})
        design = {"arms": ["control", *order]} if where == "design" else {}
        family = {"f": {"method": "fixed_sequence", "analyses": "a"}}
        return meaning_of(load_plan(write_plan(tmp_path, design=design, analyses={"a": analysis}, multiplicity=family)))

    assert meaning(["gym", "diet"]) != meaning(["diet", "gym"])


@pytest.mark.parametrize(
    ("analysis", "method", "message"),
    [
        (ANCOVA | {"contrasts": {"c": {"gym": 1, "diet": -0.9}}}, None, "add up to 0.1"),
        (ANCOVA | {"contrasts": {"gym": PAIR["pair"]}}, None, "already an arm"),
        (ANCOVA | {"contrasts": {"c": {"gym": 1, "dite": -1}}}, None, "no arm 'dite'"),
        (ANCOVA | {"contrasts": PAIR, "arms": ["control", "gym"]}, None, "leaves out diet"),
        (ANCOVA | {"averages": OVERALL}, None, "'ancova' does not fit the visits together"),
        (MIXED | {"averages": {"all": ["pre", "late"]}}, None, "'pre' is not among"),
        (MIXED | {"averages": OVERALL, "at": "late"}, None, "Add it to 'at'"),
        (MIXED | {"hypothesis": SUPERIOR | {"contrast": "pear"}, "contrasts": PAIR}, None, "no comparison 'pear'"),
        ({"method": "rank_test", "outcome": "y", "contrasts": EITHER}, None, "compares one arm with another"),
        (ANCOVA | {"hypothesis": SUPERIOR, "contrasts": PAIR}, "fixed_sequence", "in which order"),
        (ANCOVA | {"hypothesis": {"type": "equivalence", "margin": 2}}, "dunnett", "does not test equivalence"),
        (ANCOVA | {"hypothesis": SUPERIOR, "outcome": ["y", "grade"]}, "dunnett", "one analysis of one outcome"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(analysis, method, message, tmp_path):
    families = {"f": {"method": method, "analyses": "a"}} if method else {}
    plan = write_plan(
        tmp_path, design={"arms": ARMS}, outcomes=OUTCOMES, analyses={"a": analysis}, multiplicity=families
    )
    with pytest.raises(PlanError, match=message):
        load_plan(plan)


def test_factors_need_an_arm_for_each_combination(tmp_path):
    design = FACTORIAL | {"factors": {"diet": ["diet", "both"], "gym": "both"}}
    with pytest.raises(PlanError, match="one for each combination"):
        load_plan(write_plan(tmp_path, design=design))
