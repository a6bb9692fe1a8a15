"""The fit of `weighted_gee`."""

from dataclasses import replace

import numpy as np

from sap_pipeline.errors import AnalysisError
from sap_pipeline.methods.weighted_gee.dropout import dropout_frame, weights_of
from sap_pipeline.methods.weighted_gee.keys import WeightedGee
from sap_pipeline.modelling.fit import Analysed, Fit, Key, Names, Series, Task
from sap_pipeline.modelling.frames.frame import Frame
from sap_pipeline.modelling.marginal import observations_of, require_units
from sap_pipeline.modelling.responses import ODDS, RATES, checked_frame, judge_separation, rescaled_rows
from sap_pipeline.modelling.usage import present_arms
from sap_pipeline.plan.analyses.models.standard_errors import sandwich_in_words
from sap_pipeline.results.findings import Findings
from sap_pipeline.stats.arrays import Floats, Ints, available_mean, take
from sap_pipeline.stats.design.span import span_of
from sap_pipeline.stats.generalised.engine import fit_generalised
from sap_pipeline.stats.generalised.estimating import solve_weighted
from sap_pipeline.stats.generalised.model import GeneralisedFit, GeneralisedModel, Sample
from sap_pipeline.stats.generalised.separation import GAIN
from sap_pipeline.stats.linear import Linear
from sap_pipeline.stats.marginal.weighted import corrected_sandwich
from sap_pipeline.trial.trial import Trial

_LINKS = {
    "gaussian": ("identity", Names()),
    "binomial": ("logit", ODDS),
    "poisson": ("log", RATES),
}
_LARGE_WEIGHT = 10


def fit(task: Task[WeightedGee], trial: Trial) -> Fit:
    family = str(task.plan.outcomes[task.outcome].kind.family)
    link, names = _LINKS[family]
    frame, offset, findings = checked_frame(task, trial, family)
    dropout = dropout_frame(task, trial, frame)
    plain, uncertain = _separation(frame, family, offset)
    weights = np.array([weights_of(dropout, frame, np.array([r])) for r in range(trial.replicates)])
    linear = _solve(task, uncertain, family, offset, weights)
    if task.errors and task.spec.standard_errors != "sandwich":
        data = observations_of(uncertain, task.spec.clustered, offset)
        require_units(uncertain, data, task.spec.clustered)
        linear = corrected_sandwich(linear, uncertain.matrix, data, family, weights, task.spec.standard_errors)
    margins = frame.margins(linear, names, task.reported_visits)
    failed = np.asarray(np.isnan(linear.coefficients).any(axis=1))
    failure = "the estimating equations did not converge"
    if plain is not None:
        hopeless, cause, separation = judge_separation(task, frame, family, plain.separation, margins)
        failed, failure, findings = failed | hopeless, cause if hopeless.any() else failure, findings + separation
    series = frame.usage()
    if task.tests:
        series |= _weight_series(frame, weights)
        findings += _cautions(task, frame, weights)
    return Fit(
        margins,
        series,
        frame.term_tests(linear) if task.tests else {},
        failed,
        failure,
        model={
            "Fixed effects": str(task.spec.fixed),
            "Estimating equations": f"{link} link, independent working correlation",
            "Dropout model": str(task.spec.dropout),
            "Inference": sandwich_in_words(task.spec.standard_errors, task.spec.clustered_by),
        },
        findings=findings,
    )


def conclude(analysed: Analysed[WeightedGee]) -> Findings:
    return rescaled_rows(analysed)


def _separation(frame: Frame, family: str, offset: Floats | None) -> tuple[GeneralisedFit | None, Frame]:
    """The unweighted fit, and the frame without the values that it predicts perfectly, which add nothing.

    Positive weights neither cause nor cure separation.
    """
    if family == "gaussian":
        return None, frame
    sample = Sample(frame.matrix, frame.response, frame.times, frame.trial.counts, offset=offset)
    plain = fit_generalised(sample, GeneralisedModel("binomial" if family == "binomial" else "poisson", errors=False))
    if not plain.separated.any():
        return None, frame
    certain = np.abs(frame.matrix @ plain.separation[:, None, :, None])[..., 0] > GAIN
    return plain, replace(frame, response=np.where(certain, np.nan, frame.response))


def _solve(task: Task[WeightedGee], frame: Frame, family: str, offset: Floats | None, weights: Floats) -> Linear:
    matrix, seen = np.broadcast_arrays(frame.matrix, frame.used[..., None])
    rows = matrix[seen[..., 0]]
    span = span_of(rows.T @ rows / max(len(rows), 1))
    size, rank = len(weights), span.basis.shape[1]
    coefficients, covariance = np.full((size, rank), np.nan), np.full((size, rank, rank), np.nan)
    lost = np.zeros((size, rank, rank))
    arrays = (frame.matrix, frame.response, np.zeros_like(frame.response) if offset is None else offset)
    for r in range(size):
        design, response, exposure = (take(array, np.array([r]))[0] for array in arrays)
        people, units = _copies(frame, task.spec.clustered, np.array([r]))
        copy, visit = np.nonzero(~np.isnan(response[people]))
        if len(copy) == 0:
            continue
        cells = people[copy], visit
        inner = design[cells] @ span.basis
        values, vectors = np.linalg.eigh(inner.T @ inner / max(len(inner), 1))
        kept = vectors[:, values > 1e-9]
        if task.errors and (len(set(units[copy])) < 2 or len(inner) <= kept.shape[1]):
            raise AnalysisError(f"there are too few {task.spec.clustered_by}s for sandwich standard errors")
        unit = units[copy] if task.errors else None
        found, sandwich = solve_weighted(
            family, inner @ kept, response[cells], exposure[cells], weights[r][cells], unit
        )
        coefficients[r], covariance[r], lost[r] = kept @ found, kept @ sandwich @ kept.T, np.eye(rank) - kept @ kept.T
    return Linear(coefficients, covariance, span=span, lost=lost)


def _copies(frame: Frame, clustered: bool, replicate: Ints) -> tuple[Ints, Ints]:
    """Each participant as often as they were drawn, and the independent unit of each copy."""
    trial = frame.trial
    counts = take(trial.weights, replicate)[0].round().astype(int)
    people = np.repeat(np.arange(trial.size), counts)
    if not clustered:
        return people, np.arange(len(people))
    cluster, number = frame.cluster()[people], np.arange(len(people)) - (counts.cumsum() - counts)[people]
    drawn = 1 if trial.cluster_counts is None else take(trial.cluster_counts, replicate)[0, cluster].astype(int)
    return people, cluster * counts.max() + number % drawn


def _weight_series(frame: Frame, weights: Floats) -> dict[Key, Series]:
    series, used = {}, np.where(frame.used, weights, np.nan)
    for arm, code in present_arms(frame.trial).items():
        for t, visit in enumerate(frame.visits):
            own = used[:, frame.trial.arm == code, t]
            if (size := (~np.isnan(own)).sum(axis=1)).all():
                series[Key("mean_weight", arm, visit)] = mean = Series(available_mean(own), n=size.astype(float))
                series[Key("largest_weight", arm, visit)] = replace(mean, estimate=np.nanmax(own, axis=1))
    return series


def _cautions(task: Task[WeightedGee], frame: Frame, weights: Floats) -> Findings:
    if np.where(frame.used, weights, 0).max() <= _LARGE_WEIGHT:
        return Findings()
    message = f"Some dropout weights exceed {_LARGE_WEIGHT}, so a few participants may sway the estimates."
    return task.notice(message, attention=True)
