"""A batch takes plain Newton steps where it can, and must go the way of the guarded steps of a problem alone."""

import numpy as np
import pytest

from sap_pipeline.stats.search.newton import minimise

PROBLEMS, SIZE = 12, 5


def quadratics(seed):
    """Their minima lie from very near the start to beyond the longest step, on unequal scales."""
    rng = np.random.default_rng(seed)
    roots = rng.normal(size=(PROBLEMS, SIZE, 2 * SIZE)) * np.geomspace(0.1, 10, SIZE)[:, None]
    return rng.normal(size=(PROBLEMS, SIZE)) * np.geomspace(0.01, 5, PROBLEMS)[:, None], roots @ roots.mT


def search(minima, hessians, iterations):
    def objective(theta, which):
        gradient = (hessians[which] @ (theta - minima[which])[:, :, None])[:, :, 0]
        return (gradient * (theta - minima[which])).sum(axis=1) / 2, gradient, hessians[which]

    return minimise(objective, np.zeros(minima.shape), iterations)


@pytest.mark.parametrize("seed", range(5))
def test_a_batch_goes_where_each_of_its_problems_goes_alone(seed):
    minima, hessians = quadratics(seed)
    together = search(minima, hessians, 2)
    alone = [search(minima[[each]], hessians[[each]], 2) for each in range(PROBLEMS)]
    assert together.converged.any() and not together.converged.all()
    np.testing.assert_allclose(together.parameters, [each.parameters[0] for each in alone], atol=1e-9)
    np.testing.assert_allclose(search(minima, hessians, 100).parameters, minima, atol=1e-8)


def test_a_saddle_in_a_batch_is_not_taken_for_a_minimum():
    minima, hessians = quadratics(0)
    minima[3], hessians[3] = 0.0, np.diag([1.0, 1, 1, 1, -1])
    assert np.flatnonzero(~search(minima, hessians, 50).converged).tolist() == [3]
