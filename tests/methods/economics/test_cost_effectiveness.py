import copy
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sap_pipeline
from sap_pipeline.errors import PlanError
from sap_pipeline.methods.economics.cost_effectiveness.fit import fit
from sap_pipeline.modelling.fit import Key, Task
from sap_pipeline.pipeline import load_trial
from sap_pipeline.results.estimates import pick
from sap_pipeline.runtime.workers import Workers
from tests.economic_support import ANALYSIS, COSTING, DESIGN, OUTCOMES, VISITS, economic_trial
from tests.support import row, run_plan, sap, write_plan

REFERENCE = json.loads((Path(__file__).parents[2] / "reference" / "economics.json").read_text())
TWO_PART = {"fixed": "baseline + arm", "cost_model": {"family": "gamma", "fixed": "log(baseline) + arm"}}
MODELS = {
    "least_squares": {"fixed": "baseline * arm + site"},
    "multilevel": {"fixed": "baseline + arm", "random": {"cluster": 1}},
    "two_part": TWO_PART,
    "two_part_multilevel": TWO_PART
    | {"random": {"cluster": 1}, "cost_model": TWO_PART["cost_model"] | {"any_cost": "arm"}},
}
IMPUTED = {"imputations": {"mi": {"method": "chained", "m": 3}}}


def sections(costing=None, outcomes=None, **keys):
    priced = {"cost": {"visits": list(VISITS), "costing": costing}} if costing else {}
    analyses = {"economic": ANALYSIS | keys}
    return {"design": DESIGN, "outcomes": OUTCOMES | priced | (outcomes or {}), "analyses": analyses}


def value(results, quantity, arm="active", **given):
    return row(results, quantity, arm, given=given).estimate


def difference(table, amounts):
    means = amounts.groupby(table.groupby("id").arm.first()).mean()
    return means["active"] - means["control"]


def wide(table, column):
    return table.pivot(index="id", columns="visit", values=column)


def with_gaps(table):
    lost = (np.random.default_rng(5).random((len(table), 4)) < 0.1) & (table.visit != "pre").to_numpy()[:, None]
    columns = ["gp", "nights", "off", "utility"]
    return table.assign(**table[columns].mask(lost))


@pytest.mark.parametrize("model", MODELS)
def test_means_agree_with_lm_lme4_and_glmmtmb(tmp_path, model):
    results = run_plan(tmp_path, economic_trial(), **sections(**MODELS[model]))
    for name, means in REFERENCE[model].items():
        assert {arm: value(results, f"mean_{name}", arm) for arm in means} == pytest.approx(means, rel=2e-5)
        assert value(results, f"incremental_{name}") == pytest.approx(means["active"] - means["control"], rel=1e-4)


@pytest.mark.parametrize("model", MODELS)
def test_fitting_by_counts_equals_fitting_the_copies(tmp_path, model):
    def increments(table, counts=None):
        plan = sap_pipeline.load_plan(write_plan(tmp_path, table, **sections(**MODELS[model])))
        trial = replace(load_trial(plan, None, Workers(1))[0], counts=counts)
        series = fit(Task(plan, "economic", plan.analyses["economic"], None), trial).series
        return [series[Key(name, "active")].estimate[-1] for name in ("incremental_cost", "incremental_effect")]

    table, counts = economic_trial(), np.random.default_rng(1).poisson(1, (3, 180))
    drawn = np.repeat(counts[-1], len(VISITS))
    copies = pd.concat(table[drawn > n].assign(id=table.id + f"-{n}") for n in range(drawn.max()))
    assert increments(table, counts.astype(float)) == pytest.approx(increments(copies), rel=1e-4)


@pytest.mark.parametrize("zero_arms", [[], ["control"], ["control", "active"]])
def test_the_two_part_model_of_arm_alone_gives_the_arithmetic_means(tmp_path, zero_arms):
    table = economic_trial()
    table.loc[(table.cost == 0) & ~table.arm.isin(zero_arms), "cost"] = 50
    results = run_plan(tmp_path, table, **sections(cost_model={"family": "gamma"}))
    costs = wide(table, "cost")
    assert value(results, "incremental_cost") == pytest.approx(difference(table, costs.post + costs.late), rel=1e-5)


@pytest.mark.parametrize("model", ["two_part", "two_part_multilevel"])
def test_a_single_zero_cost_spoils_no_bootstrap_sample(tmp_path, model):
    table = economic_trial(zeros=0)
    plain = run_plan(tmp_path, table, **sections(**MODELS[model]))
    table.loc[(table.id == "P000") & (table.visit != "pre"), "cost"] = 0
    results = run_plan(tmp_path, table, **sections(**MODELS[model]))
    assert value(results, "bootstrap_failed", None) == 0
    assert value(results, "mean_cost") == pytest.approx(value(plain, "mean_cost"), rel=0.01)


@pytest.mark.parametrize("family", ["normal", "gamma"])
def test_a_fixed_fee_is_its_own_incremental_cost(tmp_path, family):
    table = economic_trial().assign(cost=lambda t: 100.1 + 75 * (t.arm == "active"))
    found = row(run_plan(tmp_path, table, **sections(cost_model={"family": family})), "incremental_cost", "active")
    assert (found.lower, found.estimate, found.upper) == pytest.approx((150, 150, 150))


def test_covariates_take_their_baseline_values(tmp_path):
    table = economic_trial()
    table["first_gp"] = table.groupby("id").gp.transform("first")
    found = [value(run_plan(tmp_path, table, **sections(fixed=f"{x} + arm")), "icer") for x in ("gp", "first_gp")]
    assert found[0] == pytest.approx(found[1])


@pytest.mark.parametrize("imputation", [None, "mi"])
def test_volumes_after_a_hypothetical_event_do_not_count(tmp_path, imputation):
    table = economic_trial()
    table["stopped"] = ((table.id < "P020") & (table.visit == "late")).astype(int)
    plan = sections(COSTING, estimand="if_treated", imputation=imputation) | {
        "events": {"stop": {"when": "stopped == 1"}},
        "estimands": {"if_treated": {"events": {"stop": "hypothetical"}}},
    }
    tables = (table, table.assign(nights=table.nights + 50 * table.stopped))
    found = [value(run_plan(tmp_path, each, **plan, **IMPUTED), "mean_cost") for each in tables]
    assert found[0] == pytest.approx(found[1])


def test_a_persons_total_that_is_costed_at_every_visit_is_pointed_out(tmp_path):
    categories = {"therapy": {"resources": {"session": {"volume": "sessions", "price": 90}}}}
    costing = COSTING | {"categories": COSTING["categories"] | categories}
    results = run_plan(tmp_path, economic_trial().assign(sessions=8), **sections(costing))
    (notice,) = (each for each in results.findings.notices if each.stage == "score")
    assert notice.level == "attention" and "The volume of 'session' does" in notice.message


def test_discounting_and_the_horizon(tmp_path):
    table = economic_trial()
    cost, u = wide(table, "cost"), wide(table, "utility")
    results = run_plan(tmp_path, table, **sections(discount={"costs": 0.1, "effects": 0.05}))
    at_one_year = (u.post + u.late) / 2
    qalys = (u.pre + u.post) / 4 + (u.post + at_one_year) / 4 + (at_one_year + u.late) / 4 / 1.05
    assert value(results, "incremental_effect") == pytest.approx(difference(table, qalys))
    assert value(results, "incremental_cost") == pytest.approx(difference(table, cost.post + cost.late * 2.1 / 2.2))
    short = run_plan(tmp_path, table, **sections(horizon="post", discount=0.1))
    assert value(short, "incremental_effect") == pytest.approx(difference(table, (u.pre + u.post) / 4))
    assert value(short, "incremental_cost") == pytest.approx(difference(table, cost.post))


@pytest.mark.parametrize(("better", "sign"), [("higher", 1), ("lower", -1)])
def test_a_binary_effect_is_a_gain_in_the_better_direction(tmp_path, better, sign):
    table, outcomes = economic_trial(), {"well": {"type": "binary", "better": better}}
    results = run_plan(tmp_path, table, **sections(outcomes=outcomes, effect={"outcome": "well", "visit": "post"}))
    assert value(results, "incremental_effect") == pytest.approx(sign * difference(table, wide(table, "well").post))


def test_limits_and_acceptability_match_normal_theory_for_correlated_costs_and_effects(tmp_path):
    from scipy.stats import norm

    table = economic_trial().assign(cost=lambda t: 10_000 * t.utility + t.cost / 10)
    settings = {"willingness_to_pay": 14_000, "bootstrap": {"samples": 4000}}
    results = run_plan(tmp_path, table, **sections(**settings))
    cost, u = wide(table, "cost"), wide(table, "utility")
    benefit = 14_000 * (u.pre / 4 + 0.75 * u.post + u.late / 2) - cost.post - cost.late
    se = np.sqrt(benefit.groupby(table.groupby("id").arm.first()).var(ddof=0).sum() / 90)
    found = row(results, "net_benefit", "active", given={"willingness_to_pay": 14_000})
    assert (found.estimate, found.se) == (pytest.approx(difference(table, benefit)), pytest.approx(se, rel=0.04))
    chance = value(results, "probability_cost_effective", willingness_to_pay=14_000)
    assert chance == pytest.approx(norm.cdf(found.estimate / se), abs=0.02)
    assert value(results, "acceptability", willingness_to_pay=14_000) == chance
    assert sum(each.estimate for each in pick(results.estimates, quantity="quadrant_share")) == pytest.approx(1)


@pytest.mark.parametrize(
    ("cost", "effect", "note", "interval", "printed"),
    [
        (900, 0.001, "more effective and more costly", "unbounded", "(unbounded)"),
        (-900, 0.001, "dominant", None, "not shown to be dominant"),
        (-9000, 0.2, "dominant", None, "active is dominant: cheaper and more effective"),
        (900, -0.001, "dominated", None, "not shown to be dominated"),
        (9000, -0.2, "dominated", None, "active is dominated: dearer and less effective"),
        (900, 0, "no difference in effect", None, "there is no ratio"),
        (-900, -0.2, "less effective and less costly", "percentile bootstrap", "saved per QALY lost"),
        (10, 0.2, "more effective and more costly", "percentile bootstrap", "(dominant to "),
    ],
)
def test_the_icer_never_has_misleading_limits(tmp_path, cost, effect, note, interval, printed):
    control = economic_trial().query("arm == 'control'")
    shifted = {"cost": control.cost + cost / 2, "utility": control.utility + effect}
    table = pd.concat([control, control.assign(id=control.id + "b", arm="active", **shifted)])
    assert (
        sap("run", write_plan(tmp_path, table, **sections(role="sensitivity")), "--out", tmp_path / "out").exit_code
        == 0
    )
    rows = {each["quantity"]: each for each in json.loads((tmp_path / "out/results.json").read_text())["estimates"]}
    assert (rows["icer"]["note"], rows["icer"].get("interval")) == (note, interval)
    assert (rows["icer"]["lower"] is not None) == (interval == "percentile bootstrap")
    assert rows["net_benefit"]["lower"] < rows["net_benefit"]["estimate"] < rows["net_benefit"]["upper"]
    assert printed in (tmp_path / "out/report.md").read_text().replace("\\", "")


def test_with_three_arms_the_chances_of_being_best_sum_to_one(tmp_path):
    results = run_plan(tmp_path, economic_trial(arms=("control", "active", "strong")), **sections())
    best = pick(results.estimates, quantity="probability_best", given={"willingness_to_pay": 20000})
    assert sum(each.estimate for each in best) == pytest.approx(1)
    assert max(best, key=lambda each: each.estimate).arm == "strong"


def test_a_perspective_counts_its_own_categories_and_complete_cases(tmp_path):
    table = with_gaps(economic_trial())
    results = run_plan(tmp_path, table, **sections(COSTING, perspective="payer"))
    care = 30 * wide(table, "gp") + 400 * wide(table, "nights")
    care = (2 * care.post + 4 * care.late)[wide(table, "utility").notna().all(axis=1)].dropna()
    assert value(results, "incremental_cost") == pytest.approx(200 + difference(table, care))
    assert value(results, "participants", None) == len(care)
    assert sum(sum(r.by_arm.values()) for r in results.findings.removals if r.stage == "fit") == 180 - len(care)


@pytest.mark.parametrize("perspective", [None, "payer"])
def test_imputed_categories_add_up_to_the_total(tmp_path, perspective):
    plan = sections(COSTING, perspective=perspective, imputation="mi")
    results = run_plan(tmp_path, with_gaps(economic_trial()), **plan, **IMPUTED)
    assert value(results, "participants", None) == 180
    for arm in ("control", "active"):
        names = COSTING["perspectives"].get(perspective, COSTING["categories"])
        parts = [value(results, "category_cost", arm, category=name) for name in names]
        assert sum(parts) == pytest.approx(value(results, "mean_cost", arm))


@pytest.mark.parametrize(
    ("variation", "category", "resource", "change"),
    [
        ({"vary": "price", "of": "ward", "values": 900}, "care", "ward", {"price": 900}),
        ({"vary": "price", "of": "therapy", "multiples": 0.5}, "therapy", "licence", {"price": 100}),
        ({"vary": "volume", "of": "gp", "multiples": 3}, "care", "gp", {"volume": "3 * gp"}),
        ({"vary": "friction_period", "values": 1}, "work", "absence", {"friction": {"period": 1, "absent": "off"}}),
    ],
)
def test_a_sensitivity_analysis_equals_the_changed_plan_on_imputed_data(
    tmp_path, variation, category, resource, change
):
    table, keys = with_gaps(economic_trial()), {"fixed": "baseline + arm", "imputation": "mi"}
    varied = run_plan(tmp_path, table, **sections(COSTING, sensitivity={"one": variation}, **keys), **IMPUTED)
    costing = copy.deepcopy(COSTING)
    costing["categories"][category]["resources"][resource] |= change
    changed = run_plan(tmp_path, table, **sections(costing, **keys), **IMPUTED)
    for quantity in ("incremental_cost", "icer"):
        (found,) = (each for each in pick(varied.estimates, quantity=quantity) if "sensitivity" in each.given)
        assert found.estimate == pytest.approx(value(changed, quantity))
        assert found.estimate != pytest.approx(value(varied, quantity))


def test_a_volume_can_be_varied_in_one_arm_and_so_can_the_discount_rate(tmp_path):
    table = economic_trial()
    variations = {
        "gp": {"vary": "volume", "of": "gp", "arms": "active", "multiples": 2},
        "rate": {"vary": "discount", "values": 0.2},
    }
    results = run_plan(tmp_path, table, **sections(COSTING, sensitivity=variations))
    visits = wide(table[table.arm == "active"], "gp").mean()
    extra = value(results, "incremental_cost", sensitivity="gp", multiple=2) - value(results, "incremental_cost")
    assert extra == pytest.approx(30 * (2 * visits.post + 4 * visits.late))
    discounted = run_plan(tmp_path, table, **sections(COSTING, discount=0.2))
    assert value(results, "icer", sensitivity="rate", value=0.2) == pytest.approx(value(discounted, "icer"))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"perspective": "payers"}, "Did you mean 'payer'"),
        ({"fixed": "baseline"}, "has no 'arm'"),
        ({"fixed": "arm * visit"}, "do not vary"),
        ({"random": {"participant": 1}}, "one cost and one effect"),
        ({"effect": {"qaly": "utility", "outcome": "utility"}}, "one source"),
        (
            {"effect": {"outcome": "utility", "visit": "late"}, "horizon": "post"},
            "not between baseline and the horizon",
        ),
        ({"horizon": "pre"}, "no visit between"),
        ({"horizon": "lat"}, "Did you mean 'late'"),
        ({"outcomes": {"utility": {"visits": ["pre", "post"]}}}, "but QALYs to 'post'"),
        ({"discount": 3.5}, "out of range"),
        ({"sensitivity": {"x": {"vary": "price", "of": "wards", "multiples": 2}}}, "Did you mean 'ward'"),
        (
            {"perspective": "payer", "sensitivity": {"x": {"vary": "price", "of": "work", "multiples": 2}}},
            "does not count",
        ),
        ({"sensitivity": {"x": {"vary": "price", "of": "gp"}}}, "either 'multiples' or 'values'"),
    ],
)
def test_a_faulty_analysis_is_refused_at_load(tmp_path, keys, message):
    with pytest.raises(PlanError, match=message):
        sap_pipeline.load_plan(write_plan(tmp_path, **sections(COSTING, **keys)))


@pytest.mark.parametrize(("unit", "in_a_year"), [("days", 365.25), ("years", 1)])
def test_qalys_are_the_discounted_area_in_years_whatever_the_unit(unit, in_a_year, tmp_path):
    table, years = economic_trial(), {"pre": 1, "post": 1.5, "late": 2.5}
    design = DESIGN | {"visits": {visit: time * in_a_year for visit, time in years.items()}, "time_unit": unit}
    analyses = {"a": ANALYSIS | {"discount": 0.05}}
    results = run_plan(tmp_path, table, design=design, outcomes=OUTCOMES, analyses=analyses)
    means = table[table.arm == "active"].groupby("visit")[["utility", "cost"]].mean()
    pre, post, late = means.utility[list(years)]
    year_end = (post + late) / 2
    area = (pre + post) / 4 + (post + year_end) / 4 + (year_end + late) / 4 / 1.05
    assert row(results, "mean_effect", "active").estimate == pytest.approx(area)
    assert row(results, "mean_cost", "active").estimate == pytest.approx(
        means.cost["post"] + means.cost["late"] * (1 + 1 / 1.05) / 2
    )
