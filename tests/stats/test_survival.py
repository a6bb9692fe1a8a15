"""A batch of replicates gives what each would give alone, and counts give what copied rows would."""

import numpy as np
import pytest

from sap_pipeline.stats.survival.cox import HazardModel, fit_hazards
from sap_pipeline.stats.survival.curves import cumulative_incidence, kaplan_meier, nelson_aalen, restricted_mean
from sap_pipeline.stats.survival.life_table import life_table
from sap_pipeline.stats.survival.risk_sets import Sample
from sap_pipeline.stats.survival.score_tests import gray, log_rank

MODELS = {
    "efron": HazardModel("efron", "sandwich"),
    "breslow": HazardModel("breslow"),
    "subdistribution": HazardModel("breslow", "sandwich", subdistribution=True),
}
PEOPLE = 90


def simulated(replicates, seed=1):
    """Heavily tied times, some of them missing, with an intercept, an arm and a covariate."""
    rng, shape = np.random.default_rng(seed), (replicates, PEOPLE)
    design = np.stack(np.broadcast_arrays(1.0, np.arange(PEOPLE) % 2, rng.normal(size=shape)), axis=-1)
    time = np.floor(rng.exponential(6 * np.exp(-design @ [0, 0.5, 0.4])))
    time[rng.random(shape) < 0.05] = np.nan
    return time, rng.choice([0.0, 1.0, 2.0], shape, p=[0.2, 0.6, 0.2]), design, rng.integers(0, 3, shape)


def summary(fit):
    estimate, variance, _ = fit.linear.contrast(np.eye(3)[None, 1:])
    return np.column_stack([estimate, variance, fit.log_likelihood])


@pytest.mark.parametrize("name", MODELS)
def test_each_replicate_may_have_its_own_times(name):
    time, status, design, strata = simulated(5)
    sample = Sample(time, status, design, None if name == "subdistribution" else strata)
    alone = [summary(fit_hazards(sample.take(slice(k, k + 1)), MODELS[name]))[0] for k in range(5)]
    np.testing.assert_allclose(summary(fit_hazards(sample, MODELS[name])), alone, rtol=1e-5)


@pytest.mark.parametrize("name", MODELS)
def test_counts_are_copies_of_people(name):
    time, status, design, strata = simulated(1)
    strata, counts = None if name == "subdistribution" else strata, np.random.default_rng(2).poisson(1, (3, PEOPLE))
    together = summary(fit_hazards(Sample(time, status, design, strata, counts * 1.0), MODELS[name]))
    for found, own in zip(together, counts, strict=True):
        copied = [None if array is None else array.repeat(own, axis=1) for array in (time, status, design, strata)]
        np.testing.assert_allclose(found, summary(fit_hazards(Sample(*copied), MODELS[name]))[0], rtol=1e-5)


def test_an_extreme_risk_in_one_stratum_does_not_swamp_the_others():
    """Someone whose risk is e^60 times the others' has the first event, which then says nothing."""
    time, status, design, strata = simulated(1)
    time, strata[0, 0], status[0, 0] = time + 1, 0, 1
    without = fit_hazards(Sample(time[:, 1:], status[:, 1:], design[:, 1:], strata[:, 1:]), MODELS["efron"])
    time[0, 0], design[0, 0, 2] = 0, 60 / summary(without)[0, 1]
    found = fit_hazards(Sample(time, status, design, strata), MODELS["efron"])
    np.testing.assert_allclose(summary(found), summary(without), rtol=1e-4)


def test_a_cluster_drawn_twice_has_two_frailties():
    rng, cluster, model = np.random.default_rng(3), np.arange(PEOPLE) // 10, HazardModel(frailty=True)
    time, status, design, _ = simulated(1)
    time, drawn = time * rng.lognormal(0, 1, 9)[cluster], np.array([2, 0, 1, 3, 1, 0, 1, 1, 0])
    found = fit_hazards(
        Sample(time, status, design, None, drawn[None, cluster] * 1.0, cluster, drawn[None] * 1.0), model
    )
    people = np.concatenate([np.flatnonzero(cluster == code) for code in np.arange(9).repeat(drawn)])
    copied = fit_hazards(Sample(time[:, people], status[:, people], design[:, people], cluster=cluster), model)
    assert (
        found.frailty_variance[0] == pytest.approx(copied.frailty_variance[0], rel=1e-4) and found.frailty_variance > 0
    )
    np.testing.assert_allclose(summary(found), summary(copied), rtol=1e-4)


def test_curves_and_tests_take_replicates_and_counts():
    def results(table):
        curves = (kaplan_meier(table), cumulative_incidence(table, table.events))
        parts = [*restricted_mean(curves[0], 5), *curves[0].at(3), *curves[1].at(3), *log_rank(table), *gray(table)]
        return np.column_stack(parts)

    (time, status, _, _), arm = simulated(4), np.arange(PEOPLE) % 2
    counts = np.random.default_rng(2).poisson(1, (4, PEOPLE))
    for k, found in enumerate(results(life_table(time, status, arm, 2, counts * 1.0))):
        copied = life_table(time[[k]].repeat(counts[k], 1), status[[k]].repeat(counts[k], 1), arm.repeat(counts[k]), 2)
        np.testing.assert_allclose(found, results(copied)[0])


def test_without_a_competing_event_the_incidence_is_one_minus_survival():
    time, status, _, _ = simulated(3)
    table = life_table(time, np.minimum(status, 1), np.arange(PEOPLE) % 2, 2)
    survival, incidence = kaplan_meier(table), cumulative_incidence(table, table.events)
    np.testing.assert_allclose(incidence.values, 1 - survival.values, atol=1e-12)
    np.testing.assert_allclose(incidence.variance, survival.variance, atol=1e-12)


def test_nelson_aalen_by_hand():
    found = nelson_aalen(np.array([3.0, 1, 2, 2]), np.array([1.0, 1, 0, 1]))
    np.testing.assert_allclose(found, [1 / 4 + 1 / 3 + 1, 1 / 4, 1 / 4 + 1 / 3, 1 / 4 + 1 / 3])
