"""What `generalised_mixed` and `ordinal_mixed` share: running the engine, and reading its answer."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sap_pipeline.errors import AnalysisError, counted
from sap_pipeline.modelling.clusters import ICC, cluster_series, latent_icc, series_by_visit
from sap_pipeline.modelling.fit import Analysed, Fit, Key, Margins, Series, Task
from sap_pipeline.modelling.frames.frame import Frame
from sap_pipeline.modelling.marginal import observations_of, require_units
from sap_pipeline.modelling.random_effects import effects_series
from sap_pipeline.modelling.responses import judge_separation
from sap_pipeline.modelling.size_limits import check_quadrature
from sap_pipeline.plan.analyses.models.mixed import IntegratedModel
from sap_pipeline.plan.analyses.models.standard_errors import generalised_inference
from sap_pipeline.results.estimates import NOT_ESTIMABLE, Estimate, number
from sap_pipeline.results.findings import Findings
from sap_pipeline.stats.arrays import Floats, chunks
from sap_pipeline.stats.generalised.engine import fit_generalised
from sap_pipeline.stats.generalised.model import Family, GeneralisedFit, GeneralisedModel, Sample
from sap_pipeline.stats.generalised.nested import pooled_chi_square
from sap_pipeline.stats.inference.distributions import f_tail
from sap_pipeline.stats.marginal.likelihood import with_sandwich
from sap_pipeline.stats.marginal.sandwich import FixedDegreesOfFreedom
from sap_pipeline.trial.trial import Trial

_REFIT_CHUNK = 100
_LARGE_SD, _LARGE_SD_FOR_QUADRATURE = 2.5, 6.0  # in log odds, for two categories; more categories bear twice as much


@dataclass(frozen=True)
class IntegratedDetail:
    frame: Frame
    sample: Sample
    model: GeneralisedModel
    fitted: GeneralisedFit


def run_engine(
    task: Task[IntegratedModel],
    frame: Frame,
    family: Family,
    offset: Floats | None = None,
    by_cut: Floats | None = None,
    categories: int = 0,
    cloglog: bool = False,
) -> IntegratedDetail:
    spec, trial = task.spec, frame.trial
    orders = spec.random.order("participant"), spec.random.order("cluster")
    model = GeneralisedModel(
        family, *orders, spec.quadrature_points, spec.iterations, task.errors, categories, cloglog=cloglog
    )
    check_quadrature(model.nodes, frame.response[0].size)
    cluster = frame.cluster() if spec.clustered else None
    sample = Sample(
        frame.matrix,
        frame.response,
        frame.times,
        trial.counts,
        cluster,
        trial.cluster_counts,
        offset,
        by_cut,
        frame.in_cluster,
    )
    fitted = fit_generalised(sample, model, task.start)
    if task.errors and spec.standard_errors != "model":
        data = observations_of(frame, spec.clustered)
        require_units(frame, data, spec.clustered)
        fitted = with_sandwich(sample, model, fitted, data, spec.standard_errors)
    elif task.errors and spec.df == "between_units":
        fitted = _with_units_df(fitted, frame, spec.clustered)
    return IntegratedDetail(frame, sample, model, fitted)


def _with_units_df(fitted: GeneralisedFit, frame: Frame, clustered: bool) -> GeneralisedFit:
    """The "between" df of the between-within rule (Li and Redden 2015), for every contrast."""
    df = observations_of(frame, clustered).units_df
    if (df < 1).all():
        units = "clusters" if clustered else "participants"
        raise AnalysisError(f"no degrees of freedom are left between the {units}. Remove terms from the formula")
    return replace(fitted, linear=replace(fitted.linear, degrees_of_freedom=FixedDegreesOfFreedom(df)))


def _inference(spec: IntegratedModel) -> str:
    if spec.df == "between_units":
        return f"t, with the df between {'clusters' if spec.clustered else 'participants'}"
    return generalised_inference(spec.standard_errors, spec.clustered_by, "observed")


def common_fit(
    task: Task[IntegratedModel], detail: IntegratedDetail, margins: tuple[Margins, ...], words: dict[str, str]
) -> Fit:
    """A `Fit` that lacks only the method's own quantities."""
    spec, fitted = task.spec, detail.fitted
    series = detail.frame.usage() | {Key("log_likelihood"): Series(fitted.log_likelihood)}
    if task.tests:
        series |= effects_series(fitted.participant, fitted.cluster)
        series |= _cluster_series(detail) if spec.clustered else {}
    hopeless, cause, separation = judge_separation(task, detail.frame, detail.model.family, fitted.separation, margins)
    return Fit(
        margins=margins,
        series=series,
        failed=~fitted.converged | hopeless,
        failure=cause if hopeless.any() else _failure(detail),
        shares=fitted.shares,
        iterations=fitted.iterations,
        decrement=fitted.decrement,
        parameters=fitted.parameters,
        model={
            "Fixed effects": str(spec.fixed),
            "Random effects": str(spec.random),
            **words,
            "Likelihood": f"ML{_approximation(detail.model)}",
            "Inference": _inference(spec),
        },
        findings=separation + _accuracy(task, detail),
        detail=detail,
    )


def _cluster_series(detail: IntegratedDetail) -> dict[Key, Series]:
    series, model = cluster_series(detail.frame), detail.model
    if model.logistic and model.cluster_effects:
        icc = latent_icc(detail.fitted.own_variance, detail.fitted.effects_variance, model.latent_variance)
        slopes = 2 in (model.participant_effects, model.cluster_effects)
        series |= series_by_visit(Key(ICC), icc, detail.frame.visits, slopes)
    return series


def _accuracy(task: Task[IntegratedModel], detail: IntegratedDetail) -> Findings:
    """Few categories and large random effects make the integrands lopsided (Joe 2008)."""
    model, fitted = detail.model, detail.fitted
    if not (task.tests and model.logistic and model.participant_effects and fitted.converged.any()):
        return Findings()
    sd = np.sqrt(np.median(fitted.effects_variance[fitted.converged]))
    if sd < (_LARGE_SD if model.nodes == 1 else _LARGE_SD_FOR_QUADRATURE) * (1 if model.categories < 3 else 2):
        return Findings()
    method = "Laplace's method" if model.nodes == 1 else "quadrature"
    message = f"The random effects are so large that {method} may be inaccurate. Compare with more 'quadrature_points'."
    return task.notice(message, attention=True)


def _approximation(model: GeneralisedModel) -> str:
    if model.nodes > 1:
        return f", by adaptive quadrature with {model.quadrature_points} points"
    return ", by Laplace's method" if model.participant_effects or model.cluster_effects else ""


def _failure(detail: IntegratedDetail) -> str:
    fitted, model = detail.fitted, detail.model
    if fitted.runaway.any() and model.family in ("gamma", "inverse_gaussian"):
        return "the dispersion is zero: the model reproduces the data"
    if fitted.runaway.any():
        return (
            "the random effects' variance grows without limit: values vary too little within participants or clusters"
        )
    if (fitted.iterations[~fitted.converged] >= model.max_iterations).any():
        return f"the fit did not converge in {counted(model.max_iterations, 'iteration')}"
    return "the fit stalled short of a maximum: the data say too little about the random effects or the dispersion"


def likelihood_ratio_test(
    analysed: Analysed[IntegratedModel], wider: IntegratedModel, fit: Callable[..., Fit], row: Estimate
) -> Estimate:
    """`row` with the test of the analysed model within `wider`: chi-square, or F where imputations are pooled."""
    task, trial = replace(analysed.task, spec=wider, errors=False, tests=False), analysed.trial
    parts: list[Trial] = [trial.take(chunk) for chunk in chunks(trial.replicates, _REFIT_CHUNK)]
    own, heights, df = analysed.draws.first.detail, [], 0
    assert isinstance(own, IntegratedDetail)
    for part in parts:
        fitted = fit(task, part)
        assert isinstance(fitted.detail, IntegratedDetail)
        heights.append(np.broadcast_to(fitted.detail.fitted.log_likelihood, part.replicates))
        df = df or fitted.detail.fitted.parameters.shape[1] - own.fitted.parameters.shape[1]
        if np.isnan(heights[-1]).any():
            return replace(row, note=f"{NOT_ESTIMABLE}: {fitted.failure}")
    if df < 1:
        return replace(row, note=f"{NOT_ESTIMABLE}: the wider model is the same")
    gains = np.maximum(2 * (np.concatenate(heights) - analysed.draws.series[Key("log_likelihood")].estimate), 0)
    if trial.pooling != "rubin":
        return replace(row, estimate=float(gains[0]), df_numerator=float(df), p=f_tail(gains[0] / df, df, np.inf))
    statistic, df_pooled = pooled_chi_square(gains, df)
    p = f_tail(statistic, df, df_pooled)
    return replace(row, estimate=statistic, df=number(df_pooled), df_numerator=float(df), p=p)
