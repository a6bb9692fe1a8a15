"""The main report of a time to an event."""

import pytest

import sap_pipeline
from sap_pipeline.presentation.blocks import Figure
from tests.methods.survival.trials import RELAPSE, survival_plan, survival_trial
from tests.report.support import blocks_of, facts_of, text_of, words_in

TABLE = survival_trial(frailty=0, effects=(0, 0, -1.2)).query("arm != 'low'")  # the event comes later on high
CURVES = {"method": "kaplan_meier"}
COX = {"method": "cox", "fixed": "arm"}


def run(folder, analyses, better="higher"):
    return sap_pipeline.run(survival_plan(folder, TABLE, RELAPSE | {"better": better}, analyses=analyses), jobs=1)


@pytest.mark.parametrize("analysis", [CURVES | {"horizon": 20}, {"method": "cumulative_incidence", "times": [10, 20]}])
def test_an_estimate_is_not_given_as_a_number_of_events(analysis, tmp_path):
    assert "By arm" not in facts_of(run(tmp_path, {"a": analysis}))


@pytest.mark.parametrize(("better", "left", "right"), [("higher", "high", "control"), ("lower", "control", "high")])
def test_a_hazard_ratio_below_one_favours_the_arm_only_if_later_is_better(better, left, right, tmp_path):
    results = run(tmp_path, {"a": COX, "b": COX | {"role": "sensitivity", "ties": "breslow"}}, better)
    events = TABLE.query("status == 1").arm.value_counts()
    assert facts_of(results)["By arm"].startswith(f"Observed events (%): {events['control']} (")
    assert f"The whole interval favours {left}." in text_of(results)
    assert {f"← Favours {left}", f"Favours {right} →"} <= set(words_in(blocks_of(results, Figure)[0]))


def test_the_same_curves_are_drawn_once(tmp_path):
    results = run(tmp_path, {"a": CURVES, "b": CURVES | {"horizon": 20}})
    assert sum("Kaplan-Meier" in each.caption for each in blocks_of(results, Figure, supplement=False)) == 1
