"""`proportions` of a binary outcome."""

import numpy as np
import pytest
from scipy import stats

from sap_pipeline.errors import PlanError
from sap_pipeline.presentation.view import view_of
from sap_pipeline.report.by_method import answers_of
from sap_pipeline.results.estimates import WITHHELD, pick
from tests.binary_trials import assert_agrees_with_r, clustered_trial, main_row, messages, run_analysis, run_counts

PROPORTIONS = {"method": "proportions", "outcome": "event", "at": "w12"}
SUPERIOR = {"type": "superiority"}


def test_crude_ratios_have_the_usual_errors(tmp_path):
    results = run_counts(tmp_path, (56, 70), (48, 80))
    risks, odds = (main_row(results, quantity) for quantity in ("risk_ratio", "odds_ratio"))
    assert (risks.estimate, risks.se**2) == pytest.approx((0.8 / 0.6, 1 / 56 - 1 / 70 + 1 / 48 - 1 / 80))
    assert (odds.estimate, odds.se**2) == pytest.approx((4 / 1.5, 1 / 56 + 1 / 14 + 1 / 48 + 1 / 32))


def test_strata_agree_with_r(tmp_path):
    assert_agrees_with_r(run_analysis(tmp_path, PROPORTIONS | {"strata": ["site", "sex"]}), "strata")


def test_people_without_a_stratum_are_counted_and_one_armed_strata_are_named(tmp_path):
    table = clustered_trial()
    table.loc[table.group == "G00", "site"] = "E"
    table.loc[table.group == "G02", "site"] = None
    results = run_analysis(tmp_path, PROPORTIONS | {"strata": "site"}, table)
    lacking = table[(table.visit == "w12") & table.site.isna()].event.count()
    assert next(r.by_arm["high"] for r in results.findings.removals if r.reason == "Missing site") == lacking
    assert "A stratum with one arm only" in messages(results)


@pytest.mark.parametrize(
    ("interval", "limits"), [("miettinen_nurminen", (0.0528, 0.3382)), ("newcombe", (0.0524, 0.3339))]
)
def test_score_limits_reach_the_rows(tmp_path, interval, limits):
    results = run_counts(tmp_path, (56, 70), (48, 80), interval=interval)
    difference, risk = main_row(results, "risk_difference"), main_row(results, "proportion")
    assert (difference.lower, difference.upper) == pytest.approx(limits, abs=5e-5)
    assert (risk.lower, risk.upper) == pytest.approx(stats.binomtest(56, 70).proportion_ci(method="wilson"))


def test_the_score_test_of_no_difference_is_the_n_minus_one_chi_square(tmp_path):
    results = run_counts(tmp_path, (9, 10), (3, 10), interval="miettinen_nurminen", hypothesis=SUPERIOR)
    p = stats.chi2.sf(main_row(results, "chi_square", None).estimate * 19 / 20, 1)
    for quantity in ("risk_difference", "risk_ratio", "odds_ratio", "superiority"):
        assert main_row(results, quantity).p == pytest.approx(p)


@pytest.mark.parametrize("interval", ["miettinen_nurminen", "newcombe"])
@pytest.mark.parametrize("better", ["higher", "lower"])
@pytest.mark.parametrize("quantity", ["risk_difference", "risk_ratio"])
def test_a_margin_at_the_limit_has_a_p_of_alpha(tmp_path, interval, better, quantity):
    def judged(*claims):
        hypotheses = [{"type": kind, "margin": margin, "alpha": 0.04, "quantity": quantity} for kind, margin in claims]
        results = run_counts(tmp_path, (40, 50), (41, 52), better, interval=interval, hypothesis=hypotheses)
        return [row for row in pick(results.estimates, analysis="main") if row.tested]

    (first,) = judged(("non_inferiority", 0.5 if quantity == "risk_difference" else 2))
    below = -first.lower if quantity == "risk_difference" else 1 / first.lower
    edge = below if better == "higher" else first.upper
    at, inside, outside, both = judged(
        *(("non_inferiority", edge * factor) for factor in (1, 1.001, 0.999)), ("equivalence", max(below, first.upper))
    )
    assert (first.level, at.p, both.p) == pytest.approx((0.92, 0.04, 0.04))
    assert (inside.met, outside.met) == (True, False)


def test_without_any_event_score_limits_still_show_non_inferiority(tmp_path):
    hypothesis = {"type": "non_inferiority", "margin": 0.05}
    results = run_counts(tmp_path, (0, 100), (0, 100), "lower", interval="miettinen_nurminen", hypothesis=hypothesis)
    assert main_row(results, "non_inferiority").met
    assert main_row(results, "risk_ratio").estimate is main_row(results, "odds_ratio").estimate is None


@pytest.mark.parametrize(
    ("treated", "control", "better", "keys"),
    [
        ((49, 49), (46, 50), "higher", {"hypothesis": SUPERIOR}),
        ((0, 49), (4, 50), "lower", {"hypothesis": SUPERIOR}),
        ((4, 50), (0, 49), "lower", {"hypothesis": SUPERIOR}),
        ((49, 49), (46, 50), "higher", {"hypothesis": SUPERIOR | {"quantity": "risk_ratio"}}),
        ((20, 20), (19, 20), "higher", {"hypothesis": {"type": "non_inferiority", "margin": 0.1}}),
        ((29, 30), (29, 30), "higher", {"hypothesis": {"type": "equivalence", "margin": 0.1}}),
        (
            (49, 49),
            (46, 50),
            "higher",
            {"method": "logistic", "fixed": "arm", "hypothesis": SUPERIOR | {"quantity": "risk_difference"}},
        ),
    ],
)
def test_a_wald_claim_from_a_sparse_cell_is_withheld(tmp_path, treated, control, better, keys):
    family = {"multiplicity": {"all": {"method": "holm", "analyses": ["main"]}}}
    results = run_counts(tmp_path, treated, control, better, family, **keys)
    verdict = main_row(results, keys["hypothesis"]["type"])
    assert (verdict.met, verdict.note) == (False, WITHHELD) and verdict.p_adjusted > verdict.alpha
    assert "is withheld" in messages(results)
    difference = main_row(results, "risk_difference")
    assert difference.upper - difference.estimate == pytest.approx(1.959964 * difference.se)


def answer(results):
    return " ".join(answers_of(view_of(results, "main")))


@pytest.mark.parametrize("keys", [{}, {"hypothesis": SUPERIOR}, {"method": "gee", "family": "poisson", "fixed": "arm"}])
def test_the_report_words_no_withheld_claim(tmp_path, keys):
    text = answer(run_counts(tmp_path, (49, 49), (46, 50), **keys))
    assert "is sparse" in text and "favours" not in text and "number needed" not in text


@pytest.mark.parametrize(("better", "effect"), [("higher", "benefit"), ("lower", "harm")])
def test_the_answer_has_both_scales_and_the_number_needed(tmp_path, better, effect):
    text = answer(run_counts(tmp_path, (56, 70), (48, 80), better))
    assert "difference was 20.0 percentage points" in text and "risk ratio was 1.33" in text
    assert f"to treat for {effect} was 5.0" in text


@pytest.mark.parametrize(("treated", "control"), [((49, 49), (35, 50)), ((15, 20), (9, 21))])
def test_a_wald_claim_stands_if_score_limits_agree_or_no_cell_is_sparse(tmp_path, treated, control):
    results = run_counts(tmp_path, treated, control, hypothesis=SUPERIOR)
    verdict = main_row(results, "superiority")
    assert verdict.met and verdict.p == pytest.approx(2 * stats.norm.sf(verdict.estimate / verdict.se))


@pytest.mark.parametrize(("better", "side"), [("higher", "treat"), ("lower", "harm")])
def test_the_number_needed_is_the_reciprocal_on_the_right_side(tmp_path, better, side):
    results = run_counts(tmp_path, (56, 70), (48, 80), better, interval="newcombe")
    (needed,) = [row for row in results.estimates if row.quantity.startswith("number_needed")]
    assert needed.quantity == f"number_needed_to_{side}"
    assert (needed.estimate, needed.lower, needed.upper) == pytest.approx((5, 1 / 0.3339, 1 / 0.0524), rel=1e-3)


def test_limits_that_include_no_difference_pass_through_infinity(tmp_path):
    results = run_counts(tmp_path, (30, 50), (25, 50))
    difference = main_row(results, "risk_difference")
    benefit, harm = (main_row(results, f"number_needed_to_{side}") for side in ("treat", "harm"))
    assert (benefit.estimate, benefit.lower, harm.lower) == pytest.approx(
        (10, 1 / difference.upper, -1 / difference.lower)
    )
    assert benefit.upper is harm.upper is harm.estimate is None


def test_subgroups_are_the_separate_tables_with_a_test_of_their_difference(tmp_path):
    table, analysis = clustered_trial(), PROPORTIONS | {"interval": "newcombe"}
    results = run_analysis(tmp_path, analysis | {"subgroups": "sex"})
    within = [main_row(results, "risk_difference", given={"subgroup": "sex", "level": level}) for level in "FM"]
    alone = main_row(run_analysis(tmp_path, analysis, table[table.sex == "F"]), "risk_difference")
    assert (within[0].estimate, within[0].lower, within[0].p) == pytest.approx((alone.estimate, alone.lower, alone.p))
    z = (within[0].estimate - within[1].estimate) / np.hypot(within[0].se, within[1].se)
    assert main_row(results, "interaction_test", given={"subgroup": "sex"}).estimate == pytest.approx(z**2)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"interval": "newcombe", "strata": "site"}, "cannot be combined with 'strata'"),
        ({"interval": "newcombe", "bootstrap": {}}, "cannot be combined with 'bootstrap'"),
        ({"interval": "newcombe", "imputation": "filled"}, "cannot be pooled"),
        ({"strata": "site", "subgroups": "sex"}, "'subgroups' cannot be combined"),
        ({"strata": "site", "outcome": "grade"}, "'strata' is for binary outcomes"),
        ({"strata": "arm"}, "cannot divide the participants"),
    ],
)
def test_pairs_that_do_not_work_are_refused_by_name(tmp_path, keys, words):
    with pytest.raises(PlanError, match=words):
        run_analysis(tmp_path, PROPORTIONS | keys, imputations={"filled": {"method": "chained"}})
