"""Many complete data sets are fitted through stand-ins for their participants. One data set alone never is."""

from dataclasses import replace

import numpy as np
import pytest

from sap_pipeline.stats.gaussian.engine import fit_gaussian
from sap_pipeline.stats.gaussian.model import GaussianModel, Sample
from sap_pipeline.stats.gaussian.prepare import prepare

PEOPLE, VISITS, REPLICATES = 70, 4, 8
MODELS = [
    GaussianModel(0, 0, "unstructured", errors="kenward_roger"),
    GaussianModel(0, 1, "unstructured", errors="kenward_roger"),
    GaussianModel(0, 2, "ar1", heterogeneous=True, errors="kenward_roger"),
    GaussianModel(1, 1, "car1"),
    GaussianModel(0, 1, "toeplitz", restricted=False),
]


def imputed(seed=0, own_covariate=True, **features):
    """Unequal clusters in no order, and a covariate that differs between the data sets."""
    rng, times = np.random.default_rng(seed), np.arange(VISITS, dtype=float)
    cluster = rng.permutation(np.repeat([0, 2, 3, 5, 6, 7, 8, 9], [1, 4, 5, 8, 10, 12, 14, 16]))
    covariate = 1000 + rng.normal(size=(REPLICATES if own_covariate else 1, PEOPLE))
    personal = np.stack(np.broadcast_arrays(1.0, covariate, cluster % 2), axis=2)
    design = np.einsum("rna,tb->rntab", personal, np.eye(VISITS)).reshape(len(personal), PEOPLE, VISITS, -1)
    effects = rng.normal(size=(10, 2))[cluster] @ np.stack([np.ones(VISITS), times / 2])
    errors = rng.normal(size=(REPLICATES, PEOPLE, VISITS)) @ np.linalg.cholesky(0.6 ** abs(times[:, None] - times)).T
    response = covariate[:, :, None] + effects + rng.normal(size=(PEOPLE, 1)) + errors
    return Sample(design, response, times, np.arange(VISITS), cluster=cluster, **features)


def units(sample, model):
    return prepare(sample, model).problem.counts.shape[1]


def assert_as_one_by_one(sample, model):
    batch, rows = fit_gaussian(sample, model), np.eye(sample.design.shape[3])[None, -VISITS:]
    assert batch.converged.all()
    for replicate in (0, REPLICATES - 1):
        one = slice(replicate, replicate + 1)
        design = sample.design[one] if len(sample.design) > 1 else sample.design
        alone = fit_gaussian(replace(sample, design=design, response=sample.response[one]), model)
        assert batch.log_likelihood[one] == pytest.approx(alone.log_likelihood, abs=1e-7)
        for ours, theirs in zip(batch.linear.contrast(rows), alone.linear.contrast(rows), strict=True):
            assert ours[one] == pytest.approx(theirs, rel=1e-4)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("own_covariate", [True, False])
def test_stand_ins_give_the_participants_estimates_errors_and_df(model, own_covariate):
    sample = imputed(own_covariate=own_covariate)
    assert units(sample, model) <= 8 + VISITS + 3
    assert_as_one_by_one(sample, model)


def test_a_cluster_that_has_no_effect_is_condensed_too():
    sample = imputed()
    sample = replace(sample, in_cluster=sample.cluster % 2 == 0)
    assert units(sample, MODELS[1]) < PEOPLE
    assert_as_one_by_one(sample, MODELS[1])


def test_people_stay_where_a_clusters_effect_applies_to_only_some_of_them():
    sample = imputed(in_cluster=np.arange(PEOPLE) % 3 > 0)
    assert units(sample, MODELS[1]) == PEOPLE


def test_people_stay_where_a_later_data_set_varies_in_more_ways_than_the_first():
    sample = imputed()
    sample.design[1:, :, -1, -1] += 1e-3 * np.random.default_rng(1).normal(size=PEOPLE)
    assert units(sample, MODELS[0]) == PEOPLE


def test_people_stay_where_a_value_is_missing_or_they_are_resampled():
    sample = imputed()
    assert units(replace(sample, counts=np.full((REPLICATES, PEOPLE), 2.0)), MODELS[0]) == PEOPLE
    sample.response[3, 0, 2] = np.nan
    assert units(sample, MODELS[0]) == PEOPLE
