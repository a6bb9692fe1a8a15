import hashlib
import itertools

import numpy as np
import pandas as pd
import pytest

import sap_pipeline
from sap_pipeline.errors import DataError, PlanError
from sap_pipeline.pipeline import load_trial
from sap_pipeline.runtime.workers import Workers
from sap_pipeline.trial.scores.value_sets import BUILT_IN
from tests.support import write_plan

COLUMNS = ["mo", "sc", "ua", "pd", "ad"]
STATES = ["11111", "21111", "12345", "54321", "33333", "44444", "22222", "55555"]
# Each is 1 less the published decrements, added up without the package.
EXPECTED = {
    "netherlands": [1, 0.918, 0.047, 0.429, 0.511, -0.289, 0.705, -0.446],
    "england": [1, 0.942, 0.322, 0.436, 0.593, -0.094, 0.701, -0.285],
    "germany": [1, 0.974, 0.141, 0.501, 0.662, -0.085, 0.801, -0.661],
    "usa": [1, 0.904, 0.171, 0.297, 0.449, -0.329, 0.630, -0.573],
}


def scored(folder, states=STATES, checks=None, **keys):
    rows = [
        {"id": f"P{n}", "arm": ["control", "active"][n % 2], "visit": "pre"} | dict(zip(COLUMNS, state, strict=True))
        for n, state in enumerate(states)
    ]
    outcomes = {"utility": {"visits": "pre", "eq5d": {"columns": COLUMNS} | keys}}
    plan = sap_pipeline.load_plan(write_plan(folder, pd.DataFrame(rows), outcomes=outcomes, checks=checks or {}))
    trial, findings = load_trial(plan, None, Workers(1))
    return trial.outcomes["utility"].values[0, :, 0], findings


def decrement_table():
    dutch, names = BUILT_IN["netherlands"], ["Mobility", "Self care", "activities", "pain", "anxiety"]
    rows = [(name, level + 2, dutch.decrements[d][level]) for d, name in enumerate(names) for level in range(4)]
    return pd.DataFrame([*rows, ("any_problem", "", 0.047)], columns=["dimension", "level", "decrement"])


def state_table():
    states = ["".join(digits) for digits in itertools.product("12345", repeat=5)]
    return pd.DataFrame({"state": states, "utility": [1 - (int(state) - 11111) / 1e5 for state in states]})


@pytest.mark.parametrize("value_set", EXPECTED)
def test_built_in_value_sets(tmp_path, value_set):
    assert scored(tmp_path, value_set=value_set)[0] == pytest.approx(EXPECTED[value_set])


@pytest.mark.parametrize("value_set", BUILT_IN)
def test_a_worse_answer_never_raises_utility(value_set):
    assert all((np.diff(BUILT_IN[value_set].utilities, axis=axis) <= 0).all() for axis in range(5))


def test_a_table_of_decrements_is_used_and_its_hash_recorded(tmp_path):
    decrement_table().to_csv(tmp_path / "set.csv", index=False)
    values, findings = scored(tmp_path, table={"file": "set.csv"})
    assert values == pytest.approx(EXPECTED["netherlands"])
    assert ("set.csv", hashlib.sha256((tmp_path / "set.csv").read_bytes()).hexdigest()) in findings.inputs


def test_a_table_of_states(tmp_path):
    state_table().sample(frac=1, random_state=1).to_csv(tmp_path / "set.csv", index=False)
    assert scored(tmp_path, ["12345", "54321"], table={"file": "set.csv"})[0] == pytest.approx([0.98766, 0.5679])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (state_table()[1:], "lacks 1 state: 11111"),
        (state_table().replace("11112", "11111"), "row 3.*given twice"),
        (state_table().replace("11112", "11116"), "not a health state"),
        (state_table().assign(utility=88), "not a utility"),
        (decrement_table()[1:], "lacks mobility level 2"),
        (decrement_table().assign(decrement=-0.1), "not a decrement"),
        (decrement_table().replace("pain", "pian"), "no dimension 'pian'"),
        (decrement_table().rename(columns={"dimension": "item"}), "not a value set"),
    ],
)
def test_a_faulty_value_set_is_refused(tmp_path, table, message):
    table.to_csv(tmp_path / "set.csv", index=False)
    with pytest.raises(DataError, match=message):
        scored(tmp_path, table={"file": "set.csv"})


def test_an_answer_of_nine_is_an_error_unless_the_plan_sets_it_missing(tmp_path):
    with pytest.raises(DataError, match="'ua' is not 1, 2, 3, 4 or 5 for participant P1"):
        scored(tmp_path, ["11111", "11911"], value_set="usa")
    states = ["11111", "11911", ["1", "", "1", "1", "1"]]
    values, findings = scored(tmp_path, states, {"ranges": "set_missing"}, value_set="usa")
    assert values == pytest.approx([1, np.nan, np.nan], nan_ok=True)
    assert [r.by_arm for r in findings.removals if r.stage == "score"] == [{"control": 1, "active": 1}]


def test_the_plan_must_name_a_value_set(tmp_path):
    with pytest.raises(PlanError, match="one value set"):
        scored(tmp_path)
