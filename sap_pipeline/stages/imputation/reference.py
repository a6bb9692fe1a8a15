"""`conditional_mean` (Wolbers and others 2022) and `reference_based` (Carpenter, Roger and Kenward 2013)."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from sap_pipeline.errors import AnalysisError, counted, listed
from sap_pipeline.modelling.frames.frame import Frame, build_frame
from sap_pipeline.plan.analyses.imputations.multiple import NormalModel, ReferenceBased
from sap_pipeline.plan.language.formulas import Factor, Formula, term_name
from sap_pipeline.results.estimates import IMPUTATION, Estimate
from sap_pipeline.results.findings import Findings
from sap_pipeline.stages.imputation.job import Job
from sap_pipeline.stats.arrays import Floats, Ints, chunks
from sap_pipeline.stats.gaussian.engine import fit_gaussian
from sap_pipeline.stats.gaussian.model import GaussianFit, GaussianModel, Sample
from sap_pipeline.stats.imputation.multivariate import assumed_design, complete, posterior
from sap_pipeline.trial.trial import Trial

_MODEL = GaussianModel(correlation="unstructured", errors="normal")
_AT_RANDOM = "missing_at_random"
_CHUNK_CELLS, _LARGEST_CHUNK = 4_000_000, 250


@dataclass(frozen=True)
class _Model:
    """One outcome's imputation model, fitted to everyone."""

    outcome: str
    sample: Sample  # without the values that were observed under a reference-based assumption
    fitted: GaussianFit
    response: Floats  # (n, T) with them
    assumed: Floats  # (n, T, p) the rows of each person's mean under their assumption


def from_normal_model(job: Job[NormalModel]) -> tuple[Trial, Findings]:
    trial, spec, findings = job.trial, job.spec, Findings()
    outcomes = spec.modelled(trial.plan, job.analyses)
    jackknife = not isinstance(spec, ReferenceBased) and job.m is None
    if jackknife:
        job.workers.progress.say(
            f"The jackknife of '{job.name}' fits {counted(len(outcomes), 'imputation model')} and "
            f"{counted(len(job.analyses), 'analysis', 'analyses')} {trial.size + 1:,} times each, on "
            f"{max(1, 8 * (trial.size + 1) * trial.size * len(trial.visits) * len(outcomes) // 10**6):,} MB of data."
        )
        trial = replace(trial, counts=1 - np.eye(trial.size + 1, trial.size, -1), pooling="jackknife")
    for outcome in outcomes:
        offset = job.log_offsets.get(outcome)
        model, index, found = _model(job if offset is None else _on_log_scale(job, outcome, offset), outcome)
        cells = model.response.size * (len(index) if jackknife else 1)
        size = int(np.clip(_CHUNK_CELLS // cells, 1, _LARGEST_CHUNK))
        run = job.workers.map if job.diagnostics else map
        if isinstance(spec, ReferenceBased):
            work = [(part.stop - part.start, job.stream(outcome, part.start)) for part in chunks(job.m or spec.m, size)]
            drawn = np.concatenate(list(run(partial(_draws, model, spec.iterations), work)))
        elif jackknife:
            samples = [trial.weights[part] for part in chunks(trial.size + 1, size)]
            drawn = np.concatenate(list(run(partial(_jackknifed, model), samples)))
        else:
            drawn = _conditional_means(model, model.fitted).repeat(job.m or 1, axis=0)
        values = job.trial.outcomes[outcome].values.repeat(len(drawn), axis=0)
        if offset is not None:
            drawn = np.where(np.isnan(model.response), np.exp(drawn) - offset, values[:, :, index])
        values[:, :, index] = drawn
        trial, findings = trial.with_outcome(outcome, values), findings + found
    return trial, findings


def check_predictors(job: Job[NormalModel]) -> None:
    """Raises `AnalysisError` if someone lacks a predictor, as `from_normal_model` would."""
    for outcome in job.spec.modelled(job.trial.plan, job.analyses):
        _require_predictors(job.trial, _frame_of_everyone(job.trial, outcome, *_formula_and_visits(job, outcome)))


def _formula_and_visits(job: Job[NormalModel], outcome: str) -> tuple[Formula, tuple[str, ...]]:
    plan = job.trial.plan
    formula = job.spec.formula(plan, outcome, job.analyses)
    return formula, plan.follow_up_visits(outcome) if "baseline" in formula.variables else plan.visits_of(outcome)


def _frame_of_everyone(trial: Trial, outcome: str, formula: Formula, visits: tuple[str, ...]) -> Frame:
    """With a stand-in for the response, so that only a missing predictor leaves a row out."""
    whole = np.where(np.isin(trial.visits, visits), 0.0, trial.outcomes[outcome].values)
    return build_frame(trial.with_outcome(outcome, whole), outcome, formula, visits)


def _require_predictors(trial: Trial, frame: Frame) -> None:
    if (lacking := np.asarray(~frame.used[0, : trial.size].all(axis=1))).any():
        names = listed({f.variable: 0 for f, column in frame.variables.items() if np.isnan(column.values).any()})
        people = f"{counted(lacking.sum(), 'person', 'people')} lack{'s' * int(lacking.sum() == 1)}"
        message = f"the imputation model of '{frame.outcome}' needs {names}, which {people}"
        fix = "Leave them out with a population, or use 'method: chained'"
        raise AnalysisError(f"{message}. {fix}", trial.cells(lacking[:, None]))


def _on_log_scale(job: Job[NormalModel], outcome: str, offset: float) -> Job[NormalModel]:
    """With the outcome and its baseline as logarithms, so that `log(baseline)` in the model is now `baseline`."""
    trial, formula = job.trial, job.spec.formula(job.trial.plan, outcome, job.analyses)
    baselines = {name: np.log(own + offset) if name == outcome else own for name, own in trial.baselines.items()}
    with np.errstate(divide="ignore", invalid="ignore"):  # a composite's failure value may be zero, and is not used
        trial = replace(
            trial.with_outcome(outcome, np.log(trial.outcomes[outcome].values + offset)), baselines=baselines
        )
    formula = formula.with_factors(lambda factor: Factor("baseline") if factor == Factor("baseline", "log") else factor)
    return replace(job, trial=trial, spec=job.spec.model_copy(update={"fixed": formula}))


def _model(job: Job[NormalModel], outcome: str) -> tuple[_Model, Ints, Findings]:
    """The model, the positions of its visits in the design, and who falls under each assumption."""
    trial, plan = job.trial, job.trial.plan
    formula, visits = _formula_and_visits(job, outcome)
    reference, index = job.spec.reference or plan.design.control, trial.index(visits)
    response = trial.outcomes[outcome].values[0][:, index]
    if trial.estimand is not None:
        response = np.where(trial.estimand.removed[:, index], np.nan, response)
    assumption, onset = _assumptions(job, response, index)
    departs = assumption != _AT_RANDOM
    if departs.any() and not (trial.arm == trial.arms.index(reference)).any():
        raise AnalysisError(f"nobody in this population is in the reference arm '{reference}'")

    # Everyone appears twice, the second time in the reference arm, so that both share one coding of the formula.
    twice = trial.select(np.tile(np.arange(trial.size), 2))
    arm = np.concatenate([trial.arm, np.where(departs, trial.arms.index(reference), trial.arm)])
    frame = _frame_of_everyone(replace(twice, arm=arm), outcome, formula, visits)
    _require_predictors(trial, frame)
    own, other = np.split(frame.matrix[0], 2)
    assumed = np.array(own)
    for name in set(assumption[departs]):
        who = assumption == name
        assumed[who] = assumed_design(own[who], other[who], name, onset[who])

    aside = departs[:, None] & (np.arange(len(visits)) >= onset[:, None])
    kept = np.where(aside, np.nan, response)
    if empty := [visit for visit, gaps in zip(visits, np.isnan(kept).T, strict=True) if gaps.all()]:
        where = trial.plan.design.if_visits(f" at {listed(empty)}")
        fix = trial.plan.design.if_visits(". Take it out of its 'visits'")
        raise AnalysisError(f"'{outcome}' has no value{where} to impute from{fix}")
    sample = Sample(own[None], kept[None], frame.times, frame.positions)
    fitted = fit_gaussian(sample, _MODEL)
    if not fitted.converged.all():
        raise AnalysisError(f"the imputation model of '{outcome}' did not converge. Try a smaller model")
    span = fitted.linear.span
    if span is not None and (unknown := ~span.estimable(assumed) & np.isnan(response).any(axis=1)[:, None]).any():
        where = listed(visit for visit, flags in zip(visits, unknown.T, strict=True) if flags.any())
        message = f"the imputation model of '{outcome}' cannot estimate some means at {where}"
        raise AnalysisError(f"{message}, because an arm or a category has no values there")

    rows = [
        Estimate(IMPUTATION, outcome, "participants", label, None, job.given | {"assumption": name}, float(count))
        for name in sorted(set(assumption))
        for label, count in trial.by_arm((assumption == name) & np.isnan(response).any(axis=1)).items()
    ]
    findings = Findings(tuple(rows))
    if left_out := int((aside & ~np.isnan(response)).sum()):
        message = f"{counted(left_out, 'value')} of {outcome} observed after an event stayed in the analysis"
        findings += job.notice(f"{message}, but not in the fit of the imputation model.")
    if terms := job.spec.lacking(plan, outcome, job.analyses):
        message = f"the model of {outcome} lacks {listed(map(term_name, terms))}, which an analysis holds."
        findings += job.notice(f"{message} Imputed values weaken the effect of such a term. Add it to 'fixed'.", True)
    if any(analysis.variance_by_arm for analysis in job.analyses):
        message = f"the model of {outcome} has one covariance for all arms, where an analysis has one for each."
        findings += job.notice(f"{message} 'method: chained' imputes each arm by itself.", True)
    return _Model(outcome, sample, fitted, response, assumed), index, findings


def _assumptions(job: Job[NormalModel], response: Floats, index: Ints) -> tuple[NDArray[np.object_], Ints]:
    """Each person's assumption (n,), and the position of the first visit at which it holds.

    For someone with an event it is that of the earliest one that departs from missing at random, unless an earlier
    event had already set their data aside. For everyone else it is the imputation's, after their last observed visit.
    """
    trial, estimand, visits = job.trial, job.trial.estimand, len(index)
    known = ~np.isnan(response) | np.isin(np.array(trial.visits)[index], trial.plan.design.baseline)
    onset = (known * np.arange(1, visits + 1)).max(axis=1)
    assumption = np.full(trial.size, job.spec.assumption, object)
    if estimand is not None and estimand.after:
        earliest = np.zeros(trial.size, int)  # as a number of the design's visits affected
        onset[np.any([after[:, index].any(axis=1) for after in estimand.after.values()], axis=0)] = visits
        for event, handling in trial.plan.estimands[estimand.name].events.items():
            after, own = estimand.after[event], handling.assumption or job.spec.assumption
            if own != _AT_RANDOM and handling.strategy in ("hypothetical", "treatment_policy"):
                reach = after.sum(axis=1)
                first = (reach > earliest) & (reach >= estimand.removed.sum(axis=1)) & after[:, index].any(axis=1)
                earliest[first], assumption[first], onset[first] = reach[first], own, after[first][:, index].argmax(1)
    assumption[onset == visits] = _AT_RANDOM
    return assumption, onset


def _in_basis(rows: Floats, fitted: GaussianFit) -> Floats:
    return rows if fitted.linear.span is None else rows @ fitted.linear.span.basis


def _conditional_means(model: _Model, fitted: GaussianFit) -> Floats:
    mean = np.moveaxis(_in_basis(model.assumed, fitted) @ fitted.linear.coefficients.T, 2, 0)
    return complete(model.response, mean, fitted.variances.residual)


def _jackknifed(model: _Model, counts: Floats) -> Floats:
    fitted = fit_gaussian(replace(model.sample, counts=counts), _MODEL, model.fitted.parameters[0])
    if not fitted.converged.all():
        message = f"the imputation model of '{model.outcome}' did not converge in every jackknife sample"
        raise AnalysisError(f"{message}. Try a smaller model")
    return _conditional_means(model, fitted)


def _draws(model: _Model, steps: int, work: tuple[int, np.random.Generator]) -> Floats:
    (chains, rng), fitted = work, model.fitted
    start = fitted.linear.coefficients[0], fitted.variances.residual[0]
    design = _in_basis(model.sample.design[0], fitted)
    try:
        coefficients, covariance = posterior(design, model.sample.response[0], start, chains, steps, rng)
        mean = np.moveaxis(_in_basis(model.assumed, fitted) @ coefficients.T, 2, 0)
        return complete(model.response, mean, covariance, rng)
    except np.linalg.LinAlgError:
        raise AnalysisError(f"too few people have '{model.outcome}' at its later visits to draw a covariance") from None
