"""Fill in missing values."""

from dataclasses import replace
from typing import Any

from sap_pipeline import limits
from sap_pipeline.errors import AnalysisError, counted
from sap_pipeline.plan.analyses.imputations.multiple import Chained, NormalModel, RandomImputation, Supplied
from sap_pipeline.plan.analyses.imputations.single import SingleImputation
from sap_pipeline.results.findings import Findings
from sap_pipeline.runtime.workers import Workers
from sap_pipeline.stages.imputation.chained import chained, check_equations
from sap_pipeline.stages.imputation.export import export
from sap_pipeline.stages.imputation.exposure import exposure_notices
from sap_pipeline.stages.imputation.job import Job
from sap_pipeline.stages.imputation.reference import check_predictors, from_normal_model
from sap_pipeline.stages.imputation.single import by_rule
from sap_pipeline.stages.imputation.summary import summarise
from sap_pipeline.stages.imputation.supplied import supplied
from sap_pipeline.stages.imputation.wide import variables_of
from sap_pipeline.trial.scoring import rescore
from sap_pipeline.trial.strategies import without_personal_inputs
from sap_pipeline.trial.trial import Trial


def impute(
    trial: Trial,
    name: str,
    population: str | None,
    workers: Workers,
    *,
    m: int | None = None,
    step: tuple[str | int, ...] = (),
    diagnostics: bool = True,
    log_scale: bool = False,
) -> tuple[Trial, Findings]:
    """The trial with a replicate for each imputed data set, and with `pooling` and `observed` set.

    For resampling, `m` replaces the number of data sets, `step` names further random streams, and without
    `diagnostics` nothing is described or exported. With `m`, conditional means are repeated and not jackknifed.
    `log_scale` is for an analysis of which `Plan.imputes_logarithms` holds.
    """
    spec = trial.plan.imputations[name]
    job: Job[Any] = Job(trial, name, spec, population, workers, m, step, diagnostics, log_scale)
    names = spec.variables(trial.plan, job.analyses)
    covariates = {name for analysis in job.analyses for name in analysis.covariates}
    job = replace(job, trial=without_personal_inputs(trial, set(names) - covariates))
    variables = variables_of(job.trial, names)
    if not variables:
        raise AnalysisError(f"the imputation '{name}' has nothing to complete. Give it 'outcomes'")
    if isinstance(spec, Supplied):
        completed, findings = supplied(job, variables)
    elif isinstance(spec, SingleImputation):
        completed, findings = by_rule(job, variables)
    else:
        _check_size(job, len(names))
        completed, findings = chained(job, variables) if isinstance(spec, Chained) else from_normal_model(job)
    pooling = None if isinstance(spec, SingleImputation) else completed.pooling or "rubin"
    imputed = rescore(replace(completed, pooling=pooling, observed=trial))
    if not diagnostics:
        return imputed, Findings()
    if isinstance(spec, RandomImputation) and spec.export:
        findings += export(job, variables, imputed)
    return imputed, summarise(job, variables, imputed) + findings + exposure_notices(job, variables, imputed)


def check_imputation(trial: Trial, name: str, population: str | None, log_scale: bool) -> None:
    """Raises the `AnalysisError` that `impute` would raise before it fits anything."""
    spec = trial.plan.imputations[name]
    job: Job[Any] = Job(trial, name, spec, population, Workers(1), None, (), False, log_scale)
    names = spec.variables(trial.plan, job.analyses)
    if not isinstance(spec, Supplied | SingleImputation):
        _check_size(job, len(names))
    if isinstance(spec, Chained) and (variables := variables_of(trial, names)):
        check_equations(job, variables)
    if isinstance(spec, NormalModel):
        check_predictors(job)


def _check_size(job: Job[Any], measures: int) -> None:
    trial, random = job.trial, isinstance(job.spec, RandomImputation)
    count = job.m or (job.spec.m if random else trial.size + 1)
    if (cells := count * trial.size * len(trial.visits) * measures) > limits.IMPUTED_CELLS:
        sets = counted(count, "imputed data set" if random else "jackknife sample")
        fix = "Lower 'm', or impute fewer outcomes together" if random else "Use 'method: reference_based'"
        raise AnalysisError(f"{sets} of {trial.size:,} people would take {8 * cells / 1e9:.1f} GB of memory. {fix}")
