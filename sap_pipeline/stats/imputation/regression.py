"""One variable's regression in every chain, and draws from its posterior (van Buuren 2018, algorithm 3.1)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sap_pipeline.stats.arrays import Bools, Floats

_RIDGE = 1e-7  # for each observed value; it only keeps the solver going if imputed predictors become collinear


@dataclass(frozen=True)
class SharedPredictors:
    """Those that are the same in every chain: the intercept, complete variables, and last the clusters' indicators."""

    observed: Floats  # (s, o) of those who have a value
    wanted: Floats  # (s, w) of those who need one
    places: Bools  # (p,) where they stand among all predictors
    clusters: int = 0

    @property
    def is_cluster(self) -> Bools:
        return np.arange(len(self.observed)) >= len(self.observed) - self.clusters

    @cached_property
    def diagonal_form(self) -> tuple[Floats, Floats, Floats]:
        """A basis T (s, s), the predictors in it T'S (s, o), and shares u (s,).

        T'(S S' + penalty) T is the diagonal 1 + (c - 1) u at any precision c of the cluster effects (Golub and Van Loan
        2013, section 8.7), so one decomposition serves every chain and round.
        """
        penalty = np.where(self.is_cluster, 1.0, _RIDGE * self.observed.shape[1])
        whitening = np.linalg.inv(np.linalg.cholesky(self.observed @ self.observed.T + np.diag(penalty)))
        shares, rotation = np.linalg.eigh((whitening * self.is_cluster) @ whitening.T)
        basis = whitening.T @ rotation
        return basis, basis.T @ self.observed, shares


@dataclass(frozen=True)
class Regression:
    """The cluster effects have a normal prior, and the other coefficients a flat one."""

    response: Floats  # (o,) the observed values
    shared: SharedPredictors
    observed: Floats  # (m, p - s, o) each chain's own predictors, of those who have a value
    wanted: Floats  # (m, p - s, w) and of those who need one
    cluster_precision: Floats  # (m, 1) relative to the residual's
    donors: int = 5
    start: Floats | None = None  # `Draw.mode` of the round before
    opening: bool = False  # its draws only start the chains
    cores: int = 1  # that a search for a mode may use

    def all_predictors(self) -> tuple[Floats, Floats]:
        """(m, p, o) and (m, p, w)."""
        return self.merged(self.shared.observed, self.observed), self.merged(self.shared.wanted, self.wanted)

    def merged(self, shared: Floats, own: Floats) -> Floats:
        """(m, p, k), from rows for the shared predictors (m or none, s, k) and the chains' own (m, p - s, k)."""
        places = self.shared.places
        rows = np.empty((len(own), len(places), own.shape[2]))
        rows[:, places], rows[:, ~places] = shared, own
        return rows


@dataclass(frozen=True)
class Posterior:
    fitted: Floats  # (m, o) from the estimates
    expected: Floats  # (m, w) from the estimates
    predicted: Floats  # (m, w) from the drawn coefficients
    sd: Floats  # (m, 1) the drawn residual SD
    coefficients: Floats  # (m, 1, p) as drawn, in residual SDs


def posterior(model: Regression, rng: np.random.Generator) -> Posterior:
    """Of a linear regression. With no own predictors every chain has the same estimates, unless there are clusters."""
    shared, chains, count = model.shared, len(model.observed), len(model.response)
    centre = model.response.mean()
    y, df = model.response - centre, max(count - len(shared.places) + shared.clusters, 1)
    e, z = rng.standard_normal((chains, count)), rng.standard_normal((chains, len(shared.places)))
    chi_square = rng.chisquare(df, (chains,))

    # X e + sqrt(penalty) z has covariance A = X X' + penalty, so solving for it gives a draw with covariance A^-1.
    responses = np.stack([np.broadcast_to(y, e.shape), e], axis=1)
    of_shared, of_own = _penalised_least_squares(model, responses, np.stack([np.zeros_like(z), z], axis=1))
    fitted = of_shared[:, 0] @ shared.observed + (of_own[:, :1] @ model.observed)[:, 0]
    cluster_squares = (of_shared[:, 0, shared.is_cluster] ** 2 * model.cluster_precision).sum(axis=1)
    sd = np.sqrt((((y - fitted) ** 2).sum(axis=1) + cluster_squares) / chi_square)[:, None]

    for coefficients in (of_shared, of_own):
        coefficients[:, 1] = coefficients[:, 0] + sd * coefficients[:, 1]
    expected, predicted = (_times(of_shared, shared.wanted) + of_own @ model.wanted + centre).swapaxes(0, 1)
    drawn = model.merged(of_shared[:, 1, :, None], of_own[:, 1, :, None]).mT
    return Posterior(fitted + centre, expected, predicted, sd, drawn / np.where(sd > 0, sd, 1)[:, None])


def _penalised_least_squares(model: Regression, responses: Floats, prior: Floats) -> tuple[Floats, Floats]:
    """b in (X X' + penalty) b = X y + sqrt(penalty) z, for `responses` y (m, k, o) and `prior` z (m, k, p).

    It comes as the shared predictors' part (m, k, s) and the own ones' (m, k, p - s). The shared block is eliminated
    first, which leaves each chain a system the size of its own predictors (the Schur complement).
    """
    shared, own, ridge = model.shared, model.observed, _RIDGE * len(model.response)
    basis, rotated, shares = shared.diagonal_form
    cluster_penalty = np.maximum(model.cluster_precision, ridge)
    diagonal = (1 + (cluster_penalty - 1) * shares)[:, None]  # (m, 1, s)
    penalty = np.where(shared.is_cluster, cluster_penalty, ridge)[:, None]

    shared_side = _times(responses, rotated.T) + _times(np.sqrt(penalty) * prior[:, :, shared.places], basis)
    own_side = responses @ own.mT + np.sqrt(ridge) * prior[:, :, ~shared.places]
    overlap = _times(own, rotated.T)  # (m, p - s, s)
    explained = overlap / diagonal
    complement = own @ own.mT - explained @ overlap.mT + ridge * np.eye(own.shape[1])
    of_own = np.linalg.solve(complement, own_side.mT - explained @ shared_side.mT).mT
    return _times((shared_side - of_own @ overlap) / diagonal, basis.T), of_own


def _times(stacked: Floats, matrix: Floats) -> Floats:
    """(m, a, b) @ (b, c) as one product, where NumPy would take m."""
    chains, rows, inner = stacked.shape
    return (stacked.reshape(chains * rows, inner) @ matrix).reshape(chains, rows, matrix.shape[1])
