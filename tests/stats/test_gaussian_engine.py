"""The engine against the textbook formulas on full N x N matrices."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from sap_pipeline.stats.gaussian.engine import fit_gaussian
from sap_pipeline.stats.gaussian.model import GaussianModel, Sample
from sap_pipeline.stats.gaussian.prepare import prepare
from sap_pipeline.stats.gaussian.structures import RandomEffects

TIMES = np.array([0.0, 1, 3, 4, 9])
RESIDUALS = [
    *itertools.product(["independent", "compound_symmetry", "ar1", "toeplitz", "car1"], [False, True]),
    ("unstructured", False),
]
NESTINGS = [(0, 0), (1, 0), (2, 0), (0, 1), (1, 1), (2, 2)]
PERSONAL = [
    (GaussianModel(2, 2), ["actual_times"]),
    (GaussianModel(1, 1), ["in_cluster"]),
    (GaussianModel(2, 0, "ar1"), ["actual_times"]),
    (GaussianModel(0, 1, "unstructured"), ["group", "in_cluster"]),
    (GaussianModel(1, 0, "car1", True), ["group"]),
    (GaussianModel(2, 2), ["actual_times", "group", "in_cluster"]),
]


def simulated(people=48, replicates=1, seed=0, missing=0.2):
    rng = np.random.default_rng(seed)
    cluster = rng.permutation(people) % 8
    arm = np.arange(people)[:, None] % 2
    design = np.stack(np.broadcast_arrays(1.0, TIMES, arm, arm * TIMES, rng.normal(size=(people, 5))), axis=-1)[None]
    shape = (replicates, people, 1)
    groups = rng.normal(size=(replicates, 8, 1)) + 0.3 * rng.normal(size=(replicates, 8, 1)) * TIMES
    noise = rng.normal(size=(replicates, people, 6))
    response = 10 + groups[:, cluster] + rng.normal(size=shape) + 0.3 * rng.normal(size=shape) * TIMES
    response += noise[..., 1:] + 0.4 * noise[..., :-1]
    response[rng.random(response.shape) < missing] = np.nan
    return Sample(design, response, TIMES, np.arange(5), cluster=cluster)


def personal(sample, *features):
    """The sample with some of: clusters in one arm, each person's own times, and a residual covariance by arm."""
    arm = np.arange(sample.response.shape[1]) % 2
    changes = {
        "in_cluster": arm == 1,
        "actual_times": TIMES + np.random.default_rng(2).uniform(-0.5, 0.5, (len(arm), 5)),
        "group": arm,
    }
    return replace(sample, **{name: changes[name] for name in features})


def dense_covariance(sample, model, prepared, theta):
    who, visit = np.nonzero(~np.isnan(sample.response[0]))
    own, _, cluster = np.split(theta[None], [prepared.within.effects.size, prepared.within.size], axis=1)
    times = TIMES[visit] if sample.actual_times is None else sample.actual_times[who, visit]
    z = np.column_stack([np.ones(len(who)), times]) @ prepared.time_basis
    q, c = model.participant_effects, model.cluster_effects
    zc = z[:, :c] if sample.in_cluster is None else z[:, :c] * sample.in_cluster[who, None]
    group = np.zeros_like(who) if sample.group is None else sample.group[who]
    within = prepared.within.by_group(theta[None])[0][group[:, None], visit[:, None], visit]
    within += z[:, :q] @ RandomEffects(q).matrix(own)[0] @ z[:, :q].T
    between = zc @ RandomEffects(c).matrix(cluster)[0] @ zc.T
    return within * (who[:, None] == who) + between * (sample.cluster[who, None] == sample.cluster[who])


def rows_of(sample):
    seen = ~np.isnan(sample.response[0])
    return sample.design[0][seen], sample.response[0][seen]


def dense_deviance(covariance, x, y, restricted):
    precision = np.linalg.inv(covariance)
    information = x.T @ precision @ x
    residuals = y - x @ np.linalg.solve(information, x.T @ precision @ y)
    extra = np.linalg.slogdet(information)[1] - x.shape[1] * np.log(2 * np.pi) if restricted else 0
    return np.linalg.slogdet(covariance)[1] + residuals @ precision @ residuals + len(y) * np.log(2 * np.pi) + extra


def differences(function, point, step=1e-5):
    return np.array(
        [(function(point + step * e) - function(point - step * e)) / (2 * step) for e in np.eye(len(point))]
    )


@pytest.mark.parametrize("residual", RESIDUALS)
@pytest.mark.parametrize("nesting", NESTINGS)
@pytest.mark.parametrize("missing", [0, 0.2])
def test_gradient_and_hessian_are_the_deviances(residual, nesting, missing):
    prepared = prepare(simulated(missing=missing), GaussianModel(*nesting, *residual, restricted=missing > 0))
    check_derivatives(prepared)


@pytest.mark.parametrize(("model", "features"), PERSONAL)
def test_covariances_that_differ_between_people_match_dense_matrices(model, features):
    sample = personal(simulated(), *features)
    check_derivatives(prepare(sample, model))
    check_estimates(sample, model)


def check_derivatives(prepared):
    theta = prepared.start + np.random.default_rng(1).normal(0, 0.02, len(prepared.start))

    def part(index):
        return lambda point: prepared.problem.objective(point[None], np.arange(1))[index][0]

    assert np.isfinite(part(0)(theta))
    np.testing.assert_allclose(part(1)(theta), differences(part(0), theta), rtol=1e-5, atol=1e-5)
    np.testing.assert_allclose(part(2)(theta).ravel(), differences(part(1), theta).ravel(), rtol=1e-5, atol=1e-4)


@pytest.mark.parametrize("residual", RESIDUALS)
@pytest.mark.parametrize("nesting", NESTINGS)
def test_likelihood_and_estimates_match_dense_matrices(residual, nesting):
    check_estimates(simulated(), GaussianModel(*nesting, *residual, restricted=nesting[0] != 1))


def check_estimates(sample, model):
    fit = fit_gaussian(sample, model)
    assert fit.converged.all()
    prepared, (x, y) = prepare(sample, model), rows_of(sample)
    scale = np.diag(fit.variances.residual_by_group[0, 0])[prepared.within.residuals.reference]
    covariance = scale * dense_covariance(sample, model, prepared, fit.parameters[0])
    assert -2 * fit.log_likelihood[0] == pytest.approx(dense_deviance(covariance, x, y, model.restricted), abs=1e-6)
    weighted = np.linalg.solve(covariance, x)
    estimate, variance, _ = fit.linear.contrast(np.eye(5)[None])
    np.testing.assert_allclose(estimate[0], np.linalg.solve(x.T @ weighted, weighted.T @ y), rtol=1e-7)
    np.testing.assert_allclose(variance[0], np.diag(np.linalg.inv(x.T @ weighted)), rtol=1e-7)


@pytest.mark.parametrize(
    ("model", "features"),
    [
        (GaussianModel(2, 2), []),
        (GaussianModel(1, 1, "ar1"), []),
        (GaussianModel(0, 2, "unstructured"), []),
        (GaussianModel(0, 1), []),
        (GaussianModel(2, 1), ["actual_times", "group", "in_cluster"]),
    ],
)
def test_kenward_roger_and_satterthwaite_match_dense_matrices(model, features):
    sample, model = personal(simulated(seed=3), *features), replace(model, errors="kenward_roger")
    fit, prepared, (x, y) = fit_gaussian(sample, model), prepare(sample, model), rows_of(sample)
    point = np.append(fit.parameters[0], np.log(fit.variances.residual_by_group[0, 0, 0, 0]))

    def covariance(at):
        return np.exp(at[-1]) * dense_covariance(sample, model, prepared, at[:-1])

    def score(at):
        precision, slopes = np.linalg.inv(covariance(at)), differences(covariance, at)
        project = precision - precision @ x @ np.linalg.solve(x.T @ precision @ x, x.T @ precision)
        return np.einsum("kij,ij->k", slopes, project - np.outer(project @ y, project @ y))

    spread = 2 * np.linalg.inv(differences(score, point, 1e-4))
    precision = np.linalg.inv(covariance(point))
    phi, moved = np.linalg.inv(x.T @ precision @ x), differences(covariance, point) @ precision @ x
    first = x.T @ precision @ moved
    second = np.einsum("kia,lib->klab", moved, precision @ moved) - first[:, None] @ phi @ first[None]
    adjusted = phi + 2 * phi @ np.einsum("kl,klab->ab", spread, second) @ phi
    gradient = np.diagonal(phi @ first @ phi, axis1=1, axis2=2)
    _, variance, df = fit.linear.contrast(np.eye(5)[None])
    np.testing.assert_allclose(variance[0] - np.diag(phi), np.diag(adjusted - phi), rtol=2e-3)
    np.testing.assert_allclose(df[0], 2 * np.diag(phi) ** 2 / (gradient * (spread @ gradient)).sum(axis=0), rtol=1e-3)


@pytest.mark.parametrize(
    "model", [GaussianModel(2), GaussianModel(1, 1, "ar1", True), GaussianModel(0, 0, "unstructured")]
)
def test_a_batch_equals_its_fits_one_by_one(model):
    sample = simulated(replicates=12)
    together = fit_gaussian(sample, model)
    for index in range(12):
        alone = fit_gaussian(replace(sample, response=sample.response[index : index + 1]), model)
        assert together.log_likelihood[index] == pytest.approx(alone.log_likelihood[0], abs=1e-4)
        for ours, theirs in zip(*(fit.linear.contrast(np.eye(5)[None]) for fit in (together, alone)), strict=True):
            np.testing.assert_allclose(ours[index], theirs[0], rtol=2e-3, atol=1e-5)


@pytest.mark.parametrize("model", [GaussianModel(2, 1), GaussianModel(1, 2, "car1", errors="kenward_roger")])
def test_cluster_counts_equal_copied_clusters(model):
    sample, drawn = simulated(), np.array([2, 0, 1, 3, 0, 1, 1, 2])
    counted = replace(sample, counts=drawn[sample.cluster][None] * 1.0, cluster_counts=drawn[None] * 1.0)
    copies = [np.flatnonzero(sample.cluster == group) for group in np.repeat(np.arange(8), drawn)]
    people, cluster = np.concatenate(copies), np.repeat(np.arange(len(copies)), list(map(len, copies)))
    copied = replace(sample, design=sample.design[:, people], response=sample.response[:, people], cluster=cluster)
    fits = [fit_gaussian(each, model) for each in (counted, copied)]
    assert fits[0].log_likelihood == pytest.approx(fits[1].log_likelihood, abs=1e-5)
    np.testing.assert_allclose(*(fit.linear.contrast(np.eye(5)[None]) for fit in fits), rtol=1e-3)


def test_a_replicate_that_lacks_a_category_keeps_its_other_contrasts():
    sample = simulated()
    rare = np.broadcast_to((np.arange(48) == 0)[None, :, None, None], (1, 48, 5, 1))
    counts = np.ones((2, 48))
    counts[1, 0] = 0
    fit = fit_gaussian(replace(sample, design=np.append(sample.design, rare, axis=3), counts=counts), GaussianModel(1))
    without = fit_gaussian(replace(sample, counts=counts[1:]), GaussianModel(1))
    estimate, variance, df = fit.linear.contrast(np.eye(6)[None])
    assert np.isfinite(estimate[0]).all() and np.isnan(estimate[1, 5])
    found = np.array([estimate[1, :5], variance[1, :5], df[1, :5]])
    np.testing.assert_allclose(found, np.array(without.linear.contrast(np.eye(5)[None]))[:, 0], rtol=1e-4)


def test_one_hopeless_replicate_does_not_spoil_the_others():
    sample = simulated(replicates=3)
    sample.response[1] = 5.0
    fit = fit_gaussian(sample, GaussianModel(2))
    assert fit.converged.tolist() == [True, False, True]
    assert np.isnan(fit.linear.coefficients[1]).all() and np.isfinite(fit.linear.coefficients[[0, 2]]).all()
