import numpy as np
import pandas as pd
import pytest

import sap_pipeline
from sap_pipeline.errors import DataError, PlanError
from sap_pipeline.pipeline import load_trial
from sap_pipeline.runtime.workers import Workers
from tests.support import write_plan

VISITS = {"pre": 0, "mid": 7, "post": 15, "late": 67}
WAGES = {"age": "age", "sex": "sex", "prices": {"F": {18: 20, 40: 30}, "M": {18: 22, 40: 35}}}


def costs(folder, resource, costing=None, **columns):
    """Two people's costs (2, 3) at pre, post and late. Each column holds six values, or one for each person."""
    table = pd.DataFrame(
        {
            "id": np.repeat(["A", "B"], 3),
            "arm": np.repeat(["control", "active"], 3),
            "visit": ["pre", "post", "late"] * 2,
        }
        | {name: np.repeat(values, 6 // len(values)) for name, values in columns.items()}
    )
    categories = {"care": {"resources": {"thing": resource}}}
    costing = {"currency": "EUR", "price_year": 2020, "recall": 13, "categories": categories} | (costing or {})
    outcomes = {"cost": {"visits": ["pre", "post", "late"], "costing": costing}}
    plan = sap_pipeline.load_plan(write_plan(folder, table, design={"visits": VISITS}, outcomes=outcomes))
    return load_trial(plan, None, Workers(1))[0].outcomes["cost"].values[0][:, [0, 2, 3]]


def test_recalled_use_is_scaled_to_the_time_since_the_previous_costing_visit(tmp_path):
    found = costs(tmp_path, {"volume": "gp", "price": 26}, gp=[1, 2, 3, 0, np.nan, 1])
    # 13 weeks at baseline, then 15 weeks and 52 weeks
    np.testing.assert_allclose(found, [[26, 60, 312], [0, np.nan, 104]])


def test_without_a_recall_period_nothing_is_scaled(tmp_path):
    found = costs(tmp_path, {"volume": "gp * 2", "price": 10}, {"recall": None}, gp=[1, 2, 3, 4, 5, 6])
    np.testing.assert_allclose(found, [[20, 40, 60], [80, 100, 120]])


def test_an_intervention_counts_once_and_only_in_its_arm(tmp_path):
    resource = {"volume": "minutes / 60", "price": 90, "once_at": "post", "arms": "active"}
    np.testing.assert_allclose(costs(tmp_path, resource, minutes=[np.nan, 100]), [[0, 0, 0], [0, 150, 0]])


def test_absence_costs_only_within_the_friction_period(tmp_path):
    friction = {"period": 12, "absent": "off", "absent_before": "before", "elasticity": 0.8}
    resource = {"volume": "hours", "price_by": WAGES, "friction": friction}
    people = {"hours": [40, 20], "age": [39, 40], "sex": ["F", "M"]}
    found = costs(tmp_path, resource, off=[0, 5, 30, 4, 15, 52], before=[np.nan, 0, 0, 0, 4, 19], **people)
    # A week costs 40 x 20 x 0.8 = 640 for A, and 20 x 35 x 0.8 = 560 for B, whose one spell runs on.
    np.testing.assert_allclose(found, [[0, 5 * 640, 12 * 640], [4 * 560, 8 * 560, 0]])


def test_reduced_efficiency_needs_age_and_sex_only_where_there_is_any(tmp_path):
    resource = {"volume": "0 if days == 0 else days * 8 * (1 - efficiency / 10)", "price_by": WAGES}
    columns = {"days": [5, 0, 10, 0, 0, 2], "efficiency": [7, np.nan, 5, np.nan, np.nan, 5]}
    found = costs(tmp_path, resource, age=[55, np.nan], sex=["F", "M"], **columns)
    np.testing.assert_allclose(found, [[360, 0, 4 * 1200], [0, 0, np.nan]])


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"age": [17, 50]}, "no price for participant A"),
        ({"sex": ["F", "X"]}, "no price for participant B"),
        ({"days": [1, 1, -9, 1, 1, 1]}, "negative for participant A at 'late'"),
    ],
)
def test_data_that_cannot_be_priced_are_refused(tmp_path, columns, message):
    with pytest.raises(DataError, match=message):
        costs(tmp_path, {"volume": "days", "price_by": WAGES}, **{"days": [1], "age": [30], "sex": ["F"]} | columns)


@pytest.mark.parametrize(
    ("resource", "costing", "message"),
    [
        ({}, {}, "needs one price"),
        ({"price": -1}, {}, "out of range"),
        ({"price": 1, "once_at": "mid"}, {}, "not measured at 'mid'"),
        ({"price": 1, "once_at": "pre"}, {}, "are not added up"),
        ({"price": 1}, {"perspectives": {"payer": ["cares"]}}, "Did you mean 'care'"),
        ({}, {"categories": {k: {"resources": {"gp": {"price": 1}}} for k in "ab"}}, "names another resource"),
    ],
)
def test_a_faulty_costing_is_refused(tmp_path, resource, costing, message):
    with pytest.raises(PlanError, match=message):
        costs(tmp_path, resource, costing)
