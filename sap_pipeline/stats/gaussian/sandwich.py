"""CR2 cluster-robust errors (Bell and McCaffrey 2002) with the df of Pustejovsky and Tipton (2018).

The working covariance is the fitted one. CR2 needs a matrix square root for each independent unit, so a model with
cluster effects forms one cluster's covariance at a time here.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sap_pipeline.stats.arrays import Bools, Floats, divide, einsum, take
from sap_pipeline.stats.gaussian.model import GaussianFit, Sample
from sap_pipeline.stats.linear import Linear


@dataclass(frozen=True)
class SandwichDegreesOfFreedom:
    """With g_j the map from unit j's residuals to the coefficients, V_j its covariance and M the model's covariance."""

    own: Floats  # g_j V_j g_j', (R, J, r, r)
    shared: Floats  # g_j X_j M^(1/2), (R, J, r, r)
    counts: Floats  # (R or 1, J)

    def single(self, rows: Floats) -> Floats:
        """Satterthwaite's df (R, Q) of each contrast: twice its variance estimate's squared mean over its variance."""
        df = np.empty((len(self.own), rows.shape[1]))
        for index in range(rows.shape[1]):
            row = rows[:, index : index + 1]
            df[:, index] = divide(2 * self._expected(row)[:, 0, 0] ** 2, self._total_variance(row))
        return df

    def joint(self, rows: Floats) -> tuple[Floats, Floats]:
        """The approximate Hotelling test, HTZ."""
        q = len(rows)
        values, vectors = np.linalg.eigh(np.nan_to_num(self._expected(rows[None])))
        standard = divide(vectors, np.sqrt(np.maximum(values, 0))[:, None, :]).mT @ rows
        eta = divide(q * (q + 1.0), self._total_variance(standard))
        return eta - q + 1, (eta - q + 1) / eta

    def _parts(self, rows: Floats) -> tuple[Floats, Floats, Floats]:
        """By unit, for contrasts (R or 1, q, r): `own`, `shared`, and the latter's square."""
        rows = rows[:, None]
        shared = rows @ self.shared
        return rows @ self.own @ rows.mT, shared, shared @ shared.mT

    def _expected(self, rows: Floats) -> Floats:
        """The mean (R, q, q) of the contrasts' robust covariance under the working model."""
        own, _, overlap = self._parts(rows)
        return einsum("rj,rjst->rst", self.counts, own - overlap)

    def _total_variance(self, rows: Floats) -> Floats:
        """The summed variances of the robust covariance's entries, without forming a J x J matrix."""
        own, shared, overlap = self._parts(rows)

        def paired(block: Floats) -> Floats:
            return einsum("rjst,rjts->rj", block, block) + einsum("rjss->rj", block) ** 2

        replicates, units, q, width = shared.shape
        flat = shared.reshape(replicates, units, q * width)
        moment = ((flat * self.counts[:, :, None]).mT @ flat).reshape(replicates, q, width, q, width)
        between = einsum("rsatb,rtasb->r", moment, moment) + einsum("rsatb,rsatb->r", moment, moment)
        return np.asarray((self.counts * (paired(own - overlap) - paired(overlap))).sum(axis=1) + between)


def cr2(sample: Sample, fit: GaussianFit) -> Linear:
    """The fit's coefficients with robust errors. Units are the clusters if the sample has any, else participants."""
    linear = fit.linear
    assert linear.span is not None
    if sample.cluster is None:
        counts = np.ones((1, sample.response.shape[1])) if sample.counts is None else sample.counts
    else:
        codes = np.unique(sample.cluster)
        counts = np.ones((1, len(codes))) if sample.cluster_counts is None else sample.cluster_counts[:, codes]
    replicates, rank = linear.coefficients.shape
    own, shared = np.full((2, replicates, counts.shape[1], rank, rank), np.nan)
    scores = np.full((replicates, counts.shape[1], rank), np.nan)
    for replicate in np.flatnonzero(fit.converged).tolist():
        one = slice(replicate, replicate + 1)
        design = np.nan_to_num(take(sample.design, one)[0]) @ linear.span.basis
        residuals = take(sample.response, one)[0] - design @ linear.coefficients[replicate]
        units = _units(sample, fit, replicate, design, residuals)
        parts = [_adjust(*unit, linear.covariance[replicate]) for unit in units]
        own[one], shared[one], scores[one] = (np.concatenate(part) for part in zip(*parts, strict=True))
    covariance = (scores * counts[:, :, None]).mT @ scores
    return replace(linear, covariance=covariance, degrees_of_freedom=SandwichDegreesOfFreedom(own, shared, counts))


def _units(
    sample: Sample, fit: GaussianFit, replicate: int, design: Floats, residuals: Floats
) -> Iterator[tuple[Floats, Floats, Floats, Bools]]:
    """Batches of units: design (J, t, r), residuals (J, t), covariance (J or 1, t, t) and the rows seen (J, t)."""
    seen = ~np.isnan(residuals)
    within = fit.variances.of_people(sample, np.arange(len(seen)), slice(replicate, replicate + 1))[0]
    if sample.cluster is None:
        yield design, residuals, within, seen
        return
    effects = fit.variances.cluster[replicate]
    loadings, within = sample.cluster_design(len(effects)), np.broadcast_to(within, (len(seen), *within.shape[1:]))
    for code in np.unique(sample.cluster):
        members = np.flatnonzero(sample.cluster == code)
        who, visit = np.nonzero(seen[members])
        rows = (members[who], visit)
        covariance = loadings[rows] @ effects @ loadings[rows].T + within[rows][:, visit] * (who[:, None] == who)
        yield design[rows][None], residuals[rows][None], covariance[None], seen[rows][None]


def _adjust(
    design: Floats, residuals: Floats, covariance: Floats, seen: Bools, bread: Floats
) -> tuple[Floats, Floats, Floats]:
    """For a batch of `_units`: the parts `own` and `shared` of the df, and each unit's adjusted score (J, r)."""
    design, residuals = design * seen[:, :, None], np.nan_to_num(residuals)
    padding = np.eye(covariance.shape[1]) * covariance
    covariance = np.where(seen[:, :, None] & seen[:, None, :], covariance, padding)
    root = np.linalg.cholesky(covariance)
    values, vectors = np.linalg.eigh(root.mT @ (covariance - design @ bread @ design.mT) @ root)
    # A unit that alone determines a coefficient leaves a zero here, hence the pseudo-inverse.
    positive = values > 1e-12 * values.max(axis=1, keepdims=True, initial=0)
    power = np.where(positive, 1 / np.sqrt(np.where(positive, values, 1)), 0)
    adjustment = root @ (vectors * power[:, None, :]) @ vectors.mT @ root.mT
    influence = bread @ np.linalg.solve(covariance, design).mT @ adjustment  # g_j (J, r, t)
    eigenvalues, axes = np.linalg.eigh(bread)
    shared = influence @ design @ (axes * np.sqrt(np.maximum(eigenvalues, 0)))
    return influence @ covariance @ influence.mT, shared, einsum("jat,jt->ja", influence, residuals)
