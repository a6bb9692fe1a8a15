"""Events that are entered only for those who had them."""

import numpy as np
import pandas as pd
import pytest

from tests.support import run_plan, simulated_trial

CURVE = {"a": {"method": "kaplan_meier", "outcome": "relapse", "times": [8]}}


def curves(results):
    return [each.estimate for each in results.estimates if each.quantity == "survival"]


def warnings(results):
    return " ".join(notice.message for notice in results.findings.notices if notice.level == "attention")


@pytest.mark.parametrize("keys", [{"when": "flag == 1"}, {"time": "weeks", "event": "any(flag == 1)"}])
def test_an_empty_flag_is_no_event(tmp_path, keys):
    table = simulated_trial().assign(weeks=8)
    flagged = (table.visit == "post") & (table.id < "P020")
    outcomes = {"relapse": {"type": "time_to_event", "better": "higher", **keys}}
    results = run_plan(tmp_path, table.assign(flag=np.where(flagged, "1", "")), outcomes=outcomes, analyses=CURVE)
    assert curves(results) == pytest.approx([2 / 3, 2 / 3])
    assert "counted as no event" in warnings(results)


def test_a_status_that_names_only_events_is_questioned(tmp_path):
    status = ["relapse", "relapse", "death", "death", "", ""] * 5
    table = pd.DataFrame({"id": range(30), "arm": ["control", "active"] * 15, "visit": "late", "status": status})
    keys = {"time": "weeks", "event": "status == 'relapse'", "competing": "status == 'death'"}
    outcomes = {"relapse": {"type": "time_to_event", "better": "higher", **keys}}
    results = run_plan(tmp_path, table.assign(weeks=table.id + 1), outcomes=outcomes, analyses=CURVE)
    assert "10 participants had no answer" in warnings(results)
