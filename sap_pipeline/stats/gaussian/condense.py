"""A few stand-ins for all the participants, with the same likelihood, where everyone has every visit.

People who share a covariance matrix enter the likelihood only through their number, their clusters' totals, and the
sums of products of their deviations from their clusters' means. An orthogonal change of people keeps all three
(Helmert's transformation). The deviations span no more dimensions than the visits and covariates together.
"""

from dataclasses import dataclass

import numpy as np

from sap_pipeline.stats.arrays import Floats, Ints

_NEGLIGIBLE = 1e-13  # share of the deviations' sum of squares, at rounding error
_WORTHWHILE = 0.6  # stand-ins as a share of the people


@dataclass(frozen=True)
class StandIns:
    columns: Floats  # (R, T, c + P, k)
    counts: Floats  # (1, k), which add up to the number of people
    member_of: Ints  # (k,) ascending


def condense(columns: Floats, member_of: Ints | None, cluster_order: int) -> StandIns | None:
    """For `columns` (R, T, c + P, n) of people in ascending clusters (n,), if any. None where little would be saved."""
    people = columns.shape[3]
    totals, deviations = columns[..., :0], columns
    if member_of is not None:
        sizes, firsts = np.bincount(member_of), np.flatnonzero(np.diff(member_of, prepend=-1))
        cluster_design = columns[:, :, :cluster_order]
        if (cluster_design != cluster_design[..., firsts[member_of]]).any():
            return None
        means = columns @ (member_of[:, None] == np.arange(len(sizes))) / sizes
        totals, deviations = means * np.sqrt(sizes), columns - means.repeat(sizes, axis=3)
        deviations[:, :, :cluster_order] = 0
    clusters = totals.shape[3]
    factor = _narrow_factor(deviations.reshape(len(columns), -1, people), int(_WORTHWHILE * people) - clusters)
    if factor is None:
        return None
    rank = factor.shape[2]
    copies = (people - clusters) / rank
    # No cluster effect applies to a deviation, so the last cluster can hold them all.
    return StandIns(
        np.concatenate([totals, factor.reshape(*columns.shape[:3], rank) / np.sqrt(copies)], axis=3),
        np.repeat([1.0, copies], [clusters, rank])[None],
        np.minimum(np.arange(clusters + rank), max(clusters - 1, 0)),
    )


def _narrow_factor(rows: Floats, widest: int) -> Floats | None:
    """F (R, k, rank) with F F' = D D', for D (R, k, n). None unless the first replicate's rank serves all."""
    if widest < 1 or not np.isfinite(rows).all():
        return None
    directions, lengths, _ = np.linalg.svd(rows[0], full_matrices=False)
    rank = int((lengths**2 > _NEGLIGIBLE**2 * (lengths**2).sum()).sum())
    if not 1 <= rank <= widest:
        return None
    basis = np.linalg.qr((directions[:, :rank].T @ rows).mT).Q
    factor = rows @ basis
    whole, kept = (np.vecdot(each, each).sum(axis=1) for each in (rows, factor))
    return factor if (whole - kept <= _NEGLIGIBLE * whole).all() else None
