import numpy as np
import pandas as pd
import pytest

from sap_pipeline import load_plan
from sap_pipeline.pipeline import load_trial
from sap_pipeline.runtime.workers import Workers
from sap_pipeline.trial.evaluate import evaluate
from tests.support import write_plan

_ = np.nan
TABLE = pd.DataFrame(
    {
        "id": list("aabbcc"),
        "arm": ["control"] * 2 + ["active"] * 4,
        "visit": ["pre", "post"] * 3,
        "y": [90, 63, 10, _, _, 2.5],
        "age in years": [30, _, 40, _, _, _],
        "drug": ["No", "No", "Yes", "Yes", "No", "No"],
    }
)


def computed(folder, text, strict):
    design, rules = {"visits": {"pre": 0, "post": 8}}, {"rules": {"a": {"require": f"missing({text}) <= 1"}}}
    outcomes = {"y": {}, "z": {"derive": text, "visits": "post"}}
    plan = load_plan(write_plan(folder, TABLE, design=design, outcomes=outcomes, checks=rules))
    trial, _ = load_trial(plan, None, Workers(1))
    return evaluate(trial, plan.outcomes["z"].derive, (), strict)[0, :, -1]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("y - baseline(y)", [-27, _, _]),
        ("y <= 0.7 * baseline(y)", [1, _, _]),
        ("-2 ^ 2 + y / time", [3.875, _, -3.6875]),
        ("round(y)", [63, _, 3]),
        ("`age in years` + 1", [31, 41, _]),
        ("30 < `age in years` <= 40", [0, 1, _]),
        ('drug == "No" and arm != "control"', [0, 0, 1]),
        ('drug in ["Yes"]', [0, 1, 0]),
        ("y not in [63, 1]", [0, _, 1]),
        ("1 if drug else y", [63, 1, 2.5]),
        ('at(y, "pre")', [90, 10, _]),
        ("sum(y) + count(y)", [155, 11, 3.5]),
        ("any(y > 80) + all(y > 5)", [2, 1, 0]),
        ("max(y, 10)", [63, _, 10]),
        ("1 / (y - 63)", [_, _, -1 / 60.5]),
        ('visit >= "post"', [1, 1, 1]),
    ],
)
def test_values(text, expected, tmp_path):
    np.testing.assert_allclose(computed(tmp_path, text, strict=True), expected)


def test_a_derived_outcome_is_missing_if_an_input_is_but_a_condition_need_not_be(tmp_path):
    text = 'y > 100 or drug == "Yes"'
    np.testing.assert_allclose(computed(tmp_path, text, strict=True), [0, _, 0])
    np.testing.assert_allclose(computed(tmp_path, text, strict=False), [0, 1, 0])
