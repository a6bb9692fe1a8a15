import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sap_pipeline.stats.imputation.categories import multinomial, ordinal
from sap_pipeline.stats.imputation.chains import r_hat
from sap_pipeline.stats.imputation.multivariate import complete, posterior
from sap_pipeline.stats.imputation.numbers import match, normal
from sap_pipeline.stats.imputation.regression import Regression, SharedPredictors
from sap_pipeline.stats.imputation.regression import posterior as regression_posterior
from sap_pipeline.stats.imputation.selection import relevance
from sap_pipeline.stats.search.crossing import first_crossing


def regression(x, y, new, chains):
    """The first column of x is shared, and each chain has its own copy of the rest."""
    shared = (np.vstack([np.ones(len(rows)), rows[:, 0]]) for rows in (x, new))
    own = (np.tile(rows[:, 1:].T, (chains, 1, 1)) for rows in (x, new))
    return Regression(y, SharedPredictors(*shared, np.arange(x.shape[1] + 1) < 2), *own, np.ones((chains, 1)))


@given(st.integers(0, 10_000), st.integers(0, 3), st.integers(0, 4), st.integers(0, 5))
def test_eliminating_shared_predictors_gives_the_draws_of_one_dense_system(seed, complete, imputed, clusters):
    rng, chains, seen, size = np.random.default_rng(seed), 3, 25, 1 + complete + imputed + clusters
    places = np.r_[True, rng.permutation(np.arange(complete + imputed) < complete), np.ones(clusters, bool)]
    indicators = np.arange(30) % max(clusters, 1) == np.arange(clusters)[:, None]
    shared = np.vstack([np.ones(30), rng.normal(size=(complete, 30)), indicators])
    own, y = rng.normal(size=(chains, imputed, 30)), rng.normal(50, 10, seen)
    precision = np.array([[1e-3], [1.0], [500.0]])
    predictors = SharedPredictors(shared[:, :seen], shared[:, seen:], places, clusters)
    model = Regression(y, predictors, own[:, :, :seen], own[:, :, seen:], precision)
    drawn = regression_posterior(model, np.random.default_rng(1))

    noise = np.random.default_rng(1)
    e, z = noise.standard_normal((chains, seen)), noise.standard_normal((chains, size))
    chi_square = noise.chisquare(seen - size + clusters, chains)
    for chain in range(chains):
        x = np.empty((30, size))
        x[:, places], x[:, ~places] = shared.T, own[chain].T
        prior = np.where(np.arange(size) >= size - clusters, precision[chain], 0)
        penalty = np.maximum(prior, 1e-7 * seen)
        inverse = np.linalg.inv(x[:seen].T @ x[:seen] + np.diag(penalty))
        estimate = inverse @ x[:seen].T @ (y - y.mean())
        fitted = x @ estimate + y.mean()
        sd = np.sqrt((((y - fitted[:seen]) ** 2).sum() + prior @ estimate**2) / chi_square[chain])
        coefficients = estimate + sd * inverse @ (x[:seen].T @ e[chain] + np.sqrt(penalty) * z[chain])
        assert np.r_[drawn.fitted[chain], drawn.expected[chain]] == pytest.approx(fitted, rel=1e-8)
        assert drawn.predicted[chain] == pytest.approx(x[seen:] @ coefficients + y.mean(), rel=1e-7, abs=1e-6)
        assert drawn.coefficients[chain, 0] == pytest.approx(coefficients / sd, rel=1e-6, abs=1e-7)


@given(st.integers(0, 10_000), st.integers(1, 30), st.integers(1, 8), st.sampled_from([1e-6, 1, 1e6]))
def test_a_donor_is_among_the_nearest(seed, count, donors, unit):
    rng = np.random.default_rng(seed)
    fitted, predicted = unit * rng.normal(size=(3, count)).round(1), unit * rng.normal(0, 2, (3, 20))
    distance = np.abs(fitted[:, None] - predicted[:, :, None])
    own = np.take_along_axis(distance, match(fitted, predicted, donors, rng)[:, :, None], 2)[:, :, 0]
    assert (own <= np.sort(distance)[:, :, min(donors, count) - 1] + 1e-9 * unit).all()


def test_ties_among_donors_are_broken_afresh_for_each_recipient():
    fitted = np.array([[0.9, 1.05] + [1.2] * 30 + [5.0] * 10])
    shares = np.bincount(match(fitted, np.ones((1, 50_000)), 5, np.random.default_rng(1))[0], minlength=42) / 50_000
    assert shares == pytest.approx([0.2, 0.2] + [0.6 / 30] * 30 + [0] * 10, abs=0.006)


def test_normal_draws_follow_the_posterior_predictive_t():
    import statsmodels.api as sm

    rng = np.random.default_rng(2)
    x, new = rng.normal(size=(14, 2)), np.array([[2.0, -1.5]])
    y = 50 + x @ [3, 1] + rng.normal(0, 2, 14)
    fit = sm.OLS(y, sm.add_constant(x)).fit()
    prediction = fit.get_prediction([[1, *new[0]]])
    drawn = normal(regression(x, y, new, 40_000), rng).values
    assert drawn.mean() == pytest.approx(prediction.predicted_mean[0], abs=0.05)
    assert drawn.var() == pytest.approx(prediction.se_obs[0] ** 2 * 11 / 9, rel=0.03)


@pytest.mark.parametrize(("method", "categories"), [(multinomial, 2), (multinomial, 3), (ordinal, 4)])
def test_category_draws_agree_with_statsmodels(method, categories):
    import statsmodels.api as sm
    from statsmodels.miscmodels.ordinal_model import OrderedModel

    rng = np.random.default_rng(3)
    x, new = rng.normal(size=(400, 2)), np.tile([[1.0, -0.5]], (40, 1))
    y = np.digitize(x @ [1, -0.5] + rng.logistic(size=400), [-0.5, 0.7, 2][: categories - 1])
    if method is ordinal:
        fit = OrderedModel(y, x, distr="logit").fit(method="bfgs", disp=False)
        slopes, errors, shares = fit.params[:2], fit.bse[:2], fit.predict(new)[0]
    else:
        fit = sm.MNLogit(y, sm.add_constant(x)).fit(disp=False)
        slopes, errors, shares = fit.params[1:, -1], fit.bse[1:, -1], fit.predict([[1, *new[0]]])[0]
    draw = method(regression(x, 10.0 * y, new, 600), rng)
    assert draw.coefficients[:, -1, 1:].mean(axis=0) == pytest.approx(slopes, abs=0.03)
    assert draw.coefficients[:, -1, 1:].std(axis=0) == pytest.approx(errors, rel=0.1)
    assert [(draw.values == 10 * code).mean() for code in range(categories)] == pytest.approx(shares, abs=0.015)


@pytest.mark.parametrize("method", [multinomial, ordinal])
def test_perfect_prediction_is_kept(method):
    x = np.repeat([[-1.0], [1.0]], 30, axis=0)
    drawn = method(regression(x, (x[:, 0] > 0) * 1.0, x[[0, -1]], 500), np.random.default_rng(4)).values
    assert drawn.mean(axis=0) == pytest.approx([0, 1], abs=0.06)


def test_relevance_is_the_larger_pairwise_correlation():
    import pandas as pd

    rng = np.random.default_rng(5)
    columns, target = rng.normal(size=(6, 50)), rng.normal(size=50)
    target[columns[0] > 0.5], columns[1:][rng.random((5, 50)) < 0.2] = np.nan, np.nan
    expected = pd.DataFrame(np.vstack([columns, target, np.isnan(target)]).T).corr().abs().iloc[:6, 6:].max(axis=1)
    assert relevance(columns, target[None], np.isnan(target)) == pytest.approx(expected.to_numpy())


def test_r_hat_by_hand():
    assert r_hat(np.array([[1.0, 2, 3], [4, 5, 6]])) == pytest.approx(np.sqrt(2 / 3 + 4.5))
    assert np.isnan(r_hat(np.ones((3, 5))))


def test_gaps_follow_the_conditional_normal():
    sigma, mean = np.array([[4, 2, 1.5], [2, 5, 3], [1.5, 3, 6]]), np.array([1.0, 2, 3])
    response = np.array([[np.nan, 6, np.nan], [0, 0, 0], [np.nan] * 3])
    means, sigmas = np.tile(mean, (30_000, 3, 1)), np.tile(sigma, (30_000, 1, 1))
    expected = [mean + sigma[1] / 5 * 4, [0, 0, 0], mean]
    assert complete(response, means[:1], sigmas[:1])[0] == pytest.approx(np.array(expected))
    drawn = complete(response, means, sigmas, np.random.default_rng(6))
    assert np.cov(drawn[:, 0].T) == pytest.approx(sigma - np.outer(sigma[1], sigma[1]) / 5, abs=0.1)


def test_the_posterior_of_complete_data_is_normal_inverse_wishart():
    rng = np.random.default_rng(7)
    y = rng.multivariate_normal([0, 5], [[2, 1], [1, 3]], 16)
    means, covariances = posterior(np.tile(np.eye(2), (16, 1, 1)), y, (np.zeros(2), np.eye(2)), 8000, 10, rng)
    expected = np.cov(y.T) * 15 / (15 - 2 - 1)
    assert covariances.mean(axis=0) == pytest.approx(expected, rel=0.04)
    assert np.cov(means.T) == pytest.approx(expected / 16, rel=0.08)


def test_first_crossing():
    assert first_crossing(lambda x: (x - 1.5) * (x - 3.5), [0, 1, 2, 4], 4)[0] == pytest.approx(1.5, abs=1e-3)
    assert first_crossing(lambda x: x + 6.2, [0, -1], 8, whole=True)[0] == -7
    assert first_crossing(lambda x: 20 - x, [0, 1], 8) == (None, 8)
    assert first_crossing(lambda x: 1 if x < 3 else np.nan, [0, 1], 8) == (None, 2)


def test_rounding_does_not_choose_among_tied_donors():
    rng = np.random.default_rng(1)
    fitted, predicted = rng.integers(6, size=(4, 80)) / 7, rng.random((4, 50))
    one, other = (
        match(fitted + rng.normal(0, 1e-15, fitted.shape), predicted, 5, np.random.default_rng(2)) for _ in range(2)
    )
    assert (one == other).all()
