import numpy as np
import pandas as pd
import pytest

from sap_pipeline import load_plan
from sap_pipeline.pipeline import load_trial
from sap_pipeline.runtime.workers import Workers
from tests.support import write_plan

_ = np.nan
PEOPLE = {"id": np.repeat(list("abcd"), 2), "arm": "control", "visit": ["pre", "post"] * 4}


def scored(folder, columns, outcomes):
    path = write_plan(
        folder, pd.DataFrame(PEOPLE | columns), design={"visits": {"pre": 0, "post": 1}}, outcomes=outcomes
    )
    return load_trial(load_plan(path), None, Workers(1))


@pytest.mark.parametrize(("score", "expected"), [("sum", [7, 7.5, _, _]), ("mean", [7 / 3, 2.5, _, _])])
def test_items_are_mirrored_and_prorated(score, expected, tmp_path):
    answers = {"q1": [1, 2, 4, _], "q2": [4, 3, _, _], "q3": [4, _, _, _]}
    items = {"columns": list(answers), "range": [1, 5], "reversed": "q2", "max_missing": 1, "score": score}
    trial, findings = scored(tmp_path, {k: np.repeat(v, 2) for k, v in answers.items()}, {"y": {"items": items}})
    np.testing.assert_allclose(trial.outcomes["y"].values[0, :, 0], expected)
    assert [removal.by_arm for removal in findings.removals] == [{"control": 2}]


@pytest.mark.parametrize("sign", [1, -1])
def test_reliable_change_needs_a_large_enough_gain_and_crossing_the_cutoff(sign, tmp_path):
    # The baseline SD is 12.91, so with a reliability of 0.9 a gain must exceed 11.32.
    y = sign * np.array([40, 28, 30, 19, 20, 8, 10, -2])
    rule = {"of": "y", "reliability": 0.9}
    outcomes = {
        "y": {"better": "lower" if sign > 0 else "higher"},
        "improved": {"reliable_change": rule},
        "recovered": {"reliable_change": rule | {"cutoff": sign * 15}},
    }
    trial, _ = scored(tmp_path, {"y": y}, outcomes)
    assert trial.outcomes["improved"].values[0, :, 1].tolist() == [1, 0, 1, 1]
    assert trial.outcomes["recovered"].values[0, :, 1].tolist() == [0, 0, 1, 0]


def test_ordered_labels_become_numbers(tmp_path):
    labels = ["None", "mild", "Severe", "None", "", "Mild", "None", "None"]
    trial = scored(tmp_path, {"y": labels}, {"y": {"type": "ordinal", "levels": ["None", "Mild", "Severe"]}})[0]
    np.testing.assert_array_equal(trial.outcomes["y"].values.ravel(), [1, 2, 3, 1, _, 2, 1, 1])
