"""Sensitivity analyses are judged by their main analysis's hypothesis, and not by their own or against zero."""

import pytest
from scipy import stats

from sap_pipeline import PlanError
from sap_pipeline.results.estimates import ROBUSTNESS, pick
from tests.support import row, run_plan, simulated_trial

TABLE = simulated_trial(people=120, missing=0)  # y falls faster in the active arm
MAIN = {"method": "ancova", "outcome": "y", "fixed": "baseline + arm", "at": "late", "role": "primary"}
WELCH = {"method": "summary_measure", "outcome": "y", "at": "late", "role": "sensitivity"}
LATE = [TABLE.query("visit == 'late' and arm == @arm", local_dict={"arm": arm}).y for arm in ("active", "control")]


def verdict(results, analysis, of="main", **given):
    (found,) = pick(results.estimates, analysis=ROBUSTNESS, given={"of": of, "analysis": analysis} | given)
    return found


@pytest.mark.parametrize(("margin", "met"), [(3.5, False), (5.0, True)])
def test_the_main_margin_and_alpha_give_scipys_one_sided_welch_test(margin, met, tmp_path):
    hypothesis = {"type": "non_inferiority", "margin": margin, "alpha": 0.05}
    analyses = {"main": MAIN | {"hypothesis": hypothesis}, "welch": WELCH | {"hypothesis": {"type": "superiority"}}}
    found = verdict(run_plan(tmp_path, TABLE, outcomes={"y": {"better": "higher"}}, analyses=analyses), "welch")
    expected = stats.ttest_ind(LATE[0] + margin, LATE[1], equal_var=False, alternative="greater")
    assert (found.quantity, found.margin, found.level, found.met) == ("non_inferiority", margin, 0.9, met)
    assert found.p == pytest.approx(expected.pvalue)


def test_a_margin_in_sds_is_the_main_analysiss_own(tmp_path):
    main = MAIN | {"hypothesis": {"type": "equivalence", "margin_sd": 0.4}}
    analyses = {"main": main, "young": WELCH | {"population": "young"}}
    results = run_plan(tmp_path, TABLE, populations={"young": {"where": "age < 45"}}, analyses=analyses)
    assert verdict(results, "young").margin == pytest.approx(0.4 * TABLE.query("visit == 'pre'").y.std())


@pytest.mark.parametrize(
    ("hypothesis", "met", "note"),
    [
        ({"type": "superiority"}, True, None),
        ({"type": "non_inferiority", "margin": 2}, None, "the margin does not apply on its scale"),
    ],
)
def test_a_ratio_can_answer_superiority_but_not_a_margin_in_points(hypothesis, met, note, tmp_path):
    analyses = {"main": MAIN | {"hypothesis": hypothesis}, "logs": MAIN | {"transform": "log", "role": "sensitivity"}}
    found = verdict(run_plan(tmp_path, TABLE, analyses=analyses), "logs")
    assert (found.met, found.note) == (met, note)


def test_a_sensitivity_analysis_takes_the_main_ones_place_in_its_family(tmp_path):
    """Its p of 0.028 is below alpha, but Holm's procedure doubles the smaller of two."""
    superior = {"hypothesis": {"type": "superiority"}}
    results = run_plan(
        tmp_path,
        TABLE,
        outcomes={"y": {"better": "lower"}, "z": {"better": "lower", "derive": "age", "visits": ["late"]}},
        analyses={"main": MAIN | superior, "null": WELCH | superior | {"outcome": "z", "role": None}, "welch": WELCH},
        multiplicity={"both": {"method": "holm", "analyses": ["main", "null"]}},
    )
    found, p = verdict(results, "welch"), stats.ttest_ind(*LATE, equal_var=False).pvalue
    assert p < 0.05 and (found.p, found.p_adjusted) == pytest.approx((p, 2 * p))
    assert verdict(results, "main").met and not found.met


@pytest.mark.parametrize(("better", "met"), [("lower", True), ("higher", False)])
def test_a_rank_test_is_judged_by_its_own_p_and_direction(better, met, tmp_path):
    ranks = {"method": "rank_test", "outcome": "y", "summary": "change", "role": "sensitivity"}
    results = run_plan(tmp_path, TABLE, outcomes={"y": {"better": better}}, analyses={"main": MAIN, "ranks": ranks})
    found = verdict(results, "ranks")
    assert found.p < 0.05 and found.met is met


def test_without_a_hypothesis_bootstrap_limits_are_kept(tmp_path):
    main = MAIN | {"bootstrap": {"samples": 200, "interval": "percentile", "quantities": ["difference"]}}
    results = run_plan(tmp_path, TABLE, analyses={"main": main, "welch": WELCH})
    own, found = row(results, "difference", "active", "late", analysis="main"), verdict(results, "main")
    assert own.interval and (found.lower, found.upper) == (own.lower, own.upper)


def test_the_default_is_the_primary_of_the_same_outcome_and_population(tmp_path):
    analyses = {
        "secondary": MAIN | {"role": "secondary", "population": "young"},
        "everyone": MAIN,
        "young": MAIN | {"population": "young"},
        "default": WELCH | {"population": "young"},
        "named": WELCH | {"sensitivity_of": "secondary"},
    }
    results = run_plan(tmp_path, TABLE, populations={"young": {"where": "age < 45"}}, analyses=analyses)
    links = {(each.given["analysis"], each.given["of"]) for each in pick(results.estimates, analysis=ROBUSTNESS)}
    assert links == {("default", "young"), ("young", "young"), ("named", "secondary"), ("secondary", "secondary")}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"sensitivity_of": "mian"}, "Did you mean 'main'"),
        ({"sensitivity_of": "other"}, "'other' is itself a sensitivity analysis"),
        ({"sensitivity_of": "main", "role": "primary"}, "Its role is 'primary'"),
    ],
)
def test_a_wrong_link_is_refused(keys, message, tmp_path):
    with pytest.raises(PlanError, match=message):
        run_plan(tmp_path, TABLE, analyses={"main": MAIN, "other": WELCH | keys})


def test_a_rank_test_can_be_the_main_analysis(tmp_path):
    ranks = {"method": "rank_test", "outcome": "y", "at": "late"}
    results = run_plan(tmp_path, TABLE, analyses={"main": ranks, "welch": WELCH})
    assert verdict(results, "main").p == pytest.approx(stats.mannwhitneyu(*LATE).pvalue)
    assert verdict(results, "welch").p == pytest.approx(stats.ttest_ind(*LATE, equal_var=False).pvalue)
