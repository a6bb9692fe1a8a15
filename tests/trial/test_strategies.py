"""An estimand gives a derived outcome or a cost what its values typed into the data would give."""

import numpy as np
import pytest

import sap_pipeline
from sap_pipeline import PlanError
from tests import economic_support as economic
from tests.support import row, run_plan, simulated_trial, write_plan

EVENTS = {"stopped": {"visit_column": "stopped"}}
IMPUTATIONS = {"mi": {"method": "chained", "m": 2, "iterations": 2}}
ANCOVA = {"method": "ancova", "outcome": "total", "fixed": "arm", "at": "late"}


def stopping(table, visits):
    """The table with an event for every fifth person, at one of the last two visits, and the rows from it on."""
    person, visit = np.divmod(np.arange(len(table)), len(visits))
    onset = np.where(person % 5 == 0, len(visits) - 1 - (person % 3 == 0), len(visits))
    return table.assign(stopped=np.array([*visits, ""])[onset]), visit >= onset


def two_measures():
    table = simulated_trial(missing=0)
    table["z"] = np.random.default_rng(2).normal(10, 3, len(table)).round(2)
    return stopping(table, ["pre", "mid", "post", "late"])


def under(handling):
    return {"events": EVENTS, "estimands": {"e": {"events": {"stopped": handling}}}, "imputations": IMPUTATIONS}


def composite(**failure):
    return under({"strategy": "composite", "failure": failure})


@pytest.mark.parametrize("imputation", [None, "mi"])
@pytest.mark.parametrize("derive", ["y + z", "mean(y) + sum(z)", "twice - baseline(z)"])
def test_a_composite_is_its_failure_values_typed_in(tmp_path, derive, imputation):
    table, after = two_measures()
    outcomes = {"y": {}, "z": {}, "twice": {"derive": "2 * y"}, "total": {"derive": derive, "visits": "late"}}
    filled = table.assign(y=table.y.mask(after, 50), z=table.z.mask(after, 0))
    typed = row(run_plan(tmp_path, filled, outcomes=outcomes, analyses={"a": ANCOVA}), "difference", "active", "late")
    analyses = {"a": ANCOVA | {"estimand": "e", "imputation": imputation}}
    results = run_plan(tmp_path, table, outcomes=outcomes, analyses=analyses, **composite(y=50, z=0))
    found = row(results, "difference", "active", "late")
    assert (found.estimate, found.se) == pytest.approx((typed.estimate, typed.se))


def test_an_input_without_a_failure_value_is_refused_by_name(tmp_path):
    table, _ = two_measures()
    outcomes, sections = {"y": {}, "total": {"derive": "y + z"}}, {"analyses": {"a": ANCOVA | {"estimand": "e"}}}
    with pytest.raises(PlanError, match="no failure value for 'z', from which 'total' is computed"):
        run_plan(tmp_path, table, outcomes=outcomes | {"z": {}}, **sections, **composite(y=50))
    (failure,) = sap_pipeline.run(
        write_plan(tmp_path, outcomes=outcomes, **sections, **composite(y=50)), jobs=1
    ).failures
    assert "no failure value for 'z'" in failure.failure
    own = run_plan(tmp_path, outcomes=outcomes | {"total": {"derive": "y + age"}}, **sections, **composite(y=50))
    assert row(own, "participants").estimate == 60


@pytest.mark.parametrize("imputation", [None, "mi"])
@pytest.mark.parametrize("inputs", [{}, {"z": {}}], ids=["column", "outcome"])
def test_a_summary_while_on_treatment_is_of_the_visits_before_the_event(tmp_path, inputs, imputation):
    table, after = two_measures()
    outcomes = inputs | {"average": {"derive": "mean(z)", "visits": "late"}, "total": {"derive": "2 * average"}}
    analyses = {"a": ANCOVA | {"estimand": "e", "imputation": imputation}}
    results = run_plan(tmp_path, table, outcomes=outcomes, analyses=analyses, **under("while_on_treatment"))
    means = 2 * table[~after].groupby(["arm", "id"]).z.mean().groupby("arm").mean()
    assert row(results, "difference", "active", "late").estimate == pytest.approx(means.active - means.control)
    assert row(results, "participants").estimate == 60


def test_a_condition_on_the_person_is_said_to_have_no_date(tmp_path):
    sections = under("hypothetical") | {"events": {"stopped": {"when": "age > 60"}}}
    results = run_plan(
        tmp_path, simulated_trial(), analyses={"a": ANCOVA | {"outcome": "y", "estimand": "e"}}, **sections
    )
    assert any("dated to their first visit after baseline" in notice.message for notice in results.findings.notices)


def economic_run(folder, table, estimand=None, **sections):
    costing = {
        "currency": "EUR",
        "price_year": 2020,
        "categories": {"care": {"resources": {"doctor": {"volume": "gp", "price": 30}}}},
    }
    outcomes = {"utility": {}, "gp": {"type": "count"}, "cost": {"visits": list(economic.VISITS), "costing": costing}}
    analyses = {"a": economic.ANALYSIS | {"estimand": estimand}}
    design = economic.DESIGN | {"cluster": None}
    return run_plan(folder, table.drop(columns="cost"), design=design, outcomes=outcomes, analyses=analyses, **sections)


@pytest.mark.parametrize("zero", ["gp", "cost"])
def test_the_dead_stay_in_an_economic_analysis(tmp_path, zero):
    table, after = stopping(economic.economic_trial(people=54), list(economic.VISITS))
    typed = economic_run(tmp_path, table.assign(gp=table.gp.mask(after, 0), utility=table.utility.mask(after, 0)))
    blank = table.assign(gp=table.gp.mask(after), utility=table.utility.mask(after))
    results = economic_run(tmp_path, blank, "e", **composite(utility=0, **{zero: 0}))
    for quantity in ("incremental_cost", "incremental_effect", "category_cost"):
        assert row(results, quantity, "active") == row(typed, quantity, "active")


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        (under("composite"), "no failure value for 'utility'"),
        (composite(utility=0), "no failure value for 'gp'"),
        (composite(utility=0, cost=100), "cannot be shared among its categories"),
        (under("while_on_treatment"), "without a total cost and effect"),
    ],
)
def test_an_estimand_that_leaves_no_total_is_refused(tmp_path, sections, message):
    table, _ = stopping(economic.economic_trial(people=54), list(economic.VISITS))
    with pytest.raises(PlanError, match=message):
        economic_run(tmp_path, table, "e", **sections)
