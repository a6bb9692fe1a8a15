import numpy as np
import pytest
from scipy import stats

from sap_pipeline.stats.inference.resampling import (
    acceleration,
    bca_limits,
    bias_correction,
    bootstrap_counts,
    jackknife_counts,
    percentile_limits,
)


def variance_gap(*groups, axis=-1):
    """A skewed statistic of one sample or two."""
    return groups[0].var(axis=axis) - sum(group.var(axis=axis) for group in groups[1:])


@pytest.mark.parametrize("sizes", [(40,), (40, 15)])
def test_bca_is_scipys_on_a_skewed_statistic_and_differs_from_percentile_limits(sizes):
    rng = np.random.default_rng(3)
    groups = [rng.lognormal(0, 0.9 / number, size) for number, size in enumerate(sizes, 1)]
    theirs = stats.bootstrap(groups, variance_gap, n_resamples=4000, method="BCa", random_state=rng)
    values, strata, everyone = theirs.bootstrap_distribution, np.repeat(range(len(sizes)), sizes), np.hstack(groups)
    left_out = [
        variance_gap(*(everyone[(kept == 1) & (strata == number)] for number in range(len(sizes))))
        for kept in jackknife_counts(len(strata), np.arange(len(strata)))
    ]
    bias = bias_correction(values, variance_gap(*groups))
    ours = bca_limits(values, bias, acceleration(np.array(left_out), strata), 0.95)
    assert (ours.lower, ours.upper) == pytest.approx(tuple(theirs.confidence_interval), rel=1e-9)
    assert ours.upper - percentile_limits(values, 0.95).upper > 0.5 * values.std()


def test_counts_keep_each_stratum_and_are_multinomial():
    strata = np.array([0, 1, 1, 0, 1, 1, 1])
    counts = bootstrap_counts(np.random.default_rng(1), strata, 20_000)
    assert (counts @ (strata[:, None] == [0, 1]) == [2, 5]).all()
    assert counts.mean(axis=0) == pytest.approx(1, abs=0.03)
    assert counts.var(axis=0) == pytest.approx(np.where(strata, 4 / 5, 1 / 2), abs=0.03)


def test_bca_is_undefined_rather_than_wrong():
    values, strata = np.linspace(1, 2, 500), np.zeros(4, int)
    assert bca_limits(values, bias_correction(values, 0.5), 0.0, 0.95) is None
    assert bca_limits(values, 0.0, 0.6, 0.95) is None
    assert np.isnan(acceleration(np.array([0.3, 0.1 + 0.2, 0.3, 0.3]), strata))
    assert np.isnan(acceleration(np.array([1, 2, np.nan, 4]), strata))


def test_a_limit_beyond_the_samples_is_marked():
    values = np.linspace(1, 2, 200)
    assert not bca_limits(values, 0.0, 0.0, 0.95).extreme
    assert bca_limits(values, 0.4, 0.1, 0.95).extreme
