"""The fit of `linear_mixed`."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from sap_pipeline.errors import AnalysisError, counted, listed
from sap_pipeline.methods.linear_mixed.keys import LinearMixed
from sap_pipeline.modelling.clusters import ICC, cluster_series, gaussian_icc, series_by_visit
from sap_pipeline.modelling.fit import Fit, Key, Series, Task
from sap_pipeline.modelling.frames.actual_time import actual_times
from sap_pipeline.modelling.frames.frame import Frame, gaussian_sample, regression_frame
from sap_pipeline.modelling.random_effects import effects_series
from sap_pipeline.modelling.scales import on_model_scale
from sap_pipeline.modelling.size_limits import check_cr2, review_cr2
from sap_pipeline.plan.analyses.imputations.multiple import Chained
from sap_pipeline.plan.analyses.models.mixed import residual_in_words
from sap_pipeline.results.findings import Findings, gather
from sap_pipeline.stats.arrays import Ints
from sap_pipeline.stats.gaussian.engine import fit_gaussian
from sap_pipeline.stats.gaussian.model import GaussianFit, GaussianModel, Sample
from sap_pipeline.stats.gaussian.sandwich import cr2
from sap_pipeline.stats.gaussian.structures import Correlation
from sap_pipeline.trial.randomisation import independent_units
from sap_pipeline.trial.trial import Trial

_DF_WORDS = {"satterthwaite": "Satterthwaite", "kenward_roger": "Kenward-Roger", "normal": "normal (Wald)"}


@dataclass(frozen=True)
class GaussianDetail:
    frame: Frame
    visits: tuple[str, ...]  # those with data, which the sample holds
    sample: Sample
    model: GaussianModel
    fitted: GaussianFit


def fit(task: Task[LinearMixed], trial: Trial) -> Fit:
    spec = task.spec
    trial, names = on_model_scale(task, trial)
    frame = regression_frame(task, trial)
    seen = np.asarray(frame.used.any(axis=(0, 1)))
    if not seen.any():
        raise AnalysisError("no participant has the outcome and all the predictors")
    model, absorbed = _identified(_model(task))
    arms, group = _variance_groups(spec, frame)
    by_cluster = spec.allows_for_clusters(trial.randomisation.clusters_follow_arms)
    sample = replace(gaussian_sample(frame, seen, spec.clustered), group=group)
    if by_cluster and not spec.clustered:
        assert trial.cluster is not None
        sample = replace(sample, cluster=independent_units(trial.cluster))
    if spec.random.in_actual_time:
        sample = replace(sample, actual_times=actual_times(trial, frame.visits)[:, seen])
    fitted = fit_gaussian(sample, model, task.start)
    linear = _robust(sample, fitted) if spec.standard_errors == "cr2" and task.errors else fitted
    visits = tuple(np.array(frame.visits, object)[seen])
    detail = GaussianDetail(frame, visits, sample, model, fitted)
    series = frame.usage() | {Key("log_likelihood"): Series(fitted.log_likelihood)}
    findings = Findings()
    if task.tests:
        series |= _variance_series(detail, arms) | (cluster_series(frame) if by_cluster else {})
        series |= _icc_series(detail, arms) if spec.random.cluster else {}
        findings = frame.left_out(task) + (task.notice(absorbed) if absorbed else Findings())
        if constant := _constant_visits(frame):
            findings += task.notice(f"The model takes the outcome to vary at every visit, but {constant}.", True)
    return Fit(
        frame.margins(linear.linear, names, task.reported_visits),
        series,
        frame.term_tests(linear.linear) if task.tests else {},
        ~fitted.converged,
        _failure(fitted, model, frame),
        fitted.variances.shares,
        fitted.iterations,
        fitted.decrement,
        fitted.parameters,
        _in_words(spec, by_cluster),
        findings,
        detail,
    )


def review(task: Task[LinearMixed], trial: Trial) -> Findings:
    spec, messages = task.spec, []
    if spec.standard_errors != "cr2":
        return Findings()
    if spec.allows_for_clusters(trial.randomisation.clusters_follow_arms):
        review_cr2(task, trial)
        imputation = task.plan.imputations.get(spec.imputation or "")
        if isinstance(imputation, Chained) and not imputation.clustered(task.plan, [spec.needs(task.plan)]):
            messages.append("CR2 errors go by cluster. Write 'clustered_by: cluster', so that the imputation does too.")
    if spec.df != "satterthwaite":
        messages.append(f"CR2 errors have their own df, so 'df: {spec.df}' does not apply.")
    return gather(task.notice(message, attention=True) for message in messages)


def _model(task: Task[LinearMixed]) -> GaussianModel:
    spec = task.spec
    return GaussianModel(
        spec.random.order("participant"),
        spec.random.order("cluster"),
        cast(Correlation, spec.residual.removeprefix("heterogeneous_")),
        spec.residual.startswith("heterogeneous_"),
        spec.likelihood == "reml",
        spec.df if task.errors and spec.standard_errors == "model" else "normal",
        spec.iterations,
    )


def _variance_groups(spec: LinearMixed, frame: Frame) -> tuple[list[str | None], Ints | None]:
    """The arms with a residual covariance of their own, and each person's place among them. None is all arms."""
    if spec.variance_by is None:
        return [None], None
    trial = frame.trial
    codes = np.unique(trial.arm[frame.used.any(axis=(0, 2))])
    return [trial.arms[code] for code in codes], np.searchsorted(codes, trial.arm).clip(max=len(codes) - 1)


def _identified(model: GaussianModel) -> tuple[GaussianModel, str]:
    """Some residual structures already hold every covariance that the participants' effects could add."""
    holds_intercept = model.correlation in ("compound_symmetry", "toeplitz") and not model.heterogeneous
    if model.participant_effects and (
        model.correlation == "unstructured" or (holds_intercept and model.participant_effects == 1)
    ):
        message = (
            "The residual structure already holds the participants' random effects, so their variance cannot be "
            "estimated separately. The fitted model is the same."
        )
        return replace(model, participant_effects=0), message
    return model, ""


def _robust(sample: Sample, fitted: GaussianFit) -> GaussianFit:
    if sample.cluster is not None:
        check_cr2(sample.cluster, ~np.isnan(sample.response[0]))
    return replace(fitted, linear=cr2(sample, fitted))


def _constant_visits(frame: Frame) -> str:
    """In words, or empty. A change from baseline is zero at baseline, which would shrink the residual variance."""
    values = frame.response[0]
    same = (np.fmax.reduce(values) == np.fmin.reduce(values)) & ((~np.isnan(values)).sum(axis=0) > 2)
    labels = [frame.trial.plan.design.label(visit) for visit, flat in zip(frame.visits, same, strict=True) if flat]
    if not labels or same.all():
        return ""
    return f"everyone has the same value at {listed(labels)}, which 'visits' can leave out"


def _failure(fitted: GaussianFit, model: GaussianModel, frame: Frame) -> str:
    if fitted.converged.all():
        return ""
    thin = _thinnest_visit(frame) if model.variance_by_visit else ""
    return "; ".join(filter(None, (_symptom(fitted, model), thin, _constant_visits(frame), frame.baseline_advice())))


def _thinnest_visit(frame: Frame) -> str:
    """In words, or empty unless it has under half the people of the fullest."""
    sizes = frame.used[0].sum(axis=0)
    visit = int(np.where(sizes > 0, sizes, np.inf).argmin())
    if not 0 < 2 * sizes[visit] < sizes.max():
        return ""
    label = frame.trial.plan.design.label(frame.visits[visit])
    return f"{label} has only {counted(sizes[visit], 'participant')} to estimate its variance from"


def _symptom(fitted: GaussianFit, model: GaussianModel) -> str:
    failed = ~fitted.converged
    if (fitted.residual_df[failed] <= 0).any():
        return "the model has as many coefficients as there are observations"
    if (fitted.iterations[failed] >= model.max_iterations).any():
        return f"the fit did not converge in {model.max_iterations} iterations"
    return "the covariance is singular: the outcome does not vary enough, or too few people have some visits"


def _variance_series(detail: GaussianDetail, arms: list[str | None]) -> dict[Key, Series]:
    variances, by_visit = detail.fitted.variances, detail.model.variance_by_visit
    series = effects_series(variances.participant, variances.cluster)
    sd = np.sqrt(np.diagonal(variances.residual_by_group, axis1=2, axis2=3))
    for group, arm in enumerate(arms):
        series |= series_by_visit(Key("sd_residual", arm), sd[:, group], detail.visits, by_visit)
    return series


def _icc_series(detail: GaussianDetail, arms: list[str | None]) -> dict[Key, Series]:
    model, series = detail.model, dict[Key, Series]()
    icc = gaussian_icc(detail.fitted.variances, detail.sample.times)
    by_visit = model.variance_by_visit or 2 in (model.participant_effects, model.cluster_effects)
    for group, arm in enumerate(arms):
        if arm is None or not detail.frame.outside_clusters([arm])[0]:
            series |= series_by_visit(Key(ICC, arm), icc[:, group], detail.visits, by_visit)
    return series


def _in_words(spec: LinearMixed, by_cluster: bool) -> dict[str, str]:
    sandwich = f"CR2 sandwich by {'cluster' if by_cluster else 'participant'}, with its Satterthwaite df"
    errors = sandwich if spec.standard_errors == "cr2" else _DF_WORDS[spec.df]
    return {
        "Fixed effects": str(spec.fixed),
        "Random effects": str(spec.random),
        "Residuals": residual_in_words(spec.residual) + (", for each arm" if spec.variance_by else ""),
        "Likelihood": spec.likelihood.upper(),
        "Inference": errors,
    } | ({"Scale": "logarithm of the outcome"} if spec.transform else {})
