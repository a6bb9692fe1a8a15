"""Proportional hazards regression for a batch of replicates: Cox's model, with a frailty, or Fine and Gray's."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from sap_pipeline.stats.arrays import Bools, Floats, Ints, chunks, einsum
from sap_pipeline.stats.design.span import Span, span_of
from sap_pipeline.stats.linear import Linear
from sap_pipeline.stats.marginal.sandwich import FixedDegreesOfFreedom
from sap_pipeline.stats.search.newton import Minimum, minimise
from sap_pipeline.stats.survival.frailty import fit_frailty
from sap_pipeline.stats.survival.partial_likelihood import PartialLikelihood, likelihood_at
from sap_pipeline.stats.survival.risk_sets import RiskSets, Sample, risk_sets, totals_by, values_at
from sap_pipeline.stats.survival.subdistribution import SubdistributionSets, censoring_residuals, subdistribution_sets

_ITERATIONS = 100
_BLOCK_CELLS = 150_000  # of the columns of the replicates that are fitted together, so that they stay in the cache
_RIDGE = 1e-11  # for each event; it keeps rounding error from steering the search where the likelihood is flat
_NO_INFORMATION = 1e-6  # about a column with an SD of 1
_DIVERGED = 8.0  # a log hazard ratio that only a coefficient on its way to infinity gives, with no information


@dataclass(frozen=True)
class HazardModel:
    ties: Literal["efron", "breslow"] = "efron"
    # The sandwich is by the sample's clusters if it has them, and otherwise by person. The jackknife needs clusters.
    errors: Literal["model", "sandwich", "jackknife"] = "model"
    frailty: bool = False  # shared within the sample's clusters
    subdistribution: bool = False  # Fine and Gray's model; otherwise a competing event censors


@dataclass(frozen=True)
class Block:
    """Some replicates' fits, in the basis of the span."""

    fitted: PartialLikelihood
    minimum: Minimum
    coefficients: Floats  # (R, r)
    inverse_information: Floats  # (R, r, r)
    covariance: Floats  # (R, r, r)
    lost: Floats  # (R, r, r) projects on what the data say nothing about, or have sent to infinity
    log_likelihood: Floats  # (R,)
    frailty_variance: Floats  # (R,)


@dataclass(frozen=True)
class HazardFit:
    linear: Linear  # a contrast that involves an infinite coefficient is not estimable, and the others stand
    log_likelihood: Floats  # (R,)
    converged: Bools  # (R,)
    iterations: Ints
    decrement: Floats
    frailty_variance: Floats  # (R,)
    diverging: Bools  # (R, p) the columns whose coefficients have no finite estimate


def fit_hazards(sample: Sample, model: HazardModel) -> HazardFit:
    """The design may have an intercept and aliased columns: the baseline hazard takes the one, and the others go."""
    span, _, blocks = fit_blocks(sample, model)
    parts = [
        (
            block.coefficients, block.covariance, block.lost, block.log_likelihood, block.minimum.converged,
            block.minimum.iterations, block.minimum.decrement, block.frailty_variance, _diverging(block, span),
        )
        for block in blocks
    ]  # fmt: skip
    coefficients, covariance, lost, log_likelihood, converged, *rest = map(np.concatenate, zip(*parts, strict=True))
    coefficients[~converged] = np.nan
    linear = Linear(coefficients, covariance, span=span, lost=lost if lost.any() else None)
    if model.errors == "jackknife" and sample.cluster is not None:
        units = len(np.unique(sample.cluster[~np.isnan(sample.time[0])]))
        linear = replace(linear, degrees_of_freedom=FixedDegreesOfFreedom(np.array([units - 1.0])))
    return HazardFit(linear, log_likelihood, converged, *rest)


def fit_blocks(sample: Sample, model: HazardModel) -> tuple[Span, Floats, Iterator[Block]]:
    """The design's span, its columns in that basis (r, p), and the fits, a few replicates at a time."""
    known = ~np.isnan(sample.time)
    used = np.broadcast_to(known.any(axis=0) if len(sample.design) == 1 else known, sample.design.shape[:2])
    # Taking one person's values away first leaves a constant column at exactly zero.
    centred = np.where(used[:, :, None], sample.design - sample.design[np.unravel_index(used.argmax(), used.shape)], 0)
    rows, size = centred.reshape(-1, centred.shape[2]), max(int(used.sum()), 1)
    mean = used.ravel() @ rows / size
    cross = rows.T @ rows / size - np.outer(mean, mean)
    span = span_of(cross)
    columns = (span.basis.T @ rows.T - (mean @ span.basis)[:, None]).reshape(-1, *used.shape)

    width = len(columns) + 1 + (_clusters(sample) if model.frailty else 0)
    parts = chunks(sample.replicates, max(_BLOCK_CELLS // (width * used.shape[1]), 1))
    blocks = (_fit(sample.take(part), columns[:, part] if len(used) > 1 else columns, model) for part in parts)
    return span, span.basis.T @ cross, blocks


def _fit(sample: Sample, columns: Floats, model: HazardModel) -> Block:
    sets = subdistribution_sets(sample) if model.subdistribution else risk_sets(sample, model.ties == "efron")
    by_person, columns = columns, values_at(columns, sets.person)
    ridge = _RIDGE * sets.real.sum(axis=1)[:, None, None] * np.eye(len(columns))
    if model.frailty:
        assert sample.cluster is not None
        shared = fit_frailty(sets, columns, sample.cluster[sets.person], _cluster_copies(sample), ridge)
        minimum, fitted, information = shared.minimum, shared.fitted, shared.information
        log_likelihood, variance = shared.log_likelihood, shared.variance
    else:
        minimum = _maximise(sets, columns, ridge)
        fitted = likelihood_at(sets, columns, minimum.parameters)
        information, log_likelihood, variance = fitted.information(), fitted.value, np.zeros(len(ridge))

    values, vectors = np.linalg.eigh(np.nan_to_num(information, posinf=0, neginf=0))
    informed = values > _NO_INFORMATION
    inverse = (vectors / np.where(informed, values, np.inf)[:, None, :]) @ vectors.mT
    lost = (vectors * ~informed[:, None, :]) @ vectors.mT
    coefficients, covariance = minimum.parameters[:, : len(columns)], inverse
    if model.errors == "sandwich":
        covariance = inverse @ _score_variance(fitted, sample.cluster) @ inverse
    elif model.errors == "jackknife":
        each = chunks(len(coefficients), 1)
        covariance = np.array([_jackknife(sample.take(one), by_person, one, model, lost[one][0]) for one in each])
    return Block(fitted, minimum, coefficients, inverse, covariance, lost, log_likelihood, variance)


def _maximise(sets: RiskSets, columns: Floats, ridge: Floats) -> Minimum:
    def deviance(coefficients: Floats, active: Ints) -> tuple[Floats, Floats, Floats]:
        own = columns if len(active) == len(ridge) else columns[:, active]
        fitted = likelihood_at(sets.take(active), own, coefficients)
        return -2 * fitted.value, -2 * fitted.score, 2 * (fitted.information() + ridge[active])

    return minimise(deviance, np.zeros(ridge.shape[:2]), _ITERATIONS)


def _jackknife(sample: Sample, columns: Floats, replicate: slice, model: HazardModel, lost: Floats) -> Floats:
    """(r, r): the covariance of one replicate's coefficients, from leaving out each cluster in turn."""
    assert sample.cluster is not None
    columns, plain = columns[:, replicate] if columns.shape[1] > 1 else columns, replace(model, errors="model")
    units = np.unique(sample.cluster[~np.isnan(sample.time[0])])
    parts = chunks(len(units), max(_BLOCK_CELLS // (columns.size + columns.shape[2]), 1))
    fits = (_fit(replace(sample, counts=1.0 * (sample.cluster != units[part, None])), columns, plain) for part in parts)
    estimates = np.concatenate([fit.coefficients for fit in fits]) @ (np.eye(len(lost)) - lost)
    centred = estimates - estimates.mean(axis=0)
    return np.asarray(centred.T @ centred * (len(units) - 1) / len(units))


def _score_variance(fitted: PartialLikelihood, cluster: Ints | None) -> Floats:
    """(R, r, r): the sandwich's filling."""
    sets, residuals = fitted.sets, fitted.score_residuals
    if isinstance(sets, SubdistributionSets):
        residuals = residuals + censoring_residuals(sets, fitted)
    if cluster is not None and len(residuals):
        residuals = np.array([totals_by(own, cluster[sets.person], int(cluster.max()) + 1) for own in residuals])
    return einsum("arm,brm->rab", residuals, residuals)


def _clusters(sample: Sample) -> int:
    assert sample.cluster is not None
    return int(sample.cluster.max()) + 1


def _cluster_copies(sample: Sample) -> Floats:
    """(R, G). A cluster that was not drawn has no rows, and adds nothing whatever its weight."""
    copies = np.ones((sample.replicates, _clusters(sample)))
    if sample.cluster_counts is not None:
        drawn = sample.cluster_counts[:, : copies.shape[1]]
        copies[:, : drawn.shape[1]] = np.maximum(drawn, 1)
    return copies


def _diverging(block: Block, span: Span) -> Bools:
    """(R, p), where the likelihood rises for ever (Bryson and Johnson 1981) and is not merely flat."""
    converged = block.minimum.converged
    if converged.all() and not block.lost.any():
        return np.zeros((len(block.lost), len(span.basis)), bool)
    # Where a number orders the events, the risks overflow before the search can settle.
    direction = np.where(converged[:, None], einsum("rab,rb->ra", block.lost, block.coefficients), block.coefficients)
    predictor = einsum("prm,rp->rm", block.fitted.columns, direction) * block.fitted.sets.present
    sizes = np.abs(direction @ span.basis.T) * span.scale
    return np.asarray((np.ptp(predictor, axis=1) > _DIVERGED)[:, None] & (sizes > 0.01 * sizes.max(axis=1)[:, None]))
