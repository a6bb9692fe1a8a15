"""A result is printed once in each part, and what would repeat it says where it is."""

from collections import Counter

import numpy as np
import pytest

from sap_pipeline.presentation.blocks import Table
from sap_pipeline.presentation.view import view_of
from sap_pipeline.results.estimates import WITHHELD
from tests.economic_support import ANALYSIS, COSTING, DESIGN, OUTCOMES, economic_trial
from tests.report.support import blocks_of, table_of, text_of
from tests.support import row, run_plan, simulated_trial

TABLE = simulated_trial(people=90)
MODEL = {"method": "linear_mixed", "outcome": "y", "fixed": "baseline + arm * visit", "random": {"participant": 1}}


def times_tabulated(results):
    return Counter(cell for table in blocks_of(results, Table, True) for line in table.rows for cell in line)


@pytest.mark.parametrize(
    ("analysis", "quantity", "home"),
    [
        (MODEL, "difference", "comparisons between arms"),
        ({"method": "proportions", "outcome": "z", "at": "late"}, "risk_difference", "absolute and relative effects"),
    ],
)
def test_a_hypothesis_refers_to_the_table_that_has_its_interval(analysis, quantity, home, tmp_path):
    claims = [{"type": "non_inferiority", "margin": 0.5, "alpha": alpha} for alpha in (0.05, 0.025)]
    outcomes = {"y": {"better": "lower"}, "z": {"type": "binary", "derive": "y > 27", "better": "lower"}}
    results = run_plan(tmp_path, TABLE, outcomes=outcomes, analyses={"a": analysis | {"hypothesis": claims}})
    _, at_90, at_95 = table_of(results, "hypotheses").rows
    assert " to " in at_90[2] and at_95[2] == f"Table\u00a0{table_of(results, home).number}"
    assert times_tabulated(results)[view_of(results, "a").shown(row(results, quantity, "active", "late"))] == 1


def test_results_that_only_look_alike_are_both_printed(tmp_path):
    claim = {"type": "non_inferiority", "margin": 3, "alpha": 0.05}
    outcomes = {"y": {"better": "lower"}, "z": {"derive": "y", "better": "lower"}}
    analysis = MODEL | {"outcome": ["y", "z"], "hypothesis": claim}
    results = run_plan(tmp_path, TABLE, outcomes=outcomes, analyses={"a": analysis})
    _, of_y, _, of_z = table_of(results, "hypotheses").rows
    assert " to " in of_y[2] and of_y[2] == of_z[2]


def test_a_sparse_risk_difference_is_marked_where_it_stands_beside_the_observed_one(tmp_path):
    table = simulated_trial(people=60, missing=0)
    place = table.groupby(["arm", "visit"]).cumcount()
    table["y"] = np.where(place == 29, np.nan, place < np.where(table.arm == "active", 1, 6))
    results = run_plan(
        tmp_path,
        table,
        outcomes={"y": {"type": "binary", "better": "lower"}},
        imputations={"mi": {"method": "non_responder"}},
        analyses={"a": {"method": "proportions", "outcome": "y", "at": "late", "imputation": "mi"}},
    )
    difference = row(results, "risk_difference", "active", "late", given={"data": "observed"})
    beside = table_of(results, "side by side")
    assert difference.note == WITHHELD and beside.rows[-1][-1].endswith("*") and "is sparse" in beside.notes[-1]
    assert not any("Risk difference" in each for each in table_of(results, "absolute and relative effects").header)


@pytest.mark.parametrize(("keys", "shared"), [({}, True), ({"discount": {"costs": 0.2}}, False)])
def test_costs_that_two_ratios_share_are_given_once(keys, shared, tmp_path):
    analyses = {"well": ANALYSIS | keys | {"effect": {"outcome": "well"}}, "qaly": ANALYSIS | {"role": "primary"}}
    outcomes = OUTCOMES | {"well": {"type": "binary", "better": "higher"}}
    results = run_plan(tmp_path, economic_trial(), design=DESIGN, outcomes=outcomes, analyses=analyses)
    assert table_of(results, "Qaly: incremental cost and effect").rows[0][0] == "Cost"
    assert (table_of(results, "Well: incremental cost and effect").rows[0][0] != "Cost") == shared
    assert [line[0] for line in table_of(results, "Well: net monetary benefit").rows] == ["0", "20,000"][shared:]
    assert ("the incremental cost was that of 'Qaly'" in text_of(results)) == shared


@pytest.mark.parametrize(("multiples", "shared"), [([2], True), ([3], False)])
def test_resource_use_and_varied_costs_are_given_once(multiples, shared, tmp_path):
    def varied(by):
        return ANALYSIS | {"sensitivity": {"gp": {"vary": "price", "of": "gp", "multiples": by}}}

    analyses = {
        "well": varied(multiples) | {"effect": {"outcome": "well"}},
        "qaly": varied([0.5, 2]) | {"role": "primary"},
        "payer": ANALYSIS | {"perspective": "payer"},
    }
    costs = {"cost": {"visits": list(DESIGN["visits"]), "costing": COSTING}}
    outcomes = OUTCOMES | costs | {"well": {"type": "binary", "better": "higher"}}
    results = run_plan(tmp_path, economic_trial(), design=DESIGN, outcomes=outcomes, analyses=analyses)
    resources = table_of(results, "unit prices and resource use")
    assert resources.caption.startswith("Qaly") and text_of(results).count(f"(Table\u00a0{resources.number})") == 2
    assert table_of(results, "Payer: costs by category (EUR)").rows[-1][0] == "Total"
    assert ("Incremental cost (EUR)" not in table_of(results, "Well: one-way sensitivity analyses").header) == shared
