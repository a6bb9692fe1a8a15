"""Centre, scale and reduce a sample, and choose where the iterations start."""

from dataclasses import dataclass, replace

import numpy as np

from sap_pipeline.stats.arrays import Bools, Floats, Ints, einsum
from sap_pipeline.stats.design.span import Span, lost_directions, span_of
from sap_pipeline.stats.gaussian.condense import condense
from sap_pipeline.stats.gaussian.levels import total_product
from sap_pipeline.stats.gaussian.likelihood import Clusters, Problem
from sap_pipeline.stats.gaussian.model import GaussianModel, Sample
from sap_pipeline.stats.gaussian.personal import ByPerson, EffectsAndGroups
from sap_pipeline.stats.gaussian.reductions import ByPattern, Reduction, by_effects
from sap_pipeline.stats.gaussian.structures import (
    EffectsAndResiduals,
    RandomEffects,
    Residuals,
    Structure,
    standard_time,
)

_CONDENSE_FROM = 8  # replicates at which finding stand-ins for the participants pays


@dataclass(frozen=True)
class Prepared:
    """The engine fits (y - X basis @ offset) / unit on X @ basis, with effects in standardised time."""

    problem: Problem
    replicates: int
    span: Span
    offset: Floats  # (r,)
    unit: float
    time_basis: Floats  # (2, 2): [1, time] @ time_basis is the design of the random effects
    effects_design: Floats  # (T, 2), at the planned times
    within: EffectsAndGroups  # its parameters come before the clusters'
    residual_df: Floats  # (R or 1,)
    identified: Bools  # (R or 1,) whether every visit that has a variance of its own says something about it
    start: Floats  # (K,)
    rival_starts: tuple[Floats, ...]  # where the likelihood may have more than one maximum


def prepare(sample: Sample, model: GaussianModel, reference: int | None = None) -> Prepared:
    """Reduce a sample to what the likelihood needs, on a scale at which the parameters are near 1.

    `reference` is the visit whose residual variance is the scale, where each visit has its own.
    """
    counts = np.ones((1, sample.response.shape[1])) if sample.counts is None else sample.counts
    design, response, clusters = sample.design, sample.response, None
    order: Ints | slice = slice(None)
    if model.cluster_effects:
        assert sample.cluster is not None
        order = np.argsort(sample.cluster, kind="stable")
        design, response, counts = design[:, order], response[:, order], counts[:, order]
        codes, member_of = np.unique(sample.cluster[order], return_inverse=True)
        drawn = np.ones((1, len(codes))) if sample.cluster_counts is None else sample.cluster_counts[:, codes]
        clusters = Clusters(RandomEffects(model.cluster_effects), member_of, drawn)

    seen = np.ascontiguousarray(~np.isnan(response).mT)  # (R or 1, T, n)
    response = np.where(seen, response.mT, 0.0)
    design = np.nan_to_num(design.transpose(0, 2, 3, 1))  # (R or 1, T, p, n)
    span, offset, unit = _standardise(design, response, seen)
    effects_design, time_basis = standard_time(sample.times)

    c, rank = model.cluster_effects, span.basis.shape[1]
    inner = span.basis.T @ design
    columns = np.empty((max(len(design), len(response)), seen.shape[1], c + rank + 1, seen.shape[2]))
    columns[:, :, :c] = np.moveaxis(sample.cluster_design(c)[order] @ time_basis[:c, :c], 0, 2) * seen[:, :, None]
    np.multiply(inner, seen[:, :, None], out=columns[:, :, c:-1])
    columns[:, :, -1] = (response - offset @ inner) * seen / unit
    if len(seen) > 1 and (seen == seen[0]).all():
        seen = seen[:1]

    cross = _weighted_cross(columns, counts)
    observations = (seen.sum(axis=1) * counts).sum(axis=1)
    lost = lost_directions(cross[:, c:-1, c:-1] / np.maximum(observations, 1)[:, None, None])
    residual_df = observations - rank + (0 if lost is None else np.trace(lost, axis1=1, axis2=2).round())

    q = model.participant_effects
    rough = _residual_covariance(columns[0, :, -1], seen[0])
    # Beside random effects a visit's residual variance can go to zero, and so cannot serve as the scale.
    # That is least likely at the visit that the others predict worst.
    if reference is None:
        reference = int(np.diag(np.linalg.inv(rough)).argmin()) if q else 0
    residuals = Residuals(model.correlation, model.heterogeneous, sample.positions, sample.times, reference)
    group = np.zeros(seen.shape[2], int) if sample.group is None else sample.group[order]
    within = EffectsAndGroups(RandomEffects(q), residuals, int(group.max()) + 1)
    own_design = effects_design[None] if sample.actual_times is None else sample.effects_design[order] @ time_basis
    problem = Problem(
        *_reduced(columns, seen, cross, within, np.moveaxis(own_design[:, :, :q], 0, 2), group, c),
        clusters,
        counts,
        model.restricted,
        residual_df if model.restricted else observations,
        lost,
    )
    if len(columns) >= _CONDENSE_FROM and sample.counts is None and seen.all():
        problem = _condensed(problem)
    start, *rivals = _starts(within, clusters, rough)
    identified = np.ones(1, bool)
    if within.groups > 1 and (model.variance_by_visit or seen.shape[1] == 1):
        apart = np.concatenate([seen & (group == code) for code in range(within.groups)], axis=1)
        identified = ~_has_exact_visit(np.tile(design, (1, within.groups, 1, 1)), apart, counts)
    elif model.variance_by_visit:
        identified = ~_has_exact_visit(design, seen, counts)
    return Prepared(
        problem, len(cross), span, offset, unit, time_basis, effects_design, within, residual_df, identified, start,
        tuple(rivals),
    )  # fmt: skip


def _reduced(
    columns: Floats, seen: Bools, cross: Floats, within: EffectsAndGroups, design: Floats, group: Ints, c: int
) -> tuple[Reduction, Structure]:
    """The quickest reduction that holds the model, with the structure that it takes. `design` is Z (T, q, n or 1)."""
    if within.size == within.effects.size:
        return by_effects(columns, seen, cross, design, c), within.effects
    if within.groups == 1 and design.shape[2] == 1:
        return ByPattern(columns, seen, c), EffectsAndResiduals(within.effects, design[:, :, 0], within.residuals)
    return ByPerson(columns, seen, design, group, c), within


def _condensed(problem: Problem) -> Problem:
    """With stand-ins for the participants, who all have every visit. Other reductions are as quick without."""
    reduction, clusters = problem.reduction, problem.clusters
    if not isinstance(reduction, ByPattern):
        return problem
    few = condense(reduction.columns, None if clusters is None else clusters.member_of, reduction.cluster_order)
    if few is None:
        return problem
    seen = np.ones((1, few.columns.shape[1], len(few.member_of)), bool)
    return replace(
        problem,
        reduction=ByPattern(few.columns, seen, reduction.cluster_order),
        clusters=None if clusters is None else replace(clusters, member_of=few.member_of),
        counts=few.counts,
    )


def _has_exact_visit(design: Floats, seen: Bools, counts: Floats) -> Bools:
    """(R or 1,): whether the fixed effects reproduce all of some visit's values, as with one person in each arm.

    REML is then flat in that visit's variance, and the iterations would stop at an arbitrary value.
    """
    used = seen & (counts > 0)[:, None]
    used = np.broadcast_to(used, (max(len(used), len(design)), *used.shape[1:]))
    sizes, exact = used.sum(axis=2), np.zeros(len(used), bool)
    for replicate, visit in np.argwhere((sizes > 0) & (sizes <= design.any(axis=(0, 3)).sum(axis=1))):
        rows = design[min(replicate, len(design) - 1)].mT[used[replicate]]
        own = rows[np.nonzero(used[replicate])[0] == visit] @ span_of(rows.T @ rows).basis
        exact[replicate] |= (own**2).sum(axis=1).min() > 1 - 1e-8  # leverages
    return exact


def _starts(within: EffectsAndGroups, clusters: Clusters | None, rough: Floats) -> list[Floats]:
    """Random effects and correlated residuals compete to explain the same covariance, and either can win."""
    effects, residuals = within.effects, within.residuals
    between = np.zeros(0) if clusters is None else clusters.effects.start(0.3)
    choices = [(1.0, (rough + np.diag(np.diag(rough))) / 2 if effects.order else rough)]  # effects' SD, residuals
    if effects.order and residuals.size > residuals.ratios:
        choices += [(0.2, 0.8**residuals.lags), (3.0, residuals.identity)]
    shared = (np.append(effects.start(sd), residuals.start(covariance)) for sd, covariance in choices)
    return [np.append(within.start(each), between) for each in shared]


def _standardise(design: Floats, response: Floats, seen: Bools) -> tuple[Span, Floats, float]:
    """The design's span, and the coefficients and residual SD of least squares, over all replicates together."""
    replicates = max(len(design), len(response))
    weights = np.broadcast_to(seen, (replicates, *seen.shape[1:]))
    total = max(float(weights.sum()), 1.0)
    if len(design) == 1:
        weighted, target = design * weights.sum(axis=0)[:, None], response.sum(axis=0, keepdims=True)
    else:
        weighted, target = design * weights[:, :, None], response
    span = span_of(total_product(weighted, design).sum(axis=0) / total)
    offset = span.basis.T @ einsum("rtpn,rtn->p", design, target) / total
    left = (response[:1] - (span.basis @ offset) @ design[:1])[seen[:1]]
    residual_sd, size = (float(np.linalg.norm(each)) / np.sqrt(max(len(left), 1)) for each in (left, response[0]))
    # The residuals of a constant outcome are rounding error, which must not be blown up to look like data.
    return span, offset, float(max(residual_sd, 1e-7 * size)) or 1.0


def _weighted_cross(columns: Floats, counts: Floats) -> Floats:
    """The sum of count x A_i'A_i: (R, P, P)."""
    if len(counts) == 1 and (counts == 1).all():
        return total_product(columns, columns)
    if len(columns) > 1 or len(counts) == 1:
        return total_product(columns * counts[:, None, None], columns)
    return np.tensordot(counts, einsum("tpn,tqn->npq", columns[0], columns[0]), 1)


def _residual_covariance(residuals: Floats, seen: Bools) -> Floats:
    """Pairwise covariances (T, T) of least-squares residuals, drawn to their diagonal until safely positive."""
    pairwise = residuals @ residuals.T / np.maximum(seen.astype(float) @ seen.T, 1)
    sd = np.sqrt(np.maximum(np.diag(pairwise), 1e-6))
    correlation = pairwise / np.outer(sd, sd)
    np.fill_diagonal(correlation, 1.0)
    smallest = np.linalg.eigvalsh(correlation)[0]
    floor = 0.02 if smallest > 0 else 0.2
    shrink = (floor - smallest) / (1 - smallest) if smallest < floor else 0.0
    return np.asarray(((1 - shrink) * correlation + shrink * np.eye(len(sd))) * np.outer(sd, sd))
