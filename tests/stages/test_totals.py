"""Counts that are added up over visits, against their exposure and the estimand."""

import numpy as np
import pytest

from sap_pipeline import PlanError
from tests.support import VISITS, row, run_plan, simulated_trial

COUNTS = {"n": {"type": "count", "visits": ["mid", "post", "late"]}}
TOTAL = {"type": "count", "derive": "sum(n)", "visits": "late"}
ON_TREATMENT = {
    "events": {"stopped": {"visit_column": "stop"}},
    "estimands": {"e": {"events": {"stopped": "while_on_treatment"}}},
}


@pytest.fixture
def table():
    table, rng = simulated_trial(), np.random.default_rng(1)
    stops = table.id < "P015"
    periods = {"planned": 20, "treated": np.where(stops, 4, 20), "running": table.visit.map(VISITS) + 1}
    periods["each"] = rng.integers(2, 6, len(table))
    return table.assign(n=rng.poisson(3, len(table)), stop=np.where(stops, "post", ""), **periods)


@pytest.mark.parametrize(
    ("exposure", "estimand", "warns"),
    [("each", None, True), ("running", None, False), ("planned", "e", True), ("treated", "e", False)],
)
def test_the_exposure_must_cover_the_same_time(tmp_path, table, exposure, estimand, warns):
    outcomes = COUNTS | {"total": TOTAL | {"exposure": exposure}}
    analyses = {"a": {"method": "gee", "outcome": "total", "fixed": "arm", "estimand": estimand}}
    results = run_plan(tmp_path, table, outcomes=outcomes, analyses=analyses, **ON_TREATMENT)
    assert any(f"its exposure, '{exposure}'" in notice.message for notice in results.findings.notices) == warns


def test_a_looked_up_total_is_refused_while_on_treatment(tmp_path, table):
    lookup = {"of": "total", "file": "bands.csv", "raw_column": "raw", "score_column": "band"}
    outcomes = COUNTS | {"total": TOTAL, "band": {"lookup": lookup, "visits": "late"}}
    analyses = {"a": {"method": "ancova", "outcome": "band", "fixed": "arm", "estimand": "e"}}
    with pytest.raises(PlanError, match="'band' is scored once from 'total'"):
        run_plan(tmp_path, table, outcomes=outcomes, analyses=analyses, **ON_TREATMENT)


def test_a_cost_of_a_total_counts_the_visits_on_treatment(tmp_path, table):
    categories = {"care": {"resources": {"visits": {"volume": "total", "price": 10}}}}
    costing = {"currency": "EUR", "price_year": 2020, "categories": categories}
    outcomes = COUNTS | {"total": TOTAL, "cost": {"costing": costing, "visits": "late"}}
    analyses = {"a": {"method": "ancova", "outcome": "cost", "fixed": "arm", "estimand": "e"}}
    results = run_plan(tmp_path, table, outcomes=outcomes, analyses=analyses, **ON_TREATMENT)
    counted = table[(table.visit == "mid") | ((table.visit != "pre") & (table.stop == ""))]
    totals = counted.groupby("arm").n.sum() * 10 / 30
    assert row(results, "difference", "active", "late").estimate == pytest.approx(totals.active - totals.control)
