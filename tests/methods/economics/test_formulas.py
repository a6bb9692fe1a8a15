import numpy as np
import pytest
from scipy import integrate, stats

from sap_pipeline.methods.economics.formulas import area_weights, flow_discount, markov_trace, ratio_limits


def test_undiscounted_area_is_the_trapezoid_rule():
    years, utility = np.array([0, 0.25, 0.5, 1.5]), np.array([0.4, 0.6, 0.8, 0.7])
    assert area_weights(years, 0) @ utility == pytest.approx(0.125 + 0.175 + 0.75)


@pytest.mark.parametrize("seed", range(5))
def test_discounted_area_equals_numerical_integration(seed):
    rng = np.random.default_rng(seed)
    years, utility = np.r_[0, np.cumsum(rng.uniform(0.1, 2, 4))], rng.uniform(-0.2, 1, 5)
    corners = [*years, *range(int(years[-1]) + 1)]
    exact = integrate.quad(lambda t: np.interp(t, years, utility) / 1.035 ** int(t), 0, years[-1], points=corners)[0]
    assert area_weights(years, 0.035) @ utility == pytest.approx(exact)


def test_a_cost_is_discounted_for_the_part_of_it_after_the_first_year():
    assert flow_discount((0.25, 1), 0.04) == 1
    assert flow_discount((0.5, 2.5), 0.04) == pytest.approx((0.5 + 1 / 1.04 + 0.5 / 1.04**2) / 2)


@pytest.mark.parametrize("mean", [(900, 0.05), (-900, -0.05), (200, 0.05)])
def test_ratio_limits_are_fiellers_for_normal_draws(mean):
    covariance = np.array([[300**2, 0.3 * 300 * 0.02], [0.3 * 300 * 0.02, 0.02**2]])
    cost, effect = np.random.default_rng(1).multivariate_normal(mean, covariance, 400_000).T
    m = np.outer(mean, mean) - stats.norm.ppf(0.975) ** 2 * covariance
    fieller = sorted(np.roots([m[1, 1], -2 * m[0, 1], m[0, 0]]))
    assert ratio_limits(cost, effect, 0.95) == pytest.approx(fieller, rel=0.03)


def test_a_ratio_has_no_limits_if_the_effect_may_be_zero():
    cost, effect = np.random.default_rng(1).normal((900, 0.01), (300, 0.02), (5000, 2)).T
    assert ratio_limits(cost, effect, 0.95) is None


def test_a_closed_cohort_follows_the_powers_of_its_matrix():
    transitions, start = np.random.default_rng(2).dirichlet(np.ones(4), 4), np.array([700.0, 200, 100, 0])
    trace = markov_trace(start, np.zeros(4), transitions, 12)
    assert trace[-1] == pytest.approx(start @ np.linalg.matrix_power(transitions, 12))
    assert trace.sum(axis=1) == pytest.approx(1000)
