"""The words for savings, extra costs and reductions, each tried both ways."""

import numpy as np
import pandas as pd
import pytest

from sap_pipeline.presentation.blocks import Paragraph
from tests.economic_support import ANALYSIS, DESIGN, OUTCOMES, economic_trial
from tests.report.support import blocks_of, bullets_of, facts_of, text_of
from tests.support import run_plan, simulated_trial


def run_economic(folder, table, **keys):
    return run_plan(folder, table, design=DESIGN, outcomes=OUTCOMES, analyses={"economic": ANALYSIS | keys})


@pytest.mark.parametrize(("imbalance", "changes"), [(0, False), (5000, True)])
def test_an_adjustment_that_reverses_the_incremental_cost_is_named(imbalance, changes, tmp_path):
    """Later costs follow baseline's. The active arm saves 100 a visit, but may start dearer."""
    control = economic_trial().query("arm == 'control'")
    start = control.groupby("id").cost.transform("first")
    control = control.assign(cost=start + 500 + np.random.default_rng(1).normal(0, 10, len(control)))
    saving = 100 * (control.visit != "pre")
    active = control.assign(id=control.id + "b", arm="active", cost=control.cost + imbalance - saving)
    results = run_economic(tmp_path, pd.concat([control, active]), fixed="baseline + arm")
    said = "incremental cost changes sign without adjustment"
    assert (said in facts_of(results)["Sensitivity"]) == changes
    assert ("incremental cost keeps its sign" in facts_of(results)["Sensitivity"]) != changes
    assert any(said in item for item in bullets_of(results, "Needs attention")) == changes
    assert next(each.lead for each in blocks_of(results, Paragraph) if each.style == "answer") == "Economic."


def test_the_methods_do_not_claim_everyone_where_some_lack_data(tmp_path):
    table = economic_trial()
    table.loc[(table.id == table.id[0]) & (table.visit != "pre"), "utility"] = np.nan
    people, text = table.id.nunique(), text_of(run_economic(tmp_path, table))
    assert f"Of these {people}, {people - 1} had the data" in text and "covered all" not in text


@pytest.mark.parametrize(("cost", "said"), [(50, "would save 5,000"), (150, "would cost a further 5,000")])
def test_a_budget_saves_or_costs(cost, said, tmp_path):
    model = {
        "method": "budget_impact",
        "states": ["ill", "well"],
        "cohort": {"ill": 100},
        "cycles_per_year": 1,
        "horizon_years": 1,
        "uptake": [1],
        "transitions": {"ill": {"ill": 1}, "well": {"well": 1}},
        "perspectives": {"payer": {"costs": {"ill": {"by_arm": {"control": 100, "active": cost}}}}},
    }
    assert said in text_of(run_plan(tmp_path, simulated_trial(), analyses={"budget": model}))


@pytest.mark.parametrize(("rate", "said"), [(5, "reduction was 50.0%"), (20, "reduction was −100.0%")])
def test_a_rate_that_rises_is_a_negative_reduction(rate, said, tmp_path):
    table = simulated_trial(missing=0)
    model = {"method": "generalised_mixed", "family": "poisson", "outcome": "y", "fixed": "arm", "visits": "late"}
    counts = table.assign(y=np.where(table.arm == "active", rate, 10) + np.where(table.index % 16 < 8, 1, -1))
    text = text_of(run_plan(tmp_path, counts, outcomes={"y": {"type": "count"}}, analyses={"a": model}))
    assert said in text and ("A negative reduction is an increase" in text) == (rate > 10)
