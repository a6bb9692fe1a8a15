from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, special, stats

from sap_pipeline.results.lineups import Lineup
from sap_pipeline.stats.generalised.engine import fit_generalised
from sap_pipeline.stats.generalised.model import GeneralisedModel, Sample
from sap_pipeline.stats.generalised.ordinal_residuals import predict, simulate
from tests.generalised_trials import groups
from tests.support import run_plan

CUTS = np.array([-1.5, 0, 1.5])
ORDINAL = {"y": {"type": "ordinal", "range": [0, 5]}}
MODEL = {"method": "ordinal_mixed", "outcome": "y", "fixed": "arm * visit", "diagnostics": {}}


def ordinal_sample(people, sd, visits=4):
    rng = np.random.default_rng(5)
    x = rng.normal(size=(people, visits))
    latent = x + rng.normal(0, sd, (people, 1)) + rng.logistic(size=x.shape)
    response = np.where(rng.random(x.shape) < 0.1, np.nan, np.digitize(latent, CUTS))
    return Sample(x[None, :, :, None], response[None], np.arange(float(visits)))


def test_quantile_residuals_of_the_right_model_are_standard_normal():
    sample, model = ordinal_sample(1000, 0), GeneralisedModel("cumulative", categories=4)
    residuals = predict(np.random.default_rng(1), sample, model, fit_generalised(sample, model)).residuals[0]
    assert stats.kstest(residuals, "norm").pvalue > 0.05
    assert np.corrcoef(residuals, sample.response[0].T[~np.isnan(sample.response[0].T)])[0, 1] > 0.7


def test_a_predicted_effect_is_the_mode_of_its_posterior():
    sample, model = ordinal_sample(60, 1.5), GeneralisedModel("cumulative", 1, categories=4)
    fit = fit_generalised(sample, model)
    slope, constant, first, second = fit.linear.span.basis @ fit.linear.coefficients[0]
    above = np.array([np.inf, *(constant + np.array([first, second, -first - second])), -np.inf])
    seen = ~np.isnan(sample.response[0, 7])
    y, x = sample.response[0, 7, seen].astype(int), sample.design[0, 7, seen, 0]

    def depth(effect):
        chances = special.expit(above[y] + slope * x + effect) - special.expit(above[y + 1] + slope * x + effect)
        return effect**2 / (2 * fit.participant[0, 0, 0]) - np.log(chances).sum()

    found = predict(np.random.default_rng(1), sample, model, fit).participant[0, 7, 0]
    assert found == pytest.approx(optimize.minimize_scalar(depth).x, abs=1e-5)


def test_simulated_categories_give_back_the_model_and_keep_an_empty_category_empty():
    sample, model = ordinal_sample(500, 1.5), GeneralisedModel("cumulative", 1, errors=False, categories=5)
    sample = replace(sample, response=sample.response + (sample.response > 1))
    fit = fit_generalised(sample, model)
    drawn = simulate(np.random.default_rng(2), sample, model, fit, 10)
    assert (np.isnan(drawn) == np.isnan(sample.response)).all() and not (drawn == 2).any()
    again = fit_generalised(replace(sample, response=drawn), model)
    assert again.participant.mean() == pytest.approx(fit.participant[0, 0, 0], rel=0.15)
    assert np.nanmean(drawn) == pytest.approx(np.nanmean(sample.response), abs=0.05)


def test_each_random_term_has_a_lineup(tmp_path):
    table, design = groups()
    analyses = {"main": MODEL | {"random": {"participant": 1, "cluster": 1}}}
    results = run_plan(tmp_path, table, design=design, outcomes=ORDINAL, analyses=analyses)
    lineups = {lineup.subject: lineup.panels for lineup in results.findings.figure_data_of(Lineup)}
    assert list(lineups) == ["residuals", "participant intercepts", "cluster intercepts"]
    assert lineups["cluster intercepts"].shape == (20, 12)


def test_effects_of_two_kinds_stand_out_where_the_answer_says(tmp_path):
    table, design = groups(people=240)
    rng = np.random.default_rng(4)
    latent = np.repeat(rng.choice([-2.5, 2.5], 240), len(table) // 240) + rng.logistic(size=len(table))
    table["y"] = np.digitize(latent, [-4.5, -2.5, 0, 2.5, 4.5])
    analyses = {"main": MODEL | {"random": {"participant": 1}}}
    results = run_plan(tmp_path, table, design=design, outcomes=ORDINAL, analyses=analyses)
    lineup, answer = results.findings.figure_data_of(Lineup)[1], results.findings.lineup_answers[1]
    assert np.abs(lineup.panels - lineup.normal).mean(axis=1).argmax() + 1 == answer.real_panel
