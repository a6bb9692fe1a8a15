import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm
from statsmodels.stats.power import NormalIndPower

from sap_pipeline.errors import AnalysisError, PlanError
from sap_pipeline.loader import load_plan
from sap_pipeline.plan.power.closed_forms import NetBenefit, TwoMeans
from sap_pipeline.stages.description.sample_size import closed_form
from sap_pipeline.stats.inference.distributions import judge
from sap_pipeline.stats.inference.monte_carlo import crossing, share_with_limits
from sap_pipeline.stats.sample_size import two_means, whole
from tests.commands.power.plans import BINARY, SURVIVAL, simulated
from tests.support import row, sap, write_plan

GLICK = {
    "method": "net_benefit", "cost_difference": 832, "effect_difference": 0.02, "sd_cost": 800, "sd_effect": 0.02,
    "correlation": 0.1, "willingness_to_pay": 80000,
}  # fmt: skip


def sizes(spec):
    return {row.quantity: row.estimate for row in closed_form("size", spec).estimates}


def test_the_published_sizes():
    inferior = sizes(TwoMeans(method="two_means", type="non_inferiority", margin=0.3, sd=1, alpha=0.05, attrition=0.1))
    assert (inferior["completers_per_arm"], inferior["randomised_per_arm"]) == (138, 154)
    assert sizes(TwoMeans(method="two_means", type="equivalence", margin=0.4, sd=1))["completers_per_arm"] == 108
    assert sizes(NetBenefit(**GLICK))["completers_per_arm"] == 79


def test_glicks_formula_written_out():
    variance = 800**2 + 80000**2 * 0.02**2 - 2 * 80000 * 0.1 * 800 * 0.02
    expected = 2 * (norm.ppf(0.975) + norm.ppf(0.8)) ** 2 * variance / (80000 * 0.02 - 832) ** 2
    assert sizes(NetBenefit(**GLICK))["unrounded_per_arm"] == pytest.approx(expected)


@given(st.floats(0.1, 1), st.floats(0.005, 0.1), st.floats(0.6, 0.99))
def test_superiority_agrees_with_statsmodels(effect, alpha, power):
    size = two_means("superiority", -3 * effect, 0, 3, alpha, power)
    assert NormalIndPower().power(effect, size, alpha / 2, alternative="larger") == pytest.approx(power)


@pytest.mark.parametrize("claim", ["non_inferiority", "equivalence"])
@pytest.mark.parametrize("harm", [-0.5, 0, 0.1, 1])
def test_the_size_gives_the_verdict_its_power(claim, harm):
    se = 5 * np.sqrt(2 / two_means(claim, harm, 2, 5, 0.05, 0.85))
    estimates = norm.ppf((np.arange(20_000) + 0.5) / 20_000, harm, se)
    assert judge(claim, estimates, se, np.inf, 2, 0.05).met.mean() == pytest.approx(0.85, abs=2e-4)


def test_design_effect_and_rounding():
    found = sizes(TwoMeans(method="two_means", difference=0.5, sd=1, cluster_size=11, icc=0.05, attrition=0.2))
    assert found["design_effect"] == 1.5
    assert (found["completers_per_arm"], found["clusters_per_arm"], found["randomised_total"]) == (95, 9, 238)
    assert whole(21 / (1 - 0.3)) == 30


def test_an_absurd_size_is_a_failure():
    with pytest.raises(AnalysisError, match="same units"):
        sizes(TwoMeans(method="two_means", difference=1e-200, sd=1e200))


def test_monte_carlo_limits_and_interpolation():
    from statsmodels.stats.proportion import proportion_confint

    assert share_with_limits(37, 50)[2:] == pytest.approx(proportion_confint(37, 50, method="wilson"))
    powers = norm.cdf(0.3 * np.sqrt(np.array([100, 300]) / 2) - norm.ppf(0.95))
    assert crossing([100, 300], powers, 0.8) == pytest.approx(two_means("non_inferiority", 0, 0.3, 1, 0.05, 0.8))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "no difference to detect"),
        ({"margin": 1}, "Superiority has no margin"),
        ({"type": "equivalence"}, "needs a margin"),
        ({"type": "equivalence", "margin": 1, "difference": -1}, "reaches the margin"),
        ({"difference": 1, "icc": 0.1}, "go together"),
        ({"difference": 1, "attrition": 1}, "less than 1"),
    ],
)
def test_faults_are_found_at_load(tmp_path, keys, message):
    with pytest.raises(PlanError, match=message):
        load_plan(write_plan(tmp_path, power={"size": {"method": "two_means", "sd": 1} | keys}))


def calculation(folder, keys):
    return load_plan(write_plan(folder, power={"size": keys})).power["size"]


@pytest.mark.parametrize("case", json.loads((Path(__file__).parents[2] / "reference" / "sample_size.json").read_text()))
def test_sizes_are_those_of_r(tmp_path, case):
    found = sizes(calculation(tmp_path, case["keys"]))
    assert found.get("unrounded_per_arm", found.get("unrounded_control")) == pytest.approx(case["size"], rel=1e-6)


RISKS = {"method": "proportions", "outcome": "y", "interval": "miettinen_nurminen"}
NON_INFERIOR, EQUIVALENT = {"type": "non_inferiority", "margin": 0.1}, {"type": "equivalence", "margin": 0.15}
TIMES = {"hazard_ratio": 0.7, "median_survival": 18, "accrual": 24, "follow_up": 12, "loss_to_follow_up": 0.1}
MEANS = {"means": {"control": [0, 0], "active": [0, -1]}, "covariance": [[1, 0.6], [0.6, 1]]}
ANCOVA = {"method": "ancova", "outcome": "y", "fixed": "baseline + arm"}


@pytest.mark.parametrize(
    ("keys", "analysis", "truth", "outcome"),
    [
        (
            {"method": "two_means", "difference": 1, "sd": 1, "baseline_correlation": 0.6, "quantiles": "t"},
            ANCOVA,
            MEANS,
            {"better": "lower"},
        ),
        (
            {"method": "two_proportions", "control_risk": 0.1, "treatment_risk": 0.12, "better": "lower"}
            | NON_INFERIOR,
            RISKS | {"hypothesis": NON_INFERIOR},
            {"risks": {"control": 0.1, "active": 0.12}},
            BINARY,
        ),
        (
            {"method": "two_proportions", "control_risk": 0.4, "treatment_risk": 0.42} | EQUIVALENT,
            RISKS | {"hypothesis": EQUIVALENT},
            {"risks": {"control": 0.4, "active": 0.42}},
            BINARY,
        ),
        ({"method": "log_rank"} | TIMES, {"method": "kaplan_meier", "outcome": "y"}, TIMES, SURVIVAL),
    ],
)
def test_a_size_has_its_power_in_simulation(tmp_path, keys, analysis, truth, outcome):
    found = sizes(calculation(tmp_path, keys | {"allocation_ratio": 2}))
    truth = truth | {"participants": int(found["randomised_total"]), "allocation": "fixed", "allocation_ratio": 2}
    sections = {"outcomes": {"y": outcome}, "design": {"visits": {"pre": 0, "post": 1}}}
    power = row(simulated(tmp_path, analysis, truth, None, 2000, **sections), "power")
    assert power.estimate == pytest.approx(0.8, abs=0.03 + 0.02 * (found["randomised_total"] < 30))  # from rounding up


def test_unequal_arms_keep_their_ratio_when_rounded(tmp_path):
    keys = {"method": "two_means", "difference": 0.5, "sd": 1, "allocation_ratio": 2, "attrition": 0.1}
    found = sizes(calculation(tmp_path, keys))
    assert [found[f"completers_{arm}"] for arm in ("control", "treatment")] == [48, 96]
    assert [found[f"randomised_{arm}"] for arm in ("control", "treatment", "total")] == [54, 107, 161]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"method": "two_proportions", "control_risk": 0.3, "treatment_risk": 0.3}, "no difference to detect"),
        ({"method": "two_proportions", "control_risk": 0.3, "treatment_risk": 0.3} | NON_INFERIOR, "which way"),
        ({"method": "two_proportions", "control_risk": 0.2, "treatment_risk": 0.35} | EQUIVALENT, "reaches the margin"),
        ({"method": "log_rank", "hazard_ratio": 0.7}, "needs one definition"),
        ({"method": "log_rank", "hazard_ratio": 0.7, "median_survival": 3}, "'follow_up' is missing"),
        ({"method": "log_rank", "hazard_ratio": 0.7, "control_risk": 0.3, "accrual": 3}, "goes with 'median_survival'"),
        ({"method": "log_rank", "control_risk": 0.3} | NON_INFERIOR, "must be above 1"),
    ],
)
def test_faults_of_risks_and_hazards_are_found_at_load(tmp_path, keys, message):
    with pytest.raises(PlanError, match=message):
        calculation(tmp_path, keys)


def test_the_registration_document_justifies_the_size(tmp_path):
    power = {
        "events": {"method": "log_rank", "hazard_ratio": 0.7, "control_risk": 0.4, "power": 0.9},
        "risks": {"method": "two_proportions", "control_risk": 0.5, "treatment_risk": 0.75, "power": 0.9},
    }
    assert sap("document", write_plan(tmp_path, power=power), "--out", tmp_path / "out").exit_code == 0
    (page,) = (tmp_path / "out").glob("*.html")
    text = page.read_text(encoding="utf-8")
    assert all(words in text for words in ("needs 331 events", "Schoenfeld DA", "77 completers in each arm"))


@pytest.mark.parametrize(("difference", "cluster_size", "warned"), [(0.5, 20, True), (0.2, 5, False), (1.2, 1, False)])
def test_few_clusters_are_warned_of(difference, cluster_size, warned):
    spec = TwoMeans(method="two_means", difference=difference, sd=1, cluster_size=cluster_size, icc=0.05)
    words = f"only {sizes(spec)['clusters_per_arm']:g} clusters in each arm"
    assert any(words in notice.message for notice in closed_form("size", spec).notices) == warned
