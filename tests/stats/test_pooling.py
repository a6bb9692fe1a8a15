import json
from pathlib import Path

import numpy as np
import pytest

from sap_pipeline.stats.inference.pooling import jackknife_variance, pooled_wald, rubin

CASES = json.loads((Path(__file__).parents[1] / "reference" / "pooling.json").read_text())


@pytest.mark.parametrize("case", CASES)
def test_agrees_with_mice_and_mitml(case):
    estimates, covariances, df = np.array(case["estimates"]), np.array(case["covariances"]), float(case["complete_df"])
    pooled = rubin(estimates[:, 0], covariances[:, 0, 0], df)
    expected = [case[name] for name in ("variance", "df", "fmi")]
    assert [pooled.variance, pooled.df, pooled.missing_information] == pytest.approx(expected, rel=1e-6)
    assert pooled_wald(estimates, covariances, df) == pytest.approx((case["d1"], case["d1_df"]), rel=1e-6)


def test_infinite_complete_data_df():
    pooled = rubin(np.arange(13.0, 18), np.arange(3.0, 8), np.inf)
    assert (pooled.estimate, pooled.variance, pooled.df) == pytest.approx((15, 8, 28.444), abs=5e-4)
    assert pooled.monte_carlo_error == pytest.approx(np.sqrt(2.5 / 5))


def test_nothing_missing_adds_no_variance():
    pooled = rubin(np.full(7, 0.1), np.full(7, 2.0), 40)
    assert (pooled.variance, pooled.df, pooled.missing_information) == (2, pytest.approx(40 * 41 / 43), 0)


def test_the_jackknife_of_a_mean_is_its_usual_variance():
    values = np.random.default_rng(0).normal(size=30)
    assert jackknife_variance((values.sum() - values) / 29) == pytest.approx(values.var(ddof=1) / 30)
