"""Each method against R's survival and cmprsk, with exact times and with heavy ties."""

import json
from pathlib import Path

import numpy as np
import pytest

from tests.methods.survival.trials import ARMS, COMPETING, TRIALS, analysed
from tests.support import row

REFERENCE = json.loads((Path(__file__).parents[2] / "reference" / "survival.json").read_text())
COX = {"method": "cox", "fixed": "arm + x"}
ANALYSES = {
    "curves": {"method": "kaplan_meier", "times": [4, 12], "horizon": 18, "strata": "site"},
    "incidence": {"method": "cumulative_incidence", "times": [4, 12], "strata": "site"},
    "efron": COX | {"fixed": "arm + x + site"},
    "breslow": COX | {"strata": "site", "ties": "breslow"},
    "sandwich": COX | {"strata": "site", "standard_errors": "sandwich"},
    "clustered": COX | {"standard_errors": "sandwich", "clustered_by": "cluster"},
    "jackknife": COX | {"standard_errors": "jackknife", "clustered_by": "cluster"},
    "frailty": COX | {"frailty": "cluster"},
    "subgroups": COX | {"subgroups": "site"},
    "fine_gray": {"method": "fine_gray", "fixed": "arm + x"},
}


@pytest.mark.parametrize("trial", TRIALS)
@pytest.mark.parametrize("name", ANALYSES)
def test_agrees_with_r(tmp_path, trial, name):
    """The frailty's variance is found by a search in both programs, so it agrees to fewer digits."""
    results = analysed(tmp_path, TRIALS[trial](), ANALYSES[name], COMPETING, {"cluster": "group", "arms": ARMS})
    assert REFERENCE[trial][name]
    for expected in map(dict, REFERENCE[trial][name]):
        found = row(
            results, expected.pop("quantity"), expected.pop("arm"), given=expected.pop("given"), analysis="main"
        )
        values = np.array([getattr(found, field) for field in expected], float)
        wanted = np.array(list(expected.values()), float)  # a median that is not reached becomes NaN
        np.testing.assert_allclose(values, wanted, rtol=1e-4 if name == "frailty" else 1e-5, err_msg=str(found))
