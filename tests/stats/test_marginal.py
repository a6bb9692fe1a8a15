from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit

from sap_pipeline.stats.generalised.families import ComplementaryLogLog
from sap_pipeline.stats.generalised.model import Sample
from sap_pipeline.stats.marginal.gee import MarginalModel, fit_marginal
from sap_pipeline.stats.marginal.least_squares import least_squares
from sap_pipeline.stats.marginal.observations import Observations

PEOPLE, CLUSTERS, VISITS = 90, 15, 3
ARM = np.array([[[0.0, 1.0, 0.0]]])


def simulated(seed, visits=VISITS):
    rng, cluster = np.random.default_rng(seed), np.arange(PEOPLE) % CLUSTERS
    design = np.stack(np.broadcast_arrays(1.0, cluster[:, None] % 2, rng.normal(size=(PEOPLE, visits))), axis=-1)
    latent = design @ [-0.2, 0.5, 0.4] + rng.normal(size=(PEOPLE, 1)) + rng.normal(size=(CLUSTERS, 1))[cluster]
    response = np.where(rng.random(latent.shape) < 0.1, np.nan, rng.random(latent.shape) < expit(latent))
    return Sample(design[None], response[None], np.arange(visits), cluster=cluster)


def resampled(sample, seed):
    """A bootstrap sample of clusters, as counts and as a copied table."""
    drawn = np.random.default_rng(seed).integers(0, CLUSTERS, CLUSTERS)
    copies = np.bincount(drawn, minlength=CLUSTERS).astype(float)[None]
    people = np.concatenate([np.flatnonzero(sample.cluster == code) for code in drawn])
    cluster = np.repeat(np.arange(CLUSTERS), PEOPLE // CLUSTERS)
    copied = Sample(sample.design[:, people], sample.response[:, people], sample.times, cluster=cluster)
    return replace(sample, counts=copies[:, sample.cluster], cluster_counts=copies), copied


def arm_effect(linear):
    return np.array(linear.contrast(ARM))[:, :, 0]


@pytest.mark.parametrize(
    "model",
    [
        MarginalModel("binomial", "logit", firth=True),
        MarginalModel("binomial", "logit", "exchangeable", errors="mancl_derouen"),
        MarginalModel("poisson", "log", "ar1", np.arange(VISITS), "fay_graubard"),
        MarginalModel("gaussian", "identity", "unstructured", errors="kauermann_carroll"),
    ],
)
def test_counts_are_copies_and_a_batch_is_its_replicates(model):
    counted, copied = (arm_effect(fit_marginal(Observations.of(s), model).linear) for s in resampled(simulated(1), 2))
    assert np.isfinite(counted[:2]).all() and counted == pytest.approx(copied, rel=1e-5)
    samples = [simulated(seed) for seed in range(3)]
    arrays = {name: np.concatenate([getattr(each, name) for each in samples]) for name in ("design", "response")}
    together = arm_effect(fit_marginal(Observations.of(replace(samples[0], **arrays)), model).linear)
    apart = np.hstack([arm_effect(fit_marginal(Observations.of(each), model).linear) for each in samples])
    assert together == pytest.approx(apart, rel=1e-5)


@pytest.mark.parametrize("errors", ["model", "hc1", "hc3", "cr2"])
def test_counts_are_copies_in_least_squares(errors):
    counted, copied = (arm_effect(least_squares(Observations.of(s), errors)) for s in resampled(simulated(3, 1), 4))
    assert counted == pytest.approx(copied)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_outcomes_unit_only_rescales_a_fit(unit):
    sample, model = simulated(5), MarginalModel("gaussian", "identity", "exchangeable", errors="sandwich")
    plain, scaled = (
        arm_effect(fit_marginal(Observations.of(replace(sample, response=sample.response * size)), model).linear)
        for size in (1, unit)
    )
    assert scaled[:2, 0] / [unit, unit**2] == pytest.approx(plain[:2, 0], rel=1e-6)


def test_the_complementary_log_log_density_has_the_derivatives_of_its_value():
    y, predictor, step = np.array([[0.0], [1.0]]), np.linspace(-8, 3, 12), 1e-5
    below, at, above = (ComplementaryLogLog(y, [predictor], np.array(shift)) for shift in (-step, 0, step))
    for lower, higher in (("value", "d1"), ("d1", "d2"), ("d2", "d3")):
        slope = (getattr(above, lower) - getattr(below, lower)) / (2 * step)
        assert getattr(at, higher) == pytest.approx(slope, rel=1e-5, abs=1e-9)
