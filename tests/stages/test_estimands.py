"""Events and strategies on a table small enough to follow by eye."""

import numpy as np
import pandas as pd
import pytest

from sap_pipeline import PlanError, load_plan
from sap_pipeline.pipeline import load_trial
from sap_pipeline.runtime.workers import Workers
from sap_pipeline.stages.estimands import apply_estimand, find_events
from tests.support import write_plan

_ = None
VISITS = {"pre": 0, "v1": 1, "v2": 2, "v3": 3, "v4": 4}
DATES = ["2024-01-01", "2024-01-08", "2024-01-15", "2024-01-22", "2024-01-29"]
TABLE = pd.DataFrame(
    {
        "id": np.repeat(["a", "b", "c"], 5),
        "arm": np.repeat(["control", "active", "active"], 5),
        "visit": list(VISITS) * 3,
        "y": [10, 9, 8, 7, 6, 20, 4, 18, 17, 16, 30, 29, _, 27, 26],
        "came": [_, 0, 1, 0, 1, _, 0, _, 0, 1, _, 1, 1, 0, 0],
        "stopped_at": np.repeat(["", "v2", "v4"], 5),
        "stopped_on": np.repeat(["", "2024-01-08", "2024-01-12"], 5),
        "date": [*DATES, *DATES, *DATES[:2], "", *DATES[3:]],
    }
)
OUTCOMES = {
    "y": {"better": "lower"},
    "halved": {"type": "binary", "better": "higher", "derive": "y <= baseline(y) / 2"},
}
EVENTS = {
    "absent": {"missed_in_a_row": 2, "attendance": "came"},
    "stopped": {"visit_column": "stopped_at"},
    "dated": {"date_column": "stopped_on", "visit_dates": "date"},
    "low": {"when": "y < 8"},
}


def truncated(folder, handlings, table=TABLE):
    analysis = {"method": "proportions", "outcome": "halved", "estimand": "main"}
    sections = {"outcomes": OUTCOMES, "events": EVENTS, "estimands": {"main": {"events": handlings}}}
    plan = load_plan(write_plan(folder, table, design={"visits": VISITS}, analyses={"a": analysis}, **sections))
    trial, _ = load_trial(plan, None, Workers(1))
    return apply_estimand(trial, "main", find_events(trial))


def values(trial, name):
    return [[None if np.isnan(value) else value for value in person] for person in trial.outcomes[name].values[0]]


@pytest.mark.parametrize(
    ("event", "kept"), [("absent", [5, 3, 4]), ("stopped", [5, 2, 4]), ("dated", [5, 1, 2]), ("low", [3, 1, 5])]
)
def test_each_kind_of_event_falls_at_its_visit(event, kept, tmp_path):
    trial, _ = truncated(tmp_path, {event: "hypothetical"})
    assert (~trial.estimand.removed).sum(axis=1).tolist() == kept
    assert np.isnan(trial.outcomes["y"].values[0][trial.estimand.removed]).all()


def test_events_and_removed_values_are_counted_by_arm_and_visit(tmp_path):
    _, findings = truncated(tmp_path, {"stopped": "hypothetical"})
    events = {(row.arm, row.visit): row.estimate for row in findings.estimates if row.estimate}
    assert events == {("active", None): 2, ("active", "v2"): 1, ("active", "v4"): 1}
    assert {r.visit: r.by_arm["active"] for r in findings.removals} == {"v2": 1, "v3": 1, "v4": 2}


def test_treatment_policy_keeps_every_value(tmp_path):
    trial, findings = truncated(tmp_path, {"stopped": "treatment_policy"})
    assert values(trial, "y")[1] == [20, 4, 18, 17, 16] and not findings.removals


def test_a_composite_sets_the_failure_value_even_where_nothing_was_observed(tmp_path):
    trial, _ = truncated(tmp_path, {"dated": {"strategy": "composite", "failure": {"y": 63}}})
    assert values(trial, "y")[2] == [30, 29, 63, 63, 63]
    assert values(trial, "halved")[1] == [0, 0, 0, 0, 0]


def test_the_first_event_decides(tmp_path):
    trial = truncated(tmp_path, {"stopped": "composite", "low": "while_on_treatment"})[0]
    assert values(trial, "halved")[1:] == [[0, _, _, _, _], [0, 0, _, 0, 0]]
    assert trial.estimand.ended.sum(axis=1).tolist() == [2, 4, 0]


def test_an_unplanned_visit_in_an_event_column_is_refused(tmp_path):
    with pytest.raises(PlanError, match="holds v22"):
        truncated(tmp_path, {}, TABLE.replace({"stopped_at": {"v2": "v22"}}))
