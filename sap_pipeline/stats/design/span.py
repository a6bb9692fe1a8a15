"""What a design matrix can estimate, and a well-scaled basis to fit it in."""

from dataclasses import dataclass

import numpy as np

from sap_pipeline.stats.arrays import Bools, Floats, invert_positive

_ALIASED = 1e-11  # share of a column's sum of squares that earlier columns leave unexplained
_ESTIMABLE = 1e-7


@dataclass(frozen=True)
class Span:
    """`X @ basis` has orthonormal columns, so a contrast L of X's coefficients is `L @ basis` of theirs."""

    basis: Floats  # (p, r)
    unseen: Floats  # (p, p - r) combinations of coefficients that the data say nothing about
    scale: Floats  # (p,) root mean square of each column
    log_determinant: float  # of the mean X'X over the columns kept; REML likelihoods include it

    def estimable(self, rows: Floats) -> Bools:
        """For contrasts (..., p): whether each lies in the row space of X (Searle 1971, section 5.4)."""
        size = np.linalg.norm(rows / self.scale, axis=-1, keepdims=True)
        return np.asarray((np.abs(rows @ self.unseen) <= _ESTIMABLE * size).all(axis=-1))

    def estimable_part(self, rows: Floats) -> Floats:
        """The largest set of combinations of contrasts (q, p) that is estimable and linearly independent."""
        if not self.estimable(rows).all():
            rows = rows / np.maximum(np.linalg.norm(rows / self.scale, axis=1, keepdims=True), 1e-300)
            left, values, _ = np.linalg.svd(rows @ self.unseen)
            rows = left[:, (values > _ESTIMABLE).sum() :].T @ rows
        inner = rows @ self.basis
        return rows[_independent_columns(inner @ inner.T)]


def span_of(cross: Floats) -> Span:
    """From the mean cross-product X'X / N (p, p). Of aliased columns the later ones go, as in R's `lm`."""
    scale = np.sqrt(np.diag(cross))
    scale = np.where(scale > 0, scale, 1.0)
    unit = cross / np.outer(scale, scale)
    kept = _independent_columns(unit)
    factor = np.linalg.cholesky(unit[np.ix_(kept, kept)])
    basis = np.zeros((len(cross), int(kept.sum())))
    basis[kept] = np.linalg.inv(factor).T
    unseen = (np.eye(len(cross)) - basis @ basis.T @ unit)[:, ~kept]
    unseen /= np.linalg.norm(unseen, axis=0)
    log_determinant = 2 * float(np.log(np.diag(factor) * scale[kept]).sum())
    return Span(basis / scale[:, None], unseen / scale[:, None], scale, log_determinant)


def lost_directions(cross: Floats) -> Floats | None:
    """Projectors (R, r, r) on what single replicates cannot estimate, as when a resample lacks a category.

    `cross` (R, r, r) is each replicate's mean X'X in a `Span`'s basis. None if nothing is lost.
    """
    inverse, log_determinant = invert_positive(cross)
    doubtful = np.isnan(log_determinant) | (np.trace(inverse, axis1=1, axis2=2) > 1e8)
    if not doubtful.any():
        return None
    values, vectors = np.linalg.eigh(cross[doubtful])
    lost = np.zeros_like(cross)
    lost[doubtful] = (vectors * (values < 1e-9)[:, None, :]) @ vectors.mT
    return lost


def _independent_columns(cross: Floats) -> Bools:
    left = cross.copy()
    kept = np.zeros(len(cross), bool)
    for column in range(len(cross)):
        if left[column, column] > _ALIASED * cross[column, column] > 0:
            kept[column] = True
            left -= np.outer(left[:, column], left[column]) / left[column, column]
    return kept
