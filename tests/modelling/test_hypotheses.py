import numpy as np
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.stats.weightstats import ttost_ind

from sap_pipeline import run
from sap_pipeline.errors import PlanError
from sap_pipeline.presentation.estimates.verdicts import verdict
from sap_pipeline.presentation.view import views_of
from tests.generalised_trials import supplied
from tests.support import row, run_plan, simulated_trial, write_plan

TABLE = simulated_trial(missing=0)
ACTIVE, CONTROL = (TABLE.y[(TABLE.arm == arm) & (TABLE.visit == "late")] for arm in ("active", "control"))
WELCH = {"method": "summary_measure", "outcome": "y", "at": "late"}


def judged(folder, better, **hypothesis):
    results = run_plan(
        folder, TABLE, outcomes={"y": {"better": better}}, analyses={"a": WELCH | {"hypothesis": hypothesis}}
    )
    found = row(results, hypothesis["type"], "active", "late")
    return found, verdict(views_of(results)[0], found)


@pytest.mark.parametrize(("better", "shift", "side"), [("lower", 1, "less"), ("higher", -1, "greater")])
def test_non_inferiority_is_a_shifted_one_sided_test(better, shift, side, tmp_path):
    found, words = judged(tmp_path, better, type="non_inferiority", margin=1, alpha=0.05)
    assert found.p == pytest.approx(stats.ttest_ind(ACTIVE - shift, CONTROL, equal_var=False, alternative=side).pvalue)
    assert (found.lower, found.upper) == pytest.approx(
        stats.ttest_ind(ACTIVE, CONTROL, equal_var=False).confidence_interval(0.9)
    )
    assert found.met == (better == "lower")
    assert ("not shown" not in words) == found.met
    assert f"margin of {'1' if shift > 0 else '−1'}." in words


@pytest.mark.parametrize(("margin_sd", "met"), [(0.3, False), (2.5, True)])
def test_equivalence_in_sds_is_two_one_sided_tests(margin_sd, met, tmp_path):
    found, words = judged(tmp_path, "lower", type="equivalence", margin_sd=margin_sd)
    margin = margin_sd * TABLE.y[TABLE.visit == "pre"].std()
    assert found.p == pytest.approx(ttost_ind(ACTIVE, CONTROL, -margin, margin, usevar="unequal")[0])
    assert (found.margin, found.met) == (pytest.approx(margin), met)
    assert ("was equivalent" in words) == met


@pytest.mark.parametrize(("better", "met", "said"), [("lower", True, "was superior"), ("higher", False, "was worse")])
def test_superiority_must_point_the_right_way(better, met, said, tmp_path):
    found, words = judged(tmp_path, better, type="superiority", alpha=0.2)
    assert found.p == pytest.approx(stats.ttest_ind(ACTIVE, CONTROL, equal_var=False).pvalue)
    assert found.met == met and said in words


def test_a_ratio_is_judged_on_the_log_scale(tmp_path):
    hypothesis = {"type": "non_inferiority", "margin": 1.25}
    analysis = {"method": "ancova", "outcome": "y", "fixed": "arm", "transform": "log", "hypothesis": hypothesis}
    results = run_plan(tmp_path, TABLE, outcomes={"y": {"better": "higher"}}, analyses={"a": analysis})
    expected = stats.ttest_ind(np.log(ACTIVE / 0.8), np.log(CONTROL), alternative="greater")
    assert row(results, "non_inferiority", "active", "late").p == pytest.approx(expected.pvalue)


@pytest.mark.parametrize("method", ["holm", "fixed_sequence"])
def test_a_family_is_adjusted_together(method, tmp_path):
    active = TABLE.arm == "active"
    table = TABLE.assign(big=TABLE.y - 6 * active, none=TABLE.y + ACTIVE.mean() * ~active + CONTROL.mean() * active)
    outcomes = {name: {"better": "lower"} for name in ("big", "none", "y")} | {
        "again": {"column": "big", "better": "lower"}
    }
    analyses = {"a": WELCH | {"outcome": list(outcomes), "hypothesis": {"type": "superiority"}}}
    family = {"main": {"method": method, "analyses": ["a"]}}
    results = run_plan(tmp_path, table, outcomes=outcomes, analyses=analyses, multiplicity=family)
    big, none, y, again = (row(results, "superiority", "active", "late", outcome=name) for name in outcomes)
    if method == "holm":
        assert [r.p_adjusted for r in (big, y, none)] == pytest.approx([4 * big.p, 2 * y.p, none.p])
    else:
        assert [r.p_adjusted for r in (big, y, again)] == pytest.approx([big.p, none.p, none.p])
    assert (big.met, none.met, again.met) == (True, False, method == "holm")


def test_a_risk_margin_in_percentage_points_is_refused(tmp_path):
    hypothesis = {"type": "non_inferiority", "margin": 10}
    with pytest.raises(PlanError, match=r"For 10 points give 0\.1"):
        run_plan(
            tmp_path,
            simulated_trial(),
            outcomes={"y": {}, "well": {"type": "binary", "better": "higher", "derive": "y < 25"}},
            analyses={"a": {"method": "proportions", "outcome": "well", "hypothesis": hypothesis}},
        )


def test_a_failed_analysis_counts_once_for_each_arm_that_it_compares(tmp_path):
    table = simulated_trial(arms=("control", "active", "other")).assign(flat=1.0)
    pair = WELCH | {"arms": ["control", "active"], "hypothesis": {"type": "superiority"}}
    sections = {
        "outcomes": {"y": {"better": "lower"}, "flat": {"better": "lower"}},
        "analyses": {"a": pair, "b": pair | {"method": "ancova", "outcome": "flat", "fixed": "arm"}},
        "multiplicity": {"both": {"method": "holm", "analyses": ["a", "b"]}},
    }
    results = run(write_plan(tmp_path, table, **sections), jobs=1)
    assert [record.analysis for record in results.failures] == ["b"]
    found = row(results, "superiority", "active", "late")
    assert found.p < 0.3 and found.p_adjusted == pytest.approx(2 * found.p)


def test_a_pooled_hypothesis_takes_rubins_error_and_df(tmp_path):
    noise = np.random.default_rng(4).normal(0, 6, (5, len(TABLE)))
    gaps = (TABLE.visit == "late") & (TABLE.age < 35)
    sets = [TABLE.assign(y=TABLE.y + gaps * each) for each in noise]
    claim = {"type": "non_inferiority", "margin": 5}
    analysis = {"method": "ancova", "outcome": "y", "fixed": "arm", "imputation": "sets", "hypothesis": claim}
    results = run_plan(
        tmp_path,
        TABLE.assign(y=TABLE.y.mask(gaps)),
        outcomes={"y": {"better": "higher"}},
        imputations=supplied(tmp_path, *sets),
        analyses={"a": analysis},
    )
    fits = [smf.ols("y ~ I(arm == 'active')", each[each.visit == "late"]).fit() for each in sets]
    estimates, errors = np.array([(fit.params.iloc[1], fit.bse.iloc[1]) for fit in fits]).T
    between = 1.2 * estimates.var(ddof=1)
    total = (errors**2).mean() + between
    df = 1 / ((between / total) ** 2 / 4 + 1 / (59 / 61 * 58 * (1 - between / total)))
    pooled, found = stats.t(df, estimates.mean(), total**0.5), row(results, "non_inferiority", "active", "late")
    assert (found.p, found.lower, found.upper) == pytest.approx((pooled.cdf(-5), *pooled.interval(0.95)))


@pytest.mark.parametrize("better", ["lower", "higher"])
@pytest.mark.parametrize("claim", ["non_inferiority", "equivalence"])
@pytest.mark.parametrize("tested", ["odds_ratio", "risk_difference"])
def test_hypotheses_about_events_follow_the_two_by_two_table(tested, claim, better, tmp_path):
    events = np.array([(ACTIVE > 25).sum(), (CONTROL > 25).sum()])
    if tested == "odds_ratio":
        method, margin, back = {"method": "generalised_mixed", "family": "binomial", "fixed": "arm * visit"}, 3, np.exp
        arms, variance, bound = np.log(events / (30 - events)), 1 / events + 1 / (30 - events), np.log(margin)
    else:
        method, margin, back = {"method": "proportions"}, 0.2, np.asarray
        arms, variance, bound = events / 30, events * (30 - events) / 30**3, margin
    hypothesis = {"type": claim, "margin": margin, "alpha": 0.05}
    results = run_plan(
        tmp_path,
        TABLE.assign(y=(TABLE.y > 25).astype(int)),
        outcomes={"y": {"type": "binary", "better": better}},
        analyses={"a": {"outcome": "y", "hypothesis": hypothesis} | method},
    )
    effect, found = stats.norm(arms[0] - arms[1], variance.sum() ** 0.5), row(results, claim, "active", "late")
    sides = {"lower": effect.sf(bound), "higher": effect.cdf(-bound)}
    p = max(sides.values()) if claim == "equivalence" else sides[better]
    assert (found.tested, found.met) == (tested, p < 0.05)
    assert (found.p, found.lower, found.upper) == pytest.approx((p, *back(effect.interval(0.9))), rel=1e-4)
