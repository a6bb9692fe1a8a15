"""From replicates to rows, on numbers small enough to check by hand."""

import numpy as np
import pytest
from scipy import stats

from sap_pipeline import load_plan
from sap_pipeline.modelling.fit import Draws, Fit, Key, Series, Task
from sap_pipeline.modelling.inference.pooling import pool
from sap_pipeline.stats.linear import Joint
from tests.support import write_plan

KEY = Key("difference")


@pytest.fixture
def pooled(tmp_path):
    plan = load_plan(write_plan(tmp_path, analyses={"main": {"method": "ancova", "outcome": "y", "fixed": "arm"}}))

    def one_row(value, pooling):
        series, joint = ({KEY: value}, {}) if isinstance(value, Series) else ({}, {KEY: value})
        draws = Draws(series, joint, np.zeros(len(value.estimate), bool), "", {}, Fit())
        (found,) = pool(Task(plan, "main", plan.analyses["main"], "y"), draws, pooling)
        return found

    return one_row


def test_the_jackknife_of_a_mean_gives_its_usual_error_and_test(pooled):
    values = np.array([3.0, 8, 1, 9, 4])
    means = np.array([values.mean(), *((values.sum() - values) / 4)])
    found = pooled(Series(means, np.ones(6)), "jackknife")
    assert (found.estimate, found.se) == pytest.approx((values.mean(), stats.sem(values)))
    test = pooled(Joint(means[:, None], np.ones((6, 1, 1)), np.full(6, 9.0), np.ones(6)), "jackknife")
    assert test.estimate == pytest.approx((values.mean() / stats.sem(values)) ** 2)


def test_complete_data_df_and_sizes_are_averaged_over_imputations(pooled):
    found = pooled(Series(np.ones(2), np.ones(2), df=np.array([8.0, 12]), n=np.array([20.0, 30])), "rubin")
    assert (found.df, found.n) == pytest.approx((10 * 11 / 13, 25))


def test_limits_stay_within_the_quantitys_bounds(pooled):
    found = pooled(Series(np.array([0.5]), np.ones(1), bounds=(0, 1)), None)
    assert (found.lower, found.upper) == (0, 1)


def test_one_data_set_without_an_estimate_leaves_none(pooled):
    found = pooled(Series(np.array([1, np.nan, 2]), np.ones(3)), "rubin")
    assert (found.estimate, found.note) == (None, "not estimable in 1 of 3 data sets")


def test_a_joint_test_takes_its_multiplier(pooled):
    found = pooled(Joint(np.array([[1.0, 3]]), np.eye(2)[None], np.array([12.0]), np.array([0.8])), None)
    assert (found.estimate, found.p) == pytest.approx((4, stats.f.sf(4, 2, 12)))
