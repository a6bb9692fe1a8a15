import numpy as np
import pytest
import statsmodels.formula.api as smf
from scipy import stats

from sap_pipeline.results.lineups import ANSWERS, Lineup
from sap_pipeline.results.writers import data_files
from sap_pipeline.stats.gaussian.engine import fit_gaussian
from sap_pipeline.stats.gaussian.model import GaussianModel
from sap_pipeline.stats.gaussian.residuals import predict, simulate
from tests.stats.test_gaussian_engine import TIMES, simulated
from tests.support import row, run_plan, simulated_trial

MODEL = {"method": "linear_mixed", "outcome": "y", "fixed": "arm * visit", "random": {"participant": 1}}


def test_predicted_effects_solve_the_mixed_model_equations():
    sample = simulated()
    fit = fit_gaussian(sample, GaussianModel(2, 1))
    predicted, variances = predict(sample, fit), fit.variances
    who, visit = np.nonzero(~np.isnan(sample.response[0]))
    own = (np.eye(48)[who][:, :, None] * np.column_stack([np.ones(5), TIMES])[visit][:, None]).reshape(len(who), -1)
    z = np.hstack([own, np.eye(8)[sample.cluster[who]]])
    g = np.zeros((104, 104))
    g[:96, :96], g[96:, 96:] = np.kron(np.eye(48), variances.participant[0]), variances.cluster[0, 0, 0] * np.eye(8)
    residuals = (sample.response - predicted.fitted)[0, who, visit]
    effects = g @ z.T @ np.linalg.solve(z @ g @ z.T + variances.residual[0, 0, 0] * np.eye(len(who)), residuals)
    np.testing.assert_allclose(np.append(predicted.participant, predicted.cluster), effects, atol=1e-9)


def test_simulated_responses_have_the_fitted_covariance():
    sample = simulated(missing=0)
    fit = fit_gaussian(sample, GaussianModel(1, 1, "ar1"))
    drawn = simulate(np.random.default_rng(0), sample, fit, np.zeros((48, 5)), 4000).reshape(-1, 5)
    np.testing.assert_allclose(np.cov(drawn.T), fit.variances.within_cluster[0] + fit.variances.cluster[0], rtol=0.05)


def test_skewed_residuals_stand_out_where_the_answer_file_says(tmp_path):
    table = simulated_trial(people=150)
    table["y"] += np.random.default_rng(2).exponential(1, len(table)) ** 2 * 4
    results = run_plan(tmp_path, table, analyses={"main": MODEL | {"diagnostics": {"plots": "lineup"}}})
    lineup, answer = results.findings.figure_data_of(Lineup)[0], results.findings.lineup_answers[0]
    assert len(lineup.panels) == 20 and stats.skew(lineup.panels, axis=1).argmax() + 1 == answer.real_panel
    files = data_files(results)
    assert f"main,y,residuals,{answer.real_panel}" in files[ANSWERS].decode()
    assert b"real_panel" not in files["results.json"]


def test_other_models_get_the_fit_indices_of_statsmodels(tmp_path):
    table = simulated_trial()
    others = {"additive": {"fixed": "arm + visit"}, "other_rows": {"fixed": "baseline + arm * visit"}}
    results = run_plan(tmp_path, table, analyses={"main": MODEL | {"diagnostics": {"compare_with": others}}})
    theirs = smf.mixedlm("y ~ arm + visit", table.dropna(), groups="id").fit(reml=False)
    assert row(results, "aic", given={"model": "additive"}).estimate == pytest.approx(theirs.aic, abs=1e-3)
    assert "other rows" in row(results, "aic", given={"model": "other_rows"}).note
    observed = table[(table.arm == "active") & (table.visit == "late")].y.mean()
    assert row(results, "observed_mean", "active", "late").estimate == pytest.approx(observed)


def covariance_notices(tmp_path, table, **keys):
    results = run_plan(tmp_path, table, analyses={"main": MODEL | keys | {"diagnostics": {"plots": "covariance"}}})
    return results, [notice for notice in results.findings.notices if "covariance fits badly" in notice.message]


def test_a_saturated_models_residuals_have_the_datas_covariance_within_arms(tmp_path):
    table = simulated_trial(people=200, missing=0)
    results, notices = covariance_notices(tmp_path, table, random={}, residual="unstructured")
    centred = table.assign(y=table.y - table.groupby(["arm", "visit"]).y.transform("mean"))
    wide = centred.pivot(index="id", columns="visit", values="y")
    found = row(results, "empirical_correlation", visit="late", given={"other_visit": "pre"})
    assert (found.estimate, found.n) == pytest.approx((wide.late.corr(wide.pre), 200))
    assert row(results, "empirical_sd", visit="late").estimate == pytest.approx(wide.late.std())
    assert not notices


@pytest.mark.parametrize(("errors", "level"), [("model", "attention"), ("cr2", "note")])
def test_a_correlation_that_the_model_misses_gets_a_notice(tmp_path, errors, level):
    _, (notice,) = covariance_notices(tmp_path, simulated_trial(people=200), random={}, standard_errors=errors)
    assert "a correlation of 0.00 between" in notice.message and notice.level == level


def test_an_sd_that_the_model_misses_gets_a_notice(tmp_path):
    table = simulated_trial(people=200)
    table["y"] = np.random.default_rng(3).normal(0, np.where(table.visit == "mid", 1, 4))
    _, (notice,) = covariance_notices(tmp_path, table, random={})
    assert "an SD of 3." in notice.message and " at mid, " in notice.message and "correlation" not in notice.message
