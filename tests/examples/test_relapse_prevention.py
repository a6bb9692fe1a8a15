import pandas as pd
import pytest
from statsmodels.duration.hazard_regression import PHReg

import sap_pipeline
from sap_pipeline.commands.blind.blind import run_blind
from sap_pipeline.loader import load_plan
from sap_pipeline.runtime.bundled import bundled
from sap_pipeline.runtime.workers import Workers
from tests.support import row

PLAN = bundled("configs") / "relapse_prevention.yaml"
PEOPLE, EVENTS = (
    pd.read_csv(bundled("sample_data") / "relapse_prevention" / f"{name}.csv")
    for name in ("participants", "adverse_events")
)


def test_the_whole_plan_runs_and_agrees_with_its_data():
    results = sap_pipeline.run(PLAN, jobs=1)
    assert not results.failures
    assert len({estimate.key for estimate in results.estimates}) == len(results.estimates)

    offered = PEOPLE.treatment == "therapy"
    cox = PHReg(PEOPLE.weeks_to_relapse, offered * 1.0, PEOPLE.relapsed, ties="efron").fit()
    ratio = row(results, "hazard_ratio", "therapy", analysis="unadjusted").estimate
    assert ratio == pytest.approx(cox.summary().tables[1]["HR"].iloc[0], rel=1e-5)

    serious = EVENTS[EVENTS.id.isin(PEOPLE.id[offered]) & (EVENTS.serious == "Yes")]
    assert row(results, "affected", "therapy", given={"kind": "serious"}).estimate == serious.id.nunique()
    # The generator lowers the score of those who attend by 3.2 points.
    compliers = row(results, "complier_difference", "therapy", "week12")
    assert compliers.lower < -3.2 < compliers.upper < 0


def test_a_blind_run_does_not_show_that_related_events_are_all_in_one_arm():
    results = run_blind(load_plan(PLAN), None, Workers(1))
    assert not results.failures
    related = [row(results, "events", arm, given={"kind": "related"}).estimate for arm in results.arms]
    assert min(related) > 0.25 * sum(related)
