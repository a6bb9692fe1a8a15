"""Reliable change at its boundaries, where a strict and a loose comparison part."""

import numpy as np
import pytest

from tests.trial.test_scoring import scored

BASELINE = np.array([40.0, 30, 20, 10])


def verdicts(folder, sign, after, **rule):
    y = sign * np.column_stack([BASELINE, after]).ravel()
    outcomes = {
        "y": {"better": "lower" if sign > 0 else "higher"},
        "improved": {"reliable_change": {"of": "y", "reliability": 0.9} | rule},
    }
    return scored(folder, {"y": y}, outcomes)[0].outcomes["improved"].values[0]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_score_at_the_cutoff_is_on_the_ill_side(sign, tmp_path):
    # All four gain reliably. The first ends at the cutoff, the third starts at it, and the last was never ill.
    found = verdicts(tmp_path, sign, [20, 15, 5, -5], cutoff=sign * 20)
    assert found[:, 1].tolist() == [0, 1, 1, 0]
    assert np.isnan(found[:, 0]).all()


@pytest.mark.parametrize("sign", [1, -1])
def test_the_gain_must_exceed_196_standard_errors_of_a_difference(sign, tmp_path):
    error = BASELINE.std(ddof=1) * np.sqrt(2 * (1 - 0.9))
    found = verdicts(tmp_path, sign, BASELINE - error * np.array([1.95, 1.97, 0, -3]))
    assert found[:, 1].tolist() == [0, 1, 0, 0]


def test_no_gain_is_not_reliable_even_where_the_threshold_is_zero(tmp_path):
    outcomes = {"y": {"better": "lower"}, "improved": {"reliable_change": {"of": "y", "reliability": 0.9}}}
    trial, _ = scored(tmp_path, {"y": [5, 5, 5, 4, 5, 6, 5, 5]}, outcomes)
    assert trial.outcomes["improved"].values[0, :, 1].tolist() == [0, 1, 0, 0]


@pytest.mark.parametrize(
    ("sign", "expected"), [("<", [1, 0, 0]), ("<=", [1, 1, 0]), (">", [0, 0, 1]), (">=", [0, 1, 1])]
)
def test_a_derived_response_at_its_threshold(sign, expected, tmp_path):
    outcomes = {"y": {}, "response": {"type": "binary", "derive": f"y {sign} 10"}}
    trial, _ = scored(tmp_path, {"y": np.repeat([9, 10, 11, 12], 2)}, outcomes)
    assert trial.outcomes["response"].values[0, :3, 1].tolist() == expected
