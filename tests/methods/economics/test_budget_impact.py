import pytest

import sap_pipeline
from sap_pipeline.errors import PlanError
from tests.economic_support import ANALYSIS, COSTING, DESIGN, VISITS, economic_trial
from tests.support import row, run_plan, write_plan

RECOVERY = {"by_arm": {"control": 0.2, "active": 0.5}}
MODEL = {
    "method": "budget_impact",
    "states": ["ill", "well"],
    "cohort": {"ill": 1000},
    "transitions": {"ill": {"well": RECOVERY, "ill": "rest"}, "well": {"ill": 0.1, "well": 0.9}},
    "perspectives": {"payer": {"costs": {"ill": {"by_arm": {"control": 100, "active": 150}}, "well": 10}}},
    "cycles_per_year": 2,
    "horizon_years": 2,
    "uptake": [0.1, 1],
}
TAKEN = {"analysis": "rates", "quantity": "proportion", "visit": "late"}


def sections(**changes):
    analyses = {"rates": {"method": "proportions", "outcome": "well"}, "budget": MODEL | changes}
    return {"design": DESIGN, "outcomes": {"well": {"type": "binary", "better": "higher"}}, "analyses": analyses}


def from_ill(**transitions):
    return {"transitions": MODEL["transitions"] | {"ill": transitions}}


def budget(results, quantity, arm, **given):
    return row(results, quantity, arm, given={"perspective": "payer"} | given).estimate


def test_trace_and_budget_of_a_two_state_model(tmp_path):
    results = run_plan(tmp_path, economic_trial(), **sections())
    # The ill follow x' = 0.7 x + 100 under control, and x' = 0.4 x + 100 under the new treatment.
    for arm, ill in (("control", [1000, 800, 660, 562, 493.4]), ("active", [1000, 500, 300, 220, 188])):
        trace = [row(results, "occupancy", arm, given={"state": "ill", "cycle": n}).estimate for n in range(5)]
        assert trace == pytest.approx(ill)
    assert budget(results, "budget", "control", uptake=0, year=1) == pytest.approx(1800 * 100 + 200 * 10)
    assert budget(results, "budget", "control", uptake=0, year=2) == pytest.approx(1222 * 100 + 778 * 10)
    assert budget(results, "budget", "active", uptake=1, year=2) == pytest.approx(520 * 150 + 1480 * 10)
    assert budget(results, "budget_impact", "active", uptake=0.1, year=1) == pytest.approx(0.1 * (230_000 - 182_000))
    assert budget(results, "budget_impact", "active", uptake=1) == pytest.approx(48_000 + 92_800 - 129_980)


def test_newcomers_half_cycles_and_discounting(tmp_path):
    changes = {"cycles_per_year": 1, "entering": {"ill": 200}, "half_cycle_correction": True, "discount": 0.25}
    results = run_plan(tmp_path, economic_trial(), **sections(**changes))
    # Year 1 goes from (1000, 0) to (800, 200); year 2 from (1000, 200) to (820, 380).
    assert budget(results, "budget", "control", uptake=0, year=1) == pytest.approx(900 * 100 + 100 * 10)
    assert budget(results, "budget", "control", uptake=0, year=2) == pytest.approx((910 * 100 + 290 * 10) / 1.25)


def test_inputs_come_from_the_trial_and_are_converted_to_the_cycle(tmp_path):
    table, costs = economic_trial(), {"payer": {"costs": {"ill": {"value": 1200, "over_months": 12}}}}
    changes = from_ill(well=TAKEN | {"over_months": 18}, ill="rest")
    results = run_plan(tmp_path, table, **sections(perspectives=costs, **changes))
    for arm, share in table[table.visit == "late"].groupby("arm").well.mean().items():
        staying = row(results, "transition_probability", arm, given={"from": "ill", "to": "ill"}).estimate
        assert staying**3 == pytest.approx(1 - share)
        assert budget(results, "state_cost", arm, state="ill") == 600


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (from_ill(well=0.3, ill=0.6), "transitions.ill: These transitions sum to 0.9"),
        (from_ill(well=RECOVERY, ill=0.8), "sum to 1.3 for 'active'"),
        (from_ill(well=30, ill="rest"), "not between 0 and 1"),
        (from_ill(well="rest", ill="rest"), "Only one"),
        (from_ill(wel=1), "Did you mean 'well'"),
        (from_ill(well=TAKEN | {"analysis": "budget"}, ill="rest"), "has not run by then"),
        ({"transitions": {"ill": {"ill": 1}}}, "no transitions from well"),
        ({"uptake": 30}, "out of range"),
    ],
)
def test_a_faulty_model_is_refused_at_load(tmp_path, changes, message):
    with pytest.raises(PlanError, match=message):
        sap_pipeline.load_plan(write_plan(tmp_path, **sections(**changes)))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (from_ill(well=TAKEN, ill=0.99), "must sum to 1"),
        (from_ill(well=TAKEN | {"quantity": "count"}, ill="rest"), "not a probability"),
        (from_ill(well=TAKEN | {"visit": None}, ill="rest"), "more than one 'proportion'"),
        (from_ill(well=TAKEN | {"quantity": "mean"}, ill="rest"), "gave no 'mean'"),
        (from_ill(well={"by_arm": {"control": 0.2}}, ill="rest"), "no number for the arm 'active'"),
    ],
)
def test_inputs_that_only_the_run_can_check_fail_this_analysis_alone(tmp_path, changes, message):
    results = sap_pipeline.run(write_plan(tmp_path, economic_trial(), **sections(**changes)), jobs=1)
    (failure,) = results.failures
    assert failure.analysis == "budget" and message in failure.failure
    assert not [each for each in results.estimates if each.analysis == "budget"]


def from_the_trial(category=None):
    given = {"given": {"category": category}} if category else {}
    return {"analysis": "value", "quantity": "category_cost"} | given


def costed(**payer):
    analyses = {
        "value": ANALYSIS | {"perspective": "payer"},
        "budget": MODEL | {"perspectives": {"payer": payer}},
    }
    outcomes = {"cost": {"visits": list(VISITS), "costing": COSTING}, "utility": {"better": "higher"}}
    return {"design": DESIGN, "outcomes": outcomes, "analyses": analyses}


@pytest.mark.parametrize(
    ("payer", "warned"),
    [
        ({"costs": {"ill": from_the_trial("therapy"), "well": 10}}, True),
        ({"costs": {"ill": from_the_trial("therapy")}, "pays_for": ["therapy", "care"]}, True),
        ({"costs": {"ill": from_the_trial("therapy")}, "pays_for": "therapy"}, False),
        ({"costs": {"ill": from_the_trial("therapy"), "well": from_the_trial("care")}}, False),
        ({"costs": {"ill": from_the_trial()}}, False),
    ],
)
def test_a_budget_with_only_some_of_its_perspectives_costs_gets_a_warning(tmp_path, payer, warned):
    results = run_plan(tmp_path, economic_trial(), **costed(**payer))
    found = [notice for notice in results.findings.notices if notice.analysis == "budget"]
    assert [(notice.level, "leaves out 'Care'." in notice.message) for notice in found] == [
        ("attention", True)
    ] * warned


def test_a_list_of_costs_is_added_up(tmp_path):
    parts = [from_the_trial("therapy"), from_the_trial("care") | {"over_months": 18}, 5]
    results = run_plan(tmp_path, economic_trial(), **costed(costs={"ill": parts}))
    care = row(results, "category_cost", "active", given={"category": "care"}).estimate
    assert budget(results, "state_cost", "active", state="ill") == pytest.approx(200 + care / 3 + 5)
    assert budget(results, "state_cost_part", "active", state="ill", part=2) == pytest.approx(care / 3)


def test_a_payer_cannot_pay_for_a_category_that_its_source_does_not_count(tmp_path):
    with pytest.raises(PlanError, match="counts a category 'work'"):
        run_plan(tmp_path, economic_trial(), **costed(costs={"ill": from_the_trial()}, pays_for="work"))
