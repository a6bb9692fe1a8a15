"""What the mean cost or effect would be if everyone analysed had each arm's treatment (Glick and others 2014)."""

from dataclasses import replace

import numpy as np

from sap_pipeline.errors import AnalysisError
from sap_pipeline.methods.economics.cost_effectiveness.accrual import Accrued
from sap_pipeline.methods.economics.cost_effectiveness.remembered_fits import remembered_fit
from sap_pipeline.modelling.frames.design_matrix import basis_of
from sap_pipeline.modelling.frames.frame import Frame, build_frame
from sap_pipeline.modelling.usage import present_arms
from sap_pipeline.plan.language.formulas import Factor, Formula
from sap_pipeline.stats.arrays import Bools, Floats, divide, einsum, moments
from sap_pipeline.stats.gaussian import model as gaussian
from sap_pipeline.stats.gaussian.engine import fit_gaussian
from sap_pipeline.stats.generalised import model as generalised
from sap_pipeline.stats.generalised.probabilities import mean_logistic
from sap_pipeline.trial.trial import Column, Trial


def person_frame(trial: Trial, name: str, accrued: Accrued, formula: Formula) -> Frame:
    """One row for each person. It stands at baseline, so that covariates take their values from before treatment."""
    totals = np.broadcast_to(accrued.total[:, :, None], (*accrued.total.shape, len(trial.visits)))
    covariates = {key: trial.variable(key) for key in formula.covariates}
    at_baseline = {
        key: Column.of_person(trial.baseline(key), column.levels, column.is_date)
        for key, column in covariates.items()
        if column.by_visit and column.levels is None and trial.plan.design.baseline
    }
    own = f"({name})"  # no outcome's name starts with a bracket
    trial = replace(
        trial.with_outcome(own, totals),
        columns={**trial.columns, **at_baseline},
        baselines={**trial.baselines, own: accrued.baseline},
    )
    trial = replace(trial, outcomes={key: each for key, each in trial.outcomes.items() if key not in at_baseline})
    return build_frame(trial, own, formula, (trial.plan.design.baseline or trial.visits)[:1])


def restricted(frame: Frame, used: Bools) -> Frame:
    """To the people (R or 1, n, 1) that every model can use."""
    return replace(frame, response=np.where(used, frame.response, np.nan))


def linear_means(frame: Frame, clustered: bool) -> Floats:
    """(R or 1, arms), NaN where the fit failed."""
    trial, cluster = frame.trial, frame.cluster() if clustered else None
    sample = gaussian.Sample(
        frame.matrix,
        frame.response,
        frame.times,
        np.zeros(1, int),
        trial.counts,
        cluster,
        trial.cluster_counts,
        frame.in_cluster,
    )
    fitted = fit_gaussian(sample, gaussian.GaussianModel(cluster_effects=int(clustered), errors="normal"))
    rows = einsum("...n,...anp->...ap", _shares(frame), _rows_by_arm(frame))
    return _unless_constant(frame, fitted.linear.contrast(rows)[0])


def two_part_means(size: Frame, any_cost: Frame, clustered: bool) -> Floats:
    """(R or 1, arms): P(cost > 0) x E(cost | cost > 0), each over its cluster intercept (Duan and others 1983)."""
    if (negative := np.asarray((size.response < 0).any(axis=0))).any():
        message = "a gamma model cannot take negative costs. If they were imputed, use predictive mean matching"
        raise AnalysisError(message, size.trial.cells(negative))
    if not all((size.response[:, members] > 0).any() for members in _members(size)):
        raise AnalysisError("in one arm nobody has any cost, which a gamma model cannot describe")
    fitted = _generalised(restricted(size, size.response > 0), "gamma", clustered)
    costs = np.exp(_predictors(size, fitted) + _cluster_variance(size, fitted) / 2)
    if (size.response == 0).any():
        fitted = _generalised(replace(any_cost, response=np.sign(any_cost.response)), "binomial", clustered)
        chances = mean_logistic(_predictors(any_cost, fitted), np.sqrt(_cluster_variance(size, fitted)))
        certain = ((size.response[:, :, 0] == 0) * size.trial.weights).sum(axis=1) == 0
        costs = costs * np.where(certain[:, None, None], 1.0, chances)
    shares = _shares(size)[:, None]
    return _unless_constant(size, np.where(shares > 0, shares * costs, 0.0).sum(axis=2))


def _generalised(frame: Frame, family: generalised.Family, clustered: bool) -> generalised.GeneralisedFit:
    trial, cluster = frame.trial, frame.cluster() if clustered else None
    sample = generalised.Sample(
        frame.matrix,
        frame.response,
        frame.times,
        trial.counts,
        cluster,
        trial.cluster_counts,
        in_cluster=frame.in_cluster,
    )
    # With few zeros a logistic coefficient is often infinite, but the probabilities that it gives are not.
    model = generalised.GeneralisedModel(family, 0, int(clustered), errors=False, allow_separation=family == "binomial")
    return remembered_fit(sample, model)


def _cluster_variance(frame: Frame, fitted: generalised.GeneralisedFit) -> Floats:
    """(R or 1, arms, 1), zero in an arm without clusters."""
    return fitted.effects_variance[:, :, None] * ~frame.outside_clusters(list(present_arms(frame.trial)))[:, None]


def _unless_constant(frame: Frame, means: Floats) -> Floats:
    """A value that is the same throughout each arm, such as a fixed fee, has no likelihood but is its own mean."""
    _, own, variance = moments(frame.response[:, None, :, 0], frame.trial.weights[:, None] * _members(frame))
    return np.where((variance <= (1e-12 * own) ** 2).all(axis=1, keepdims=True), own, means)


def _members(frame: Frame) -> Bools:
    return frame.trial.membership[list(present_arms(frame.trial).values())]


def _predictors(frame: Frame, fitted: generalised.GeneralisedFit) -> Floats:
    """(R or 1, arms, n), on the scale of the link."""
    rows = _rows_by_arm(frame)
    return fitted.linear.contrast(rows.reshape(len(rows), -1, rows.shape[3]))[0].reshape(-1, *rows.shape[1:3])


def _shares(frame: Frame) -> Floats:
    """(R or 1, n): each person's part in an average over those analysed."""
    weights = frame.used[:, :, 0] * frame.trial.weights
    return divide(weights, weights.sum(axis=1, keepdims=True))


def _rows_by_arm(frame: Frame) -> Floats:
    """(R or 1, arms, n, p): everyone's row of the design matrix, had they been in each arm."""
    bases = {factor: basis_of(factor, column)[:, None, :, 0] for factor, column in frame.variables.items()}
    arms = np.eye(len(present_arms(frame.trial)))
    bases[Factor("arm")] = np.broadcast_to(arms[None, :, None], (1, len(arms), frame.trial.size, len(arms)))
    return np.nan_to_num(frame.design.matrix(bases), copy=False)
